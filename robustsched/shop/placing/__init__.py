"""The one placing routine: every rule of the flat shop, kept without a solver.

It is written in the part of Python that numba compiles, and also runs as it is. It finds valid
placements, but a failure is no proof that there is none.
"""
