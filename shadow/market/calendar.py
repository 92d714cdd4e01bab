"""Eastern days, their hours and their RTD intervals. An instant is whole seconds since 1970, in UTC."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from shadow.common.arrays import BLANK, Array, distinct, spread
from shadow.common.problems import first_few, runs_of
from shadow.market.clock import EASTERN, bill_hour
from shadow.market.grain import Grain

HOUR = 3600
LONGEST_PERIOD_DAYS = 800


@lru_cache(maxsize=1 << 16)
def eastern(instant: int) -> datetime:
    return datetime.fromtimestamp(int(instant), EASTERN)


@lru_cache(maxsize=1 << 14)
def midnight(ordinal: int) -> int:
    """The instant at which the day with this ordinal begins."""
    day = date.fromordinal(ordinal)
    return int(datetime(day.year, day.month, day.day, tzinfo=EASTERN).timestamp())


def days_of(instants: Array) -> Array:
    """The ordinal of each distinct day on which some of these instants fall."""
    hours = np.unique(instants[instants != BLANK] // HOUR)
    return np.unique(np.array([eastern(hour * HOUR).toordinal() for hour in hours.tolist()], np.int64))


def day_of_each(instants: Array) -> Array:
    distinct, row = np.unique(instants, return_inverse=True)
    return np.array([BLANK if at == BLANK else eastern(at).toordinal() for at in distinct.tolist()], np.int64)[row]


def hours_in_day(ordinal: int) -> int:
    return (midnight(ordinal + 1) - midnight(ordinal)) // HOUR


def month_of(day: date) -> tuple[date, date]:
    first = day.replace(day=1)
    return first, (first + timedelta(days=32)).replace(day=1) - timedelta(days=1)


def iso_month(day: date) -> str:
    """'2024-11'."""
    return day.isoformat()[:7]


def hours_in_month(day: date) -> int:
    first, last = month_of(day)
    return (midnight(last.toordinal() + 1) - midnight(first.toordinal())) // HOUR


@lru_cache(maxsize=1 << 16)
def clock(instant: int) -> str:
    """'01:50', with seconds only where there are any."""
    moment = eastern(instant)
    return moment.strftime("%H:%M:%S" if moment.second else "%H:%M")


def zone(instant: int) -> str:
    return eastern(instant).tzname() or ""


def day_text(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def period_text(first: date, last: date) -> str:
    if first == last:
        return day_text(first)
    if (first.year, first.month) == (last.year, last.month):
        return f"{first.day} to {day_text(last)}"
    return f"{day_text(first)} to {day_text(last)}"


def days_text(days: Iterable[date]) -> str:
    """'2 to 5 March 2024, 9 March 2024'."""
    runs = runs_of(day.toordinal() for day in days)
    return first_few((period_text(date.fromordinal(run[0]), date.fromordinal(run[-1])) for run in runs), most=4)


def days_in_brief(days: Iterable[date]) -> str:
    """'2 to 5, 9 and 12 March 2024', if they are of one month."""
    days = set(days)
    if len({day.replace(day=1) for day in days}) != 1:
        return days_text(days)
    *others, last = (f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs_of(day.day for day in days))
    return " and ".join(filter(None, [", ".join(others), f"{last} {min(days):%B %Y}"]))


def span_text(start: int, end: int) -> str:
    """'from 01:50 to 02:00 EDT on 2 November 2024'."""
    first, last = eastern(start).date(), eastern(end - 1).date()
    if first != last:
        ends = [f"{clock(at)} {zone(at)} on {day_text(eastern(at).date())}" for at in (start, end)]
        return f"from {ends[0]} to {ends[1]}"
    opening = clock(start) if zone(start) == zone(end) else f"{clock(start)} {zone(start)}"
    closing = "24:00" if eastern(end).date() != last else clock(end)
    return f"from {opening} to {closing} {zone(end)} on {day_text(first)}"


def when_text(start: int, grain: Grain) -> str:
    """'from 01:00 to 02:00 EDT on 2 November 2024', 'on 2 November 2024' or 'in November 2024'."""
    day = eastern(start).date()
    return {Grain.DAY: f"on {day_text(day)}", Grain.MONTH: f"in {day:%B %Y}"}.get(grain) or span_text(
        start, start + HOUR
    )


class Calendar:
    """A period. Its days and its hours are each numbered from 0."""

    def __init__(self, first: date, last: date) -> None:
        self.first, self.last = first, last
        self.dates = [first + timedelta(days=n) for n in range((last - first).days + 1)]
        bounds = np.array([midnight(n) for n in range(first.toordinal(), last.toordinal() + 2)])
        self.start, self.end = int(bounds[0]), int(bounds[-1])
        self.days, self.hours = len(self.dates), (self.end - self.start) // HOUR
        self.first_hour: Array = (bounds[:-1] - self.start) // HOUR
        self.day_length: Array = np.diff(bounds) // HOUR
        self.day_of_hour: Array = np.repeat(np.arange(self.days), self.day_length)

    @cached_property
    def bill_hour(self) -> Array:
        """Each hour's number on a bill."""
        position = np.arange(self.hours) - self.first_hour[self.day_of_hour]
        return bill_hour(position, self.day_length[self.day_of_hour])

    @cached_property
    def iso_dates(self) -> list[str]:
        return [day.isoformat() for day in self.dates]

    def hour_start(self, hour: int) -> int:
        return self.start + int(hour) * HOUR

    def holds(self, instants: Array) -> Array:
        return (instants >= self.start) & (instants < self.end)

    def hour_at(self, instants: Any) -> Any:
        return (instants - self.start) // HOUR

    def hours_of(self, day: int) -> range:
        return range(self.first_hour[day], self.first_hour[day] + self.day_length[day])

    def key(self, entity: Array, time: Array) -> Array:
        """One sortable integer for an entity in an hour, or on a day."""
        return entity.astype(np.int64, copy=False) * self.hours + time

    def unkey(self, keys: Array) -> tuple[Array, Array]:
        entity = keys // self.hours
        return entity, keys - entity * self.hours

    def entity_of(self, keys: Array) -> Array:
        return keys // self.hours

    def rows_of(self, keys: Array, entity: int) -> slice:
        """Where one entity stands among sorted keys."""
        return slice(*np.searchsorted(keys, [entity * self.hours, (entity + 1) * self.hours]))

    def day_of(self, keys: Array, grain: Grain) -> Array:
        """A month goes by its first day in the period."""
        time = keys % self.hours
        return self.day_of_hour[time] if grain is Grain.HOUR else time % self.days

    @cached_property
    def month_start(self) -> Array:
        """For each day, the first day of the period that is in its month."""
        return np.maximum(np.arange(self.days) + 1 - np.array([day.day for day in self.dates]), 0)

    @cached_property
    def in_whole_month(self) -> Array:
        """For each day, whether the period has all of its month."""
        return np.array([month_of(day)[0] >= self.first and month_of(day)[1] <= self.last for day in self.dates])

    def position_periods(self, keys: Array, grain: Grain) -> Array:
        """What a version of a bill restates: a position's day, or its monthly lines. Months follow all the days."""
        return keys + self.days if grain is Grain.MONTH else self.coarser(keys, grain, Grain.DAY)

    def coarser(self, keys: Array, grain: Grain, to: Grain) -> Array:
        """The key of the day or month that each is in."""
        if to is grain:
            return keys
        day = self.day_of(keys, grain)
        return self.key(self.entity_of(keys), self.month_start[day] if to is Grain.MONTH else day)

    def day_keys_of(self, keys: Array, grain: Grain) -> Array:
        return self.coarser(keys, grain, max(grain, Grain.DAY))

    def finer(self, keys: Array, grain: Grain, to: Grain) -> tuple[Array, Array]:
        """Every day or hour within these: the index of the one that it is in, and its key."""
        owner = np.arange(len(keys))
        if grain is Grain.MONTH and to < grain:
            owner, keys = spread(keys, np.bincount(self.month_start, minlength=self.days)[keys % self.hours])
        if grain > Grain.HOUR and to is Grain.HOUR:
            day, keys = self.hour_keys(keys)
            owner = owner[day]
        return owner, keys

    def at_grain(self, keys: Array, grain: Grain, to: Grain) -> Array:
        """Those that overlap any of these sorted keys, each once."""
        return distinct(self.coarser(keys, grain, to)) if to > grain else self.finer(keys, grain, to)[1]

    def hour_keys(self, day_keys: Array) -> tuple[Array, Array]:
        """Every hour of these entity-days: the index of its day, and its key."""
        entity, day = self.unkey(day_keys)
        return spread(self.key(entity, self.first_hour[day]), self.day_length[day])

    def day_keys(self, hour_keys: Array) -> Array:
        entity, hour = self.unkey(hour_keys)
        return self.key(entity, self.day_of_hour[hour])


@dataclass(frozen=True)
class Intervals:
    """The RTD intervals of a period, in order. An hour whose stamps cannot be trusted has a gap."""

    ends: Array
    seconds: Array
    first: Array  # per hour
    count: Array  # per hour, at least 1
    gap: Array  # per hour

    def stretch(self, at: Sequence[int] | Array) -> tuple[int, int]:
        """From the start of the first of these intervals to the end of the last."""
        return int(self.ends[at[0]] - self.seconds[at[0]]), int(self.ends[at[-1]])


def dates_of(instants: Array) -> list[date]:
    """The days that have any of them."""
    return [date.fromordinal(day) for day in np.unique(days_of(instants)).tolist()]


@lru_cache(maxsize=1 << 16)
def iso_time(instant: int) -> str:
    return eastern(instant).isoformat()
