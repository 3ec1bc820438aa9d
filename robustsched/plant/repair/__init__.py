"""Repair after a disruption."""
