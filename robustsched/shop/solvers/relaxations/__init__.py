"""Relaxations of a shop that bound a measure without a solver."""
