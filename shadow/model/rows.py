"""A batch of entity-hours or entity-days, and the value and origin of any determinant on them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shadow.model.amounts import ONE
from shadow.model.arrays import BLANK, Array, find, groups
from shadow.model.calendar import HOUR, hours_in_month
from shadow.model.determinants import Determinant, Grain, Section
from shadow.model.exact import Exact
from shadow.model.facts import Facts
from shadow.model.tables import KW_PER_MW


@dataclass
class Rows:
    """Values come as one column, or as one column per slot. Slots past a row's last weigh nothing."""

    facts: Facts
    section: Section
    daily: bool
    entity: Array
    time: Array
    tag: Array  # the caller's own number for each row, which follows it through `take` and `peers`
    shift: int = 0  # read the schedule of this many hours earlier
    span_shift: int = 0  # the same for its spans

    @classmethod
    def at(cls, facts: Facts, section: Section, daily: bool, keys: Array) -> Rows:
        return cls(facts, section, daily, *facts.calendar.unkey(keys), np.arange(len(keys)))

    def __len__(self) -> int:
        return len(self.entity)

    def take(self, rows: Array) -> Rows:
        return replace(self, entity=self.entity[rows], time=self.time[rows], tag=self.tag[rows])

    def peers(self) -> tuple[Array, Rows]:
        """Every transaction under each row's right, with the row that it is a peer of."""
        members = [self.facts.peers[entity] for entity in self.entity.tolist()]
        of = np.repeat(np.arange(len(self)), [len(group) for group in members])
        return of, replace(self.take(of), entity=np.concatenate(members))

    @cached_property
    def keys(self) -> Array:
        return self.facts.calendar.key(self.entity, self.time)

    @cached_property
    def day(self) -> Array:
        return self.time if self.daily else self.facts.calendar.day_of_hour[self.time]

    @cached_property
    def live(self) -> Array:
        """Which slots are RTD intervals of the row's own hour."""
        count = self.facts.intervals.count[self.time]
        return np.arange(count.max(initial=1)) < count[:, None]

    @cached_property
    def interval(self) -> Array:
        """Each slot's interval. Spare slots repeat the hour's last."""
        intervals = self.facts.intervals
        first = intervals.first[self.time][:, None]
        return np.minimum(first + np.arange(self.live.shape[1]), first + intervals.count[self.time][:, None] - 1)

    @cached_property
    def projects(self) -> tuple[Array, Array]:
        """Each slot's row of the projects table, and which slots are in use."""
        keys = self.facts.projects.keys
        first, stop = np.searchsorted(keys, self.keys)[:, None], np.searchsorted(keys, self.keys, "right")[:, None]
        at = first + np.arange((stop - first).max(initial=1))
        return np.minimum(at, len(keys) - 1), at < stop

    def subject(self, determinant: Determinant) -> Array:
        """Whose value each row reads: a location's, an entity's, or -1 for the whole market's."""
        if determinant.end:
            return self.facts.locations(self.section, determinant.end)[self.entity]
        if determinant.table == "rates":
            return np.array([rate.entity for rate in self.facts.rates] + [-1])[self._rate(determinant.name)]
        if determinant.table in ("market_hourly", "market_daily", "calendar"):
            return np.full(len(self), -1)
        return self.entity

    def value(self, determinant: Determinant) -> Exact:
        table = determinant.table
        if table == "prices":
            return self._price(determinant)
        if table == "intervals":
            intervals = self.facts.intervals
            return Exact.of(intervals.seconds[self.interval] * self.live, 1, intervals.gap[self.time, None], HOUR)
        if table == "calendar":
            return Exact.of(self._calendar_value(determinant.name)[self.day, None])
        if table in ("tccs", "gtrs"):
            summer, winter = self._capacity(table, "summer_kw"), self._capacity(table, "winter_kw")
            return Exact.of(np.where(self.facts.summer[self.day], summer, winter)[:, None], KW_PER_MW)
        if table == "rates":
            return self._rate_value(determinant.name)
        if table == "projects":
            at, used = self.projects
            return Exact.of(self.facts.projects.recovery[at] * used, ONE)
        column = self._column(determinant)
        return self._with_spans(column) if determinant.grain is Grain.INTERVAL else column

    def origin(self, determinant: Determinant) -> Array:
        """The file and line of each value. Real-time MW give their schedule row; `spans` has the rest."""
        table = determinant.table
        if table == "prices":
            grid = self.facts.prices[determinant.market]
            when = self.interval if determinant.grain is Grain.INTERVAL else self.time[:, None]
            return grid.origin[grid.row[self.subject(determinant)][:, None], when]
        if table in ("intervals", "calendar"):
            return np.zeros((len(self), 1), np.int64)
        if table in ("tccs", "gtrs"):
            return self._capacity(table, "origin")[:, None]
        if table == "rates":
            return np.array([rate.origin for rate in self.facts.rates] + [0])[self._rate(determinant.name), None]
        if table == "projects":
            return self.facts.projects.origin[self.projects[0]]
        at, found = self._lookup(table)
        return np.where(found, self.facts.tables[table].origin[at] if found.any() else 0, 0)[:, None]

    def spans(self) -> tuple[Array, Array]:
        """The first span within each row's hour, and how many there are."""
        return self.facts.spans.overlapping(self.keys * HOUR, (self.keys + 1) * HOUR)

    @cached_property
    def _lookups(self) -> dict[str, tuple[Array, Array]]:
        return {}

    def _lookup(self, table: str) -> tuple[Array, Array]:
        if table not in self._lookups:
            market_wide = {"market_hourly": self.time, "market_daily": self.day}
            at, found = find(self.facts.tables[table].keys, market_wide.get(table, self.keys - self.shift))
            self._lookups[table] = at, found & self._in_period(self.shift)
        return self._lookups[table]

    def _in_period(self, shift: int) -> Array:
        return (self.time >= shift) & (self.time - shift < self.facts.calendar.hours)

    def _column(self, determinant: Determinant) -> Exact:
        name, table = determinant.name, self.facts.tables[determinant.table]
        at, found = self._lookup(determinant.table)
        values = table.columns[name][at] if name in table.columns and found.any() else np.full(len(self), BLANK)
        # An hour with no schedule row has no schedule. An hour with no market total has a missing one.
        own = determinant.table in ("schedules", "loads")
        values = np.where(found, values, 0 if own else BLANK)
        missing, gap = values == BLANK, None
        if missing.any():
            remedy = f"Add {name} for these days to the {determinant.table} table."
            gap = np.where(missing, self.facts.gaps.number(f"There is no {name}.", remedy), 0)[:, None]
            values = np.where(missing, 0, values)
        return Exact.of(values[:, None], table.scales.get(name, 1), gap)

    def _with_spans(self, hourly: Exact) -> Exact:
        """The time-weighted mean of the schedule over each interval, to the kilowatt."""
        facts, kw = self.facts, np.repeat(hourly.numerators, self.live.shape[1], axis=1)
        keys = self.keys - self.span_shift
        rows = np.flatnonzero(find(facts.spans.hour_keys, keys)[1] & self._in_period(self.span_shift))
        if len(rows):
            into_hour = facts.intervals.ends[self.interval[rows]] - facts.calendar.start - self.time[rows, None] * HOUR
            points = keys[rows, None] * HOUR + np.c_[np.zeros(len(rows), np.int64), into_hour]
            covered, energy = (np.diff(accrued) for accrued in facts.spans.accrued(points))
            seconds = np.diff(points)
            energy += (seconds - covered) * kw[rows]
            kw[rows] = (2 * energy + seconds) // np.maximum(2 * seconds, 1)
        return Exact.of(kw, KW_PER_MW, hourly.gap)

    def _price(self, determinant: Determinant) -> Exact:
        grid, location = self.facts.prices[determinant.market], self.subject(determinant)
        prices, row = grid.components[determinant.component], grid.row[location]
        if determinant.grain is Grain.INTERVAL:
            windows = sliding_window_view(prices, self.live.shape[1], axis=1)
            values = windows[row, self.facts.intervals.first[self.time]]
        else:
            values = prices[row, self.time, None]
        gap = grid.gap[location, self.time]
        if determinant.component != "energy":
            gap = np.where(location == 0, 0, gap)  # the reference bus has no losses or congestion
        return Exact.of(values, grid.scale, gap[:, None], grid.bound)

    def _calendar_value(self, name: str) -> Array:
        calendar = self.facts.calendar
        if name == "hours_in_day":
            return calendar.day_length
        return np.array([hours_in_month(day) for day in calendar.dates])

    def _capacity(self, table: str, attribute: str) -> Array:
        held = self.facts.positions.tccs if table == "tccs" else self.facts.rights_held
        entities, row = np.unique(self.entity, return_inverse=True)
        return np.array([getattr(held[entity], attribute) for entity in entities.tolist()], np.int64)[row]

    def _rate(self, name: str) -> Array:
        """Each row's place in `facts.rates`, or -1. An entity's own rate overrides the market's."""
        found, ordinal = np.full(len(self), -1), self.day + self.facts.calendar.first.toordinal()
        own = dict(groups(self.entity)) if any(r.name == name and r.entity >= 0 for r in self.facts.rates) else {}
        for number, rate in sorted(enumerate(self.facts.rates), key=lambda item: item[1].entity):
            if rate.name == name and (rate.entity < 0 or rate.entity in own):
                rows = np.arange(len(self)) if rate.entity < 0 else own[rate.entity]
                found[rows[(ordinal[rows] >= rate.first_day) & (ordinal[rows] <= rate.last_day)]] = number
        return found

    def _rate_value(self, name: str) -> Exact:
        used, row = np.unique(self._rate(name), return_inverse=True)
        values = [self.facts.rates[number].value if number >= 0 else 0 for number in used.tolist()]
        scale = math.lcm(*(value.denominator for value in values))
        gap = np.zeros(len(self), np.int64)
        for at in np.flatnonzero(used[row] < 0).tolist():
            gap[at] = self.facts.rate_gap(name, int(self.entity[at]) if self.section is Section.OWNER else -1)
        return Exact.of(np.array([int(value * scale) for value in values], object)[row, None], scale, gap[:, None])
