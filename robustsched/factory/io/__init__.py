"""Factory files and plan files, read and written."""
