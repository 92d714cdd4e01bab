"""The one shape that every container is read into: chunks of rows of text, each row with its line number."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from shadow.common.arrays import Array
from shadow.common.problems import InputError, Problem
from shadow.inputs.files import limits


@dataclass
class Chunk:
    columns: list[pa.Array]
    lines: Array
    widths: Array | None = None  # how many cells each row had, where rows were padded to one width

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], lines: Sequence[int]) -> Chunk:
        columns = [pa.array(column, pa.string()) for column in zip_longest(*rows, fillvalue="")]
        return cls(columns or [blanks(len(rows))], np.array(lines, np.int64), np.array([len(row) for row in rows]))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def cell_counts(self) -> Array:
        return np.full(len(self), len(self.columns)) if self.widths is None else self.widths

    def only(self, keep: Array) -> Chunk:
        widths = None if self.widths is None else self.widths[keep]
        return Chunk([column.filter(keep) for column in self.columns], self.lines[keep], widths)

    def rows(self, at: Array) -> list[list[str]]:
        picked = [column.take(pa.array(at)).to_pylist() for column in self.columns]
        return [[cell.strip() for cell in row] for row in zip(*picked, strict=True)]


def blanks(count: int) -> pa.Array:
    return pa.Array.from_buffers(
        pa.string(), count, [None, pa.py_buffer(np.zeros(count + 1, np.int32)), pa.py_buffer(b"")]
    )


def raw(column: pa.Array) -> tuple[Array, Array]:
    """A text column's offsets and bytes, without a copy."""
    _, offsets, data = column.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(column) + 1, column.offset * 4)
    return bounds, np.frombuffer(data or b"", np.uint8)


def duration_text(duration: timedelta) -> str:
    """'24:00:00', as an hour ending may be kept."""
    minutes, second = divmod(round(duration.total_seconds()), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{second:02d}"


def check_width(name: str, width: int, line: int | None = None) -> None:
    if width > limits.COLUMNS:
        cause = f"It has {width:,} columns, and the limit is {limits.COLUMNS:,}."
        raise InputError(Problem(cause, "Delete the columns that Shadow does not need.", name, line))
