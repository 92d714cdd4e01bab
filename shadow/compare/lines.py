"""Bill lines as one flat table, the way that people read them: in the bill's own codes, hours and sign."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa

from shadow.compare.comparison import Blocks, Comparison
from shadow.compare.scope import origins_of
from shadow.model.amounts import PLACES
from shadow.model.arrays import Array
from shadow.model.facts import Facts


@dataclass
class LineTable:
    group: Array  # the finding that a line belongs to
    block: Array
    day: Array
    hour: Array  # of the period; -1 on a daily line
    entity: Array
    code: Array  # sheet * width + column; `CodeList` has the rest
    billed: Array
    expected: Array
    counts: Array  # what it adds to its finding, in our sign
    origin: Array

    def __len__(self) -> int:
        return len(self.block)

    def __getitem__(self, rows: Array | slice) -> LineTable:
        return LineTable(*(getattr(self, f.name)[rows] for f in fields(self)))

    @classmethod
    def joined(cls, tables: list[LineTable]) -> LineTable:
        return cls(*(np.concatenate([getattr(table, f.name) for table in tables]) for f in fields(cls)))


class CodeList:
    """What each `LineTable.code` stands for."""

    def __init__(self, comparison: Comparison) -> None:
        size = len(comparison.sheets) * comparison.width
        self.codes, self.titles, self.units = [""] * size, [""] * size, [""] * size
        self.signs = np.ones(size, np.int64)
        for sheet in comparison.sheets:
            for at, column in enumerate(sheet.family.columns, sheet.number * comparison.width):
                self.codes[at] = column.codes[sheet.daily] or ""
                self.titles[at] = column.title
                self.units[at] = column.unit
                self.signs[at] = column.sign


def mismatched_lines(comparison: Comparison, blocks: Blocks, group: Array) -> LineTable:
    wrong = blocks.wrong
    row, column = np.nonzero(wrong)
    code = blocks.sheet[row] * comparison.width + column
    sign, origin = CodeList(comparison).signs[code], np.zeros(blocks.billed.shape, np.int64)
    for sheet, rows, keys in comparison.by_sheet(blocks.ids):
        for number, billed in sheet.codes.items():
            origin[rows, number] = origins_of(billed, keys)
    counts = (blocks.billed - blocks.expected) * (blocks.counted & wrong)
    if len(blocks):
        # What a day holds beyond its hours goes on its last line, which is its total if it has one.
        last = wrong.shape[1] - 1 - wrong[:, ::-1].argmax(axis=1)
        counts[np.arange(len(blocks)), last] += blocks.difference - counts.sum(axis=1)
    day, hour = comparison.day_of(blocks), np.where(blocks.daily, -1, blocks.time)
    return LineTable(
        group[row], blocks.ids[row], day[row], hour[row], blocks.entity[row], code,
        blocks.billed[wrong] * sign, blocks.expected[wrong] * sign, counts[wrong], origin[wrong],
    )  # fmt: skip


def bill_hours(facts: Facts, hour: Array) -> pa.Array:
    """Null on a daily line."""
    return pa.array(facts.calendar.bill_hour[hour], pa.int8(), mask=hour < 0)


def decimals(amounts: Array, absent: Array | None = None, places: int = PLACES) -> pa.Array:
    """Amounts as exact Arrow decimals."""
    halves = np.stack([amounts, amounts >> 63], axis=1).astype(np.int64)
    valid = None if absent is None else pa.py_buffer(np.packbits(~absent, bitorder="little"))
    return pa.Array.from_buffers(pa.decimal128(24, places), len(amounts), [valid, pa.py_buffer(halves.ravel())])
