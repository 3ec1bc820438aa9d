"""A shop laid out as flat tables of integers, on which the placing routine works."""
