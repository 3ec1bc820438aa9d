"""What today's files change, in sentences, so that a wrong file shows at once."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from attrs import fields

from robustsched.files.wording import counted, listed, plain
from robustsched.plant.clock import format_duration, format_time
from robustsched.plant.io.read_progress import Report
from robustsched.plant.problem import Order, Plant, split_name

_SETTINGS = ("changeovers", "horizon", "robustness", "harvest_spacing", "repair")
_TIMES = ("due", "earliest", "release", "latest")


def plant_news(old: Plant, new: Plant) -> Iterator[str]:
    parts = [
        *_differences("unit", old.unit, new.unit),
        *_differences("resource", old.resource, new.resource),
        *_differences("material", old.material, new.material),
        *_differences("product", old.product, new.product),
        *(f"other {key}" for key in _SETTINGS if getattr(old, key) != getattr(new, key)),
    ]
    yield f"Today's plant: {'; '.join(parts) or 'as before'}."


def _differences(what: str, old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    changed = [
        f"{name} ({', '.join(_keys(old[name], new[name]))})"
        for name in new
        if name in old and old[name] != new[name]
    ]
    added, gone = [x for x in new if x not in old], [x for x in old if x not in new]
    for verb, names in (("new", added), ("removed", gone), ("changed", changed)):
        if names:
            yield f"{verb} {what}{'s' * (len(names) > 1)} {listed(names)}"


def _keys(old: object, new: object) -> list[str]:
    names = [each.name for each in fields(type(old)) if each.eq]  # type: ignore[arg-type]
    return [name for name in names if getattr(old, name) != getattr(new, name)]


def book_news(old: Plant, new: Plant, cancel: Collection[str]) -> Iterator[str]:
    """`cancel` are those that go for an option, and not for the book."""
    added = [name for name in new.order if name not in old.order]
    gone = [name for name in old.order if name not in new.order and name not in cancel]
    changes: dict[str, str] = {}
    for order in (each for each in new.orders if each.name in old.order):
        was = old.order[order.name]
        # To wait for an order that is gone is no change of the book's.
        waits = tuple(name for name in was.after if name in new.order)
        keys = [key for key in _keys(was, order) if key != "after" or waits != order.after]
        said = (f"{key} {_value(new, was, key)} is now {_value(new, order, key)}" for key in keys)
        if keys:
            whole = split_name(order.name)[0]
            changes.setdefault(whole if whole in new.batches else order.name, ", ".join(said))
    counts = {"new": len(added), "changed": len(changes), "no longer in it": len(gone)}
    summary = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    yield f"The order book: {summary or 'as before'}."
    if changes:
        yield f"Changed: {listed(f'{name} ({said})' for name, said in changes.items())}."


def _value(plant: Plant, order: Order, key: str) -> str:
    value = getattr(order, key)
    if value in (None, ()):
        return "none"
    if key == "after":
        return " and ".join(value)
    return format_time(plant, value) if key in _TIMES else plain(value)


def progress_news(reports: Sequence[Report], plant: Plant) -> Iterator[str]:
    begun = [each for each in reports if each.start is not None]
    finished = sum(each.end is not None for each in begun)
    yield f"Progress: {counted(finished, 'task')} finished, {len(begun) - finished} running."
    others = [f"{x.row.label} {' and '.join(how)}" for x in begun if (how := _how(x, plant))]
    if others:
        yield f"Not as planned: {listed(others)}."


def _how(report: Report, plant: Plant) -> list[str]:
    row, said = report.row, []
    verb, by = ("began", (report.start or 0) - row.start)
    if report.end is not None:
        verb, by = "ended", report.end - row.end
    if by:
        said.append(f"{verb} {format_duration(plant, abs(by))} {'late' if by > 0 else 'early'}")
    if other := [unit for unit in report.units if unit not in row.units]:
        said.append(f"{'is' if report.end is None else 'was'} on {' and '.join(other)}")
    return said
