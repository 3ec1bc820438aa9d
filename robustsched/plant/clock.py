"""A plant's steps as people write and read them."""

from datetime import datetime, timedelta
from decimal import Decimal

from robustsched.files.documents import from_data
from robustsched.files.values.times import HOUR, MINUTE, Clock
from robustsched.files.wording import plain
from robustsched.plant.problem import Amount, Plant


def read_time(plant: Plant, text: str, source: str = "the time") -> int:
    """Steps, a duration after step 0, or a date. `source` names the text in an error: `--at`."""
    return Clock(plant.step, plant.start).time(from_data(text, source), minimum=0)


def read_duration(plant: Plant, text: str, source: str = "the duration") -> int:
    return Clock(plant.step, plant.start).duration(from_data(text, source))


def to_datetime(plant: Plant, step: int) -> datetime | None:
    """None for a plant without a `start`, and for a step beyond the calendar."""
    try:
        return None if plant.start is None else plant.start + step * plant.step
    except OverflowError:
        return None


def format_time(plant: Plant, step: int) -> str:
    """A date if the plant has a `start`, else the step's number. `read_time` reads both."""
    moment = to_datetime(plant, step)
    if moment is None:
        return str(step)
    return moment.replace(tzinfo=None).isoformat(" ", "seconds" if moment.second else "minutes")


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
