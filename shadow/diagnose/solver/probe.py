"""The unrounded lines under a batch of edits, for any amounts."""

from __future__ import annotations

from typing import Any

import numpy as np

from shadow.common.arrays import Array
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.solver.estimate import Estimate
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.rules.engine.evaluate import Evaluation
from shadow.rules.engine.family import Family
from shadow.rules.engine.plan import Plan
from shadow.rules.language.expr import Expr


class _Group:
    """Rows of one formula. What the edits do not change is read and worked out once."""

    def __init__(self, what_if: WhatIf, batch: Batch, family: Family, plan: Plan, rows: Rows) -> None:
        self._what_if = what_if
        self._batch = batch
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
        names = self._batch.target.names

        def read(rows: Rows, determinant: Determinant) -> Estimate:
            ours = self._read_once(determinant) if rows is self.rows else Estimate(rows.value(determinant).floats())
            if not self._batch.target.has(determinant):
                return ours
            edit = self._batch.edit[rows.tag]
            return self._batch.changed(rows, determinant, ours, edit, Estimate.moving(amounts[edit, None]))

        evaluation: Evaluation = self._what_if.engine.evaluation(self._family, self.rows, read, Estimate)
        evaluation.known.update(self._fixed)
        lines = [evaluation(line.value) + Estimate(np.zeros((len(self.rows), 1))) for line in self.plan.lines]
        self._fixed = {
            e: value for e, value in evaluation.known.items() if names.isdisjoint(e.reads) and not e.is_pooled
        }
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
