"""Everything that a period is settled from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from shadow.common.arrays import Array, Ints, Mask
from shadow.common.origins import Origins
from shadow.common.problems import Gaps
from shadow.market.calendar import Calendar, Intervals
from shadow.market.clock import is_summer
from shadow.market.price_sets import PriceSet
from shadow.model.positions import Positions
from shadow.model.roles import Input
from shadow.model.series import Keyed, PriceGrid, Rate, Spans, Terms
from shadow.model.tables import Table, Time


@dataclass(frozen=True)
class PricesRead:
    """The locations that were numbered before keep their numbers."""

    locations: list[str]
    location_names: list[str]
    prices: dict[PriceSet, PriceGrid]


@dataclass
class Facts:
    """Each table is under its name in `keyed`, `spans` or `terms`, by its kind of time, and is empty if not given."""

    calendar: Calendar
    intervals: Intervals
    positions: Positions
    prices: dict[PriceSet, PriceGrid]
    keyed: dict[str, Keyed]
    spans: dict[str, Spans]
    terms: dict[str, Terms]
    rates: list[Rate]
    given: dict[Input, Mask]  # by entity: who has any row in a table, or any value in an optional column
    origins: Origins
    gaps: Gaps
    # The ISO's determinants in millionths, by entity * intervals + interval.
    detail: Keyed = field(default_factory=Keyed)
    # MW that were finer than are kept, in millionths.
    unrounded: dict[str, list[tuple[Ints, Array]]] = field(default_factory=dict)
    in_millionths: dict[object, Facts] = field(default_factory=dict)  # copies with one column unrounded, once made
    # Reads some price sets again, for these PTIDs too (or for all) and on these days (or on all).
    read_prices: Callable[[Collection[PriceSet], Collection[str] | None, Sequence[int] | None], PricesRead] | None = (
        None
    )
    links: dict[str, Ints] = field(default_factory=dict)  # by column: the entity that each entity names, or -1
    earlier: Facts | None = None  # the days just before the period, where a formula looks back
    is_earlier: bool = False  # whether these are such days
    # What the diagnosis has changed: each takes rows, a determinant and its value, and gives the new value.
    edits: tuple[Callable[[Any, Any, Any], Any], ...] = ()
    _days_with_rows: dict[str, Mask] = field(default_factory=dict)  # a copy with fewer rows keeps the whole table's

    @property
    def entity_count(self) -> int:
        return len(self.positions.entities)

    @cached_property
    def summer(self) -> Mask:
        return np.array([is_summer(day) for day in self.calendar.dates])

    @cached_property
    def peers(self) -> dict[int, list[int]]:
        """For each position that shares something with others, such as a right, all that share it."""
        rosters = self.positions.rosters.values()
        return {e: group for roster in rosters for name in roster.referred for e, group in roster.peers(name).items()}

    @cached_property
    def leaders(self) -> Array:
        """For each entity, the first of those with which it shares something, or else itself."""
        leaders = np.arange(self.entity_count)
        leaders[list(self.peers)] = [group[0] for group in self.peers.values()]
        return leaders

    def per_entity(self, values: Mapping[int, int], otherwise: int = 0) -> Array:
        array = np.full(self.entity_count, otherwise, np.int64)
        array[list(values)] = list(values.values())
        return array

    def has(self, wanted: Input) -> Mask:
        """Whether each entity has this input."""
        return self.given[wanted] if wanted in self.given else np.zeros(self.entity_count, bool)

    def keys_with_rows(self, table: Table) -> Array:
        """At the table's `key_grain`."""
        return self.spans[table.name].hour_keys if table.time is Time.INTERVALS else self.keyed[table.name].keys

    def days_with_rows(self, table: Table) -> Mask:
        if table.name in self.keyed and (whole_days := self.keyed[table.name].whole_days) is not None:
            return whole_days
        if table.name not in self._days_with_rows:
            days = self.calendar.day_of(self.keys_with_rows(table), table.key_grain)
            has_rows = np.bincount(days, minlength=self.calendar.days) > 0
            self._days_with_rows[table.name] = has_rows[self.calendar.month_start if table.time is Time.MONTHS else ...]
        return self._days_with_rows[table.name]
