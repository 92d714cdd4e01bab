"""A batch of entity-hours, entity-days or entity-months, on which formulas are worked out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shadow.common.arrays import Array, Ints, Mask, find
from shadow.common.exact import Exact
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.facts import Facts
from shadow.model.tables import Table


@dataclass
class Rows:
    """Values come as one column, or as one column per slot. Slots past a row's last weigh nothing."""

    facts: Facts
    grain: Grain
    entity: Ints
    time: Ints
    tag: Array  # the caller's own number for each row, which follows it through `take`
    line: Ints | None = None  # where rows are shares of lines that are rounded once: which line each is in
    shift: int | Ints = 0  # read the hourly tables of this many hours earlier
    span_shift: int | Ints = 0  # the same for their spans

    @classmethod
    def at(cls, facts: Facts, grain: Grain, keys: Ints) -> Rows:
        return cls(facts, grain, *facts.calendar.unkey(keys), np.arange(len(keys)))

    def __len__(self) -> int:
        return len(self.entity)

    def take(self, rows: Ints) -> Rows:
        line = None if self.line is None else self.line[rows]
        return replace(self, entity=self.entity[rows], time=self.time[rows], tag=self.tag[rows], line=line)

    def value(self, determinant: Determinant) -> Exact:
        value = determinant.source.value(self)
        for edit in self.facts.edits:
            value = edit(self, determinant, value)
        return value

    def origin(self, determinant: Determinant) -> Ints:
        return determinant.source.origin(self)

    def subject(self, determinant: Determinant) -> Ints:
        return determinant.source.subject(self)

    @cached_property
    def keys(self) -> Ints:
        return self.facts.calendar.key(self.entity, self.time)

    def keys_at(self, grain: Grain) -> Ints:
        """Of the hour, day or month that each row is in."""
        return self.facts.calendar.coarser(self.keys, self.grain, grain)

    @cached_property
    def day(self) -> Ints:
        return self.facts.calendar.day_of_hour[self.time] if self.grain is Grain.HOUR else self.time

    @cached_property
    def start(self) -> Array:
        """The instant at which each row begins."""
        calendar = self.facts.calendar
        return calendar.start + HOUR * (self.time if self.grain is Grain.HOUR else calendar.first_hour[self.time])

    @cached_property
    def ordinal(self) -> Array:
        return self.day + self.facts.calendar.first.toordinal()

    @cached_property
    def live(self) -> Mask:
        """Which slots are RTD intervals of the row's own hour."""
        count = self.facts.intervals.count[self.time]
        return np.arange(count.max(initial=1)) < count[:, None]

    @cached_property
    def interval(self) -> Ints:
        """Each slot's interval. Spare slots repeat the hour's last."""
        intervals = self.facts.intervals
        first = intervals.first[self.time][:, None]
        return np.minimum(first + np.arange(self.live.shape[1]), first + intervals.count[self.time][:, None] - 1)

    def is_in_period(self, shift: int | Ints) -> Mask:
        """Whether the hour that many hours earlier is."""
        return (self.time >= shift) & (self.time - shift < self.facts.calendar.hours)

    def row_in(self, table: Table) -> tuple[Ints, Mask]:
        """Each row's place in a table, and whether it has one. A table's columns share the search."""
        if table.name not in self._searched:
            shift = self.shift if table.grain is Grain.HOUR else 0
            keys = self.keys_at(table.grain) - shift
            at, found = find(
                self.facts.keyed[table.name].keys, keys if table.entity else keys % self.facts.calendar.hours
            )
            self._searched[table.name] = at, found & self.is_in_period(shift)
        return self._searched[table.name]

    @cached_property
    def _searched(self) -> dict[str, tuple[Ints, Mask]]:
        return {}
