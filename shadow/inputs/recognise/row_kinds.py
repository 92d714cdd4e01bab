"""Tell a row of data from the titles, totals and strange headers around it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow.common.arrays import Array
from shadow.inputs.files.chunks import Chunk, raw
from shadow.inputs.text.money_text import is_figure, rows_have_amounts
from shadow.model.tables import EXAMPLE

_NUMBER_OR_DATE = re.compile(r"[-+($]*\s*\d[\d\s,./:()$T+Z-]*([AP]M|E[SD]T)?", re.I)
_TOTAL = re.compile(r"(.+ )?(sub-?)?totals?\b:?", re.I)
_FOOTER = re.compile(r"[^\W\d][^:]*:.*|[^\W\d]\D* \D+")
_LAST_ROWS = 12  # where a footer may stand
_SHORTEST_DATE = 6  # 1/2/24
_ROWS_AT_ONCE = 10_000


@dataclass
class Row:
    """A row that is looked at by itself."""

    chunk: Chunk
    at: int
    cells: list[str]

    @property
    def line(self) -> int:
        return int(self.chunk.lines[self.at])

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def has_digit(self) -> bool:
        return any(re.search(r"\d", cell) for cell in self.filled)

    @property
    def has_date(self) -> bool:
        return any(map(looks_dated, self.filled))

    @property
    def has_number_or_date(self) -> bool:
        return any(map(_NUMBER_OR_DATE.fullmatch, self.filled))

    @property
    def is_comment(self) -> bool:
        return self.filled[0].startswith("#" if len(self.filled) == 1 else EXAMPLE.strip())

    @property
    def is_total(self) -> bool:
        """Excel puts "700111 Total" in the column that it groups by, which may be the date's."""
        return bool(_TOTAL.fullmatch(self.filled[0])) and not any(map(looks_dated, self.filled[1:]))

    @property
    def totalled(self) -> str:
        """Whose total it is, unless that is everyone's or a day's."""
        subject = re.sub(r"(?i)^grand\b| ?(sub-?)?totals?:?$", "", self.filled[0]).strip()
        return "" if looks_dated(subject) else subject

    @property
    def is_like_a_footer(self) -> bool:
        """'Report Created:,07/03/2024 01:44'. Whether its label is an id, only its block can tell."""
        return len(self.filled) <= 4 and bool(_FOOTER.fullmatch(self.filled[0])) and not rows_have_amounts([self.cells])

    @property
    def is_label_and_value(self) -> bool:
        """'Amount due,-5000.00'. An id has no space or colon, so a row that was cut short is none."""
        return len(self.filled) == 2 and re.fullmatch(r"\D+[ :]\D*", self.filled[0]) is not None

    @property
    def is_like_a_header(self) -> bool:
        """Words, and perhaps bill codes."""
        words = [cell for cell in self.filled if not re.fullmatch(r"\d{3,4}", cell)]
        return len(words) >= 2 and not any(re.match(r"\S*\d\S*$", cell) or is_figure(cell) for cell in words)


def looks_dated(cell: str) -> bool:
    return re.match(r"\d{1,2}[-/.]\w{1,3}[-/.]\d\d|\d{4}[-/]\d", cell) is not None


def dated_rows(chunk: Chunk) -> Array:
    """Which rows have something like a date in a column where a few sample rows have one. They pass in bulk."""
    sample = chunk.rows(np.unique(np.linspace(0, len(chunk) - 1, 5).astype(np.int64)))
    columns = {next((at for at, cell in enumerate(row) if looks_dated(cell)), None) for row in sample}
    dated = np.zeros(len(chunk), bool)
    for at in columns:
        if at is not None:
            dated |= _begins_like_a_date(*raw(chunk.columns[at])) & ~_ends_in(chunk.columns[at], b"lL")
    dated &= ~_ends_in(chunk.columns[0], b":")
    ends = np.unique(np.r_[: min(len(chunk), 2), max(len(chunk) - _LAST_ROWS, 0) : len(chunk)])
    for row in filled_rows(chunk, ends[dated[ends]]):
        dated[row.at] = not (row.is_comment or row.is_like_a_footer)
    if len(chunk) < _ROWS_AT_ONCE:
        dated &= ~pc.starts_with(chunk.columns[0], EXAMPLE.strip()).to_numpy(zero_copy_only=False)
    return dated


def _ends_in(column: pa.Array, last_bytes: bytes) -> Array:
    offsets, data = raw(column)
    if not len(data):
        return np.zeros(len(column), bool)
    cells = _of_one_width(offsets, data, 1)
    last = data[np.maximum(offsets[1:] - 1, 0)] if cells is None else cells[:, -1].copy()
    return np.logical_or.reduce([last == byte for byte in last_bytes]) & (offsets[1:] > offsets[:-1])


def _begins_like_a_date(offsets: Array, data: Array) -> Array:
    """By its first bytes: 1/, 12/ or 2024-1."""
    if len(data) < _SHORTEST_DATE:
        return np.zeros(len(offsets) - 1, bool)
    if (cells := _of_one_width(offsets, data, _SHORTEST_DATE)) is not None:
        first, second, third, fifth, sixth = (cells[:, n].copy() for n in (0, 1, 2, 4, 5))
    else:
        start = np.minimum(offsets[:-1], len(data) - _SHORTEST_DATE)
        first, second, third, fifth, sixth = (data[start + n] for n in (0, 1, 2, 4, 5))
    year_first = _is_mark(fifth) & (fifth != ord(".")) & _is_digit(sixth)
    return (np.diff(offsets) >= _SHORTEST_DATE) & _is_digit(first) & (_is_mark(second) | _is_mark(third) | year_first)


def _of_one_width(offsets: Array, data: Array, least: int) -> Array | None:
    """The cells as rows of bytes, if all are equally long, as stamps are. Those are much quicker to pick from."""
    widths = np.diff(offsets)
    if not len(widths) or widths[0] < least or (widths != widths[0]).any():
        return None
    return data[offsets[0] : offsets[-1]].reshape(len(widths), -1)


def _is_digit(byte: Array) -> Array:
    return byte - ord("0") < 10  # a byte below "0" wraps around


def _is_mark(byte: Array) -> Array:
    return byte - ord("-") < 3  # "-", "." or "/"


def filled_rows(chunk: Chunk, at: Array) -> Iterator[Row]:
    """These rows as text, less the blank ones."""
    if len(at) > 100:
        at = at[sum(np.diff(raw(column)[0])[at] for column in chunk.columns) > 0]
    for start in range(0, len(at), _ROWS_AT_ONCE):
        some = at[start : start + _ROWS_AT_ONCE]
        yield from (
            Row(chunk, n, cells) for n, cells in zip(some.tolist(), chunk.rows(some), strict=True) if any(cells)
        )
