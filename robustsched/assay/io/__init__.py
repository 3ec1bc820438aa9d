"""Assay files and plan files, read and written."""
