"""Crews and utilities: tasks share a capacity that follows the shifts."""
