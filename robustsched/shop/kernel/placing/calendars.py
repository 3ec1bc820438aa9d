"""Look-ups in a calendar of single and repeating spans."""

from robustsched.shop.kernel.records import NEVER, Tables


def _first_ending_after(shop: Tables, calendar: int, time: int) -> int:
    """Among the single spans."""
    low, high = shop.calendars[calendar].first_span, shop.calendars[calendar].first_repeating
    while low < high:
        middle = (low + high) >> 1
        if shop.spans[middle].end > time:
            high = middle
        else:
            low = middle + 1
    return low


def first_from(shop: Tables, calendar: int, time: int) -> int:
    """The first point of a window at or after `time`, or NEVER. Windows include both ends."""
    row, first = shop.calendars[calendar], NEVER
    position = _first_ending_after(shop, calendar, time - 1)
    if position < row.first_repeating:
        first = shop.spans[position].start
    for span in shop.spans[row.first_repeating : row.stop_span]:
        first = min(first, span.start + max(0, -((span.end - time) // span.every)) * span.every)
    return max(time, first)


def last_until(shop: Tables, calendar: int, time: int) -> int:
    """The last point of a window at or before `time`, or -NEVER."""
    row, last = shop.calendars[calendar], -NEVER
    position = _first_ending_after(shop, calendar, time)
    if position < row.first_repeating and shop.spans[position].start <= time:
        return time
    if position > row.first_span:
        last = shop.spans[position - 1].end
    for span in shop.spans[row.first_repeating : row.stop_span]:
        if span.start <= time:
            last = max(last, span.end + (time - span.start) // span.every * span.every)
    return min(time, last)


def covers(shop: Tables, calendar: int, time: int) -> tuple[bool, int]:
    """Whether the step lies in a half-open span, and a later time until which that stays so."""
    row, opens = shop.calendars[calendar], NEVER
    position = _first_ending_after(shop, calendar, time)
    if position < row.first_repeating:
        if shop.spans[position].start <= time:
            return True, shop.spans[position].end
        opens = shop.spans[position].start
    for span in shop.spans[row.first_repeating : row.stop_span]:
        shift = 0 if time < span.end else ((time - span.end) // span.every + 1) * span.every
        if span.start + shift <= time:
            return True, span.end + shift
        opens = min(opens, span.start + shift)
    return False, opens


def clear_from(shop: Tables, calendar: int, start: int, end: int) -> tuple[int, int]:
    """`start` and the next span's, if the interval meets no span. Else a later start to try.

    An interval of length 0 meets a span only strictly inside it.
    """
    inside, until = covers(shop, calendar, start)
    if not inside:
        return (start if end <= until else until), until
    if end == start and not covers(shop, calendar, start - 1)[0]:
        return start, start
    return until, until
