"""Where explanations are tried: any blocks can be settled again with something changed, and held against the bill."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shadow.compare.comparison import Blocks, Comparison
from shadow.compare.tieout import MATCHED, MISMATCHED, Sheet
from shadow.model.arrays import Array, find, joined, spread
from shadow.model.determinants import Determinant, Section
from shadow.model.rows import Rows
from shadow.rules.engine.book import Family
from shadow.rules.engine.engine import Engine, Reader


class Bench:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self.engine = comparison, comparison.engine
        self.facts, self.calendar = comparison.facts, comparison.calendar
        self.pending: Array = np.zeros(0, np.int64)  # sorted ids of the mismatched blocks that want an explanation

    def is_pending(self, ids: Array) -> Array:
        return find(self.pending, ids)[1]

    def cell(self, ids: Array) -> Array:
        """One number for all blocks of one entity in one hour, or on one day."""
        sheet, keys = np.divmod(ids, self.comparison.sheet_span)
        return keys * 2 + sheet % 2

    def rows(self, ids: Array) -> Iterator[tuple[Family, Rows]]:
        """The rows that settle these blocks, each tagged with its block's index. A day's rows are its hours."""
        for sheet, members, keys in self.comparison.by_sheet(ids):
            if sheet.daily and not sheet.family.is_daily:
                hours = self.comparison.sheets[sheet.number - 1]
                entity, day = self.calendar.unkey(keys)
                start = self.calendar.key(entity, self.calendar.first_hour[day])
                first, stop = np.searchsorted(hours.keys, [start, start + self.calendar.day_length[day]])
                owner, at = spread(first, stop - first)
                members, keys = members[owner[hours.ours[at]]], hours.keys[at[hours.ours[at]]]
            yield sheet.family, replace(self.engine.rows(sheet.family, keys), tag=members)

    def settle(self, ids: Array, read: Reader = Rows.value, engine: Engine | None = None) -> Array:
        """Exact amounts, as blocks by columns. A line that cannot be worked out is given a value that fits nothing."""
        amounts = np.zeros((len(ids), self.comparison.width), np.int64)
        lacking = np.zeros(amounts.shape, bool)
        for family, rows in self.rows(ids):
            engine = engine or self.engine
            values, gaps, _ = engine.settle(engine.book.families[family.number], rows, read)
            for column in range(len(values)):
                np.add.at(amounts[:, column], rows.tag, values[column])
                lacking[rows.tag[gaps[column] != 0], column] = True
        return np.where(lacking, 2**61, amounts)

    def fits(self, blocks: Blocks, amounts: Array) -> Array:
        within = np.abs(blocks.billed - amounts) <= self.comparison.tolerance[blocks.sheet]
        return (within | ~blocks.checked).all(axis=1)

    def readers(self, ids: Array) -> Iterator[tuple[Determinant, Rows, Array]]:
        """Each determinant that some of these blocks read, with those rows and whose value each one reads."""
        for family, rows in self.rows(ids):
            for plan, members in self.engine.plans(family, rows):
                some = rows.take(members)
                for determinant in plan.determinants:
                    yield determinant, some, some.subject(determinant)

    def sheets_reading(self, name: str, section: Section | None = None) -> list[Sheet]:
        sheets = (
            sheet for sheet in self.comparison.sheets if len(sheet.keys) and section in (None, sheet.family.section)
        )
        return [sheet for sheet in sheets if any(name in plan.reads for plan in self.engine.plans_in_use(sheet.family))]

    def hour_blocks(self, name: str, section: Section, entity: Array, hour: Array) -> tuple[Array, Array]:
        """For entity-hours, the blocks that must agree with a change of `name`: each one's index, and its id."""
        keys, owners, ids = self.calendar.key(entity, hour), [], []
        for sheet in self.sheets_reading(name, section):
            if not sheet.daily:
                owners.append(np.flatnonzero(self.usable(sheet, keys)))
                ids.append(self.comparison.ids(sheet.number, keys[owners[-1]]))
        return joined(owners), joined(ids)

    def usable(self, sheet: Sheet, keys: Array) -> Array:
        """Blocks that are ours and compared, and match or are pending. A footing error says nothing of prices."""
        at, found = find(sheet.keys, keys)
        if not found.any():
            return found
        status = sheet.status[:, at]
        wrong, right = (status == MISMATCHED).any(axis=0), (status == MATCHED).any(axis=0)
        return found & sheet.ours[at] & np.where(wrong, self.is_pending(self.comparison.ids(sheet.number, keys)), right)
