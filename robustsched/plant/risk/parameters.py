"""The tuning values of the simulation."""

from attrs import define, frozen


@frozen
class Effort:
    """The annealing that follows a simulated repair. Work is as the placing routine counts it."""

    # The blocks nearest to the present that may start a move, and the work for each of their tasks.
    blocks: int
    work_per_task: int


@define(kw_only=True)
class SimulationParameters:
    """Heat is in turns: the lateness of one typical use's length."""

    effort: Effort = Effort(blocks=16, work_per_task=200)
    # However large the recipes, so that a repair does not overstay the time limit.
    most_work: int = 100_000
    hot: float = 0.025
    cold: float = 0.008
    # The share of the work that then takes needless moves back.
    calming_share: float = 0.2
    # The rounds of pushing, and the attempts, that placing one block may take.
    rounds: int = 2000
    attempts: int = 3
    # Before more is thrown away.
    last_attempts: int = 12
    # So many of the youngest batches are tried in the place of a healthy one that cannot wait.
    most_younger: int = 6
    # A task that is lost this often is given up, or a certain contamination would never end.
    most_losses: int = 8
    # Each timeline's claims for discarded work. The oldest is used again.
    spare_claims: int = 24
    # For one repair of a plan with materials: how often its annealing covers the orders, and a
    # limit that only a solver reaches.
    restocking_sweeps: float = 0.3
    restocking_seconds: float = 10.0
    # More would only wait for the interpreter's lock.
    most_threads: int = 8


SIMULATION = SimulationParameters()
