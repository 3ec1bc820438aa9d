"""Sites, as every command sees them."""

from typing import Any

from robustsched.core.family import Family, Formulation
from robustsched.core.options import Options
from robustsched.dispatch import kinds
from robustsched.site.check import check_plan
from robustsched.site.plan import SitePlan
from robustsched.site.planfile import plan_data, read_plan
from robustsched.site.problem import PARTS, Site
from robustsched.site.read import read_site, site_data


def _formulate(site: Site, options: Options) -> Formulation[Any, SitePlan]:
    from robustsched.site.solve import SiteFormulation

    return SiteFormulation(site, options)


FAMILY = Family(
    kind="site",
    options=frozenset(name for kind in PARTS for name in kinds.family(kind).options),
    read_problem=read_site,
    problem_data=site_data,
    read_plan=read_plan,
    plan_data=plan_data,
    check=check_plan,
    formulate=_formulate,
)
