"""The list of families, the pipeline from a problem to a checked plan, and plan files."""
