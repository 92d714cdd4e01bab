"""A `[[layouts]]` entry."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool

from shadow.model.entries import Entry, Text, Texts, as_list


def _as_cell(value: Any) -> Any:
    return str(value) if isinstance(value, int | Decimal | date) else value


Cell = Annotated[str, BeforeValidator(_as_cell)]
Cells = Annotated[tuple[Cell, ...], BeforeValidator(as_list), Field(min_length=1)]


class Layout(Entry):
    """How one kind of file gives one table."""

    files: Texts
    table: Text
    only: dict[str, Cells] = {}
    repeats: dict[str, Cells] = {}  # rows of a bill whose dollars are in other rows
    columns: dict[str, Texts] = {}
    constants: dict[str, Cell] = {}
    words: dict[str, dict[str, Cell]] = {}
    across: Texts | None = None
    unit: Literal["MW", "MWh", "kW", "kWh"] | None = None
    unsigned: StrictBool = False
    time_zone: Literal["UTC", "GMT", "EST", "EPT", "ET"] | None = None
