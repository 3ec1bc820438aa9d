"""Sites, as every command sees them."""

from dataclasses import replace
from functools import partial
from typing import Any

from attrs import evolve

from robustsched.buffers.options import SPREADS
from robustsched.core.errors import InputError
from robustsched.core.options import Options
from robustsched.dispatch import kinds
from robustsched.family import Family, Formulation
from robustsched.files.wording import listed
from robustsched.plant.options import ReplanRequest
from robustsched.plant.problem import Plant
from robustsched.site.check import check_coupling, check_plan
from robustsched.site.io.edit import SiteEditor
from robustsched.site.io.planfile import plan_data, read_plan
from robustsched.site.io.read import read_site, site_data
from robustsched.site.plan import SitePlan
from robustsched.site.problem import PARTS, Site
from robustsched.solving.run import Run


def _formulate(site: Site, options: Options) -> Formulation[Any, SitePlan]:
    from robustsched.site.solve import SiteFormulation

    return SiteFormulation(site, options)


def _on_part(command: str, kind: str, site: Any, *arguments: Any, **keywords: Any) -> Any:
    if kind not in site.parts:
        raise InputError(f"{command} needs the {kind}, and this site has no {kind}.")
    return kinds.command(command, kind)(site.parts[kind], *arguments, **keywords)


def _repair(plan: SitePlan, run: Run, **keywords: Any) -> SitePlan:
    return plan.with_plant(_on_part("repair", "plant", plan, run, **keywords))


def _replan(plan: SitePlan, run: Run, *, request: ReplanRequest) -> SitePlan:
    """Today's plant may come in a site's file. Its harvests keep the buffer cycle's spacing."""
    today: Any = request.plant
    if isinstance(today, Site):
        if evolve(today, plant=plan.problem.plant, name=plan.problem.name) != plan.problem:
            raise InputError(f"{request.plant_source}: only the plant of a site can be replanned.")
        today = today.plant
    if isinstance(today, Plant) and plan.plant and plan.problem.buffer_cycle:
        if missing := set(plan.problem.buffer_cycle.serves) - today.product.keys():
            raise InputError(
                f"{request.plant_source} lacks {listed(sorted(missing))}, which the buffers serve."
            )
        today = evolve(today, harvest_spacing=plan.plant.problem.harvest_spacing)
    request = replace(request, plant=today)
    return plan.with_plant(_on_part("replan", "plant", plan, run, request=request))


def _adopt(own: SitePlan, other: SitePlan) -> SitePlan | None:
    plant = _on_part("adopt", "plant", own, other.plant)
    return plant and own.with_plant(plant)


def _certify(plan: SitePlan, run: Run, **keywords: Any) -> Any:
    certificate = _on_part("certify", "plant", plan, run, **keywords)
    if not (broken := tuple(each.message for each in check_coupling(plan))):
        return certificate
    broken += certificate.violations
    return evolve(certificate, holds=False, counterexample=(), violations=broken, playbook=())


def _simulate(plan: SitePlan, run: Run, **keywords: Any) -> Any:
    varies = any(keywords[name] is not None for name in SPREADS)
    if varies and (keywords["rate"] is not None or keywords["cluster"] or keywords["prefer"]):
        raise InputError(
            "A site's plant and its buffers are simulated one at a time: give either "
            "--rate, --prefer and --cluster, or a spread."
        )
    kind = "buffers" if varies or (plan.buffers and not plan.plant) else "plant"
    return _on_part("simulate", kind, plan, run, **keywords)


def _without_claims(plan: SitePlan) -> SitePlan:
    return plan.with_plant(evolve(plan.plant, objectives=())) if plan.plant else plan


FAMILY = Family(
    kind="site",
    read_problem=read_site,
    problem_data=site_data,
    read_plan=read_plan,
    plan_data=plan_data,
    plan_format=lambda plan: max(
        (kinds.family(kind).plan_format(part) for kind, part in plan.parts.items()), default=1
    ),
    check=check_plan,
    formulate=_formulate,
    editor=SiteEditor(),
    options=frozenset(name for kind in PARTS for name in kinds.family(kind).options),
    parts=PARTS,
    commands={
        "repair": _repair,
        "replan": _replan,
        "adopt": _adopt,
        "certify": _certify,
        "simulate": _simulate,
        "worklist": partial(_on_part, "worklist", "plant"),
        "intervals": partial(_on_part, "intervals", "assay"),
    },
    without_claims=_without_claims,
)
