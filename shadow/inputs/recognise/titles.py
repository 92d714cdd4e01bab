"""Find the values that a layout takes from a file's name, a sheet's name, or a line above the table."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

import numpy as np
import pyarrow.compute as pc
from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from shadow.inputs.files.chunks import Chunk
from shadow.inputs.recognise.blocks import Sheet, Taken
from shadow.inputs.recognise.row_kinds import dated_rows, filled_rows
from shadow.model.layout import Take

_LONGEST_TITLE = 300
_FIRST_LINES = 30  # among which a title may have a date where the rows have theirs


def find(take: Take, sheet: Sheet, chunks: Sequence[Chunk]) -> Iterator[Taken]:
    """A title may come again further down, with another value."""
    file, _, tab = sheet.name.removesuffix("]").rpartition(" [") if sheet.is_workbook else (sheet.name, "", "")
    for pattern, name, place in ((take.file, PurePosixPath(file).name, "file"), (take.sheet, tab, "sheet")):
        if pattern and (match := re.fullmatch(_regex(pattern), name, re.I)):
            yield Taken(0, f"the {place}'s name", match[1].strip())
    if take.cell:
        row, column = xl_cell_to_rowcol(take.cell.upper())
        for chunk in chunks:
            for found in filled_rows(chunk, np.flatnonzero(chunk.lines == row + 1)):
                if any(found.cells[column : column + 1]):
                    yield Taken(found.line, xl_col_to_name(column), found.cells[column], column)
    if take.title:
        yield from _in_titles(take.title, chunks)


def _in_titles(title: str, chunks: Sequence[Chunk]) -> Iterator[Taken]:
    pattern = re.compile(r"(?<!\w)" + _regex(title) + r"(?:\t|$)" * title.rstrip().endswith("{}"), re.I)
    for chunk in chunks:
        for row in filled_rows(chunk, np.flatnonzero(~dated_rows(chunk) | (chunk.lines <= _FIRST_LINES))):
            line = "\t".join(row.cells)[:_LONGEST_TITLE]
            if match := pattern.search(line):
                column = line.count("\t", 0, match.start(1))
                is_whole_cell = row.cells[column] == match[1].strip()
                yield Taken(row.line, xl_col_to_name(column), match[1].strip(), column if is_whole_cell else None)


def _regex(pattern: str) -> str:
    special = {"{}": r"\s*(\S[^\t]*?)", "*": ".*?"}
    parts = re.split(r"(\{\}|\*|\s+)", pattern.strip())
    return "".join(special.get(part, r"\s+" if part.isspace() else re.escape(part)) for part in parts)


def without(taken: Sequence[Taken], chunks: Sequence[Chunk]) -> list[Chunk]:
    """With these cells blank, so that a figure among the titles is not taken for a row or an amount."""
    kept = []
    for chunk in chunks:
        columns = list(chunk.columns)
        for at in {one.column for one in taken if one.column is not None and one.column < len(columns)}:
            if re.search(r"\d", "".join(one.text for one in taken if one.column == at)):
                lines = [one.line for one in taken if one.column == at]
                columns[at] = pc.if_else(np.isin(chunk.lines, lines), "", columns[at])
        kept.append(Chunk(columns, chunk.lines, chunk.widths))
    return kept
