"""What simulations measure, and the figures that a hedged plan keeps in its file."""

import math
import statistics
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from attrs import asdict, evolve, frozen

from robustsched.core.plans import ENOUGH_RUNS
from robustsched.files.node import Node
from robustsched.files.wording import counted

EXPECTED_LATENESS = "expected_lateness"


@frozen
class Estimate:
    """A mean over the runs, with its 95% confidence interval; None from a single run."""

    mean: float
    interval: tuple[float, float] | None
    p95: float


@frozen
class Risk:
    """The lateness that a task's losses and overruns added, as a mean over all the runs."""

    order: str
    task: str
    lateness: float


@frozen(kw_only=True)
class Prospect:
    """One plan as it is planned, and as it fared."""

    planned: float
    # The number of cultures with a backup.
    protected: int
    lateness: Estimate
    on_time: tuple[tuple[str, float], ...]
    risks: tuple[Risk, ...]


@frozen(kw_only=True)
class Hedge:
    """A hedged plan beside two others, on draws that its search never saw."""

    runs: int
    seed: int
    # None when each task's own `contamination` was used.
    rate: float | None
    hedged: Prospect
    plain: Prospect
    # None where no plan with a backup for every culture was found.
    fully_protected: Prospect | None
    # The plain plan's lateness less the hedged plan's, run by run.
    saved: Estimate

    @property
    def value(self) -> Decimal:
        """As the plan's objective."""
        return Decimal(f"{self.hedged.lateness.mean:.2f}")


def estimate(sample: Sequence[float]) -> Estimate:
    """The interval is the normal approximation; the percentile is the nearest rank."""
    mean = statistics.fmean(sample)
    p95 = sorted(sample)[math.ceil(0.95 * len(sample)) - 1]
    if len(sample) < 2:
        return Estimate(mean, None, p95)
    z = statistics.NormalDist().inv_cdf(0.975)
    margin = z * statistics.stdev(sample) / math.sqrt(len(sample))
    return Estimate(mean, (mean - margin, mean + margin), p95)


def bare(estimate: Estimate) -> Estimate:
    return evolve(estimate, interval=None)


def with_what_it_supports(hedge: Hedge) -> Hedge:
    def plainly(each: Prospect) -> Prospect:
        return evolve(each, lateness=bare(each.lateness), on_time=())

    if hedge.runs >= ENOUGH_RUNS:
        return hedge
    return evolve(
        hedge,
        hedged=plainly(hedge.hedged),
        plain=plainly(hedge.plain),
        fully_protected=hedge.fully_protected and plainly(hedge.fully_protected),
        saved=bare(hedge.saved),
    )


def too_few(runs: int, seconds: float | None = None) -> str:
    """`seconds` are what these runs took."""
    needed = None if seconds is None else math.ceil(seconds * ENOUGH_RUNS / runs)
    took = "" if needed is None else f", which would take about {needed} s"
    return (
        f"{counted(runs, 'run is', 'runs are')} too few for an interval or a chance of being on"
        f" time. That needs {ENOUGH_RUNS}{took}."
    )


def hedge_data(hedge: Hedge) -> dict[str, Any]:
    protected = hedge.fully_protected
    return {
        **_prospect_data(hedge.hedged),
        "runs": hedge.runs,
        "seed": hedge.seed,
        "rate": hedge.rate,
        "saved": _estimate_data(hedge.saved),
        "plain": _prospect_data(hedge.plain),
        "fully_protected": protected and _prospect_data(protected),
    }


def _estimate_data(estimate: Estimate) -> dict[str, Any]:
    return asdict(estimate) | {"interval": estimate.interval and list(estimate.interval)}


def _prospect_data(prospect: Prospect) -> dict[str, Any]:
    return {
        **_estimate_data(prospect.lateness),
        "planned": prospect.planned,
        "protected": prospect.protected,
        "on_time": dict(prospect.on_time),
        "risks": [asdict(each) for each in prospect.risks],
    }


def read_hedge(node: Node) -> Hedge:
    rate, protected = node.get("rate"), node.get("fully_protected")
    return Hedge(
        runs=node["runs"].integer(1),
        seed=node["seed"].integer(0),
        rate=None if rate is None else _number(rate),
        hedged=_read_prospect(node),
        plain=_read_prospect(node["plain"]),
        fully_protected=None if protected is None else _read_prospect(protected),
        saved=_read_estimate(node["saved"]),
    )


def _number(node: Node) -> float:
    return float(node.decimal())


def _read_estimate(node: Node) -> Estimate:
    ends = [_number(each) for each in node.each("interval")]
    if len(ends) not in (0, 2):
        raise node["interval"].error(f"an interval is [low, high], not {len(ends)} numbers")
    interval = (ends[0], ends[1]) if ends else None
    return Estimate(_number(node["mean"]), interval, _number(node["p95"]))


def _read_prospect(node: Node) -> Prospect:
    return Prospect(
        planned=_number(node["planned"]),
        protected=node["protected"].integer(0),
        lateness=_read_estimate(node),
        on_time=tuple((key.name(), _number(share)) for key, share in node["on_time"].entries()),
        risks=tuple(
            Risk(each["order"].name(), each["task"].name(), _number(each["lateness"]))
            for each in node.each("risks")
        ),
    )
