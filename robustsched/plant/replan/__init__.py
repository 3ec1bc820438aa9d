"""Brings a plan up to date: real progress, today's orders and plant, pins and the archive."""
