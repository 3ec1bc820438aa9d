"""Constraint programming for robust batch and culture scheduling."""
