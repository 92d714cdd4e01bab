"""Find the tables in a sheet: headers, the rows under each, and the titles and blank rows between them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow.inputs.headers import BILL, Header, Headers, is_code_row
from shadow.inputs.log import Log, quoted
from shadow.inputs.runs import Run, blanks, raw
from shadow.model.arrays import Array, joined
from shadow.model.problems import Problem, first_few

_NUMBER_OR_DATE = re.compile(r"[-+($]*\s*\d[\d\s,./:()$T+Z-]*([AP]M|E[SD]T)?", re.I)
_TOTAL = re.compile(r"(grand |sub-?)?totals?\b:?", re.I)


@dataclass
class Sheet:
    """A text file, a workbook's sheet or a frame."""

    name: str
    origin: int
    separator: str = ""
    ends_in_newline: bool = True
    is_workbook: bool = False
    last_line: int = 0


@dataclass
class Block:
    """The rows under one header."""

    sheet: Sheet
    header: Header
    header_line: int
    pieces: list[tuple[Run, slice | Array]] = field(default_factory=list)

    @cached_property
    def origin(self) -> Array:
        return joined([run.lines[rows] for run, rows in self.pieces]) + self.sheet.origin

    def __len__(self) -> int:
        return len(self.origin)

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


@dataclass
class _Row:
    run: Run
    at: int
    cells: list[str]

    @property
    def line(self) -> int:
        return int(self.run.lines[self.at])

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class BlockFinder:
    """Rows that begin a cell with a date are data, and pass in bulk. Every other row is looked at."""

    def __init__(self, sheet: Sheet, headers: Headers, log: Log, only: str = "") -> None:
        self._sheet, self._headers, self._log, self._only = sheet, headers, log, only
        self.blocks: list[Block] = []
        self._waiting: list[_Row] = []
        self._strays: list[int] = []
        self._first_row: _Row | None = None
        self._lost = False  # under a header that was refused

    def read(self, runs: Iterable[Run]) -> list[Block]:
        for run in runs:
            odd = np.flatnonzero(~_has_date(run))
            start = 0
            for at, cells in _rows(run, odd):
                self._add_dated(run, start, at, skip=odd)
                self._waiting.append(_Row(run, at, cells))
                start = at + 1
            self._add_dated(run, start, len(run), skip=odd)
        self._look_at_waiting()
        self._report_strays()
        for block in self.blocks:
            self._check_shape(block)
        return self.blocks

    def _add_dated(self, run: Run, start: int, stop: int, skip: Array) -> None:
        if stop <= start:
            return
        blank = skip[np.searchsorted(skip, start) : np.searchsorted(skip, stop)]
        rows = np.setdiff1d(np.arange(start, stop), blank) if len(blank) else slice(start, stop)
        lines = run.lines[rows]
        if not len(lines):
            return
        self._look_at_waiting()
        self._sheet.last_line = int(lines[-1])
        if self.blocks and not self._lost:
            self.blocks[-1].pieces.append((run, rows))
        else:
            self._strays += lines[:20].tolist()

    def _look_at_waiting(self) -> None:
        rows, self._waiting = self._waiting, []
        found = self._find_headers(rows)
        data: list[_Row] = []
        # Titles are the rows without figures that stand just before a header.
        before_header, titles = False, set()
        for n in reversed(range(len(rows))):
            before_header = n in found or (before_header and self._may_be_title(rows[n]))
            if before_header:
                titles.add(n)
        for n, row in enumerate(rows):
            self._sheet.last_line = row.line
            if n in found:
                self._add_rows(data)
                data = []
                if header := found[n]:
                    self._open(header, row)
            elif not self.blocks or self._lost:
                neighbours = (other.cells for other in rows[max(n - 1, 0) : n + 2] if is_code_row(other.cells))
                self._add_stray(row, next(neighbours, None), is_title=n in titles)
            elif n not in titles and self._is_data(row, bool(data)):
                data.append(row)
        self._add_rows(data)

    def _find_headers(self, rows: list[_Row]) -> dict[int, Header | None]:
        """Each header by its place in `rows`. Its row of code numbers is there too, as None."""
        found: dict[int, Header | None] = {}
        for n, row in enumerate(rows):
            if self._headers.known(row.cells) < 2 and not any(
                cell[:1].isdigit() and " " in cell for cell in row.cells[:3]
            ):
                continue
            near = [m for m in (n - 1, n + 1) if 0 <= m < len(rows) and m not in found and is_code_row(rows[m].cells)]
            header = self._headers.recognise(row.cells, rows[near[0]].cells, BILL) if near else None
            if header:
                found[near[0]] = None
            if header := header or self._headers.recognise(row.cells, only=self._only):
                found[n] = header
        return found

    def _open(self, header: Header, row: _Row) -> None:
        last = self.blocks[-1].header if self.blocks and not self._lost else None
        self._lost = False
        if last and (last.table, last.columns, last.codes) == (header.table, header.columns, header.codes):
            return
        self.blocks.append(Block(self._sheet, header, row.line))
        if header.twice:
            cause = f"Two columns stand for {first_few(dict.fromkeys(header.twice))}."
            self._refuse(Problem(cause, "Delete or rename one of them."), row.line)
        for theirs, ours in self._headers.misspelt(header):
            remedy = (
                f"If it is {ours}, add this under [columns] in shadow.toml: {json.dumps(theirs)} = {json.dumps(ours)}"
            )
            self._log.notice.add(
                Problem(f"The column {quoted(theirs)} is not used.", remedy, self._sheet.name, row.line)
            )

    def _may_be_title(self, row: _Row) -> bool:
        filled = row.filled
        if len(filled) == 1:
            return not _NUMBER_OR_DATE.fullmatch(filled[0])
        dated = not self.blocks or self.blocks[-1].header.is_dated
        return (dated or len(filled) == 2) and not any(map(_NUMBER_OR_DATE.fullmatch, filled))

    def _is_data(self, row: _Row, follows_data: bool) -> bool:
        filled, block, origin = row.filled, self.blocks[-1], [self._sheet.origin + row.line]
        is_last = not self._sheet.ends_in_newline and row.at == len(row.run) - 1
        if _TOTAL.fullmatch(filled[0]) and block.header.is_dated and not any(_looks_dated(cell) for cell in filled):
            self._log.notice.rows("total rows", origin, "A row of totals was passed over.")
        elif filled[0].startswith("#") and len(filled) == 1:
            pass
        elif self._headers.known(row.cells) >= 2 and (near := self._headers.near_miss(row.cells)):
            self._refuse(Problem(*near), row.line)
            self._lost = True
        elif not self._may_be_title(row) or (is_last and " " not in filled[0]):
            return True
        elif not block.pieces and not follows_data and not any(re.search(r"\d", cell) for cell in filled):
            pass  # units or titles under the header
        elif len(filled) >= 3:
            if any(re.search(r"\d", cell) for cell in filled) and self._headers.known(row.cells) < 2:
                return True
            self._refuse(Problem("This row is neither data nor a header that Shadow knows.", _ADAPT), row.line)
            self._lost = True
        elif len(filled) == 1 and " " not in filled[0] and re.search(r"\d", filled[0]):
            return True
        else:
            self._log.notice.rows("text rows", origin, f"A row of text was passed over: {quoted(' '.join(filled))}.")
        return False

    def _add_rows(self, rows: list[_Row]) -> None:
        start = 0
        for n in range(1, len(rows) + 1):
            if n == len(rows) or rows[n].run is not rows[start].run:
                self.blocks[-1].pieces.append((rows[start].run, np.array([row.at for row in rows[start:n]])))
                start = n

    def _add_stray(self, row: _Row, code_row: list[str] | None, is_title: bool) -> None:
        if len(row.filled) < 2 or self._lost:
            return
        self._first_row = self._first_row or row
        if is_title or len(self._strays) > 50:
            return
        if len(row.filled) > 2:
            self._strays.append(row.line)
        if near := self._headers.near_miss(row.cells, code_row, self._only if len(row.filled) > 2 else ""):
            self._refuse(Problem(*near), row.line)
            self._lost = True

    def _report_strays(self) -> None:
        if self._lost:
            return
        if not self.blocks:
            row = self._first_row
            seen = f" Its columns seem to be {first_few(map(quoted, row.filled), most=8)}." if row else ""
            cause = f"No table was recognised, so it was not used.{seen}" if self._sheet.last_line else "It is empty."
            remedy = _ADAPT if self._sheet.last_line else ""
            self._log.notice.add(Problem(cause, remedy, self._sheet.name, row.line if row else None))
        elif above := [self._sheet.origin + line for line in self._strays if line < self.blocks[0].header_line]:
            self._log.notice.rows("strays", above, "A row above the first header was passed over.", _ADAPT)

    def _check_shape(self, block: Block) -> None:
        """A row with too many cells has shifted columns, and a short one at the very end was cut off."""
        named = max(at for at, cell in enumerate(block.header.cells) if cell or at in block.header.codes.values()) + 1
        for run, rows in block.pieces:
            for column in run.columns[named:]:
                lines = run.lines[rows][pc.binary_length(pc.utf8_trim_whitespace(column)).to_numpy()[rows] > 0]
                if self._sheet.separator:
                    cause = "The row has more cells than the header."
                    remedy = "Put quotes around a number or name that holds the separator, or give the column a header."
                    self._log.refuse.rows("wide rows", lines + self._sheet.origin, cause, remedy)
        if (
            block.pieces
            and not self._sheet.ends_in_newline
            and block.origin[-1] == self._sheet.origin + self._sheet.last_line
        ):
            short = np.concatenate([run.cell_counts[rows] for run, rows in block.pieces]) < named
            if short[-1] and not short[:-1].any():
                self._refuse(Problem("The file ends in the middle of this row.", CUT_SHORT), self._sheet.last_line)

    def _refuse(self, problem: Problem, line: int) -> None:
        self._log.refuse.add(Problem(problem.cause, problem.remedy, self._sheet.name, line))


CUT_SHORT = "It was cut short: download or export it again. If the row is whole, end it with a line break."
_ADAPT = 'If it is input, name its headers in shadow.toml under [columns], as "their header" = "our name".'


def _looks_dated(cell: str) -> bool:
    return re.match(r"\d{1,2}[-/.]\w{1,3}[-/.]\d\d|\d{4}[-/]\d", cell) is not None


def _has_date(run: Run) -> Array:
    """Rows with something like a date in the column where the run's sample rows have one."""
    sample = run.rows(np.unique(np.linspace(0, len(run) - 1, 5).astype(np.int64)))
    dated = np.zeros(len(run), bool)
    for at in {next((n for n, cell in enumerate(row) if _looks_dated(cell)), -1) for row in sample} - {-1}:
        offsets, data = raw(run.columns[at])
        if len(data) < 6:
            continue
        start = np.minimum(offsets[:-1], len(data) - 6)
        first, second, third, fifth, sixth = (data[start + n] for n in (0, 1, 2, 4, 5))
        marked = _is_mark(second) | _is_mark(third) | (_is_mark(fifth) & (sixth - 48 < 10) & (fifth != 46))
        dated |= (np.diff(offsets) >= 6) & (first - 48 < 10) & marked
    return dated


def _is_mark(byte: Array) -> Array:
    return byte - 45 < 3  # '-', '.' or '/'; a byte below them wraps around


def _rows(run: Run, at: Array) -> Iterable[tuple[int, list[str]]]:
    """These rows as text, less the blank ones."""
    if len(at) > 100:
        at = at[sum(np.diff(raw(column)[0])[at] for column in run.columns) > 0]
    for start in range(0, len(at), 10_000):
        some = at[start : start + 10_000]
        yield from ((n, cells) for n, cells in zip(some.tolist(), run.rows(some), strict=True) if any(cells))
