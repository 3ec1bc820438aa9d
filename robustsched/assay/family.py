"""Assays, as the commands see them."""

from robustsched.assay.check import check
from robustsched.assay.io.planfile import plan_data, read_plan
from robustsched.assay.io.read import assay_data, read_assay
from robustsched.assay.solve import AssayFormulation
from robustsched.core.family import Family

FAMILY = Family(
    kind="assay",
    options=frozenset({"plates", "max_plates", "uneven", "campaign"}),
    read_problem=read_assay,
    problem_data=assay_data,
    read_plan=read_plan,
    plan_data=plan_data,
    check=check,
    formulate=AssayFormulation,
)
