"""Errors, plans and options: what every other package builds on."""
