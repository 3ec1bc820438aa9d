"""A plant's objectives, with the share of the search that each gets."""

from collections.abc import Sequence

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.files.notices import warn
from robustsched.files.wording import listed
from robustsched.plant.problem import Plant
from robustsched.solving.stage import Objective

DEFAULT_ORDER = ("lateness", "min_backups", "protected", "backups")
# Those that count in the orders' weights, and so need their due dates.
WEIGHTED = ("lateness", "late_orders")

BACKUP_OBJECTIVES = (
    Objective("min_backups", maximise=True, effort=0.5),
    Objective("protected", maximise=True, effort=2),
    Objective("backups", maximise=True, effort=0.5),
)
DROPPED = Objective("dropped", effort=10)
WAITING = Objective("waiting", effort=0.8, tie_break=True)
# Gives back the slack that the backups turned out not to need.
UNSPENT_SLACK = Objective("unspent_slack", effort=1, tie_break=True)
_ON_REQUEST = (
    Objective("makespan", effort=20),
    Objective("late_orders", effort=20),
    Objective("changeover_time", effort=10),
)


def plant_objectives(slack: int) -> tuple[Objective, ...]:
    """All that `--objectives` may name, and the tie-breaks. `slack` is `--lateness-slack`."""
    if not slack:
        return Objective("lateness", effort=20), *BACKUP_OBJECTIVES, *_ON_REQUEST, WAITING
    # With slack there is more for the backup stages to find, so they get more of the time.
    lateness = Objective("lateness", effort=4, slack=slack)
    fewest, *others = BACKUP_OBJECTIVES
    return lateness, evolve(fewest, effort=2), *others, *_ON_REQUEST, UNSPENT_SLACK, WAITING


def require_due_dates(plant: Plant, objectives: Sequence[str] | None) -> None:
    """Refuses objectives that need a `due` if no order has one. None is the default order."""
    needing = [name for name in objectives or DEFAULT_ORDER if name in WEIGHTED]
    undated = [order for order in plant.orders if order.due is None]
    if len(undated) < len(plant.orders):
        # A batch of an intermediate is due when it is needed.
        undated = [order for order in undated if not plant.product[order.product].is_maker]
    if needing and undated:
        where = f"{undated[0].where}: " if undated[0].where else ""
        if len(undated) < len(plant.orders):
            names = listed(order.name for order in undated)
            warn(f"{where}with no due date, these orders are never late and may come last: {names}")
            return
        raise InputError(
            f"{where}'due' is missing for {listed(order.name for order in undated)}, and the"
            f" objective {needing[0]} needs it. Add it, or choose objectives that need none, as"
            " in --objectives makespan."
        )
