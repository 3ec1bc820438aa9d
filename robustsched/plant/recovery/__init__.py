"""What a loss takes with it and what is run again: for repair, replan, simulation and hedging."""
