"""The tuning values of a repair. A share is of the time that is left."""

from attrs import define


@define(kw_only=True)
class RepairParameters:
    """How a repair divides its time between switching to backups and regrowing."""

    # A switch that is known to work is improved for this long at most: it is wanted at once.
    polish_seconds: float = 3.0
    # For switching after several losses together, and after one incident.
    joint_switch_share: float = 0.5
    switch_share: float = 0.4
    # Ways to mix switching and regrowing that are searched, when several cultures are lost at once.
    most_mixes: int = 4
    # For finishing the running batches with no further restart, and for sparing one more.
    no_restart_share: float = 0.3
    spare_share: float = 0.2


REPAIR = RepairParameters()
