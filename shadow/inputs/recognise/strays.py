"""Rows that are in no block, and what to tell the user of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice

from shadow.common.arrays import Array
from shadow.common.problems import Problem, first_few
from shadow.inputs.files.chunks import Chunk
from shadow.inputs.log import quoted
from shadow.inputs.recognise.headers import NearMiss
from shadow.inputs.recognise.passed_over import ADAPT, PassedOver, part_name
from shadow.inputs.recognise.row_kinds import Row, filled_rows
from shadow.inputs.text.money_text import dollars_in, is_figure, rows_have_amounts

_ROWS_SEEN = 10_000


@dataclass
class Strays:
    """Neighbouring rows in no block: titles, a footer, or a table whose header is not known."""

    sheet: str
    last_line: int = 0
    rows: list[Row] = field(default_factory=list)
    dated: list[tuple[Chunk, Array]] = field(default_factory=list)  # in bulk, since they may be millions
    refusal: Problem | None = None
    near_miss: tuple[NearMiss, Row] | None = None  # a row that is nearly a known header
    remark: PassedOver | None = None  # what to say of them if they hold no amount

    def each_row(self) -> Iterator[Row]:
        yield from self.rows
        for chunk, at in self.dated:
            yield from filled_rows(chunk, at)

    @property
    def heading(self) -> Row:
        """The first row that is more than a title."""
        return next((row for row in self.each_row() if len(row.filled) > 1), None) or next(self.each_row())

    @property
    def name(self) -> str:
        return part_name(self.sheet, self.heading.filled[0])

    @cached_property
    def has_amounts(self) -> bool:
        return rows_have_amounts(row.cells for row in self.each_row())

    @property
    def is_table(self) -> bool:
        """Rows of figures under a header. Pairs such as 'Account, 998' above an export are none."""
        rows = [row for row in islice(self.each_row(), _ROWS_SEEN) if len(row.filled) > 1]
        figures = [row for row in rows if any(map(is_figure, row.filled))]
        return len(rows) > 1 and any(row.has_date or (len(row.filled) > 2 and self.has_amounts) for row in figures)

    @property
    def dollars(self) -> tuple[int, ...]:
        rows = list(islice(self.each_row(), _ROWS_SEEN + 1))
        return () if len(rows) > _ROWS_SEEN else dollars_in([row.cells for row in rows if not row.is_total])

    def passed_over(self) -> PassedOver | None:
        if not self.has_amounts and not self.is_table:
            return self.remark
        row = self.heading
        cause = f"The rows that begin {first_few(map(quoted, row.filled))} hold amounts, and were not recognised."
        return PassedOver(
            cause, ADAPT, self.sheet, row.line, self.has_amounts, self.name, self.is_table, dollars=self.dollars
        )


def unrecognised_sheet(name: str, strays: list[Strays]) -> PassedOver:
    if not strays:
        return PassedOver("It is empty.", "", name)
    row = next((some.heading for some in strays if len(some.heading.filled) > 1), None)
    seen = f" Its columns seem to be {first_few(map(quoted, row.filled), most=8)}." if row else ""
    cause = f"No table was recognised, so it was not used.{seen}"
    parts = [some.dollars for some in strays if some.has_amounts]
    dollars = tuple(chain(*parts)) if all(parts) else ()
    is_table = any(some.is_table for some in strays)
    return PassedOver(cause, ADAPT, name, row.line if row else None, bool(parts), "", is_table, dollars=dollars)
