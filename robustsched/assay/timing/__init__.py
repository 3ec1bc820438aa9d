"""Exact times for one order of activities."""
