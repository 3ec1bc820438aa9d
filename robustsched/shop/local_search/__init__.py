"""Local search on the placing routine. Like that, it is written for numba to compile."""
