"""The named inputs of a formula. Each has a source, which knows its value, its origin and whose it is."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from shadow.common.arrays import Ints
from shadow.common.exact import Exact
from shadow.market.grain import Grain
from shadow.model.roles import Input, Role
from shadow.model.tables import Quantity, Table

if TYPE_CHECKING:
    from shadow.model.rows import Rows


class Source:
    """Where a determinant comes from. `shadow.model.sources` has one small class for each kind."""

    grain: Grain
    has_items = False  # whether one period has several rows, such as a day's projects
    table: Table | None = None
    quantity: Quantity | None = None  # its column's declaration
    place: str = ""  # for a price
    lbmp_part: tuple[str, str] | None = None  # for a component of an LBMP: its market, and which it is
    is_cited = True  # whether a trace gives its file and line by the interval

    def value(self, rows: Rows) -> Exact:
        """One column, or one column for each slot."""
        raise NotImplementedError

    def origin(self, rows: Rows) -> Ints:
        """Shaped as the value is, or one column for all slots."""
        return np.zeros((len(rows), 1), np.int64)

    def column_on(self, day: date) -> str:
        """The column of its table that gives it."""
        return self.quantity.header if self.quantity else ""

    def subject(self, rows: Rows) -> Ints:
        """Whose value each row reads: an entity's, a location's, or the whole market's."""
        return rows.entity

    def why_not_for(self, role: Role) -> str:
        """Why a rule of this role may not read it, if it may not."""
        if self.table is None or self.table.entity is None or self.table.entity in role.ids:
            return ""
        return f"the {self.table.name} table is not one of the {role.name} role's"

    @property
    def input(self) -> Input | None:
        """What a user gives, to give it."""
        return Input(self.table.name, self.quantity.name) if self.table and self.quantity else None

    @property
    def advice(self) -> str:
        """What the user should check, where the bill implies another value."""
        return (self.quantity.advice if self.quantity else "") or (self.table.advice if self.table else "")

    @property
    def attach(self) -> list[str]:
        """What bears our value out in a dispute."""
        return list((self.quantity.attach if self.quantity else ()) or (self.table.attach if self.table else ()))


@dataclass(frozen=True, eq=False)
class Determinant:
    name: str
    unit: str
    label: str
    source: Source

    @property
    def key(self) -> str:
        return f"{self.source.place}.{self.name}" if self.source.place else self.name

    @property
    def grain(self) -> Grain:
        return self.source.grain

    @property
    def has_slots(self) -> bool:
        """Whether one bill line has several values of it: intervals or items."""
        return self.grain is Grain.INTERVAL or self.source.has_items

    def is_same(self, other: Determinant) -> bool:
        """Whether both read one series, though perhaps at two places."""
        return self.name == other.name and self.source.table is other.source.table

    @property
    def is_floored(self) -> bool:
        """Whether it cannot be negative."""
        return self.source.quantity is not None and self.source.quantity.bounds[0] == 0
