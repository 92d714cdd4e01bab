"""Part a sheet that holds several tables, so that a layout can choose one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from shadow.inputs.files.chunks import Chunk
from shadow.inputs.recognise.hour_headers import hours_across
from shadow.inputs.recognise.row_kinds import Row, dated_rows, filled_rows
from shadow.inputs.recognise.spellings import squeezed


@dataclass(eq=False)
class Section:
    """Titles and a header, and the rows under them."""

    first_line: int
    headings: list[str] = field(default_factory=list)

    def is_called(self, text: str) -> bool:
        """Whether a cell of its titles or its header has these words."""
        pattern = r"(?<![^\W_])" + r"[\W_]*".join(map(re.escape, squeezed(text))) + r"(?![^\W_])"
        return any(re.search(pattern, heading.casefold()) for heading in self.headings)


def sections_of(chunks: Sequence[Chunk]) -> list[Section]:
    sections, has_data = [Section(0)], False
    for row in _rows_between_data(chunks):
        if row is None or (not _is_heading(row) and len(row.filled) > 2):
            has_data = True
        elif _is_heading(row):
            if has_data:
                sections.append(Section(row.line))
            sections[-1].headings += row.filled
            has_data = False
    return sections


def rows_in(chunks: Sequence[Chunk], sections: Sequence[Section], chosen: Sequence[Section]) -> list[Chunk]:
    firsts, is_chosen = [section.first_line for section in sections], np.array([one in chosen for one in sections])
    kept = (chunk.only(is_chosen[np.searchsorted(firsts, chunk.lines, "right") - 1]) for chunk in chunks)
    return [chunk for chunk in kept if len(chunk)]


def _rows_between_data(chunks: Sequence[Chunk]) -> Iterator[Row | None]:
    """None stands for a run of dated rows."""
    for chunk in chunks:
        dated, start = dated_rows(chunk), 0
        for row in filled_rows(chunk, np.flatnonzero(~dated)):
            if dated[start : row.at].any():
                yield None
            yield row
            start = row.at
        if dated[start:].any():
            yield None


def _is_heading(row: Row) -> bool:
    has_an_id = any(re.fullmatch(r"\S*\d\S*", cell) for cell in row.filled[:1] if len(row.filled) > 2)
    return not (row.has_number_or_date or has_an_id) or row.is_like_a_header or hours_across(row.cells) is not None
