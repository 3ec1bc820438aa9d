"""The one placing routine: every rule of the flat shop, kept without a solver.

It finds valid placements, but a failure is no proof that there is none.
"""
