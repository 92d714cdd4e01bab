"""The period's RTD intervals, from the stamps of the price files, and the hours whose stamps cannot be trusted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shadow.common.arrays import Array, find, groups, joined
from shadow.common.problems import Gaps, Problem, counted
from shadow.inputs.prices.price_file import PriceRows
from shadow.market.calendar import HOUR, Calendar, Intervals, clock, eastern, zone

LONGEST_INTERVAL = 900
_NONE = "There are no RTD prices."
_FETCH = "Add NYISO's realtime files for these days; `shadow fetch-prices` downloads them."
_AGAIN = "Download the realtime file for these days again, once the day is over, and do not re-save it in Excel."


def intervals_ending(stamps: Array, calendar: Calendar) -> Intervals:
    """Every hour is closed at its end, stamped or not, so that no interval belongs to two."""
    ends = np.union1d(stamps[calendar.holds(stamps - 1)], calendar.start + HOUR * np.arange(1, calendar.hours + 1))
    count = np.bincount(calendar.hour_at(ends - 1), minlength=calendar.hours)
    seconds = np.diff(ends, prepend=calendar.start)
    return Intervals(ends, seconds, np.cumsum(count) - count, count, np.zeros(calendar.hours, np.int32))


def build_intervals(parts: Sequence[PriceRows], calendar: Calendar, gaps: Gaps) -> Intervals:
    stamps = np.unique(joined([part.stamps for part in parts]))
    stamps = stamps[calendar.holds(stamps - 1)]
    hour_ends = calendar.start + HOUR * np.arange(1, calendar.hours + 1)
    ends, seconds, first, count, gap = vars(intervals_ending(stamps, calendar)).values()
    hour = calendar.hour_at(ends - 1)

    def mark(hours: np.ndarray, cause: str, remedy: str) -> None:
        if len(hours):
            gap[hours] = gaps.number(cause, remedy)

    unstamped = ~find(stamps, hour_ends)[1]
    opens_unstamped = np.r_[False, unstamped[:-1]]
    opens_unstamped[calendar.first_hour] = False
    mark(
        np.flatnonzero(unstamped | opens_unstamped),
        "An RTD interval crosses the end of an hour, so a stamp is missing.",
        _AGAIN,
    )
    mark(hour[seconds > LONGEST_INTERVAL], f"RTD stamps are over {LONGEST_INTERVAL} seconds apart.", _AGAIN)
    doubted = joined([part.doubted for part in parts])
    mark(calendar.hour_at(doubted[calendar.holds(doubted)]), "The RTD stamps lost their seconds in Excel.", _AGAIN)

    last_hour = calendar.first_hour + calendar.day_length - 1
    last = first[last_hour] + count[last_hour] - 1
    quarter = seconds == LONGEST_INTERVAL
    look_ahead = "The day ends in quarter-hour rows, which are look-ahead prices and not RTD prices."
    mark(last_hour[quarter[last]], look_ahead, _AGAIN)
    has_stamps = np.zeros(calendar.days, bool)
    has_stamps[calendar.day_of_hour[calendar.hour_at(stamps - 1)]] = True
    for days, cause, remedy in (
        (quarter[last] & quarter[last - 1], look_ahead, _AGAIN),
        (unstamped[last_hour], "The day's RTD stamps stop before midnight.", _AGAIN),
        (~has_stamps, _NONE, _FETCH),
    ):
        mark(np.flatnonzero(days[calendar.day_of_hour]), cause, remedy)
    return Intervals(ends, seconds, first, count, gap)


def untrusted_hours(intervals: Intervals, calendar: Calendar, gaps: Gaps) -> list[Problem]:
    """What is wrong with the RTD stamps that there are."""
    found = []
    for gap, hours in groups(intervals.gap):
        if gap and gaps[gap].cause != _NONE:
            start = calendar.hour_start(hours[0])
            when = f"{counted(len(hours), 'hour')} from {eastern(start).date()} {clock(start)} {zone(start)}"
            found.append(Problem(f"{gaps[gap].cause} It affects {when}.", gaps[gap].remedy))
    return found
