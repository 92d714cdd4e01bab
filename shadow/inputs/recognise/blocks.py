"""A block: the rows of a sheet that stand under one header."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from shadow.inputs.files.chunks import Run, blanks
from shadow.inputs.recognise.headers import Header
from shadow.model.arrays import Array, joined

CUT_SHORT = "It was cut short: download or export it again. If the row is whole, end it with a line break."


@dataclass
class Sheet:
    """A text file, a workbook's sheet or a frame."""

    name: str
    origin: int
    separator: str = ""
    ends_in_newline: bool = True
    is_workbook: bool = False
    last_line: int = 0


@dataclass(frozen=True)
class TotalRow:
    line: int
    cells: list[str]


@dataclass
class Block:
    sheet: Sheet
    header: Header
    header_line: int
    pieces: list[tuple[Run, slice | Array]] = field(default_factory=list)
    totals: list[TotalRow] = field(default_factory=list)  # they are not among the pieces

    @cached_property
    def origin(self) -> Array:
        return joined([run.lines[rows] for run, rows in self.pieces]) + self.sheet.origin

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def width(self) -> int:
        return max([len(self.header.cells), *(len(run.columns) for run, _ in self.pieces)])

    def column(self, at: int) -> pa.Array:
        parts = []
        for run, rows in self.pieces:
            if at >= len(run.columns):
                parts.append(blanks(len(run.lines[rows])))
            else:
                parts.append(run.columns[at][rows] if isinstance(rows, slice) else run.columns[at].take(pa.array(rows)))
        return parts[0] if len(parts) == 1 else pa.concat_arrays(parts or [blanks(0)])

    def only(self, keep: Array) -> Block:
        pieces: list[tuple[Run, slice | Array]] = []
        start = 0
        for run, rows in self.pieces:
            at = np.arange(len(run))[rows]
            pieces.append((run, at[keep[start : start + len(at)]]))
            start += len(at)
        return Block(self.sheet, self.header, self.header_line, pieces)
