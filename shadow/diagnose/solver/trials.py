"""A batch of what-ifs. Each changes one determinant by one unknown amount, in the line sets that it touches."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from shadow.common.arrays import Array, spread
from shadow.common.exact import Exact
from shadow.common.units import DOLLARS, MW, MWH, PRICE
from shadow.diagnose.solver.estimate import Estimate
from shadow.diagnose.solver.what_if import WhatIf
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.model.sources.entities import HourlyValue, IntervalValue, ItemValue
from shadow.model.sources.market_wide import DatedRate
from shadow.rules.engine.evaluate import Evaluation
from shadow.rules.engine.family import Family
from shadow.rules.engine.plan import Plan
from shadow.rules.language.expr import Expr

ALL_SLOTS = 10_000
EVERYWHERE = -2  # in place of a location


@dataclass
class Trials:
    determinant: Determinant
    # Per trial:
    subject: Array  # whose value changes: an entity, a location, or -1 for the whole market's
    start: Array  # where the search begins
    relative: Array  # whether the amount is added to our value, or replaces it
    # Per touched line set, in order of trial:
    trial: Array
    line_set: Array
    first: Array  # the slots that change
    last: Array

    @classmethod
    def of(
        cls,
        determinant: Determinant,
        subject: Array,
        start: Any,
        relative: Any,
        trial: Array,
        line_set: Array,
        first: Any = 0,
        last: Any = ALL_SLOTS,
    ) -> Trials:
        order = np.argsort(trial, kind="stable")
        first, last = (np.broadcast_to(end, trial.shape)[order] for end in (first, last))
        start = np.broadcast_to(start, subject.shape).astype(float)
        relative = np.broadcast_to(relative, subject.shape)
        return cls(determinant, subject, start, relative, trial[order], line_set[order], first, last)

    def __len__(self) -> int:
        return len(self.subject)

    def take(self, trials: Array) -> Trials:
        """These trials, which may repeat, renumbered from 0."""
        trial, rows = self.rows_of(trials)
        per_trial = self.subject[trials], self.start[trials], self.relative[trials]
        return Trials(self.determinant, *per_trial, trial, self.line_set[rows], self.first[rows], self.last[rows])

    def rows_of(self, trials: Array) -> tuple[Array, Array]:
        first, stop = np.searchsorted(self.trial, [trials, trials + 1])
        return spread(first, stop - first)

    def from_start(self, start: Array) -> Trials:
        return replace(self, start=start)

    @property
    def places(self) -> tuple[int, int]:
        """The decimals that such a value usually has, and the finest that are tried. Any value may fit."""
        unit = self.determinant.unit
        if isinstance(self.determinant.source, DatedRate) and unit != DOLLARS:
            return 6, 10
        if self._is_a_reading and unit != MW:
            return 4, 6
        return {MW: (3, 5), PRICE: (2, 5), MWH: (3, 4)}.get(unit, (2, 3))

    @property
    def _is_a_reading(self) -> bool:
        return isinstance(self.determinant.source, HourlyValue | IntervalValue)

    @property
    def limits(self) -> tuple[Array, Array]:
        most = 9e18 / 10 ** self.places[1] / 1000  # what the exact arithmetic can hold
        if (self.determinant.unit == MW or self._is_a_reading) and (quantity := self.determinant.source.quantity):
            most = max(map(abs, quantity.bounds))
        floored = self.determinant.is_floored & ~self.relative
        return np.where(floored, 0.0, -most), np.full(len(self), float(most))

    def changed(self, rows: Rows, determinant: Determinant, ours: Any, amount: Any, flags: Any) -> Any:
        """Our values with each row's trial applied. `flags` makes a number of a mask."""
        trial = self.trial[rows.tag]
        subject = self.subject[trial]
        hit = ((rows.subject(determinant) == subject) | (subject == EVERYWHERE))[:, None]
        if determinant.has_slots:
            source = determinant.source
            slots = np.arange((source.items(rows)[1] if isinstance(source, ItemValue) else rows.live).shape[1])
            hit = hit & (slots >= self.first[rows.tag, None]) & (slots <= self.last[rows.tag, None])
        theirs = flags(self.relative[trial, None]).choose(ours + amount, amount)
        if determinant.is_floored:
            zero = type(ours).constant(Fraction(0))
            theirs = theirs.exceeds(zero).choose(theirs, zero)
        return flags(hit).choose(theirs, ours)

    def settle(self, what_if: WhatIf, values: Array) -> Array:
        """Exact amounts of each touched line set, with `values` in units of the finest place."""

        def read(rows: Rows, determinant: Determinant) -> Exact:
            ours = rows.value(determinant)
            if not self.determinant.is_same(determinant):
                return ours
            amount = Exact.of(values[self.trial[rows.tag], None], 10 ** self.places[1])
            return self.changed(rows, determinant, ours, amount, Exact.of)

        return what_if.settle(self.line_set, read)


class _Group:
    """Rows of one formula. What the trial does not change is read and worked out once."""

    def __init__(self, what_if: WhatIf, trials: Trials, family: Family, plan: Plan, rows: Rows) -> None:
        self._what_if = what_if
        self._trials = trials
        self._family = family
        self.plan = plan
        self.rows = rows
        _, first, self._copy = np.unique(rows.keys, return_index=True, return_inverse=True)
        self._distinct = rows.take(first)
        self._ours: dict[Determinant, Estimate] = {}
        self._fixed: dict[Expr, Any] = {}

    def _read_once(self, determinant: Determinant) -> Estimate:
        if determinant not in self._ours:
            self._ours[determinant] = Estimate(self._distinct.value(determinant).floats()[self._copy])
        return self._ours[determinant]

    def lines(self, amounts: Array) -> list[Estimate]:
        names = self._trials.determinant.names

        def read(rows: Rows, determinant: Determinant) -> Estimate:
            ours = self._read_once(determinant) if rows is self.rows else Estimate(rows.value(determinant).floats())
            if not self._trials.determinant.is_same(determinant):
                return ours
            amount = Estimate.moving(amounts[self._trials.trial[rows.tag], None])
            return self._trials.changed(rows, determinant, ours, amount, Estimate)

        evaluation: Evaluation = self._what_if.engine.evaluation(self._family, self.rows, read, Estimate)
        evaluation.known.update(self._fixed)
        lines = [evaluation(line.value) + Estimate(np.zeros((len(self.rows), 1))) for line in self.plan.lines]
        self._fixed = {
            e: value for e, value in evaluation.known.items() if names.isdisjoint(e.reads) and not e.is_pooled
        }
        return lines


class Probe:
    """The unrounded lines of a batch of trials, for any amounts."""

    def __init__(self, what_if: WhatIf, trials: Trials) -> None:
        self._shape = what_if.comparison.width, len(trials.line_set)
        self._groups = [
            _Group(what_if, trials, family, plan, rows.take(members))
            for family, rows in what_if.rows(trials.line_set)
            for plan, members in what_if.engine.batches(family, rows)
        ]
        self.rounding = np.zeros(self._shape)
        for group in self._groups:
            if group.rows.line is not None:
                # Its rows are unrounded shares, and their sum is rounded once.
                for column, line in enumerate(group.plan.written):
                    self.rounding[column, group.rows.tag] = (0.5 if line.value.op == "round" else 1) / 10 ** (
                        line.value.detail or 2
                    )

    def __call__(self, amounts: Array, with_rounding: bool = False) -> Array:
        """Columns by touched line sets."""
        values = np.zeros(self._shape)
        for group in self._groups:
            tag = group.rows.tag
            for column, line in enumerate(group.lines(amounts)):
                np.add.at(values[column], tag, line.values[:, 0])
                if with_rounding and line.rounding is not None:
                    np.add.at(
                        self.rounding[column], tag, np.ravel(line.rounding) if np.ndim(line.rounding) else line.rounding
                    )
        return values
