"""Rows that are in no block, and what to tell the user of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from shadow.inputs.files.chunks import Chunk
from shadow.inputs.log import quoted
from shadow.inputs.recognise.headers import NearMiss
from shadow.inputs.recognise.passed_over import PassedOver, part_name
from shadow.inputs.recognise.row_kinds import Row, filled_rows
from shadow.inputs.text.money_text import rows_have_amounts
from shadow.model.arrays import Array
from shadow.model.problems import Problem, first_few

ADAPT = "If it is input, run `shadow layout` on the file: it proposes the lines for shadow.toml."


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

    @property
    def has_amounts(self) -> bool:
        return rows_have_amounts(row.cells for row in self.each_row())

    def passed_over(self) -> PassedOver | None:
        if not self.has_amounts:
            return self.remark
        row = self.heading
        cause = f"The rows that begin {first_few(map(quoted, row.filled))} hold amounts, and were not recognised."
        return PassedOver(cause, ADAPT, self.sheet, row.line, may_hold_amounts=True, name=self.name)


def unrecognised_sheet(name: str, strays: list[Strays]) -> PassedOver:
    if not strays:
        return PassedOver("It is empty.", "", name)
    row = next((some.heading for some in strays if len(some.heading.filled) > 1), None)
    seen = f" Its columns seem to be {first_few(map(quoted, row.filled), most=8)}." if row else ""
    cause = f"No table was recognised, so it was not used.{seen}"
    return PassedOver(cause, ADAPT, name, row.line if row else None, any(some.has_amounts for some in strays))
