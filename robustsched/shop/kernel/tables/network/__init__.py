"""Lays a shop without backups out as a network, from the tables of the placing routine."""
