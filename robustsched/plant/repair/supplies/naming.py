"""Reads the lot that `--contaminated-lot` names, and refuses news by which it is not made yet."""

from robustsched.core.errors import InputError
from robustsched.files.wording import listed, unknown
from robustsched.plant.clock import format_time
from robustsched.plant.lots import Lots
from robustsched.plant.plan import PlantPlan, Spoiled
from robustsched.plant.recovery.damage import Damage
from robustsched.plant.recovery.underway import key_of


def read_lot(plan: PlantPlan, text: str) -> Spoiled:
    """`LOT`, or `MATERIAL:LOT` where several materials have one of that name."""
    lots, option = Lots(plan), f"--contaminated-lot {text}"
    # One that is used up, and was counted or archived since, is still in the draws.
    times = {(each.material, each.lot): 0 for each in plan.draws}
    times |= {(material, x.name): x.at for material, own in lots.of.items() for x in own.values()}
    named = [key for key in times if text in (key[1], ":".join(key))]
    if not named:
        raise InputError(f"{option}: {unknown('lot', text, [lot for _, lot in times])}")
    if len(named) > 1:
        raise InputError(f"{option}: name one of these: {listed(map(':'.join, named))}.")
    (key,) = named
    return Spoiled(*key, times[key])


def refuse_unmade_lot(damage: Damage, lot: str) -> None:
    plan = damage.plan
    for row in (row for (_, name), row in Lots(plan).makers.items() if name == lot):
        if damage.now < row.end:
            made = format_time(plan.problem, row.end)
            raise InputError(
                f"--contaminated-lot {lot}: it is made only at {made}. If that work is"
                f" contaminated, give --contaminated {lot}."
            )
        if key_of(row) in damage.not_begun:
            raise InputError(f"--contaminated-lot {lot}: the task that makes it has not begun.")


def refuse_unmaking_spoiled_lots(damage: Damage) -> None:
    """Such a task would make its lot once more, under a name that is on record as contaminated."""
    plan = damage.plan
    makers = Lots(plan).makers if plan.spoiled else {}
    for each in plan.spoiled:
        row = makers.get((each.material, each.lot))
        if row and (damage.now < row.end or key_of(row) in damage.not_begun):
            raise InputError(
                f"{row.label} is reported as not finished, but the {each.material} that it made was"
                f" found contaminated at {format_time(plan.problem, each.at)}. If that was a"
                " mistake, start again from the plan before it."
            )
