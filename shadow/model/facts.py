"""Everything that a period is settled from."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from shadow.model.arrays import Array, distinct, find, joined
from shadow.model.calendar import Calendar, Intervals, is_summer
from shadow.model.determinants import Determinant, End, Market, Section
from shadow.model.positions import Capacity, Positions
from shadow.model.problems import Gaps, Origins
from shadow.model.tables import Keyed, PriceGrid, Projects, Rate, Spans


@dataclass
class Facts:
    calendar: Calendar
    intervals: Intervals
    positions: Positions
    prices: dict[Market, PriceGrid]
    tables: dict[str, Keyed]  # schedules, loads, market_hourly, market_daily
    spans: Spans
    rates: list[Rate]
    projects: Projects
    origins: Origins
    gaps: Gaps
    detail: Keyed = field(default_factory=Keyed)  # the ISO's determinants, by entity * intervals + interval

    def __post_init__(self) -> None:
        self._ends: dict[tuple[Section, End], Array] = {}

    @property
    def entity_count(self) -> int:
        return len(self.positions.entities)

    @cached_property
    def summer(self) -> Array:
        return np.array([is_summer(day) for day in self.calendar.dates])

    @cached_property
    def rights_held(self) -> dict[int, Capacity]:
        """The grandfathered right of each transaction that has one."""
        rights = self.positions.rights
        return {entity: rights[t.right] for entity, t in self.positions.transactions.items() if t.right in rights}

    @cached_property
    def peers(self) -> dict[int, list[int]]:
        """For each transaction under a right, all the transactions under that right."""
        members: dict[str, list[int]] = {}
        for entity in sorted(self.rights_held):
            members.setdefault(self.positions.transactions[entity].right, []).append(entity)
        return {entity: group for group in members.values() for entity in group}

    def per_entity(self, values: dict[int, int], otherwise: int = 0) -> Array:
        array = np.full(self.entity_count, otherwise, np.int64)
        array[list(values)] = list(values.values())
        return array

    def locations(self, section: Section, end: End) -> Array:
        """Each entity's location at this end, or -1."""
        if (section, end) not in self._ends:
            if end is End.ZONE:
                found = self.positions.load_zones
            elif end in (End.RIGHT_SOURCE, End.RIGHT_SINK):
                found = {e: r.source if end is End.RIGHT_SOURCE else r.sink for e, r in self.rights_held.items()}
            else:
                held = self.positions.tccs if section is Section.TCC else self.positions.transactions
                found = {entity: getattr(position, end) for entity, position in held.items()}
            self._ends[section, end] = self.per_entity(found, -1)
        return self._ends[section, end]

    def held(self, section: Section, daily: bool, needs: Determinant | None = None) -> Array:
        """The keys at which the participant has a position. An owner has one where it has what a rule `needs`."""
        calendar = self.calendar
        if section in (Section.TRANSACTION, Section.LOAD):
            keys = self.tables["schedules" if section is Section.TRANSACTION else "loads"].keys
            return distinct(calendar.day_keys(keys)) if daily else keys
        if needs is not None and needs.table == "projects":
            return distinct(self.projects.keys)
        first = calendar.first.toordinal()
        if section is Section.TCC:
            terms = {e: (tcc.first_day - first, tcc.last_day - first + 1) for e, tcc in self.positions.tccs.items()}
        else:
            in_force = [r for r in self.rates if r.last_day >= first and r.first_day <= calendar.last.toordinal()]
            named = [rate for rate in in_force if needs is not None and rate.name == needs.name]
            terms = {rate.entity: (0, calendar.days) for rate in named if rate.entity >= 0}
        edges = np.arange(calendar.days + 1) if daily else np.r_[calendar.first_hour, calendar.hours]
        parts = []
        for entity, term in sorted(terms.items()):
            start, stop = (edges[min(max(day, 0), calendar.days)] for day in term)
            parts.append(np.arange(start, stop) + entity * calendar.hours)
        return joined(parts)

    def why_not_held(self, section: Section, keys: Array, daily: bool, needs: Determinant | None) -> Array:
        """For billed keys with no position of ours: a gap where our data is missing, 0 where it says 'none'."""
        entity, time = self.calendar.unkey(keys)
        day = time if daily else self.calendar.day_of_hour[time]
        if section is Section.TCC:
            return np.full(len(keys), 0 if self.positions.tccs else self._no_rows("tccs", "at all"))
        if section is Section.OWNER and needs is not None and needs.table == "rates":
            return self._owner_gaps(entity, needs.name)
        table = {Section.TRANSACTION: "schedules", Section.LOAD: "loads"}.get(section, "projects")
        gap = np.where(self._days_with_rows[table][day], 0, self._no_rows(table, "on these days"))
        if section is Section.TRANSACTION:
            stranded = self.calendar.day_keys(self.stranded_spans) if daily else self.stranded_spans
            gap = np.where((gap == 0) & find(stranded, keys)[1], self.stranded_span_gap, gap)
        return gap

    @cached_property
    def stranded_spans(self) -> Array:
        """Hours that have a span but no schedule row."""
        return self.spans.hour_keys[~find(self.tables["schedules"].keys, self.spans.hour_keys)[1]]

    @property
    def stranded_span_gap(self) -> int:
        return self.gaps.number(
            "An hour has a span in rt_schedules but no row in schedules.",
            "Add the hour to the schedules table, with its day-ahead MW (0 if there were none).",
        )

    def days_without(self, table: str) -> Array:
        return np.flatnonzero(~self._days_with_rows[table])

    @cached_property
    def _days_with_rows(self) -> dict[str, Array]:
        calendar, found = self.calendar, {}
        for table in ("schedules", "loads", "projects"):
            found[table] = np.zeros(calendar.days, bool)
            if table == "projects":
                found[table][self.projects.keys % calendar.hours] = True
            else:
                found[table][calendar.day_of_hour[self.tables[table].keys % calendar.hours]] = True
        return found

    def _no_rows(self, table: str, when: str) -> int:
        return self.gaps.number(
            f"The {table} table has no row {when}.",
            f"Export {table} for the whole period and add it to the data, or list these lines under [[out_of_scope]].",
        )

    def _owner_gaps(self, entity: Array, name: str) -> Array:
        """An owner that we know, or any owner when nobody has this rate, lacks the rate. Others are strangers."""
        known = {rate.entity for rate in self.rates} | set((self.projects.keys // self.calendar.hours).tolist())
        nobody_has_it = all(rate.name != name for rate in self.rates)
        lacking = [e for e in np.unique(entity).tolist() if nobody_has_it or e in known]
        return self.per_entity({e: self.rate_gap(name, e) for e in lacking})[entity]

    def rate_gap(self, name: str, entity: int) -> int:
        whose = f" for {self.positions.entities[entity]}" if entity >= 0 else ""
        return self.gaps.number(f"There is no {name}{whose}.", f"Add a {name} row for these days to the rates table.")
