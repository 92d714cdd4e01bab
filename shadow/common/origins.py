"""Where each value came from: a file and a line, or the cells that a layout made it from."""

from __future__ import annotations

import threading
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from shadow.common.arrays import Array, spread
from shadow.common.problems import runs_of

_LINE_BITS = 32
_FILE_BITS = 19
_HEADINGS_BITS = 12
_LINE = (1 << _LINE_BITS) - 1
_DERIVED = 1 << (_LINE_BITS - 1)  # in place of a line, the origin numbers a row that was made from others
ANY_COLUMN = ""  # under which a single cell has its heading


@dataclass(frozen=True)
class Cited:
    """For each row, the cells that went into one of its values."""

    counts: Array
    cells: Array  # origins, row after row

    @classmethod
    def each(cls, cells: Array) -> Cited:
        return cls(np.ones(len(cells), np.int32), cells)

    @classmethod
    def gathered(cls, parts: Sequence[tuple[Cited, Array]], count: int) -> Cited:
        """Each part comes with the new row that each of its rows goes into."""
        rows = np.concatenate([np.repeat(into, part.counts) for part, into in parts])
        cells = np.concatenate([part.cells for part, _ in parts])
        return cls(np.bincount(rows, minlength=count).astype(np.int32), cells[np.argsort(rows, kind="stable")])

    def take(self, rows: Array) -> Cited:
        first = np.cumsum(self.counts) - self.counts
        return Cited(self.counts[rows], self.cells[spread(first[rows], self.counts[rows])[1]])


class Note(NamedTuple):
    origin: int
    title: str
    text: str


class _Derived(NamedTuple):
    number: int  # of its first row
    lines: Array
    columns: Mapping[str, tuple[Array, Array]]  # where each row's cells begin, and the cells


class Origins:
    """The files that were read. An origin packs a file's number and a line into one integer; 0 is nowhere.

    It may also number the row's headings: what its file calls the columns that it does not call by our names.
    """

    def __init__(self) -> None:
        self._files = [""]
        self._headings: list[dict[str, str]] = [{}]
        self._derived: list[_Derived] = []
        self._notes: dict[int, list[tuple[str, Array, Any]]] = {}  # by file: a column's title, its lines and its texts
        self._lock = threading.Lock()

    def register(self, file: str) -> int:
        """The origin of line 0 of a new file. Add a line number to it."""
        with self._lock:
            self._files.append(file)
            return (len(self._files) - 1) << _LINE_BITS

    def headed(self, headings: Mapping[str, str]) -> int:
        """What to add to the origin of a row that has these headings."""
        with self._lock:
            if headings not in self._headings:
                if len(self._headings) == 1 << _HEADINGS_BITS:
                    return 0
                self._headings.append(dict(headings))
            return self._headings.index(dict(headings)) << (_LINE_BITS + _FILE_BITS)

    def derive(self, origins: Array, columns: Mapping[str, Cited]) -> Array:
        """New origins for rows whose values were made from these cells. Each still stands at its old one's line."""
        edges = {name: (np.r_[0, np.cumsum(cited.counts)], cited.cells) for name, cited in columns.items()}
        with self._lock:
            number = self._derived[-1].number + len(self._derived[-1].lines) if self._derived else 0
            self._derived.append(_Derived(number, origins & _LINE, edges))
        return (origins & ~_LINE) + _DERIVED + number + np.arange(len(origins))

    def keep_notes(self, title: str, origins: Array, texts: Any) -> None:
        """A column of the user's own that is to go with these rows."""
        if len(origins):
            self._notes.setdefault(self.file_number(int(origins[0])), []).append((title, origins & _LINE, texts))

    @property
    def noted_columns(self) -> set[str]:
        return {title for columns in self._notes.values() for title, _, _ in columns}

    def notes(self, origins: Iterable[int]) -> list[Note]:
        """What the user's evidence columns say, on every line that went into these rows."""
        found: dict[Note, None] = {}
        for origin in dict.fromkeys(map(int, origins)) if self._notes else ():
            for cell in (origin, *chain(*self._cells_by_column(origin).values())):
                file, line = self.file_number(cell), self.locate(cell)[1]
                for title, lines, texts in self._notes.get(file, ()):
                    at = int(np.searchsorted(lines, line))
                    if at < len(lines) and lines[at] == line and (text := str(texts[at]).strip()):
                        found[Note((file << _LINE_BITS) + line, title, text)] = None
        return list(found)

    def _row_of(self, origin: int) -> tuple[_Derived, int]:
        number = origin & (_DERIVED - 1)
        rows = self._derived[bisect_right(self._derived, number, key=lambda rows: rows.number) - 1]
        return rows, number - rows.number

    def cells(self, origin: int, column: str) -> list[int]:
        """The origin of every cell that went into a row's value."""
        return self._cells_by_column(int(origin)).get(column, [origin])

    def _cells_by_column(self, origin: int) -> dict[str, list[int]]:
        if not origin & _DERIVED:
            return {}
        rows, at = self._row_of(origin)
        found = {name: cells[edges[at] : edges[at + 1]].tolist() for name, (edges, cells) in rows.columns.items()}
        return {name: list(dict.fromkeys(cells)) for name, cells in found.items() if cells}

    def locate(self, origin: int) -> tuple[str, int]:
        line = int(origin) & _LINE
        if line & _DERIVED:
            rows, at = self._row_of(line)
            line = int(rows.lines[at])
        return self._files[self.file_number(int(origin))], line

    def lines(self, origins: Array) -> Array:
        lines = origins & _LINE
        made = np.flatnonzero(lines & _DERIVED)
        if len(made):
            lines[made] = np.concatenate([rows.lines for rows in self._derived])[lines[made] - _DERIVED]
        return lines

    def all_lines(self, origins: Array) -> Array:
        """These origins, and those of every cell that went into their rows."""
        made = (self._cells_by_column(origin) for origin in origins[origins & _DERIVED != 0].tolist())
        more = [cell & _LINE for columns in made for cells in columns.values() for cell in cells]
        return np.r_[self.lines(origins), np.array(more, np.int64)]

    def heading(self, origin: int, column: str) -> str:
        """What the row's file calls one of our columns, if it has another name for it."""
        headings = self._headings[int(origin) >> (_LINE_BITS + _FILE_BITS)]
        return headings.get(column) or headings.get(ANY_COLUMN, "")

    def describe(self, origin: int, column: str = "") -> str:
        lines: dict[tuple[str, str], list[int]] = {}
        for cell in self.cells(origin, column):
            file, line = self.locate(cell)
            lines.setdefault((file, self.heading(cell, column)), []).append(line)
        return " and ".join(_place(file, numbers, heading) for (file, heading), numbers in lines.items())

    @staticmethod
    def file_number(origins: Any) -> Any:
        return (origins >> _LINE_BITS) & ((1 << _FILE_BITS) - 1)

    @property
    def files(self) -> list[str]:
        return list(self._files)

    def as_data(self, used: Iterable[Array]) -> dict[str, Any]:
        """For the record, with the cells of these origins."""
        used = list(used)
        noted = (some[np.isin(self.file_number(some), list(self._notes))] for some in used)
        notes = sorted(self.notes(origin for some in noted for origin in np.unique(some).tolist()))
        made = {origin & _LINE for some in used for origin in some[some & _DERIVED != 0].tolist()}
        derived = [[one - _DERIVED, self.locate(one)[1], self._cells_by_column(one)] for one in sorted(made)]
        return {"files": self.files, "headings": list(self._headings), "derived": derived, "notes": notes}

    def restore(self, data: Mapping[str, Any]) -> None:
        self._files, self._headings = list(data["files"]), list(data["headings"]) or [{}]
        for number, line, columns in data.get("derived", ()):
            edges = {name: (np.array([0, len(cells)]), np.array(cells)) for name, cells in columns.items()}
            self._derived.append(_Derived(number, np.array([line]), edges))
        noted: dict[tuple[int, str], list[tuple[int, str]]] = {}
        for origin, title, text in data.get("notes", ()):
            noted.setdefault((self.file_number(origin), title), []).append((origin, text))
        for (_, title), rows in noted.items():
            self.keep_notes(title, np.array([origin for origin, _ in rows]), [text for _, text in rows])


def _place(file: str, lines: list[int], heading: str) -> str:
    if heading and lines == [0]:
        return f"{file}, {heading}"
    runs = (f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs_of(lines))
    return f"{file}, line{'s' * (len(lines) > 1)} {', '.join(runs)}" + (f", column {heading}" if heading else "")
