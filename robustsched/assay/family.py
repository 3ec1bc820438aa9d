"""Assays, as the commands see them."""

from typing import Any

from robustsched.assay.check import check
from robustsched.assay.io.edit import AssayEditor
from robustsched.assay.io.planfile import plan_data, read_plan
from robustsched.assay.io.read import assay_data, read_assay
from robustsched.assay.options import AssayOptions
from robustsched.assay.solve import AssayFormulation
from robustsched.core.options import names_of
from robustsched.family import Family
from robustsched.files.documents import from_data


def _intervals(assay: Any, *, delay: object) -> Any:
    from robustsched.assay.intervals import intervals

    return intervals(
        assay, delay=None if delay is None else from_data(delay, "--delay").fraction(0)
    )


FAMILY = Family(
    kind="assay",
    read_problem=read_assay,
    problem_data=assay_data,
    read_plan=read_plan,
    plan_data=plan_data,
    check=check,
    formulate=AssayFormulation,
    editor=AssayEditor(),
    options=names_of(AssayOptions),
    commands={"intervals": _intervals},
)
