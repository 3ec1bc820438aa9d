"""What every rule writes to: the variables of CP-SAT, and the tables of MiniZinc."""
