"""All that the page shows around the chart, as JSON."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from robustsched.board.answers import button, section
from robustsched.board.sitting import Json, Sitting, plant_of
from robustsched.files.wording import counted, plain
from robustsched.plant.outcomes import objective_values, order_outcomes, total_lateness
from robustsched.plant.plan import PlantPlan
from robustsched.plant.views.instructions import what_to_do
from robustsched.plant.views.plan import flags

_CHOICES = {"lateness": "Least lateness", "balanced": "Balanced", "stable": "Fewest moves"}


def state_data(sitting: Sitting, left_over: Path | None) -> Json:
    state = {"file": sitting.path.name, "unsaved": sitting.is_unsaved}
    state["restorable"] = left_over and _restorable(left_over, sitting.path)
    if not sitting.is_open:
        return state | {"plan": None, "draft": None}
    plan, desk = plant_of(sitting.shown), sitting.desk
    shown = {
        "title": plan.problem.name or sitting.path.stem,
        "now": sitting.terms.now,
        "frozenUntil": sitting.terms.frozen_until,
        "figures": _figures(plan),
        "alerts": [str(line.text) for line in flags(plan)],
        "done": desk.done,
        "undone": desk.undone,
        "instructions": list(_instructions(plan)) if not desk.draft else [],
    }
    return state | {"plan": shown, "draft": _draft(sitting)}


def _restorable(path: Path, plan_file: Path) -> Json:
    when = datetime.fromtimestamp(written := path.stat().st_mtime)
    is_behind = plan_file.exists() and plan_file.stat().st_mtime > written
    caution = f"{plan_file.name} has been saved since. The unsaved work knows nothing of that."
    title = f"There is unsaved work on this plan from {when:%a %d %b, %H:%M}."
    buttons = button("Restore it", "restore"), button("Discard it", "discard")
    return section(title, [caution] * is_behind, *buttons, tone="warning")


def _figures(plan: PlantPlan) -> dict[str, str]:
    outcomes = order_outcomes(plan)
    counts = [count for each in outcomes for count in each.backups.values()]
    return {
        "Lateness": plain(total_lateness(outcomes)),
        "Late orders": f"{sum(each.lateness > 0 for each in outcomes)} of {len(outcomes)}",
        "Protected cultures": f"{sum(map(bool, counts))} of {len(counts)}",
    }


def _instructions(plan: PlantPlan) -> Iterator[Json]:
    for title, lines in what_to_do(plan) if plan.changes else ():
        yield section(title, lines, tone="bad" if title in ("Scrapped", "Blocked") else "plain")


def _draft(sitting: Sitting) -> Json | None:
    draft, trial = sitting.desk.draft, sitting.trial
    if draft is None:
        return None
    plan, kept = plant_of(draft.plan), plant_of(sitting.desk.plan)
    before, after = objective_values(kept), objective_values(plan)
    waivers = [each.saved_by for each in plan.scrapped if each.saved_by]
    sections = list(_instructions(plan))
    if waivers and trial.make:
        sections[0]["buttons"] = [button("Waive those limits", "again", waive=waivers)]
    warnings = [section("Warnings", list(trial.warnings), tone="warning")] * bool(trial.warnings)
    return {
        "label": draft.label,
        "costs": [
            _cost("Lateness", before["lateness"], after["lateness"], more_is_better=False),
            {"name": "Moves", "text": plain(after["moves"]), "tone": "plain"},
            _cost("Protected", before["protected"], after["protected"], more_is_better=True),
        ],
        "choices": [
            {
                "name": _CHOICES[each.prefer],
                "prefer": each.prefer,
                "lines": [
                    f"Lateness {plain(each.lateness)}",
                    counted(each.moves, "move"),
                    counted(each.orders_touched, "order"),
                ],
                "shown": each.prefer == plan.prefer,
            }
            for each in (plan.alternatives if trial.choices else ())
        ],
        "sections": [*warnings, *sections],
        "mayImprove": trial.make is not None and plan.status != "optimal",
    }


def _cost(name: str, before: object, after: object, *, more_is_better: bool) -> Json:
    change = after - before  # type: ignore[operator]
    if not change:
        return {"name": name, "text": f"{plain(after)} (same)", "tone": "plain"}
    text = f"{plain(before)} → {plain(after)} ({'+' * (change > 0)}{plain(change)})"
    return {"name": name, "text": text, "tone": "good" if (change > 0) == more_is_better else "bad"}
