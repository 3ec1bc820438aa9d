"""Values as a report shows them."""

from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from robustsched.core.plans import Value
from robustsched.files.wording import plain
from robustsched.report.content import Cell

_MOST_DECIMALS = 9


def spell(value: Cell) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        seconds = f":{value:%S}" if value.second else ""
        return f"{value:%a %d %b %Y %H:%M}{seconds} {value:%z}".rstrip()
    if isinstance(value, float):
        return f"{value:.2f}".rstrip("0").rstrip(".")
    if isinstance(value, Fraction) and (decimal := as_decimal(value)) is not None:
        value = decimal
    return plain(value.normalize() if isinstance(value, Decimal) else value)


def as_decimal(value: Fraction) -> Decimal | None:
    """None unless a short decimal is exact."""
    if 10**_MOST_DECIMALS % value.denominator:
        return None
    return Decimal(value.numerator) / value.denominator


def percent(share: float | Decimal | Fraction) -> str:
    return f"{float(share):.0%}"


def shortened(text: str, length: int) -> str:
    text = plain(text)
    return text if len(text) <= length else text[: length - 1] + "…"


def objective_value(name: str, value: Value) -> str:
    """A sum of decimal weights and the cost of moves is a fraction only inside."""
    if name == "balanced" and isinstance(value, Fraction):
        return spell(as_decimal(value) or float(value))
    return plain(value)
