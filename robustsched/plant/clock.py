"""A plant's steps as people write and read them."""

from datetime import datetime, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

from robustsched.files.documents import from_data
from robustsched.files.values.times import HOUR, MINUTE, Clock
from robustsched.files.values.zones import is_in_doubt
from robustsched.files.wording import plain
from robustsched.plant.problem import Amount, Plant


def clock_of(plant: Plant) -> Clock:
    return Clock(plant.step, plant.start, zone=ZoneInfo(plant.timezone) if plant.timezone else None)


def read_time(plant: Plant, text: str, source: str = "the time") -> int:
    """Steps, a duration after step 0, or a date. `source` names the text in an error: `--at`."""
    return clock_of(plant).time(from_data(text, source), minimum=0)


def read_duration(plant: Plant, text: str, source: str = "the duration") -> int:
    return clock_of(plant).duration(from_data(text, source))


def to_datetime(plant: Plant, step: int) -> datetime | None:
    """None for a plant without a `start`, and for a step beyond the calendar."""
    return clock_of(plant).moment_at(step)


def shown_datetime(plant: Plant, step: int) -> datetime | None:
    """Only the hour that comes twice, as the clock goes back, keeps its offset."""
    moment = to_datetime(plant, step)
    if moment is None or not is_in_doubt(moment):
        return moment and moment.replace(tzinfo=None)
    return moment.replace(tzinfo=timezone(moment.utcoffset() or timedelta()))


def format_time(plant: Plant, step: int) -> str:
    """A date if the plant has a `start`, else the step's number. `read_time` reads both."""
    moment = shown_datetime(plant, step)
    if moment is None:
        return str(step)
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def format_duration(plant: Plant, steps: int) -> str:
    return spell_steps(plant.step, steps)


def format_amount(amount: Amount, unit: str | None = None) -> str:
    """As in `2` or `1200.5 L/h`."""
    return plain(Decimal(amount).normalize()) + (f" {unit}" if unit else "")


def spell_steps(step: timedelta, steps: int) -> str:
    """In the largest unit that the step allows, as in `40 h`, `1.5 h` or `20 min`."""
    length = Clock(step).step_seconds
    seconds = steps * length
    if length % (24 * HOUR) == 0:
        return f"{seconds // (24 * HOUR)} d"
    if seconds % HOUR == 0 or (abs(seconds) > HOUR and seconds % (HOUR // 4) == 0):
        return f"{Decimal(seconds) / HOUR} h"
    return f"{seconds // MINUTE} min" if seconds % MINUTE == 0 else f"{seconds} s"
