"""Buffer problems and plan files, read and written."""
