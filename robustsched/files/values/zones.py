"""Local time: the clock on the wall of a time zone, beside the time that really passes."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from robustsched.files.node import Node
from robustsched.files.wording import closest, quoted


def read_zone(node: Node) -> ZoneInfo:
    name = node.name()
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        known = available_timezones()
    if alike := next((each for each in known if each.casefold() == name.casefold()), None):
        return ZoneInfo(alike)
    city = next((each for each in sorted(known) if each.lower().endswith(f"/{name.lower()}")), None)
    hint = city or closest(name, known)
    advice = f"did you mean {quoted(hint)}?" if hint else "write a name such as Europe/Berlin"
    raise node.error(f"unknown time zone {quoted(name)}; {advice}")


def in_utc(wall: datetime, zone: ZoneInfo) -> datetime:
    """Of an hour that comes twice the first, and of one that is skipped the hour after it."""
    return wall.replace(tzinfo=zone).astimezone(UTC)


def is_in_doubt(moment: datetime) -> bool:
    """Whether the clock shows this time twice or never, as it changes."""
    return moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()


def local_moment(node: Node, zone: ZoneInfo) -> datetime:
    """In UTC. A time that the change of the clock leaves in doubt needs its offset."""
    written = node.moment()
    local = written.replace(tzinfo=zone)
    try:
        if written.tzinfo is not None:
            return written.astimezone(UTC)
        # A day begins when it can, even where its midnight is skipped.
        if not is_in_doubt(local) or written.time() == datetime.min.time():
            return in_utc(written, zone)
    except (OverflowError, ValueError):
        raise node.error(f"{quoted(node.text())} is beyond the calendar") from None
    first, second = (local.replace(fold=fold) for fold in (0, 1))
    if (first.utcoffset() or timedelta()) < (second.utcoffset() or timedelta()):
        raise node.error(f"there is no {written:%Y-%m-%d %H:%M} in {zone.key}: the clock skips it")
    raise node.error(
        f"{quoted(node.text())} comes twice in {zone.key}, as the clock goes back; write"
        f" {first.isoformat(' ', 'minutes')} or {second.isoformat(' ', 'minutes')}"
    )
