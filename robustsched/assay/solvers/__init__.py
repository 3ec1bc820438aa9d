"""The cyclic model in CP-SAT and in MiniZinc, and the search over cycle times."""
