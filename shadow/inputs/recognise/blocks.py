"""A block: the rows of a sheet that stand under one header."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from shadow.common.arrays import Array, joined
from shadow.inputs.files.chunks import Chunk, blanks
from shadow.inputs.recognise.headers import Header
from shadow.model.layout import Take

CUT_SHORT = "It was cut short: download or export it again. If the row is whole, end it with a line break."


@dataclass(frozen=True)
class Taken:
    """A value from outside a table's rows."""

    line: int  # 0 for a name
    place: str
    text: str
    column: int | None = None  # where it is a whole cell


@dataclass
class Sheet:
    """A text file, a workbook's sheet or a frame."""

    name: str
    origin: int
    separator: str = ""
    ends_in_newline: bool = True
    is_workbook: bool = False
    last_line: int = 0
    is_hidden: bool = False
    int96_columns: Collection[str] = ()
    taken: dict[Take, list[Taken]] = field(default_factory=dict)


@dataclass(frozen=True)
class TotalRow:
    line: int
    cells: list[str]


@dataclass
class Block:
    sheet: Sheet
    header: Header
    header_line: int
    pieces: list[tuple[Chunk, slice | Array]] = field(default_factory=list)
    totals: list[TotalRow] = field(default_factory=list)  # they are not among the pieces

    headed: Array | None = None  # what each row's origin takes for its headings, where they differ from row to row

    @cached_property
    def origin(self) -> Array:
        return joined([chunk.lines[rows] for chunk, rows in self.pieces]) + self.sheet.origin

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def width(self) -> int:
        return max([len(self.header.cells), *(len(chunk.columns) for chunk, _ in self.pieces)])

    def column(self, at: int) -> pa.Array:
        parts = []
        for chunk, rows in self.pieces:
            if at >= len(chunk.columns):
                parts.append(blanks(len(chunk.lines[rows])))
            else:
                parts.append(
                    chunk.columns[at][rows] if isinstance(rows, slice) else chunk.columns[at].take(pa.array(rows))
                )
        return parts[0] if len(parts) == 1 else pa.concat_arrays(parts or [blanks(0)])

    def with_columns(self, header: Header, columns: list[pa.Array], origin: Array, totals: list[TotalRow]) -> Block:
        """Other cells in its place, each row still with the line that it came from."""
        chunk = Chunk(columns, origin - self.sheet.origin)
        return Block(self.sheet, header, self.header_line, [(chunk, slice(None))], totals)

    def only(self, keep: Array) -> Block:
        pieces: list[tuple[Chunk, slice | Array]] = []
        start = 0
        for chunk, rows in self.pieces:
            at = np.arange(len(chunk))[rows]
            pieces.append((chunk, at[keep[start : start + len(at)]]))
            start += len(at)
        return Block(self.sheet, self.header, self.header_line, pieces)
