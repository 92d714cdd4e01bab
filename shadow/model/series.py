"""The tables once they are read: integer arrays on the period's calendar, each value with its origin."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from shadow.common.arrays import BLANK, Array, Ints, Mask, magnitude

WHOLE_MARKET = -1  # in place of an entity
_DAYS_EVER = 1 << 22  # more than any ordinal


def _empty() -> Array:
    return np.zeros(0, np.int64)


@dataclass
class Keyed:
    """Rows in order of their key. A number is whole units of its column's scale, and a word is its place, or BLANK."""

    keys: Ints = field(default_factory=_empty)
    origin: Ints = field(default_factory=_empty)
    columns: dict[str, Array] = field(default_factory=dict)  # none for a column that is blank throughout
    texts: dict[str, list[str]] = field(default_factory=dict)
    # Where the columns were joined from several files:
    origins: dict[str, Ints] = field(default_factory=dict)
    whole_days: Mask | None = None  # the days on which every required column has a row

    def origin_of(self, column: str) -> Ints:
        return self.origins.get(column, self.origin)

    def take(self, rows: Ints, keys: Ints) -> Keyed:
        """Some of its rows, under these keys."""
        columns, origins = (
            {name: values[rows] for name, values in some.items()} for some in (self.columns, self.origins)
        )
        texts = {name: [texts[row] for row in rows.tolist()] for name, texts in self.texts.items()}
        return Keyed(keys, self.origin[rows], columns, texts, origins, self.whole_days)


@dataclass
class Spans:
    """Values over stretches of time, in order, on an axis of `entity * period's seconds + second`."""

    start: Array = field(default_factory=_empty)
    end: Array = field(default_factory=_empty)
    origin: Ints = field(default_factory=_empty)
    hour_keys: Ints = field(default_factory=_empty)  # the entity-hours that they reach into
    columns: dict[str, Array] = field(default_factory=dict)
    by_column: dict[str, Spans] = field(default_factory=dict)  # where files give different columns, each has its own
    _before: dict[str, tuple[Array, Array]] = field(default_factory=dict)

    def of(self, column: str) -> Spans:
        return self.by_column.get(column, self)

    def take(self, rows: Ints) -> Spans:
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Spans(self.start[rows], self.end[rows], self.origin[rows], self.hour_keys, columns, self.by_column)

    def accrued(self, column: str, points: Array) -> tuple[Array, Array]:
        """Seconds with a value, and value times seconds, up to each point. Only differences have meaning."""
        values = self.columns[column]
        if column not in self._before:
            seconds = (self.end - self.start) * (values != BLANK)
            weighted = seconds * values
            self._before[column] = np.cumsum(seconds) - seconds, np.cumsum(weighted) - weighted
        at = np.maximum(np.searchsorted(self.start, points, "right") - 1, 0)
        start, value = self.start[at], values[at]
        inside = (np.clip(points, start, self.end[at]) - start) * (value != BLANK)
        seconds_before, weighted_before = self._before[column]
        return seconds_before[at] + inside, weighted_before[at] + inside * value

    def overlapping(self, start: Array, end: Array) -> tuple[Ints, Array]:
        """The first span that each stretch overlaps, and how many it does."""
        first = np.searchsorted(self.end, start, "right")
        return first, np.maximum(np.searchsorted(self.start, end, "left") - first, 0)


@dataclass
class Terms:
    """What positions hold from one day to another, in order of entity and first day. Days are ordinals."""

    entity: Ints = field(default_factory=_empty)
    first_day: Array = field(default_factory=_empty)
    last_day: Array = field(default_factory=_empty)
    origin: Ints = field(default_factory=_empty)
    columns: dict[str, Array] = field(default_factory=dict)

    ALWAYS = (0, _DAYS_EVER - 1)

    def take(self, rows: Ints) -> Terms:
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Terms(self.entity[rows], self.first_day[rows], self.last_day[rows], self.origin[rows], columns)

    def find(self, entity: Ints, ordinal: Array) -> tuple[Ints, Mask]:
        """The row that is in force for each entity on each day, and whether there is one."""
        beginnings = self.entity * _DAYS_EVER + self.first_day
        at = np.searchsorted(beginnings, entity * _DAYS_EVER + ordinal, "right") - 1
        if not len(beginnings):
            return at, np.zeros(len(at), bool)
        return at, (at >= 0) & (self.entity[at] == entity) & (ordinal <= self.last_day[at])


@dataclass
class PriceGrid:
    """One set's prices: location by hour, or location by RTD interval."""

    row: Ints  # per location; locations that this set has no prices for share one empty row
    components: dict[str, Array]
    scale: int
    origin: Ints
    gap: Ints  # location by hour
    lacking: dict[str, Mask] = field(default_factory=dict)  # row by hour, for a component that some files leave out

    @cached_property
    def bound(self) -> int:
        return max(magnitude(values) for values in self.components.values())


@dataclass(frozen=True)
class Rate:
    """Days are ordinals."""

    name: str
    entity: int  # or WHOLE_MARKET
    first_day: int
    last_day: int
    value: Fraction
    origin: int
