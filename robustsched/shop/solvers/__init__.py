"""The flat shop in CP-SAT and in MiniZinc."""
