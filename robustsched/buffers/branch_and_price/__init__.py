"""Branch-and-price over fleets of vessels."""
