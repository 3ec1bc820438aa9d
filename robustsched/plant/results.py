"""What `certify` and `simulate` report, and their JSON."""

from typing import Any, ClassVar

from attrs import asdict, evolve, frozen

from robustsched.core.plans import ENOUGH_RUNS, Value
from robustsched.plant.estimates import Estimate, Risk, bare
from robustsched.plant.plan import Change
from robustsched.plant.problem import Plant, Preference


@frozen
class Play:
    """What to do if this culture alone is lost."""

    order: str
    task: str
    found_at: int
    # None when time ran out before the answer was known.
    repairable: bool | None
    backup: int | None = None
    moves: tuple[Change, ...] = ()
    # Of the whole plan, after the switch.
    lateness: Value | None = None


@frozen(kw_only=True)
class Certificate:
    view: ClassVar[str] = "robustsched.plant.views.certificate"

    problem: Plant
    a: int
    b: int
    # None when time ran out.
    holds: bool | None
    # Losses that cannot be repaired, as `repair --contaminated` takes them. Empty when the plan
    # breaks a rule as it stands: see `violations`.
    counterexample: tuple[str, ...] | None = None
    violations: tuple[str, ...] = ()
    playbook: tuple[Play, ...] = ()
    lateness: Value = 0


@frozen(kw_only=True)
class Outcomes:
    """How one plan fared."""

    lateness: Estimate
    moves: Estimate
    contaminations: float
    # Runs in which some loss could not be repaired; they count with the lateness reached by then.
    unrepaired: int
    on_time: tuple[tuple[str, float], ...]
    lateness_by_run: tuple[float, ...]
    # Batches in which nothing was contaminated, and work had to be thrown away all the same.
    scrapped: float = 0.0
    # The greatest first.
    risks: tuple[Risk, ...] = ()


@frozen(kw_only=True)
class Simulation:
    view: ClassVar[str] = "robustsched.plant.views.simulation"

    problem: Plant
    # Fewer than `runs_asked` when time ran out.
    runs: int
    runs_asked: int
    seed: int
    # None when each task's own `contamination` was used.
    rate: float | None
    planned_lateness: Value
    with_backups: Outcomes
    without_backups: Outcomes
    # Lateness without backups less lateness with them, run by run.
    lateness_saved: Estimate
    prefer: Preference = "lateness"

    @property
    def risks(self) -> tuple[Risk, ...]:
        """Of the plan as it is."""
        return self.with_backups.risks

    @property
    def supported(self) -> "Simulation":
        """Without the intervals and the chances, if the runs are too few for them."""

        def plainly(each: Outcomes) -> Outcomes:
            return evolve(each, lateness=bare(each.lateness), moves=bare(each.moves), on_time=())

        if self.runs >= ENOUGH_RUNS:
            return self
        return evolve(
            self,
            with_backups=plainly(self.with_backups),
            without_backups=plainly(self.without_backups),
            lateness_saved=bare(self.lateness_saved),
        )


def _number(value: Value | None) -> int | float | None:
    return value if value is None or isinstance(value, int) else float(value)


def certificate_data(certificate: Certificate) -> dict[str, Any]:
    counterexample = certificate.counterexample
    return {
        "holds": certificate.holds,
        "a": certificate.a,
        "b": certificate.b,
        "counterexample": None if counterexample is None else list(counterexample),
        "violations": list(certificate.violations),
        "lateness": _number(certificate.lateness),
        "playbook": [
            asdict(play) | {"lateness": _number(play.lateness)} for play in certificate.playbook
        ],
    }


def simulation_data(simulation: Simulation) -> dict[str, Any]:
    def outcomes_data(outcomes: Outcomes) -> dict[str, Any]:
        return asdict(outcomes) | {"on_time": dict(outcomes.on_time)}

    return {
        "runs": simulation.runs,
        "runs_asked": simulation.runs_asked,
        "seed": simulation.seed,
        "rate": simulation.rate,
        "prefer": simulation.prefer,
        "planned_lateness": _number(simulation.planned_lateness),
        "with_backups": outcomes_data(simulation.with_backups),
        "without_backups": outcomes_data(simulation.without_backups),
        "lateness_saved": asdict(simulation.lateness_saved),
        "risks": [asdict(each) for each in simulation.risks],
    }
