"""Factory files in PyJobShop's JSON format."""
