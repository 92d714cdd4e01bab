"""Many edits of one target and operator, applied at once: each to its own copy of the rows that it touches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from shadow.common.amounts import ONE
from shadow.common.arrays import Array, Ints, Mask, find, joined, spread
from shadow.common.exact import Exact
from shadow.diagnose.edits.edit import ALL_ITEMS, EVERYONE, Edit, Operator, Target
from shadow.diagnose.edits.lost_digits import lost_digits
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.facts import Facts
from shadow.model.rows import Rows
from shadow.model.sources.entities import IntervalValue, ItemValue
from shadow.model.sources.market_wide import Price
from shadow.rules.engine.engine import Edited

_SECONDS_EVER = 2**33
_LARGEST_FACTOR = 10**6


@dataclass(eq=False)
class Batch:
    target: Target
    operator: Operator
    # For each edit:
    subject: Ints
    start: Array
    end: Array
    item: Ints
    amount: Ints  # in units of its finest place
    # For each line set that one of them touches, in order of edit:
    edit: Ints
    line_set: Ints
    heeded: Mask | None = None  # the lines that a fit goes by, if not all
    values: tuple[Array, Array] | None = None  # as an edit has them, with its number in front of each start

    @classmethod
    def of(
        cls, target: Target, operator: Operator, subject: Array, start: Any, end: Any, item: Any = ALL_ITEMS
    ) -> Batch:
        """With no amounts and no line sets yet."""
        each = (np.broadcast_to(np.asarray(some, np.int64), subject.shape) for some in (subject, start, end, item, 0))
        subjects, starts, ends, items, amounts = each
        return cls(target, operator, subjects, starts, ends, items, amounts, subjects[:0], subjects[:0])

    @classmethod
    def of_edits(cls, edits: Sequence[Edit], facts: Facts) -> Batch:
        first = edits[0]
        columns = np.array([(e.subject, e.start, e.end, e.item) for e in edits], np.int64).T
        batch = cls.of(first.target, first.operator, *columns)
        if first.operator is Operator.MOVE:
            number = {ptid: n for n, ptid in enumerate(facts.positions.locations)}
            return replace(batch, amount=np.array([number[edit.location] for edit in edits]))
        if first.operator is Operator.VALUES:
            own = [edit.values for edit in edits if edit.values]
            keys = joined([n * _SECONDS_EVER + hours for n, (hours, _) in enumerate(own)])
            return replace(batch, values=(keys, joined([values for _, values in own])))
        unit = batch.unit
        return replace(batch, amount=np.array([e.amount.numerator * unit // e.amount.denominator for e in edits]))

    def edits(self, widths: Array | None = None, tried: int = 10) -> list[Edit]:
        columns = (
            self.subject,
            self.start,
            self.end,
            self.amount,
            self.item,
            np.zeros(len(self)) if widths is None else widths,
        )
        return [
            Edit(
                self.target,
                self.operator,
                subject,
                start,
                end,
                Fraction(amount, self.unit),
                item,
                width=width,
                tried=tried,
            )
            for subject, start, end, amount, item, width in zip(*(column.tolist() for column in columns), strict=True)
        ]

    def __len__(self) -> int:
        return len(self.subject)

    @property
    def unit(self) -> int:
        return 10 ** self.target.places(self.operator)[1]

    def on(self, edit: Ints, line_set: Ints, heeded: Mask | None = None) -> Batch:
        order = np.argsort(edit, kind="stable")
        return replace(
            self, edit=edit[order], line_set=line_set[order], heeded=None if heeded is None else heeded[order]
        )

    def take(self, edits: Ints) -> Batch:
        """These edits, which may repeat, numbered from 0."""
        first, stop = np.searchsorted(self.edit, [edits, edits + 1])
        edit, rows = spread(first, stop - first)
        each = (column[edits] for column in (self.subject, self.start, self.end, self.item, self.amount))
        subject, start, end, item, amount = each
        heeded = None if self.heeded is None else self.heeded[rows]
        return Batch(self.target, self.operator, subject, start, end, item, amount, edit, self.line_set[rows], heeded)

    @property
    def limits(self) -> tuple[float, float]:
        if self.operator is Operator.SCALE:
            return 0, _LARGEST_FACTOR
        most = 9e18 / self.unit / 1000  # what the exact arithmetic can hold
        lead = self.target.lead
        if self.target.is_a_reading and lead.source.quantity:
            most = max(map(abs, lead.source.quantity.bounds))
        return 0 if lead.is_floored and self.operator is Operator.SET else -most, most

    def reaches(self, rows: Rows, determinant: Determinant, edit: Ints) -> Mask:
        """Which of these rows' values are in the scope of their own edit."""
        subject = self.subject[edit]
        own = rows.entity if self.target.place else rows.subject(determinant)
        is_own = own == subject
        if self.target.place and self.target.role and self.target.place not in self.target.role.own_places:
            is_own = rows.facts.leaders[own] == rows.facts.leaders[subject]  # the place of a right that they share
        hit, start, end = (is_own | (subject == EVERYONE))[:, None], self.start[edit, None], self.end[edit, None]
        if determinant.grain is Grain.INTERVAL:
            ends = rows.facts.intervals.ends[rows.interval]
            if self.target.spares_spans and isinstance(source := determinant.source, IntervalValue) and source.hourly:
                hit = hit & (source.value(rows).numerators == source.hourly.value(rows).numerators)
            return hit & rows.live & (ends > start) & (ends <= end)
        hit = hit & (rows.start[:, None] >= start) & (rows.start[:, None] < end)
        if isinstance(determinant.source, ItemValue):
            used, item = determinant.source.items(rows)[1], self.item[edit, None]
            return hit & used & ((item == ALL_ITEMS) | (item == np.arange(used.shape[1])))
        return hit

    def changed(self, rows: Rows, determinant: Determinant, ours: Any, edit: Ints, amount: Any = None) -> Any:
        """Our values under each row's edit. `amount` stands in for the edits' own, and may be of any kind of number."""
        hit, number = self.reaches(rows, determinant, edit), type(ours)
        if not hit.any():
            return ours
        match self.operator:
            case Operator.SHIFT:
                theirs = self._shifted(rows, determinant, self.amount[edit])
            case Operator.SWAP:
                parts = self.target.parts
                other = parts[next(n for n, part in enumerate(parts) if part.is_same(determinant)) ^ 1].source
                theirs = (other.hourly or other if isinstance(other, IntervalValue) else other).value(rows)
            case Operator.MOVE:
                assert isinstance(determinant.source, Price)
                theirs = determinant.source.value_at(rows, self.amount[edit])
            case Operator.VALUES:
                assert self.values is not None
                at, found = find(self.values[0], edit * _SECONDS_EVER + rows.start)
                theirs, hit = Exact.of(self.values[1][at, None], self.unit), hit & found[:, None]
            case _:
                amount = Exact.of(self.amount[edit, None], self.unit) if amount is None else amount
                theirs = self._worked_out(rows, determinant, ours, amount)
        return number.of(hit).choose(theirs, ours)

    def _worked_out(self, rows: Rows, determinant: Determinant, ours: Any, amount: Any) -> Any:
        quantity = determinant.source.quantity
        if self.operator is Operator.SCALE and quantity:
            lost = lost_digits(rows, determinant)
            return ((ours if lost is None else ours + type(ours).of(lost, ONE)) * amount).rounded(quantity.places)
        theirs = ours + amount if self.operator is Operator.ADD else amount
        zero = type(ours).constant(Fraction(0))
        return theirs.exceeds(zero).choose(theirs, zero) if determinant.is_floored else theirs

    def _shifted(self, rows: Rows, determinant: Determinant, hours: Ints) -> Exact:
        """Spans and the hourly rows between them may come from two exports, so either may move alone."""
        table = determinant.source.table
        moves_hours = not (table and table.refines) or self.target.label != table.called
        moves_spans = not (table and table.refines) or self.target.label != table.refines.table.called
        return replace(rows, shift=hours * moves_hours, span_shift=hours * moves_spans).value(determinant)

    @property
    def edited(self) -> Edited:
        """For the engine, on rows that are tagged with their place in `line_set`."""
        return Edited(self._read, self.may_change)

    def _read(self, rows: Rows, determinant: Determinant) -> Exact:
        ours = rows.value(determinant)
        return self.changed(rows, determinant, ours, self.edit[rows.tag]) if self.target.has(determinant) else ours

    def may_change(self, rows: Rows, hours_back: int) -> Mask:
        """Whether each hour's own edit covers any of it, or of so many hours before it."""
        edit = self.edit[rows.tag]
        return (rows.start + HOUR > self.start[edit]) & (rows.start - hours_back * HOUR < self.end[edit])

    def overlay(self, rows: Rows, determinant: Determinant, ours: Exact) -> Exact:
        """For `Facts.edits`: its one edit, on any rows."""
        if not self.target.has(determinant) or np.ndim(rows.shift):
            return ours
        return self.changed(rows, determinant, ours, np.zeros(len(rows), np.int64))


def hours_in(start: Array, end: Array, facts: Facts) -> tuple[Ints, Ints]:
    """The first hour of the period that each stretch reaches into, and the one after its last."""
    calendar = facts.calendar
    return np.maximum((start - calendar.start) // HOUR, 0), np.minimum(
        -((calendar.start - end) // HOUR), calendar.hours
    )
