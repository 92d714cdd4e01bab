"""A `[[layouts]]` entry."""

from __future__ import annotations

import re
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from shadow.model.entries import Entry, Text, Texts, as_list


def _as_cell(value: Any) -> Any:
    return str(value) if isinstance(value, int | Decimal | date) else value


INTO_HOURS = "hour"  # in `add_up`
OTHER_COLUMNS = "*"  # in `columns`
TERM = re.compile(r'\[([^\]]+)\]|"[^"]*"|(?<![\w.])([^\W\d]\w*+)(?!\s*\()')  # [A header], "text", or a name
Several = Annotated[tuple[Text, ...], BeforeValidator(as_list)]
Cell = Annotated[str, BeforeValidator(_as_cell)]
Cells = Annotated[tuple[Cell, ...], BeforeValidator(as_list), Field(min_length=1)]


class Take(Entry):
    """Where a value stands that the rows do not have. In a pattern, {} is the value, and * is anything."""

    file: Text | None = None
    sheet: Text | None = None
    title: Text | None = None
    cell: Annotated[str, Field(pattern=r"^[A-Za-z]{1,3}[1-9]\d{0,2}$")] | None = None

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if sum(place is not None for place in (self.file, self.sheet, self.title, self.cell)) != 1:
            raise ValueError("it needs one of file, sheet, title and cell")
        pattern = self.file or self.sheet or self.title or "{}"
        if pattern.count("{}") != 1 or pattern.count("*") > 3 or not re.search(r"\w", self.title or "any"):
            raise ValueError('its pattern needs one {} where the value stands, as in "Zone {}", and three * at most')
        return self


class ToRows(Entry):
    columns: Annotated[dict[str, Cell], Field(min_length=1)]  # each header, and the word that its rows get
    into: tuple[Text, Text]  # the column for that word, and the one for the figure


class ToColumns(Entry):
    by: Text
    value: Text
    columns: Annotated[dict[str, Text], Field(min_length=1)]  # each word under `by`, and the column that it gives


class Overlay(Entry):
    latest: Text | None = None
    within: Text | None = None
    lowest: Text | None = None

    @model_validator(mode="after")
    def _has_a_winner(self) -> Self:
        if not (self.latest or self.lowest) or (self.within and not (self.latest and self.lowest)):
            raise ValueError("it needs latest or lowest, and both if it has within")
        return self


class Layout(Entry):
    """How one kind of file gives one table. Its steps are taken in the order in which they stand here."""

    files: Texts
    table: Text
    section: Text | None = None
    only: dict[str, Cells] = {}
    repeats: dict[str, Cells] = {}  # rows of a bill whose dollars are in other rows
    columns: dict[str, Texts] = {}
    constants: dict[str, Cell] = {}
    take: dict[str, Take] = {}
    words: dict[str, dict[str, Cell]] = {}
    across: Texts | None = None
    to_rows: ToRows | None = None
    to_columns: ToColumns | None = None
    differences: Several = ()
    work_out: Annotated[dict[str, Text], Field(max_length=50)] = {}
    overlay: Overlay | None = None
    add_up: Several = ()
    unit: Literal["MW", "MWh", "kW", "kWh"] | None = None
    unsigned: StrictBool = False
    time_zone: Literal["UTC", "GMT", "EST", "EPT", "ET"] | None = None
    questions: Several = ()  # that `shadow layout` asked: the layout is refused while it has any

    @property
    def made(self) -> set[str]:
        """The columns that it gives, which the file need not have."""
        made = {*self.constants, *self.take, *(self.across or ()), *self.work_out}
        return made.union(
            self.to_rows.into if self.to_rows else (), self.to_columns.columns.values() if self.to_columns else ()
        )

    @property
    def operands(self) -> list[str]:
        """The columns that its steps read, by their headers or by our names."""
        names = [*self.differences, *self.parts, *(name for text in self.work_out.values() for name in names_in(text))]
        names += self.to_rows.columns if self.to_rows else ()
        names += (self.to_columns.by, self.to_columns.value) if self.to_columns else ()
        names += filter(None, (self.overlay.latest, self.overlay.within, self.overlay.lowest)) if self.overlay else ()
        return list(dict.fromkeys(names))

    @property
    def parts(self) -> list[str]:
        """The columns that tell apart the rows that are added up."""
        return [name for name in self.add_up if name != INTO_HOURS]


def names_in(formula: str) -> list[str]:
    return [match[1] or match[2] for match in TERM.finditer(formula) if match[1] or match[2]]
