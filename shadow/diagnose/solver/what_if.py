"""Where explanations are tried: line sets are settled again with something changed, and held against the bill."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shadow.common.arrays import Array, find, joined
from shadow.compare.comparison import Comparison, LineSets
from shadow.compare.tieout import MATCHED, MISMATCHED, Tieout
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.roles import Role
from shadow.model.rows import Rows
from shadow.rules.engine.engine import Engine, Reader
from shadow.rules.engine.family import Family
from shadow.rules.engine.plan import Plan


class WhatIf:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.engine = comparison.engine
        self.facts = comparison.facts
        self.calendar = comparison.calendar
        self.ids = comparison.ids
        self.pending: Array = np.zeros(0, np.int64)  # sorted ids of the mismatched line sets that want an explanation

    def is_pending(self, ids: Array) -> Array:
        return find(self.pending, ids)[1]

    def rows(self, ids: Array) -> Iterator[tuple[Family, Rows]]:
        """The rows that settle these line sets, each tagged with its line set's index. A day's rows are its hours."""
        for tieout, members, keys in self.comparison.by_tieout(ids):
            if tieout.grain > tieout.family.grain:
                hours = self.comparison.tieouts[tieout.number - 1]
                owner, finer = self.calendar.finer(keys, tieout.grain, hours.grain)
                at, found = find(hours.keys, finer)
                owner, at = owner[found], at[found]
                members, keys = members[owner[hours.ours[at]]], hours.keys[at[hours.ours[at]]]
            rows = self.engine.rows(tieout.family, keys)
            yield tieout.family, replace(rows, tag=members[rows.tag])

    def settle(self, ids: Array, read: Reader = Rows.value, engine: Engine | None = None) -> Array:
        """Exact amounts, as line sets by columns. A line that cannot be worked out gets a value that fits nothing."""
        amounts = np.zeros((len(ids), self.comparison.width), np.int64)
        lacking = np.zeros(amounts.shape, bool)
        engine = engine or self.engine
        for family, rows in self.rows(ids):
            settled = engine.settle(engine.book.families[family.number], rows, read)
            for column in range(len(family.columns)):
                np.add.at(amounts[:, column], rows.tag, settled.amounts[column])
                lacking[rows.tag[settled.gaps[column] != 0], column] = True
        return np.where(lacking, 2**61, amounts)

    def fits(self, line_sets: LineSets, amounts: Array) -> Array:
        within = np.abs(line_sets.billed - amounts) <= self.comparison.tolerance[line_sets.tieout]
        return (within | ~line_sets.checked).all(axis=1)

    def readers(self, ids: Array, role: Role | None = None) -> Iterator[tuple[Determinant, Rows]]:
        """Each determinant that some of these line sets read, with those rows."""
        for family, rows in self.rows(ids):
            for plan, members in self.engine.plans(family, rows):
                if role in (None, plan.rule.role):
                    some = rows.take(members)
                    yield from ((determinant, some) for determinant in plan.determinants)

    def plans_reading(self, determinant: Determinant) -> list[tuple[Tieout, Plan]]:
        return [
            (tieout, plan)
            for tieout in self.comparison.tieouts
            if len(tieout.keys)
            for plan in self.engine.plans_in_use(tieout.family)
            if not plan.reads.isdisjoint(determinant.names) and any(map(determinant.is_same, plan.determinants))
        ]

    def tieouts_reading(self, determinant: Determinant, role: Role | None = None) -> list[Tieout]:
        return list(dict.fromkeys(t for t, plan in self.plans_reading(determinant) if role in (None, plan.rule.role)))

    def roles_reading(self, determinant: Determinant) -> list[Role]:
        return list(dict.fromkeys(plan.rule.role for _, plan in self.plans_reading(determinant)))

    def hour_sets(
        self, determinant: Determinant, entity: Array, hour: Array, role: Role | None = None
    ) -> tuple[Array, Array]:
        """For entity-hours, the line sets that must agree with a change of it: each one's index, and its id."""
        keys = self.calendar.key(entity, hour)
        owners, ids = [], []
        for tieout in self.tieouts_reading(determinant, role):
            if tieout.grain is Grain.HOUR:
                billed = self.engine.billed_keys(tieout.family, keys)
                owners.append(np.flatnonzero(self.usable(tieout, billed)))
                ids.append(self.ids.of(tieout.number, billed[owners[-1]]))
        return joined(owners), joined(ids)

    def usable(self, tieout: Tieout, keys: Array) -> Array:
        """Line sets that are ours and compared, and match or are pending. A footing error says nothing of prices."""
        at, found = find(tieout.keys, keys)
        if not found.any():
            return found
        status = tieout.status[:, at]
        wrong, right = (status == MISMATCHED).any(axis=0), (status == MATCHED).any(axis=0)
        return (
            found
            & tieout.ours[at]
            & np.where(wrong, self.is_pending(self.comparison.ids.of(tieout.number, keys)), right)
        )
