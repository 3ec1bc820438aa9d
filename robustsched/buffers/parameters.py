"""The tuning values of the search for a buffer design. A share is of the time that is left."""

from attrs import define


@define(kw_only=True)
class StageParameters:
    """Which method a stage takes, and the effort of its heuristics."""

    # Up to this many loads, the solver is given them all.
    few_loads: int = 700
    # With more buffers than this in one vessel, the search for loads may not finish.
    many_places: int = 8
    # Buffers times slots, beyond which the slot model is not worth building.
    max_choices: int = 40_000
    # For a method that has another to fall back on.
    first_method_share: float = 0.5
    # For generating loads. The rest is for the solver's final selection among them.
    generation_share: float = 0.9
    # That selection may take as long as generating did, and this on top if a process must start.
    start_seconds: float = 3.0
    # After this a first fit places the other buffers in haste.
    first_fit_share: float = 0.2
    # A load's search stops here, which only loads of about ten buffers and more can reach.
    timetable_steps: int = 4000
    # Up to here the search for the best order is quick.
    few_jobs: int = 6
    # For each buffer, before a packing is given up.
    evictions: int = 6


@define(kw_only=True)
class PricingParameters:
    """Column generation, and the choice among the generated columns."""

    # Steps for each buffer in one pricing search, and their growth after one that adds few columns.
    first_effort: int = 24
    effort_growth: int = 4
    few_columns: int = 4
    # A dive fixes every load of which the LP takes more than this.
    dive_threshold: float = 0.7
    # The solver first sees this many loads for each buffer, and then ever more.
    first_loads: int = 12
    loads_growth: int = 3
    max_loads: int = 60_000
    # For each buffer, in the final selection.
    selection_loads: int = 8
    # With more buffers than this the solver needs a good design to start from.
    dive_above: int = 30
    # For a fixed fleet's relaxation, and then for its dive.
    relaxation_share: float = 0.7
    dive_share: float = 0.9


@define(kw_only=True)
class BranchingParameters:
    """Shares of the steps of the branch-and-price tree."""

    # Deciding the open fleets: first that of the best design, and then those that nodes set aside.
    decision_share: float = 0.6
    node_decision_share: float = 0.25
    # A node's lower bound.
    node_bound_share: float = 0.5
    # Guessing or polishing one product's allocation.
    allocation_share: float = 0.3
    # A dive, or making its design cheaper.
    dive_share: float = 0.2


STAGES = StageParameters()
PRICING = PricingParameters()
BRANCHING = BranchingParameters()
