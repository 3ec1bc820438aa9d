"""Heuristics that find schedules, and the stage that shares time between them and the solver."""
