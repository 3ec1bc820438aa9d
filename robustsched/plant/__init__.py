"""Fermentation plants: recipes and orders, backups, repair and the certificate."""
