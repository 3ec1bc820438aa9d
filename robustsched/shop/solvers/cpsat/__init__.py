"""The flat shop in CP-SAT."""
