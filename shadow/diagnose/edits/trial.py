"""The one way to try any edit: settle again the line sets that read its target, and hold them against the bill."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from shadow.common.arrays import Array, Floats, Ints, Mask, groups
from shadow.compare.comparison import LineSets
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.books import edited
from shadow.diagnose.edits.edit import Edit, Operator
from shadow.diagnose.edits.what_if import UNKNOWN, WhatIf

_NEAR = 0.002  # of a line's difference


@dataclass
class Trial:
    """Each array has a row for each line set of each edit, and those of lines a column for each line."""

    what_if: WhatIf
    edit: Ints
    before: LineSets
    after: Array

    def __post_init__(self) -> None:
        before, comparison = self.before, self.what_if.comparison
        compared = np.zeros(comparison.tolerance.shape, bool)
        for tieout in comparison.tieouts:
            compared[tieout.number, list(tieout.codes)] = True
        is_absent = ~before.status.any(axis=1, keepdims=True)
        self.checked: Mask = before.checked | (is_absent & compared[before.tieout])
        self.after = np.where((self.after == UNKNOWN) & ~before.on_bill, 0, self.after)
        self._allowed = comparison.tolerance[before.tieout]
        self.miss: Array = np.abs(before.billed - self.after) * self.checked
        self.is_off: Mask = self.miss > self._allowed
        self.is_moved: Mask = ((self.after != before.expected) & self.checked).any(axis=1)
        self.mended: Mask = before.wrong & ~self.is_off
        self.broken: Mask = ~before.wrong & self.is_off
        self.is_mended: Mask = self.mended.any(axis=1) & ~self.is_off.any(axis=1)

    @cached_property
    def sizes(self) -> Floats:
        """How far each billed line was out, in steps of its last digit."""
        apart = np.abs(self.before.billed - self.before.expected) * self.before.on_bill
        return apart / self.what_if.steps[self.before.tieout]

    @cached_property
    def is_near(self) -> Mask:
        """The wrong lines that it mends, or would with a finer amount."""
        before = self.before
        return before.wrong & (self.miss <= self._allowed + _NEAR * np.abs(before.billed - before.expected))

    @property
    def misfit(self) -> Floats:
        return self.miss / np.maximum(self._allowed, 100)

    @property
    def effect(self) -> Array:
        """The dollars that it takes out of each line set's difference."""
        before = self.before
        return ((self.after - before.expected) * (before.counted & self.checked & (self.after != UNKNOWN))).sum(axis=1)

    def per_edit(self, values: ArrayLike, count: int) -> Floats:
        return np.bincount(self.edit, values, count).astype(float)


def try_batch(what_if: WhatIf, batch: Batch) -> Trial:
    before = what_if.comparison.line_sets(batch.line_set)
    return Trial(what_if, batch.edit, before, what_if.settle(batch.line_set, batch.edited))


def try_edits(what_if: WhatIf, edits: Sequence[Edit], among: Ints | None = None) -> Iterator[tuple[list[Edit], Trial]]:
    """Those that are alike go together. With `among`, only those line sets are settled."""
    alike: dict[object, list[Edit]] = {}
    for edit in edits:
        alike.setdefault((edit.target, edit.operator), []).append(edit)
    for some in alike.values():
        batch = what_if.touching(Batch.of_edits(some, what_if.facts))
        if among is not None:
            keep = np.isin(batch.line_set, among)
            batch = batch.on(batch.edit[keep], batch.line_set[keep])
        yield some, (try_batch(what_if, batch) if batch.target.parts else _on_other_books(what_if, some, batch))


def _on_other_books(what_if: WhatIf, edits: Sequence[Edit], batch: Batch) -> Trial:
    """Edits of different positions share one copy of the books."""
    rounds, next_round = [], dict[int, int]()
    for edit in edits:
        whose = what_if.facts.leaders[
            [edit.subject, int(edit.amount) if edit.operator is Operator.RENAME else edit.subject]
        ]
        touched = {*whose.tolist(), *what_if.engine.companies.payer[whose].tolist()}
        rounds.append(max(next_round.get(entity, 0) for entity in touched))
        next_round |= dict.fromkeys(touched, rounds[-1] + 1)
    after = np.zeros((len(batch.edit), what_if.comparison.width), np.int64)
    for number, rows in groups(np.array(rounds)[batch.edit]):
        engine = edited(what_if.engine, [edit for edit, own in zip(edits, rounds, strict=True) if own == number])
        after[rows] = settled_where_held(what_if.under(engine), batch.line_set[rows])
    return Trial(what_if, batch.edit, what_if.comparison.line_sets(batch.line_set), after)


def settled_where_held(what_if: WhatIf, ids: Ints) -> Array:
    """A day that the bill has no hours for is the sum of the hours that the edited books have."""
    amounts, engine = np.zeros((len(ids), what_if.comparison.width), np.int64), what_if.engine
    for tieout, members, keys in what_if.comparison.by_tieout(ids):
        family, owner = tieout.family, np.arange(len(keys))
        if tieout.grain > family.grain:
            owner, keys = what_if.calendar.finer(keys, tieout.grain, family.grain)
        is_held = np.isin(keys, engine.held(family, family.grain))
        finest = what_if.ids.of(tieout.number - (tieout.grain > family.grain), keys[is_held])
        settled = what_if.settle(finest)
        np.add.at(amounts, members[owner[is_held]], np.where(settled == UNKNOWN, 0, settled))
        row, column = np.nonzero(settled == UNKNOWN)
        amounts[members[owner[is_held]][row], column] = UNKNOWN
    return amounts
