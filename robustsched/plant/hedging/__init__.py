"""Plans for the least expected lateness: the models propose, and the simulation chooses."""
