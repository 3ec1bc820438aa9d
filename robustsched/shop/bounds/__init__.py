"""Lower bounds on a shop's measures, from relaxations."""
