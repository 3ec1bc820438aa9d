"""Reads, writes and edits a site's files."""
