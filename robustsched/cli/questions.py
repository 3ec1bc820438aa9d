"""The commands that ask something of a plan: `why` and `promise`."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from typer import Argument

import robustsched
from robustsched.cli.options import PlanArgument, Repeated, ShortSearch, Targets
from robustsched.cli.output import Output, show_now
from robustsched.core.errors import InputError
from robustsched.core.options import Flag


def why(
    plan: PlanArgument,
    order: Annotated[
        str | None, Argument(metavar="[ORDER]", help="[default: the whole plan]")
    ] = None,
    *,
    search: ShortSearch,
    targets: Targets,
) -> None:
    """Why an order or a plan is late, and what would help."""
    from robustsched.api import valid_plan
    from robustsched.plant.views import why as view

    output, loaded = targets.output(keep=plan), valid_plan(plan)
    if not targets.json:
        show_now(view.at_once(robustsched.why(loaded, order, search=False)))
    with search.watched() as settings:
        answer = robustsched.why(loaded, order, **settings)
    output.emit(lambda: view.data(answer), lambda: view.searched(answer), answer)


@dataclass
class _Terms:
    at: Annotated[str | None, Flag("TIME", "Now.  [default: the plan's]")] = None
    by: Annotated[str | None, Flag("DATE", "The date that the customer asks for.")] = None
    freeze: Annotated[
        str | None, Flag("DURATION", "For so long from now, no planned task moves.")
    ] = None
    offer: Annotated[Repeated, Flag("NAME", "Only free, harmless or first. Repeatable.")] = None
    name: Annotated[str | None, Flag("ORDER", "The name of the new order.")] = None


def promise(
    plan: PlanArgument,
    product: Annotated[str, Argument(metavar="PRODUCT[:BATCHES]", help="As in penicillin:3.")],
    *,
    terms: _Terms,
    accept: Annotated[
        Literal["free", "harmless", "first", "cheapest"] | None,
        Flag(None, "With --out: save the plan of this offer."),
    ] = None,
    search: ShortSearch,
    targets: Targets,
) -> None:
    """When new batches can be delivered, and at what cost."""
    from robustsched.dispatch.planfile import plan_data

    if accept and not targets.out:
        raise InputError("--accept saves a plan: give its file with --out.")
    if targets.out and not accept:
        raise InputError("--out saves the plan of an offer: name one with --accept.")
    if accept == "cheapest" and terms.by is None:
        raise InputError("--accept cheapest is the cheapest way to keep a date: give it with --by.")
    saving = Output(json=False, out=targets.out)
    output = replace(targets, out=None).output(keep=plan)
    with search.watched() as settings:
        answer = robustsched.promise(plan, product, **vars(terms), **settings)
    output.emit_result(answer)
    if accept:
        accepted = answer.accepted(accept)
        saving.emit(lambda: plan_data(accepted), lambda: ())
