"""Days, hours and their numbers, over both changes of the clock."""

from datetime import UTC, date, datetime

import numpy as np
import pytest

from shadow.market.calendar import Calendar, days_text, hours_in_month, span_text


def utc(*parts):
    return int(datetime(*parts, tzinfo=UTC).timestamp())


def test_a_period_begins_and_ends_at_eastern_midnight():
    calendar = Calendar(date(2024, 11, 2), date(2024, 11, 4))
    assert (calendar.start, calendar.end) == (utc(2024, 11, 2, 4), utc(2024, 11, 5, 5))
    assert calendar.day_length.tolist() == [24, 25, 24]
    assert calendar.holds(np.array([calendar.start - 1, calendar.start, calendar.end])).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("day", "numbers"),
    [
        (date(2024, 3, 10), [0, 1, *range(3, 24)]),
        (date(2024, 11, 3), list(range(25))),
        (date(2024, 7, 1), list(range(24))),
    ],
)
def test_the_bills_hour_numbers(day, numbers):
    assert Calendar(day, day).bill_hour.tolist() == numbers


@pytest.mark.parametrize(("month", "hours"), [(2, 29 * 24), (3, 31 * 24 - 1), (11, 30 * 24 + 1)])
def test_hours_in_a_month_of_2024(month, hours):
    assert hours_in_month(date(2024, month, 15)) == hours


def test_keys_go_between_hours_and_days():
    calendar = Calendar(date(2024, 3, 9), date(2024, 3, 11))  # 24 + 23 + 24 hours
    keys = calendar.key(np.array([2, 2, 2]), np.array([23, 24, 47]))
    assert [part.tolist() for part in calendar.unkey(calendar.day_keys(keys))] == [[2, 2, 2], [0, 1, 2]]
    _, hours = calendar.hour_keys(calendar.key(np.array([2]), np.array([1])))
    assert calendar.unkey(hours)[1].tolist() == list(range(24, 47))


def test_times_in_words():
    assert span_text(utc(2024, 11, 3, 5), utc(2024, 11, 3, 6)) == "from 01:00 EDT to 01:00 EST on 3 November 2024"
    assert span_text(utc(2024, 7, 2, 3), utc(2024, 7, 2, 4)) == "from 23:00 to 24:00 EDT on 1 July 2024"
    assert days_text(date(2024, 3, day) for day in (9, 2, 3)) == "2 to 3 March 2024, 9 March 2024"
