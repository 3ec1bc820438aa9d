"""Variants of a problem, solved and set side by side."""
