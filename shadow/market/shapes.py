"""The shapes of block deals: which hours of which days each covers. Hours go by the Eastern clock."""

from __future__ import annotations

from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache

_PEAK_HOURS = range(7, 23)  # hours ending 8 to 23


@cache
def nerc_holidays(year: int) -> frozenset[date]:
    def first(weekday: int, month: int, on_or_after: int) -> date:
        day = date(year, month, on_or_after)
        return day + timedelta(days=(weekday - day.weekday()) % 7)

    fixed = date(year, 1, 1), date(year, 7, 4), date(year, 12, 25)
    kept = [day + timedelta(days=1) if day.weekday() == SUNDAY else day for day in fixed]
    memorial_day, labor_day, thanksgiving = first(MONDAY, 5, 25), first(MONDAY, 9, 1), first(THURSDAY, 11, 22)
    return frozenset([*kept, memorial_day, labor_day, thanksgiving])


def _is_on_peak(day: date, hour: int) -> bool:
    return hour in _PEAK_HOURS and day.weekday() < SATURDAY and day not in nerc_holidays(day.year)


# Each takes the day and the hour beginning.
SHAPES: dict[str, Callable[[date, int], bool]] = {
    "7x24": lambda day, hour: True,
    "5x16": _is_on_peak,
    "off_peak": lambda day, hour: not _is_on_peak(day, hour),
    "2x16": lambda day, hour: hour in _PEAK_HOURS and not _is_on_peak(day, hour),
    "7x8": lambda day, hour: hour not in _PEAK_HOURS,
}
SHAPE_SYNONYMS = {
    **dict.fromkeys(("on_peak", "onpeak", "peak"), "5x16"),
    **dict.fromkeys(("24x7", "flat", "atc"), "7x24"),
    "offpeak": "off_peak",
}
