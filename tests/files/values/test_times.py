from datetime import UTC, datetime, timedelta
from random import Random

import pytest
from attrs import astuple

from robustsched.core.errors import InputError
from robustsched.files.documents import from_data
from robustsched.files.values.serial_dates import refuse_dates_as_numbers
from robustsched.files.values.times import Clock
from robustsched.plant.io.read_windows import Calendars

# A Wednesday.
CLOCK = Clock(timedelta(minutes=30), datetime(2027, 3, 3, 12))


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        (7, 7),
        ("7", 7),
        ("7.0", 7),
        ("90min", 3),
        ("40h", 80),
        ("2d", 96),
        ("1,5 H", 3),
        ("1d 30min", 49),
    ],
)
def test_durations(text, steps):
    assert CLOCK.duration(from_data(text)) == steps


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-14 18:00",
        "2027-03-14T18:00:00.000",
        "2027/3/14 18:00",
        "14.03.2027 18:00",
        "14.3.27 18:00",
        "20270314 18:00",
        "14032027 18:00",
        "20270314T1800",
        20270314180000,
        "14/03/2027 18:00",
        "3/14/2027 6:00 PM",
        "14-Mar-27 18:00",
        "14. März 2027, 18:00",
        "Sunday, March 14th, 2027 at 6pm",
        datetime(2027, 3, 14, 18),
    ],
)
def test_dates(text):
    assert CLOCK.time(from_data(text)) == (11 * 24 + 6) * 2


@pytest.mark.parametrize(
    ("minutes", "column"),
    [(30, [240, 46460, 80000]), (1, [0, 1440, 46460]), (1, [600, 270314]), (60, [0, 24, 9000])],
)
def test_steps_that_only_pass_through_the_dates_are_no_dates(minutes, column):
    clock, cells = Clock(timedelta(minutes=minutes), CLOCK.start), from_data(column).items()
    refuse_dates_as_numbers(cells, clock)
    assert [clock.time(cell) for cell in cells] == column


@pytest.mark.parametrize(
    "column",
    [[46460, "46470,75"], [46460, 48], [46460, 99999], [140327], ["031427", "2d"], [3142027]],
)
def test_dates_written_as_numbers_are_ambiguous(column):
    with pytest.raises(InputError, match=r"is ambiguous.*write 2027-03-14 for the date"):
        refuse_dates_as_numbers(from_data(column).items(), CLOCK)


def test_time_zones_need_one_at_the_start():
    node = from_data("2027-03-03T15:00+01:00")
    assert Clock(start=CLOCK.start.replace(tzinfo=UTC)).time(node) == 2
    with pytest.raises(InputError, match="has a time zone"):
        CLOCK.time(node)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("45min", "does not fall on a step of 30min"),
        ("2.5", "does not fall on a step"),
        ("2027-03-04 06:10", "does not fall on a step"),
        ("2027-02-30", "no such date"),
        ("03/04/2027", "ambiguous.*2027-04-03 or 2027-03-04"),
        ("3 huors", "did you mean|expected one of"),
        ("soon", "expected a number of steps"),
        ("9999-01-01", "beyond the limit"),
    ],
)
def test_a_bad_time_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        CLOCK.time(from_data(text))


@pytest.mark.parametrize(
    ("text", "is_open"),
    [
        ("Mon-Fri 06:00-18:00", lambda t: t.weekday() < 5 and 6 <= t.hour < 18),
        ("sat \u2013 Sunday", lambda t: t.weekday() >= 5),
        ("Fri-Mon 00:00-24:00", lambda t: t.weekday() in (4, 5, 6, 0)),
        ("Mon, Wed 6:00-13:00", lambda t: t.weekday() in (0, 2) and 6 <= t.hour < 13),
        ("22:00-06:00", lambda t: t.hour >= 22 or t.hour < 6),
        ("Sun 22:00-06:00", lambda t: (t + timedelta(hours=2)).strftime("%u%H") < "108"),
    ],
)
def test_weekly_windows_follow_the_calendar(text, is_open):
    spans = [astuple(each) for each in Calendars(CLOCK).read(from_data(text), half_open=True)]
    for step in range(800):
        inside = any(step >= a and (step - a) % every < b - a for a, b, every in spans)
        assert inside == is_open(CLOCK.start + step * CLOCK.step), step


def test_any_text_gives_a_time_or_an_error():
    words = (
        "0 1 12 31 24 2027 9999 06:00 24:00 - - / . , : h min d T Z + e mar Mon Fri pm ٣ ² daily"
    )
    draw, results = Random(0), 0
    for _ in range(6000):
        text = "".join(draw.choices([*words.split(), " "], k=draw.randint(1, 7)))
        for read in (CLOCK.time, CLOCK.duration, Calendars(CLOCK).read):
            try:
                results += isinstance(read(from_data(text, "here")), int | tuple)
            except InputError as error:
                assert str(error).startswith("here: ")
    assert results > 300
