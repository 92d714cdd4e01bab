"""Where explanations are tried: line sets are settled again with something changed, and held against the bill."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shadow.compare.comparison import Comparison, LineSets
from shadow.compare.tieout import MATCHED, MISMATCHED, Tieout
from shadow.model.arrays import Array, find, joined, spread
from shadow.model.determinants import Determinant, Section
from shadow.model.rows import Rows
from shadow.rules.engine.book import Family
from shadow.rules.engine.engine import Engine, Reader


class WhatIf:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self.engine = comparison, comparison.engine
        self.facts, self.calendar = comparison.facts, comparison.calendar
        self.pending: Array = np.zeros(0, np.int64)  # sorted ids of the mismatched line sets that want an explanation

    def is_pending(self, ids: Array) -> Array:
        return find(self.pending, ids)[1]

    def cell(self, ids: Array) -> Array:
        """One number for all line sets of one entity in one hour, or on one day."""
        tieout, keys = np.divmod(ids, self.comparison.tieout_span)
        return keys * 2 + tieout % 2

    def rows(self, ids: Array) -> Iterator[tuple[Family, Rows]]:
        """The rows that settle these line sets, each tagged with its line set's index. A day's rows are its hours."""
        for tieout, members, keys in self.comparison.by_tieout(ids):
            if tieout.daily and not tieout.family.is_daily:
                hours = self.comparison.tieouts[tieout.number - 1]
                entity, day = self.calendar.unkey(keys)
                start = self.calendar.key(entity, self.calendar.first_hour[day])
                first, stop = np.searchsorted(hours.keys, [start, start + self.calendar.day_length[day]])
                owner, at = spread(first, stop - first)
                members, keys = members[owner[hours.ours[at]]], hours.keys[at[hours.ours[at]]]
            yield tieout.family, replace(self.engine.rows(tieout.family, keys), tag=members)

    def settle(self, ids: Array, read: Reader = Rows.value, engine: Engine | None = None) -> Array:
        """Exact amounts, as line sets by columns. A line that cannot be worked out gets a value that fits nothing."""
        amounts = np.zeros((len(ids), self.comparison.width), np.int64)
        lacking = np.zeros(amounts.shape, bool)
        for family, rows in self.rows(ids):
            engine = engine or self.engine
            values, gaps, _ = engine.settle(engine.book.families[family.number], rows, read)
            for column in range(len(values)):
                np.add.at(amounts[:, column], rows.tag, values[column])
                lacking[rows.tag[gaps[column] != 0], column] = True
        return np.where(lacking, 2**61, amounts)

    def fits(self, line_sets: LineSets, amounts: Array) -> Array:
        within = np.abs(line_sets.billed - amounts) <= self.comparison.tolerance[line_sets.tieout]
        return (within | ~line_sets.checked).all(axis=1)

    def readers(self, ids: Array) -> Iterator[tuple[Determinant, Rows, Array]]:
        """Each determinant that some of these line sets read, with those rows and whose value each one reads."""
        for family, rows in self.rows(ids):
            for plan, members in self.engine.plans(family, rows):
                some = rows.take(members)
                for determinant in plan.determinants:
                    yield determinant, some, some.subject(determinant)

    def tieouts_reading(self, name: str, section: Section | None = None) -> list[Tieout]:
        tieouts = (
            tieout
            for tieout in self.comparison.tieouts
            if len(tieout.keys) and section in (None, tieout.family.section)
        )
        return [
            tieout for tieout in tieouts if any(name in plan.reads for plan in self.engine.plans_in_use(tieout.family))
        ]

    def hour_sets(self, name: str, section: Section, entity: Array, hour: Array) -> tuple[Array, Array]:
        """For entity-hours, the line sets that must agree with a change of `name`: each one's index, and its id."""
        keys, owners, ids = self.calendar.key(entity, hour), [], []
        for tieout in self.tieouts_reading(name, section):
            if not tieout.daily:
                owners.append(np.flatnonzero(self.usable(tieout, keys)))
                ids.append(self.comparison.ids(tieout.number, keys[owners[-1]]))
        return joined(owners), joined(ids)

    def usable(self, tieout: Tieout, keys: Array) -> Array:
        """Line sets that are ours and compared, and match or are pending. A footing error says nothing of prices."""
        at, found = find(tieout.keys, keys)
        if not found.any():
            return found
        status = tieout.status[:, at]
        wrong, right = (status == MISMATCHED).any(axis=0), (status == MATCHED).any(axis=0)
        return (
            found & tieout.ours[at] & np.where(wrong, self.is_pending(self.comparison.ids(tieout.number, keys)), right)
        )
