from hypothesis import given, settings
from hypothesis import strategies as st

from robustsched.shop.calendar import Calendar

windows = st.lists(
    st.tuples(st.integers(-5, 20), st.integers(1, 6), st.none() | st.integers(2, 9)).map(
        lambda each: (each[0], each[0] + each[1], each[2])
    ),
    max_size=3,
)


def spans(windows):
    return [
        (start + shift, end + shift)
        for start, end, every in windows
        for shift in (range(0, 200, every) if every else [0])
    ]


@settings(derandomize=True, database=None, deadline=None)
@given(windows, st.integers(0, 50))
def test_the_nearest_points(windows, time):
    points = {point for start, end in spans(windows) for point in range(start, end + 1)}
    calendar = Calendar.of(windows)
    assert calendar.first_from(time) == min((p for p in points if p >= time), default=None)
    assert calendar.last_until(time) == max((p for p in points if p <= time), default=None)


@settings(derandomize=True, database=None, deadline=None)
@given(windows, st.integers(0, 50), st.integers(0, 8))
def test_downtime_is_half_open(windows, start, length):
    closed = {step for since, until in spans(windows) for step in range(since, until)}
    steps = range(start, start + length)
    clashes = not closed.isdisjoint(steps) if length else {start - 1, start} <= closed
    reopens = Calendar.of(windows).clash_end(start, start + length)
    assert (reopens is not None) == clashes
    assert reopens is None or reopens > start
