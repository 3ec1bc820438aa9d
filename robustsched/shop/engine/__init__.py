"""Runs the placing routine and the local search from Python, compiled or interpreted."""
