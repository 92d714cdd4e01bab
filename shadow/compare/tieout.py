"""One family of codes at one level, billed beside expected."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from shadow.model import amounts
from shadow.model.amounts import DECIMALS, DOLLARS, ONE
from shadow.model.arrays import Array, distinct, find
from shadow.model.bill import BilledCode
from shadow.model.settings import Tolerance
from shadow.rules.engine.book import Family
from shadow.rules.engine.ledger import Lines

NO_LINE, MATCHED, MISMATCHED, UNCHECKED = 0, 1, 2, 3
STATUS_NAMES = {MATCHED: "matched", MISMATCHED: "mismatched", UNCHECKED: "unchecked"}


def tolerances(family: Family, tolerance: Tolerance) -> Array:
    return np.array(
        [amounts.from_decimal(tolerance.dollars if c.unit == DOLLARS else tolerance.mwh) for c in family.columns]
    )


def half_unit(unit: str) -> int:
    return ONE // 10 ** DECIMALS[unit] // 2


@dataclass
class Tieout:
    """A row is a line set: one entity's lines in one hour, or on one day. Amounts are columns by rows, in our sign."""

    family: Family
    daily: bool
    keys: Array
    billed: Array
    expected: Array
    on_bill: Array
    gaps: Array
    ours: Array  # rows with a position of ours behind them
    repeated: Array
    codes: dict[int, BilledCode]  # the columns that the bill has
    compared: Array = field(init=False)
    status: Array = field(init=False)
    unfooted: Array = field(init=False)
    follows_hours: Array = field(init=False)  # days that differ only because one of their hours does
    counted: Array = field(init=False)  # the lines that hold each dollar once
    difference: Array = field(init=False)  # what each row adds to a finding

    @classmethod
    def aligned(cls, family: Family, daily: bool, expected: Lines, codes: dict[int, BilledCode]) -> Tieout:
        keys, width = expected.keys, len(family.columns)
        shapes = {id(code.keys): code.keys for code in codes.values()}
        places = {n: find(keys, wanted) for n, wanted in shapes.items() if not np.array_equal(wanted, keys)}
        ours, values, gaps = np.ones(len(keys), bool), expected.amounts, expected.gaps
        if not_ours := [shapes[n][~found] for n, (_, found) in places.items() if not found.all()]:
            extra = distinct(np.concatenate(not_ours))
            at = np.searchsorted(keys, extra)
            keys, ours = np.insert(keys, at, extra), np.insert(ours, at, False)
            values = np.insert(values, at, 0, axis=1)
            gaps = np.insert(gaps, at, 0, axis=1) if gaps.any() else np.zeros(values.shape, np.int32)
            places = {n: find(keys, wanted) for n, wanted in shapes.items()}
        billed, on_bill = np.zeros((width, len(keys)), np.int64), np.zeros((width, len(keys)), bool)
        repeated = np.zeros(len(keys), bool)
        for column, code in codes.items():
            rows = places[id(code.keys)][0] if id(code.keys) in places else slice(None)
            billed[column][rows] = code.amounts if family.columns[column].sign > 0 else -code.amounts
            on_bill[column][rows] = True
            at, found = find(keys, code.repeated)
            repeated[at[found]] = True
        return cls(family, daily, keys, billed, values, on_bill, gaps, ours, repeated, codes)

    def __post_init__(self) -> None:
        self.compared = np.array([column in self.codes for column in range(len(self.family.columns))])
        self.unfooted, self.follows_hours = np.zeros(len(self.keys), bool), np.zeros(len(self.keys), bool)
        self.counted = np.zeros(self.billed.shape, bool)

    @property
    def number(self) -> int:
        return 2 * self.family.number + self.daily

    @property
    def dollar_columns(self) -> list[int]:
        """The billed columns that hold all of the family's dollars once, if the bill has them at this level."""
        family = self.family
        return (
            [family.total] if family.total in self.codes else family.parts * all(p in self.codes for p in family.parts)
        )

    def judge(self, tolerance: Tolerance, skipped: Array | None = None) -> None:
        """Give each line its status. `skipped` rows are not compared."""
        self.status = np.zeros(self.billed.shape, np.int8)
        allowed, any_gaps = tolerances(self.family, tolerance), self.gaps.any()
        for column in np.flatnonzero(self.compared).tolist():
            off = np.abs(self.billed[column] - self.expected[column]) > allowed[column]
            status = off.view(np.int8) + np.int8(MATCHED)
            if any_gaps:
                status[self.gaps[column] != 0] = UNCHECKED
            # A code that the bill lacks altogether is compared only to show dollars that would go unseen.
            status *= self.on_bill[column] | (self.ours if column in self.codes else status != MATCHED)
            self.status[column] = status if skipped is None else status * ~skipped
        quiet = np.flatnonzero(self.repeated)
        quiet = quiet[(self.status[:, quiet] != MISMATCHED).all(axis=0)]
        for column, code in self.codes.items() if len(quiet) else ():
            rows = quiet[find(code.repeated, self.keys[quiet])[1] & (self.status[column, quiet] == MATCHED)]
            self.status[column, rows] = MISMATCHED  # a duplicate is a finding even when it is 0

    def foot_totals(self, rows: Array) -> None:
        """Mark, among `rows`, the totals that are not the sum of their billed parts."""
        family = self.family
        if family.total in self.codes and all(part in self.codes for part in family.parts):
            apart = self.billed[family.total, rows] - self.billed[:, rows][family.parts].sum(axis=0)
            self.unfooted[rows] |= np.abs(apart) > half_unit(DOLLARS) * len(family.parts)

    def dollars(self, values: Array, *statuses: int) -> Array:
        """Per row, the sum of `values` over the counted lines with one of these statuses."""
        total = np.zeros(len(self.keys), np.int64)
        for column in np.flatnonzero(self.counted.any(axis=1)):
            chosen = np.logical_or.reduce([self.status[column] == status for status in statuses])
            total += values[column] * (self.counted[column] & chosen)
        return total

    @property
    def mismatched(self) -> Array:
        return np.flatnonzero((self.status == MISMATCHED).any(axis=0))
