"""A whole bill against the whole expected bill."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from shadow.compare.coarse_bill import days_without_hours, lost_decimals
from shadow.compare.family import Dollars, FamilyComparison, compare_family
from shadow.compare.scope import Scope, origins_of
from shadow.compare.tieout import MATCHED, MISMATCHED, STATUS_NAMES, Sheet, tolerances
from shadow.model.arrays import Array, find, groups, joined
from shadow.model.bill import Bill
from shadow.model.problems import Problem, counted
from shadow.rules.engine.book import Family
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.ledger import settle_family


@dataclass
class Blocks:
    """Some blocks, from any sheets. Amounts are rows by columns, padded to the widest family."""

    ids: Array
    sheet: Array
    entity: Array
    time: Array
    billed: Array
    expected: Array
    status: Array
    on_bill: Array
    counted: Array
    ours: Array
    unfooted: Array
    repeated: Array
    follows_hours: Array
    difference: Array

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Array) -> Blocks:
        return Blocks(*(getattr(self, f.name)[rows] for f in fields(self)))

    @property
    def daily(self) -> Array:
        return self.sheet % 2 == 1

    @property
    def wrong(self) -> Array:
        return self.status == MISMATCHED

    @property
    def checked(self) -> Array:
        return (self.status == MATCHED) | (self.status == MISMATCHED)


class Comparison:
    """A block's id is its sheet's number, its entity and its time in one integer, whether or not it has lines."""

    def __init__(self, engine: Engine, bill: Bill) -> None:
        self.engine, self.facts, self.calendar, self.bill = engine, engine.facts, engine.facts.calendar, bill
        self.settings, self.families = engine.book.settings, engine.book.families
        self.scope = Scope(bill, engine.book, self.facts)
        self.sheet_span = max(self.facts.entity_count, 1) * self.calendar.hours
        self.width = max(len(family.columns) for family in self.families)

        def one(family: Family) -> FamilyComparison:
            ledger = settle_family(engine, family)
            return compare_family(family, ledger, self.scope, self.facts, self.settings.tolerance)

        # NumPy lets go of the interpreter lock, so a second thread is a real gain.
        with ThreadPoolExecutor(2) as pool:
            self._results = list(pool.map(one, self.families))
        self.sheets = [sheet for result in self._results for sheet in (result.hours, result.days)]
        self.dollars = sum((result.dollars for result in self._results), Dollars())

    @cached_property
    def line_counts(self) -> dict[str, int]:
        counts = {
            name: sum(np.count_nonzero(sheet.status == status) for sheet in self.sheets)
            for status, name in STATUS_NAMES.items()
        }
        return {name: int(count) for name, count in counts.items()} | {
            "no_rule": sum(len(u.lines.keys) for u in self.scope.unruled)
        }

    @cached_property
    def tolerance(self) -> Array:
        """Sheets by columns."""
        table = np.zeros((len(self.sheets), self.width), np.int64)
        for sheet in self.sheets:
            table[sheet.number, : len(sheet.compared)] = tolerances(sheet.family, self.settings.tolerance)
        return table

    def ids(self, sheet: int | Array, keys: Array) -> Array:
        return sheet * self.sheet_span + keys

    def mismatched(self) -> Array:
        return joined([self.ids(sheet.number, sheet.keys[sheet.mismatched]) for sheet in self.sheets])

    def by_sheet(self, ids: Array) -> list[tuple[Sheet, Array, Array]]:
        """Each sheet that some of these ids are on, with their indexes and their keys."""
        numbers = (ids // self.sheet_span).astype(np.int16)
        return [(self.sheets[n], rows, ids[rows] - n * self.sheet_span) for n, rows in groups(numbers)]

    def blocks(self, ids: Array) -> Blocks:
        sheet_number, keys = np.divmod(ids, self.sheet_span)
        entity, time = self.calendar.unkey(keys)
        by_line = {"billed": np.int64, "expected": np.int64, "status": np.int8, "on_bill": bool, "counted": bool}
        by_block = dict.fromkeys(("ours", "unfooted", "repeated", "follows_hours"), bool) | {"difference": np.int64}
        arrays: dict[str, Array] = {name: np.zeros((len(ids), self.width), kind) for name, kind in by_line.items()}
        arrays |= {name: np.zeros(len(ids), kind) for name, kind in by_block.items()}
        for sheet, rows, wanted in self.by_sheet(ids):
            at, found = find(sheet.keys, wanted)
            rows, at = rows[found], at[found]
            for name in by_line:
                arrays[name][rows, : len(sheet.compared)] = getattr(sheet, name)[:, at].T
            for name in by_block:
                arrays[name][rows] = getattr(sheet, name)[at]
        return Blocks(ids, sheet_number, entity, time, **arrays)

    def day_of(self, blocks: Blocks) -> Array:
        return np.where(blocks.daily, blocks.time, self.calendar.day_of_hour[blocks.time])

    def notices(self) -> list[Problem]:
        found = [
            *self.scope.idle_entries(),
            *days_without_hours(self.scope, self.calendar),
            *lost_decimals(self.sheets),
        ]
        odd = [(result.days, key) for result in self._results for key in result.days_at_odds.tolist()]
        if odd:
            days, key = odd[0]
            origin = origins_of(days.codes[days.dollar_columns[0]], np.array([key]))[0]
            cause = (
                f"On {counted(len(odd), 'day')}, the bill's daily line agrees with ours but is not the sum of its "
                "own hours."
            )
            place = self.facts.origins.locate(origin) if origin else (None, None)
            found.append(Problem(cause, "The hours were counted. Check which the invoice follows.", *place))
        return found
