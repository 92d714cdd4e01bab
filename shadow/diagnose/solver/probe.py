"""The unrounded lines under a batch of edits, for any amounts."""

from __future__ import annotations

import numpy as np

from shadow.common.arrays import Array
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.solver.approximate import Estimate
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.rules.engine.engine import Edited
from shadow.rules.engine.family import Family
from shadow.rules.engine.plan import Plan


class _Group:
    """Rows of one formula. What the edits do not change is read and worked out once."""

    def __init__(self, what_if: WhatIf, batch: Batch, family: Family, plan: Plan, rows: Rows) -> None:
        self.plan, self.rows = plan, rows
        self._names = frozenset(batch.target.names)
        self._amounts = amounts = np.zeros(len(batch))
        ours: dict[tuple[int, Determinant], tuple[Rows, Estimate]] = {}  # it holds the rows, so their id stays theirs

        def read(some: Rows, determinant: Determinant) -> Estimate:
            if (id(some), determinant) not in ours:
                _, first, copy = np.unique(some.keys, return_index=True, return_inverse=True)
                ours[id(some), determinant] = some, Estimate(some.take(first).value(determinant).floats()[copy])
            value, edit = ours[id(some), determinant][1], batch.edit[some.tag]
            if not batch.target.has(determinant):
                return value
            return batch.changed(some, determinant, value, edit, Estimate.moving(amounts[edit, None]))

        self._value_of = what_if.engine.evaluation(family, rows, Edited(read, batch.may_change), Estimate)

    def lines(self, amounts: Array) -> list[Estimate]:
        self._amounts[:] = amounts
        lines = [self._value_of(line.value) + Estimate(np.zeros((len(self.rows), 1))) for line in self.plan.lines]
        self._value_of.forget(self._names)
        return lines


class Probe:
    def __init__(self, what_if: WhatIf, batch: Batch) -> None:
        self._shape = what_if.comparison.width, len(batch.line_set)
        self._groups = [
            _Group(what_if, batch, family, plan, rows.take(members))
            for family, rows in what_if.rows(batch.line_set)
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
