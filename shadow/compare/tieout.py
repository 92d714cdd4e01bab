"""One family of codes at one level, billed beside expected."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shadow.common import amounts
from shadow.common.amounts import DECIMALS, ONE
from shadow.common.arrays import Array, Ints, Mask, distinct, find
from shadow.common.units import DOLLARS
from shadow.market.grain import Grain
from shadow.model.bill import BilledCode
from shadow.model.settings import Tolerance
from shadow.rules.engine.family import Family
from shadow.rules.engine.ledger import Lines

NO_LINE, MATCHED, MISMATCHED, UNCHECKED = 0, 1, 2, 3
STATUS_NAMES = {MATCHED: "matched", MISMATCHED: "mismatched", UNCHECKED: "unchecked"}


def tolerances(family: Family, tolerance: Tolerance) -> Array:
    return np.array(
        [amounts.from_decimal(tolerance.dollars if c.unit == DOLLARS else tolerance.mwh) for c in family.columns]
    )


def half_unit(unit: str) -> int:
    return ONE // 10 ** DECIMALS[unit] // 2


@dataclass(frozen=True, eq=False)
class Aligned:
    """A row is a line set: one entity's lines in one hour, or on one day. Amounts are columns by rows, in our sign."""

    family: Family
    grain: Grain
    keys: Ints
    billed: Ints
    expected: Ints
    on_bill: Mask
    gaps: Ints
    ours: Mask  # rows with a position of ours behind them
    repeated: Mask  # rows that the bill has twice
    codes: dict[int, BilledCode]  # the columns that the bill has

    @classmethod
    def of(cls, family: Family, grain: Grain, expected: Lines, codes: dict[int, BilledCode]) -> Aligned:
        # The codes of a stacked bill share one array of keys, which is then searched once.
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
        return cls(family, grain, keys, billed, values, on_bill, gaps, ours, repeated, codes)

    @property
    def dollar_columns(self) -> list[int]:
        """The billed columns that hold all of the family's dollars once, if the bill has them at this level."""
        family = self.family
        if family.total in self.codes:
            return family.net
        return family.parts if all(part in self.codes for part in family.parts) else []

    def judged(
        self,
        tolerance: Tolerance,
        also_compared: list[int],
        counted: Mask,
        skipped: Mask | None = None,
        foot_only: Mask | None = None,
    ) -> Tieout:
        """`skipped` rows are not compared. With `foot_only`, only those rows' totals are held against their parts."""
        compared = np.array([n in self.codes or n in also_compared for n in range(len(self.family.columns))])
        status = self._status(compared, tolerance, skipped)
        wrong = np.flatnonzero((status == MISMATCHED).any(axis=0))
        difference = np.zeros(len(self.keys), np.int64)
        counts = counted[:, wrong] & (status[:, wrong] == MISMATCHED)
        difference[wrong] = ((self.billed[:, wrong] - self.expected[:, wrong]) * counts).sum(axis=0)
        return Tieout(
            **vars(self),
            compared=compared,
            status=status,
            counted=counted,
            difference=difference,
            unfooted=self._unfooted(wrong if foot_only is None else wrong[foot_only[wrong]]),
            follows_hours=np.zeros(len(self.keys), bool),
        )

    def _status(self, compared: Mask, tolerance: Tolerance, skipped: Mask | None) -> Array:
        statuses = np.zeros(self.billed.shape, np.int8)
        allowed = tolerances(self.family, tolerance)
        any_gaps = self.gaps.any()
        for column in np.flatnonzero(compared).tolist():
            is_off = np.abs(self.billed[column] - self.expected[column]) > allowed[column]
            status = is_off.view(np.int8) + np.int8(MATCHED)  # MISMATCHED is the next number
            if any_gaps:
                status[self.gaps[column] != 0] = UNCHECKED
            # A code that the bill lacks altogether is compared only to show dollars that would go unseen.
            status *= self.on_bill[column] | (self.ours if column in self.codes else status != MATCHED)
            statuses[column] = status if skipped is None else status * ~skipped
        # A duplicate is a finding even when it is 0.
        quiet = np.flatnonzero(self.repeated)
        quiet = quiet[(statuses[:, quiet] != MISMATCHED).all(axis=0)]
        for column, code in self.codes.items():
            rows = quiet[find(code.repeated, self.keys[quiet])[1] & (statuses[column, quiet] == MATCHED)]
            statuses[column, rows] = MISMATCHED
        return statuses

    def _unfooted(self, rows: Ints) -> Mask:
        family, unfooted = self.family, np.zeros(len(self.keys), bool)
        if family.total in self.codes and all(part in self.codes for part in family.parts):
            apart = self.billed[family.total, rows] - self.billed[:, rows][family.parts].sum(axis=0)
            unfooted[rows] = np.abs(apart) > half_unit(DOLLARS) * len(family.parts)
        return unfooted


@dataclass(frozen=True, eq=False)
class Tieout(Aligned):
    compared: Mask  # by column
    status: Array
    counted: Mask  # the lines that hold each dollar once
    difference: Ints  # what each row adds to a finding
    unfooted: Mask  # wrong rows whose total is not the sum of its billed parts, or of its billed hours
    follows_hours: Mask  # days that differ only because one of their hours does

    @property
    def number(self) -> int:
        return 2 * self.family.number + self.family.grains.index(self.grain)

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
