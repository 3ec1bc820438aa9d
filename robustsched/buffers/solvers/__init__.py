"""The slot and partition models, in CP-SAT and in MiniZinc."""
