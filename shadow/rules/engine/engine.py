"""Run the rule book's formulas on a period's facts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from shadow.common.amounts import ONE
from shadow.common.arrays import Array, Ints, Mask, distinct, find, groups, joined
from shadow.common.exact import Exact
from shadow.common.problems import InputError, Problem
from shadow.common.reservations import MONTHLY_LEFT_OUT, Concern, Reservation
from shadow.market.calendar import iso_month
from shadow.market.grain import Grain
from shadow.model.companies import Companies
from shadow.model.determinants import Determinant
from shadow.model.facts import Facts
from shadow.model.presence import Presence
from shadow.model.reach import BEFORE, Reach, Reached
from shadow.model.roles import Kind, Role
from shadow.model.rows import Rows
from shadow.model.sources.entities import Pool
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.evaluate import Evaluation, across_rows, to_places
from shadow.rules.engine.family import Family
from shadow.rules.engine.plan import Plan
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Rule
from shadow.rules.language.expr import Expr


@dataclass(frozen=True)
class Edited:
    """Reads other values than the books have, under an edit that goes by each row's tag."""

    read: Callable[[Rows, Determinant], Any]
    may_change: Callable[[Rows, int], Mask] | None = (
        None  # whether each row's edit reaches it, or so many hours before it
    )


# Values per batch: small enough to stay in the processor's cache.
_BATCH_VALUES = 100_000
# A day of such lines still fits in 64 bits.
_LARGEST_LINE = 10**11 * ONE
_NO_KIND = -1


@dataclass
class Settled:
    """Amounts and gaps are columns by rows. Where rows are shares of a line, the first of them has all of it."""

    amounts: Ints
    gaps: Ints
    has_lines: Mask


class _Kinds:
    """The kinds of position that the participant has, numbered across all roles."""

    def __init__(self, facts: Facts) -> None:
        self.all: list[tuple[Role, Kind]] = []
        self.of_entity: dict[Role, Ints] = {}
        for role, roster in facts.positions.rosters.items():
            order = [kind.traits for kind in role.kinds]
            kinds = sorted(set(roster.kinds.values()), key=lambda kind: (order.index(kind.traits), sorted(kind.given)))
            number = {kind: n for n, kind in enumerate(kinds, len(self.all))}
            self.all += [(role, kind) for kind in kinds]
            self.of_entity[role] = facts.per_entity({e: number[kind] for e, kind in roster.kinds.items()}, _NO_KIND)


class Engine:
    def __init__(self, book: RuleBook, facts: Facts, like: Engine | None = None) -> None:
        """`like` is an engine on the same facts and rules, under other settings."""
        self.book = book
        self.facts = facts
        by_day = [book.regime(day) for day in facts.calendar.dates]
        self.regimes = list(dict.fromkeys(by_day))
        self._regime_of_day = np.array([self.regimes.index(regime) for regime in by_day])
        self._kinds: _Kinds = like._kinds if like else _Kinds(facts)
        self.companies: Companies = (
            like.companies if like else Companies(book.settings.billed_to, facts.positions.entities, facts.calendar)
        )
        self._in_use: dict[Family, list[Plan]] = {}
        self._held_hours: dict[Family, Ints] = {}

    def under(self, **settings: Any) -> Engine:
        return Engine(self.book.under(**settings), self.facts, like=None if "billed_to" in settings else self)

    def on(self, facts: Facts) -> Engine:
        """The same positions, with other values or prices."""
        engine = Engine(self.book, facts, like=self)
        engine._in_use, engine._held_hours = self._in_use, self._held_hours
        return engine

    def presences(self, family: Family) -> list[tuple[Role, Presence]]:
        return list(dict.fromkeys((rule.role, rule.presence) for rule in family.rules))

    @cached_property
    def position_days(self) -> Ints:
        """The days on which the user's data has a position, and the months in which it has a monthly line."""
        periods = self.facts.calendar.position_periods
        grains = ((f, grain) for f in self.book.families for grain in {max(f.grain, Grain.DAY), f.grains[1]})
        return distinct(joined([periods(self.held(family, grain), grain) for family, grain in grains]))

    @cached_property
    def months_in_part(self) -> list[str]:
        """Those that the period does not have whole, and for which the user's data has charges by the month."""
        calendar = self.facts.calendar
        monthly = (self._held_by_positions(f, Grain.MONTH) for f in self.book.families if f.grain is Grain.MONTH)
        days = distinct(calendar.day_of(joined(list(monthly)), Grain.MONTH))
        return [iso_month(calendar.dates[day]) for day in days[~calendar.in_whole_month[days]].tolist()]

    def monthly_lines_left_out(self) -> list[Reservation]:
        """For a run with no period given. The user may still ask for some days alone."""
        cause = "Your data has monthly lines for {}, such as capacity. They need the whole month, and are left out."
        remedy = "Give --month. To take these days alone, give --from and --to."
        return [
            Reservation(Concern.UNCHECKED, Problem(cause.format(month), remedy), clause=MONTHLY_LEFT_OUT)
            for month in self.months_in_part
        ]

    def days_held(self) -> Mask:
        """Those on which some position may have lines. With no position at all, any day may."""
        days = self.facts.calendar.unkey(self.position_days)[1]
        return np.isin(np.arange(self.facts.calendar.days), days) | (len(days) == 0)

    def held(self, family: Family, grain: Grain) -> Ints:
        """Where some position, or its company, may have lines of this family."""
        keys, calendar = self._held_by_positions(family, grain), self.facts.calendar
        if grain is Grain.MONTH:
            keys = keys[calendar.in_whole_month[calendar.day_of(keys, grain)]]
        return distinct(self.billed_keys(family, keys)) if family.has_companies else keys

    def _held_by_positions(self, family: Family, grain: Grain) -> Ints:
        if not any(regime.book in rule.books for regime in self.regimes for rule in family.rules):
            return np.zeros(0, np.int64)
        parts = [presence.keys(self.facts, grain) for _, presence in self.presences(family)]
        return parts[0] if len(parts) == 1 else distinct(joined(parts))

    def billed_keys(self, family: Family, keys: Ints) -> Ints:
        """Where the bill has these positions' lines."""
        return self.companies.billed_keys(keys) if family.has_companies else keys

    def why_not_held(self, family: Family, keys: Ints, grain: Grain) -> Ints:
        """For billed keys with no line of ours: a gap where our data is missing, and 0 where it says 'none'."""
        line: Ints = np.arange(len(keys))
        own_keys = keys
        if family.has_companies:
            line, own_keys = self.companies.member_keys(keys)
        entity = self.facts.calendar.entity_of(own_keys)
        is_unknown = (self._kind_of(family, entity) == _NO_KIND) & (np.bincount(line)[line] == 1)
        gaps = np.zeros(len(keys), np.int64)
        in_use = [rule for rule in family.rules if self.facts.positions.rosters[rule.role].kinds]
        for rule in in_use or family.rules:
            own = is_unknown | (self._kinds.of_entity[rule.role][entity] != _NO_KIND)
            np.maximum.at(gaps, line[own], rule.presence.why_not(self.facts, own_keys[own], grain))
        return gaps

    def why_asleep(self, family: Family, keys: Ints) -> Ints:
        """A gap for each key whose position has left blank the optional column that wakes its rule."""
        entity, gaps = self.facts.calendar.entity_of(keys), np.zeros(len(keys), np.int64)
        for rule in family.rules:
            for wanted, *_ in rule.needs_to_wake:
                if wanted in self.facts.given and (wanted.name or wanted in self.book.catalogue.schema.asked):
                    lacks = (self._kinds.of_entity[rule.role][entity] != _NO_KIND) & ~self.facts.has(wanted)[entity]
                    if lacks.any():
                        what = f"{wanted.name} column" if wanted.name else f"{wanted.table} table"
                        cause = f"The {what} is blank throughout for a position that is billed for it."
                        gaps[lacks] = self.facts.gaps.number(cause, f"Fill it in, in the {wanted.table} table.")
        return gaps

    def rows(self, family: Family, keys: Ints) -> Rows:
        """The rows that settle these lines, each tagged with its line's index."""
        if not family.has_shares:
            return Rows.at(self.facts, family.grain, keys)
        grain = Grain.HOUR if family.sums_hours else family.grain
        if family not in self._held_hours:
            self._held_hours[family] = self._held_by_positions(family, grain)
        line: Ints = np.arange(len(keys))
        shares = keys
        if family.has_companies:
            line, shares = self.companies.member_keys(keys)
        if family.sums_hours:
            day, shares = self.facts.calendar.hour_keys(shares)
            line = line[day]
        is_held = find(self._held_hours[family], shares)[1]
        entity, hour = self.facts.calendar.unkey(shares[is_held])
        return Rows(self.facts, grain, entity, hour, tag=line[is_held], line=line[is_held])

    def absent_members(self, family: Family, keys: Ints, grain: Grain) -> Ints:
        """For companies' lines: the gap of a member that has no row then, and whose data may only be missing."""
        line, shares = self.companies.member_keys(keys)
        is_absent = ~find(self._held_by_positions(family, grain), shares)[1]
        line, shares = line[is_absent], shares[is_absent]
        entity, gaps = self.facts.calendar.entity_of(shares), np.zeros(len(keys), np.int64)
        for rule in family.rules:
            own = self.covers(rule, entity)
            np.maximum.at(gaps, line[own], rule.presence.why_not(self.facts, shares[own], grain))
        return gaps

    def covers(self, rule: Rule, entity: Ints) -> Mask:
        kind = self._kinds.of_entity[rule.role][entity]
        applies = [
            role is rule.role
            and any(rule.covers(Case(its_kind, regime, self.book.settings)) for regime in self.regimes)
            for role, its_kind in self._kinds.all
        ]
        return np.array([*applies, False])[kind]

    def _kind_of(self, family: Family, entity: Ints) -> Ints:
        kind = self._kinds.of_entity[family.roles[0]][entity]
        for role in family.roles[1:]:
            kind = np.where(kind == _NO_KIND, self._kinds.of_entity[role][entity], kind)
        return kind

    def forms(self, family: Family, rows: Rows) -> Array:
        """A number for each row that is equal where the kind and the regime are, and negative with no position."""
        forms = self._kind_of(family, rows.entity) * len(self.regimes) + self._regime_of_day[rows.day]
        return forms.astype(np.int16 if len(self._kinds.all) * len(self.regimes) < 2**15 else np.int32)

    def plans(self, family: Family, rows: Rows) -> Iterator[tuple[Plan, Ints]]:
        """Each formula that settles some of these rows, with their indexes."""
        for form, members in groups(self.forms(family, rows)):
            kind, regime = divmod(form, len(self.regimes))
            if form >= 0 and (plan := self.book.plan(family, *self._kinds.all[kind], self.regimes[regime])):
                yield plan, members

    def plans_in_use(self, family: Family) -> list[Plan]:
        """The formulas that the participant's kinds of position call for in this period."""
        if family not in self._in_use:
            plans = (self.book.plan(family, *kind, regime) for regime in self.regimes for kind in self._kinds.all)
            self._in_use[family] = list(dict.fromkeys(filter(None, plans)))
        return self._in_use[family]

    def batches(self, family: Family, rows: Rows) -> Iterator[tuple[Plan, Ints]]:
        """As `plans`, in pieces of a good size whose hours have about as many intervals."""
        for plan, members in self.plans(family, rows):
            size = max(_BATCH_VALUES // plan.values_in_a_row, 1)
            if plan.reads_intervals:
                count = self.facts.intervals.count[rows.time[members]]
                members = members[np.argsort(count.astype(np.int16), kind="stable")]
            for start in range(0, len(members), size):
                yield plan, members[start : start + size]

    def evaluation(self, family: Family, rows: Rows, edited: Edited | None = None, number: Any = Exact) -> Evaluation:
        read, of_other_rows = edited.read if edited else Rows.value, list[Evaluation]()

        @cache
        def reached(reach: Reach, hours_back: int | None) -> tuple[Reached, list[tuple[Evaluation, Ints | None, Ints]]]:
            found, parts = reach.of(rows, apart_by_tag=edited is not None), []
            for some, into in found.parts:
                copy = None
                if edited and edited.may_change and hours_back is not None and some.grain is Grain.HOUR:
                    some, copy = _each_once(some, edited.may_change(some, hours_back))
                of_other_rows.append(self.evaluation(family, some, edited, number))
                parts.append((of_other_rows[-1], copy, into))
            return found, parts

        def leaf(expr: Expr) -> Any:
            if expr.op == "read":
                return read(rows, expr.detail)
            if expr.op == "pooled":
                return self._pooled(family, expr.detail.source, rows, edited, number)
            (inner,) = expr.args
            found, parts = reached(expr.detail.reach, _hours_back(inner) if edited else None)
            values = [(of(inner) if copy is None else of(inner).take(copy), into) for of, copy, into in parts]
            return across_rows(expr.detail.how, values, found.period, found.gap, number)

        return Evaluation(number, leaf, of_other_rows=of_other_rows)

    def _pooled(self, family: Family, pool: Pool, rows: Rows, edited: Edited | None, number: Any) -> Any:
        into, peers = pool.members(rows)
        shares = []
        for plan, members in self.plans(family, peers):
            assert plan.pooled_value is not None
            share = self.evaluation(family, peers.take(members), edited, number)(plan.pooled_value)
            shares.append(share.gathered(into[members], len(rows)))
        return sum(shares[1:], shares[0])

    def settle(self, family: Family, rows: Rows, edited: Edited | None = None) -> Settled:
        shape = len(family.columns), len(rows)
        settled = Settled(np.zeros(shape, np.int64), np.zeros(shape, np.int32), np.zeros(len(rows), bool))
        shares = _Shares(rows.line, len(family.columns)) if rows.line is not None else None
        for plan, members in self.batches(family, rows):
            if plan.rule.only_where is not None:
                eligible = self.evaluation(family, rows.take(members), edited)(plan.rule.only_where)
                doubt = np.zeros(len(members), np.int32) if eligible.gap is None else eligible.gap[:, 0]
                settled.gaps[:, members] = doubt
                members = members[(eligible.numerators[:, 0] != 0) | (doubt != 0)]
            if not len(members):
                continue
            settled.has_lines[members] = True
            value_of = self.evaluation(family, rows.take(members), edited)
            for column, line in enumerate(plan.lines):
                if shares is None:
                    _store(settled, column, members, value_of(line.value))
                elif column != family.total:
                    shares.add(column, members, value_of(line.value), plan.written[column].value)
        if shares is not None:
            shares.store(settled)
            if family.total is not None:
                settled.gaps[family.total] = settled.gaps[family.parts].max(axis=0)
                settled.amounts[family.total] = settled.amounts[family.parts].sum(axis=0)
        return settled


def _hours_back(expr: Expr) -> int | None:
    """How many hours before its own an hour's value may read. None if it reads a whole day or month."""
    reaches = [node.detail.reach for node in expr.walk() if node.op == "across"]
    return None if any(one.period > Grain.HOUR for one in reaches) else sum(one.kind == BEFORE for one in reaches)


def _each_once(rows: Rows, is_changed: Mask) -> tuple[Rows, Ints]:
    """Many edits of one day leave most of its hours alone, so those are worked out once. With each row's copy."""
    labels = np.where(is_changed, -1 - np.arange(len(rows)), rows.keys)
    _, first, copy = np.unique(labels, return_index=True, return_inverse=True)
    return rows.take(first), copy


class _Shares:
    """Adds up the unrounded rows of each line, across batches."""

    def __init__(self, line: Ints, width: int) -> None:
        _, self._first_row, self._line = np.unique(line, return_index=True, return_inverse=True)
        self._sums: list[Exact | None] = [None] * width
        self._written: dict[int, Expr] = {}

    def add(self, column: int, rows: Ints, value: Exact, written: Expr) -> None:
        each_row = value + Exact.of(np.zeros((len(rows), 1), np.int64))  # a constant has one value for all
        added = each_row.gathered(self._line[rows], len(self._first_row))
        before = self._sums[column]
        self._sums[column] = added if before is None else before + added
        self._written[column] = written

    def store(self, settled: Settled) -> None:
        for column, added in enumerate(self._sums):
            if added is not None:
                _store(settled, column, self._first_row, to_places(added, self._written[column]))


def _store(settled: Settled, column: int, rows: Ints, value: Exact) -> None:
    step = ONE // value.denominators
    # Clipping keeps a wild trial value of the diagnosis from wrapping; real input is refused below.
    most = _LARGEST_LINE // step
    settled.amounts[column, rows] = np.clip(value.numerators[:, 0], -most, most).astype(np.int64, copy=False) * step
    if value.gap is not None:
        lacking = value.gap[:, 0] != 0
        settled.gaps[column, rows[lacking]] = value.gap[lacking, 0]
        settled.amounts[column, rows[lacking]] = 0


def refuse_if_absurd(family: Family, amounts: Ints) -> None:
    if amounts.size and max(amounts.max(), -amounts.min()) >= _LARGEST_LINE:
        cause = f"A line of {family.title} comes to $100 billion or more."
        raise InputError(Problem(cause, "Check the units of the rates, MW and market totals that it reads."))
