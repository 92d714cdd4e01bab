"""What the lines around a header say of the figures below: a unit or a time zone."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from shadow.inputs.recognise.passed_over import part_name
from shadow.inputs.recognise.row_kinds import Row
from shadow.inputs.text import header_text

_LONGEST_LINE = 500


@dataclass(frozen=True)
class Caption:
    states: str  # as a header would state it
    column: int | None  # none for all
    line: str = field(compare=False)
    name: str = field(compare=False)  # what `[files]` calls the line

    @property
    def is_for_all_tables(self) -> bool:
        return re.search(r"\ball\b", self.line, re.I) is not None


def captions_in(row: Row, sheet: str, is_under_the_header: bool) -> Iterator[Caption]:
    """A row of units gives each column its own. Any other line speaks of all."""
    line, name = " ".join(row.filled)[:_LONGEST_LINE], part_name(sheet, row.filled[0])
    bare = {at: cell for at, cell in enumerate(row.cells) if cell and not header_text.gist(cell[:_LONGEST_LINE])}
    is_labelled = len(row.filled) == 2 and bool(row.cells[0] and row.cells[1])  # "Units:,kW"
    is_by_column = len(set(bare.values())) > 1 or (is_under_the_header and any(row.cells[1:]))
    texts: list[tuple[int | None, str]] = (
        list(enumerate(row.cells)) if is_by_column and not is_labelled else [(None, line)]
    )
    for column, text in texts:
        yield from (Caption(states, column, line, name) for states in header_text.statements(text[:_LONGEST_LINE]))
