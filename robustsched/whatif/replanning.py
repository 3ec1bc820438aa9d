"""What-if on a plan: each variant is replanned from the work that is under way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.core.options import Options, flag
from robustsched.core.plans import Plan
from robustsched.dispatch import kinds, planfile
from robustsched.dispatch.kinds import Problem
from robustsched.dispatch.pipeline import accept
from robustsched.plant.expand.objectives import BACKUP_OBJECTIVES
from robustsched.plant.options import ReplanRequest
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective
from robustsched.whatif.compare import compare
from robustsched.whatif.results import Comparison
from robustsched.whatif.variants import Change


def compare_replans(
    plan: Plan,
    request: ReplanRequest,
    variants: Mapping[str, Sequence[Change]],
    options: Options,
    run: Run,
) -> Comparison:
    kinds.command("replan", plan.kind)
    for name in sorted(options.given.keys() - {"robust"}) + ["objectives"] * bool(
        options.objectives
    ):
        raise InputError(f"{flag(name)} does not apply to a plan; --prefer chooses what counts.")

    def prepare(problem: Problem, _: Options) -> _Replanned:
        today: Any = problem
        return _Replanned(plan, replace(request, plant=today, strict=False))

    return compare(plan.problem, variants, options, run, prepare)  # type: ignore[attr-defined]


class _Replanned:
    """Its stages are known once it has a plan of its own."""

    def __init__(self, plan: Plan, request: ReplanRequest) -> None:
        self._plan, self._request = plan, request
        self._own: Plan | None = None

    @property
    def stages(self) -> Sequence[Objective]:
        known = {each.name: each for each in BACKUP_OBJECTIVES}
        results = self._own.objectives if self._own else ()
        return [known.get(each.name, Objective(each.name)) for each in results]

    def solve(self, run: Run, starts: Sequence[Plan] = ()) -> Plan:
        found: Plan = kinds.command("replan", self._plan.kind)(
            self._plan, run, request=self._request
        )
        accept(found)
        self._own = evolve(found, methods=run.log.methods)
        return self._own

    def adopt(self, plan: Plan) -> Plan | None:
        taken: Plan | None = self._own and kinds.command("adopt", plan.kind)(self._own, plan)
        return None if taken is None or planfile.violations(taken) else taken
