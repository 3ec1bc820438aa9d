"""What the planner asks of a repair, and its tuning values. A share is of the time that is left."""

from collections.abc import Mapping

from attrs import define, field, frozen

from robustsched.plant.problem import Preference


@frozen(kw_only=True)
class Policy:
    prefer: Preference = "lateness"
    # In steps; None leaves it to the plant.
    move_cost: int | None = None
    max_moves: int | None = None
    # For an order: by how much it may pass each of its links' maxima and its windows.
    waive: Mapping[str, int] = field(factory=dict)
    # Whether backups are left alone if nothing moves.
    calm: bool = False
    # Whether the preferred plan is then hedged, and each culture's chance of loss if one is given.
    hedge: bool = False
    rate: float | None = None
    # Whether the orders that have not begun are placed too, before a running one is kept.
    all_orders: bool = False


@define(kw_only=True)
class RepairParameters:
    """How a repair divides its time."""

    # A switch that is known to work is improved for this long at most: it is wanted at once.
    polish_seconds: float = 3.0
    # For switching after several losses together, and after one incident.
    joint_switch_share: float = 0.5
    switch_share: float = 0.4
    # Ways to mix switching and regrowing that are searched, when several cultures are lost at once.
    most_mixes: int = 4
    # The running batches may be triaged for this long after the deadline: no plan comes without.
    triage_grace_seconds: float = 1.2
    # Choices of the supplies to make again that are tried, to save one batch.
    most_sacrifices: int = 256
    # For sparing more of a batch that was hit, for the least waiver, and for naming a conflict.
    spare_share: float = 0.2
    waiver_share: float = 0.6
    # For the solver, on one choice of what is made again and what is blocked.
    supply_share: float = 0.12
    # For saying why a batch is scrapped, and what would save it.
    advice_share: float = 0.4
    reason_seconds: float = 5.0
    # CP-SAT's deterministic time for a better way to finish the running batches.
    head_start_work: float = 0.02
    # For the three choices, with the rest for backups; and of that, for a first look at each mix.
    choices_share: float = 0.88
    probing_share: float = 0.25
    # In the time that the shop and its first schedules took: for making plans of the three choices,
    # and for checking and showing the result. Only on a long plan does that matter.
    finishing: float = 3.5
    handing_over: float = 1.5
    # Once the choices are proven, backups are looked for so long at most; on MiniZinc, four times.
    backup_seconds: float = 3.0


REPAIR = RepairParameters()
