"""Local search on the placing routine."""
