"""When a position has lines: where it has a row, through its term, or while it has a rate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shadow.common.arrays import Ints, Mask, distinct, find, joined
from shadow.common.exact import Exact
from shadow.common.problems import Problem
from shadow.market.calendar import Calendar
from shadow.market.grain import Grain
from shadow.model.determinants import Source
from shadow.model.facts import Facts
from shadow.model.roles import Role
from shadow.model.rows import Rows
from shadow.model.sources.lookup import no_rows
from shadow.model.sources.market_wide import DatedRate
from shadow.model.tables import Table, Time


@dataclass(frozen=True)
class Silence:
    """Days for which the participant's data says too little for their lines even to be listed."""

    problem: Problem
    days: Ints


class Presence:
    def keys(self, facts: Facts, grain: Grain) -> Ints:
        """The sorted keys at which some position has lines."""
        raise NotImplementedError

    def why_not(self, facts: Facts, keys: Ints, grain: Grain) -> Ints:
        """For billed keys that are not among those: a gap where our data is missing, and 0 where it says 'none'."""
        raise NotImplementedError

    def doubted_days(self, facts: Facts) -> tuple[Ints, int]:
        """The entity-days that lack some of their hours, and the gap that says why."""
        return np.zeros(0, np.int64), 0

    def silences(self, facts: Facts) -> list[Silence]:
        return []


def usual_presence(role: Role) -> Presence:
    """By the first of the role's tables that says when."""
    table = next((table for table in role.own_tables if table.time is not Time.NONE), role.tables[0])
    return WithRow(role, table) if table.is_timed else InTerm(table)


@dataclass(frozen=True)
class WithRow(Presence):
    role: Role
    table: Table

    def keys(self, facts: Facts, grain: Grain) -> Ints:
        keys = facts.keys_with_rows(self.table)
        return facts.calendar.at_grain(distinct(keys) if self.table.row_names else keys, self.table.key_grain, grain)

    def why_not(self, facts: Facts, keys: Ints, grain: Grain) -> Ints:
        has_rows = _in_period(facts.days_with_rows(self.table), facts.calendar, keys, grain)
        gap = np.where(has_rows, 0, no_rows(facts, self.table, "on these days"))
        stranded, why = self._stranded(facts)
        is_stranded = find(facts.calendar.coarser(stranded, Grain.HOUR, grain), keys)[1]
        return np.where(has_rows & is_stranded, why, gap)

    def doubted_days(self, facts: Facts) -> tuple[Ints, int]:
        stranded, why = self._stranded(facts)
        return facts.calendar.day_keys(stranded), why

    def silences(self, facts: Facts) -> list[Silence]:
        listed_in = facts.positions.rosters[self.role].listed_in
        if self.table.grain > Grain.HOUR or (self.role.register or self.table).name not in listed_in:
            return []
        empty = np.flatnonzero(~facts.days_with_rows(self.table))
        stranded, why = self._stranded(facts)
        others = np.setdiff1d(facts.calendar.day_of(stranded, Grain.HOUR), empty)
        return [
            silence
            for silence in (Silence(_late(self.table), empty), Silence(facts.gaps[why], others))
            if len(silence.days)
        ]

    def _stranded(self, facts: Facts) -> tuple[Ints, int]:
        """Hours that have a span but no row of their own."""
        for table in self.role.tables:
            if table.refines and table.refines.table is self.table:
                hours = facts.spans[table.name].hour_keys
                why = facts.gaps.number(
                    f"An hour has a span in {table.name} but no row in {self.table.name}.",
                    f"Add the hour to the {self.table.name} table, with its day-ahead MW (0 if there were none).",
                    is_in_users_data=True,
                )
                return hours[~find(facts.keyed[self.table.name].keys, hours)[1]], why
        return np.zeros(0, np.int64), 0


@dataclass(frozen=True)
class EveryHourOfItsDays(Presence):
    """Of each day on which a position has a row in any of its role's tables. `readings` may be in any one of these."""

    role: Role
    readings: tuple[Table, ...]

    def keys(self, facts: Facts, grain: Grain) -> Ints:
        timed = {t.name: t for t in (*self.role.own_tables, *self.readings) if t.grain < Grain.DAY}.values()
        days = distinct(joined([distinct(facts.calendar.day_keys(facts.keys_with_rows(table))) for table in timed]))
        return facts.calendar.at_grain(days, Grain.DAY, grain)

    def why_not(self, facts: Facts, keys: Ints, grain: Grain) -> Ints:
        """A position that we know has a reading missing. One that we do not know may only on a day with none at all."""
        is_known = np.isin(facts.calendar.entity_of(keys), list(facts.positions.rosters[self.role].kinds))
        lacks = is_known | ~_in_period(self._days_with_readings(facts), facts.calendar, keys, grain)
        lacks &= ~find(self.keys(facts, grain), keys)[1]
        return lacks * no_rows(facts, self.readings[0], f"for some {self.role.noun}s on these days")

    def silences(self, facts: Facts) -> list[Silence]:
        empty = np.flatnonzero(~self._days_with_readings(facts))
        has_positions = bool(facts.positions.rosters[self.role].kinds)
        return [Silence(_late(self.readings[0]), empty)] if len(empty) and has_positions else []

    def _days_with_readings(self, facts: Facts) -> Mask:
        return np.logical_or.reduce([facts.days_with_rows(table) for table in self.readings])


@dataclass(frozen=True)
class InTerm(Presence):
    table: Table

    def keys(self, facts: Facts, grain: Grain) -> Ints:
        terms, first = facts.terms[self.table.name], facts.calendar.first.toordinal()
        held = zip(terms.entity.tolist(), terms.first_day.tolist(), terms.last_day.tolist(), strict=True)
        return _through(facts.calendar, ((e, start - first, end - first + 1) for e, start, end in held), grain)

    def why_not(self, facts: Facts, keys: Ints, grain: Grain) -> Ints:
        has_rows = len(facts.terms[self.table.name].entity) > 0
        return np.full(len(keys), 0 if has_rows else no_rows(facts, self.table, "at all"))


@dataclass(frozen=True)
class Throughout(Presence):
    role: Role

    def keys(self, facts: Facts, grain: Grain) -> Ints:
        entities = sorted(facts.positions.rosters[self.role].kinds)
        return _through(facts.calendar, ((entity, 0, facts.calendar.days) for entity in entities), grain)

    def why_not(self, facts: Facts, keys: Ints, grain: Grain) -> Ints:
        return np.zeros(len(keys), np.int64)


@dataclass(frozen=True)
class WithRate(Presence):
    """Throughout the period, if the entity has its own rate on any day of it. The other days then lack the rate."""

    role: Role
    rate: DatedRate

    def keys(self, facts: Facts, grain: Grain) -> Ints:
        calendar, name = facts.calendar, self.rate.quantity.name
        first, last = calendar.first.toordinal(), calendar.last.toordinal()
        holders = {r.entity for r in facts.rates if r.name == name and r.last_day >= first and r.first_day <= last}
        return _through(calendar, ((entity, 0, calendar.days) for entity in sorted(holders)), grain)

    def why_not(self, facts: Facts, keys: Ints, grain: Grain) -> Ints:
        """A position that we know lacks the rate, and so does any when nobody has it. The others are not ours."""
        entity = facts.calendar.entity_of(keys)
        known = facts.positions.rosters[self.role].kinds
        nobody_has_it = all(rate.name != self.rate.quantity.name for rate in facts.rates)
        lacking = [e for e in np.unique(entity).tolist() if nobody_has_it or e in known]
        return facts.per_entity({e: self.rate.gap(facts, e) for e in lacking})[entity]


class HasLines(Source):
    """1 where a position has lines, and 0 where its data says that it has none."""

    def __init__(self, presence: Presence, grain: Grain) -> None:
        self._presence, self.grain = presence, grain

    def value(self, rows: Rows) -> Exact:
        facts, keys = rows.facts, rows.keys_at(self.grain)
        is_held = find(self._presence.keys(facts, self.grain), keys)[1]
        return Exact.of(is_held[:, None], 1, (self._presence.why_not(facts, keys, self.grain) * ~is_held)[:, None])


def _in_period(days: Mask, calendar: Calendar, keys: Ints, grain: Grain) -> Mask:
    """Whether each key's day, or any day of its month, is one of these."""
    if grain is Grain.MONTH:
        days = np.bincount(calendar.month_start, days, calendar.days) > 0
    return days[calendar.day_of(keys, grain)]


def _late(table: Table) -> Problem:
    return Problem(f"The {table.name} table has no row on some days.", "Export it for the whole period.")


def _through(calendar: Calendar, terms: Iterable[tuple[int, int, int]], grain: Grain) -> Ints:
    """Each term is an entity, its first day of the period, and the day after its last."""
    edges = np.r_[calendar.first_hour, calendar.hours] if grain is Grain.HOUR else np.arange(calendar.days + 1)
    parts = []
    for entity, *days in terms:
        start, stop = (edges[min(max(day, 0), calendar.days)] for day in days)
        parts.append(np.arange(start, stop) + entity * calendar.hours)
    return calendar.at_grain(joined(parts), min(grain, Grain.DAY), grain)
