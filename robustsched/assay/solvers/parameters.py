"""The tuning values of the search for an assay's cycle. A share is of the time that is left."""

from attrs import define


@define(kw_only=True)
class GridParameters:
    """The grids on which the solver searches, and their CP-SAT models."""

    # The first grid has at least so many steps per plate in a cycle.
    steps_per_plate: int = 100
    # The factor by which a grid is refined.
    refinement: int = 4
    # Refining helps against ties only in the long run, and makes each search slower.
    ties_per_grid: int = 3
    # No grid is refined to larger numbers than this, which every solver can take.
    finest: int = 10**8
    # The rest is for a search among true schedules, in case the relaxation's last was a false one.
    relaxed_share: float = 0.8
    # From here a proof is unlikely, so good schedules come first.
    many_pairs: int = 1000
    # For those schedules.
    head_start_share: float = 1 / 2
    # For a step of the bisection that may well find nothing.
    bisection_share: float = 1 / 3
    # A count with more values than this is multiplied out instead of getting a literal for each.
    most_literals: int = 48
    # Up to here the later objectives are proven before more threads would pay.
    few_pairs: int = 500


GRID = GridParameters()
