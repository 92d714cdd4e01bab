"""Bill lines as one flat table, the way that people read them: in the bill's own codes, hours and sign."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa

from shadow.common.amounts import PLACES
from shadow.common.arrays import Array
from shadow.compare.comparison import Comparison, LineSets
from shadow.compare.scope import origins_of
from shadow.market.grain import Grain
from shadow.model.facts import Facts


@dataclass
class LineTable:
    group: Array  # the finding that a line belongs to
    line_set: Array
    day: Array
    hour: Array  # of the period; -1 on a daily or monthly line
    entity: Array
    code: Array  # tie-out * width + column; `CodeList` has the rest
    billed: Array
    expected: Array
    counts: Array  # what it adds to its finding, in our sign
    origin: Array

    def __len__(self) -> int:
        return len(self.line_set)

    def __getitem__(self, rows: Array | slice) -> LineTable:
        return LineTable(*(getattr(self, f.name)[rows] for f in fields(self)))

    @classmethod
    def joined(cls, tables: list[LineTable]) -> LineTable:
        return cls(*(np.concatenate([getattr(table, f.name) for table in tables]) for f in fields(cls)))


class CodeList:
    """What each `LineTable.code` stands for. With a second comparison, its codes follow those of the first."""

    def __init__(self, *comparisons: Comparison) -> None:
        size = sum(comparison.code_count for comparison in comparisons)
        self.codes, self.titles, self.units = [""] * size, [""] * size, [""] * size
        self.grains = [Grain.HOUR] * size
        self.signs = np.ones(size, np.int64)
        for number, comparison in enumerate(comparisons):
            for tieout in comparison.tieouts:
                first = number * comparison.code_count + tieout.number * comparison.width
                for at, column in enumerate(tieout.family.columns, first):
                    self.codes[at] = column.codes.at(tieout.grain) or ""
                    self.titles[at] = column.title
                    self.grains[at] = tieout.grain
                    self.units[at] = column.unit
                    self.signs[at] = column.sign


def mismatched_lines(comparison: Comparison, line_sets: LineSets, group: Array) -> LineTable:
    wrong = line_sets.wrong
    row, column = np.nonzero(wrong)
    code = line_sets.tieout[row] * comparison.width + column
    sign, origin = CodeList(comparison).signs[code], np.zeros(line_sets.billed.shape, np.int64)
    for tieout, rows, keys in comparison.by_tieout(line_sets.ids):
        for number, billed in tieout.codes.items():
            origin[rows, number] = origins_of(billed, keys)
    counts = (line_sets.billed - line_sets.expected) * (line_sets.counted & wrong)
    if len(line_sets):
        # What a day holds beyond its hours goes on its last line, which is its total if it has one.
        last = wrong.shape[1] - 1 - wrong[:, ::-1].argmax(axis=1)
        counts[np.arange(len(line_sets)), last] += line_sets.difference - counts.sum(axis=1)
    day, hour = comparison.day_of(line_sets), np.where(line_sets.grain == Grain.HOUR, line_sets.time, -1)
    return LineTable(
        group[row], line_sets.ids[row], day[row], hour[row], line_sets.entity[row], code,
        line_sets.billed[wrong] * sign, line_sets.expected[wrong] * sign, counts[wrong], origin[wrong],
    )  # fmt: skip


def bill_hours(facts: Facts, hour: Array) -> pa.Array:
    """Null on a daily line."""
    return pa.array(facts.calendar.bill_hour[hour], pa.int8(), mask=hour < 0)


def decimals(amounts: Array, absent: Array | None = None, places: int = PLACES) -> pa.Array:
    """Amounts as exact Arrow decimals."""
    halves = np.stack([amounts, amounts >> 63], axis=1).astype(np.int64)
    valid = None if absent is None else pa.py_buffer(np.packbits(~absent, bitorder="little"))
    return pa.Array.from_buffers(pa.decimal128(24, places), len(amounts), [valid, pa.py_buffer(halves.ravel())])
