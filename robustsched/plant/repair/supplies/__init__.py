"""Materials in a repair: what is made again, what must be bought, and what the stores hold."""
