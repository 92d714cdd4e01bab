"""What `settle --estimate` takes in place of a reading that has not come."""

from __future__ import annotations

from dataclasses import dataclass

from shadow.model.tables import Table
from shadow.rules.language.expr import Expr


@dataclass(frozen=True, eq=False)
class Estimate:
    missing: Expr  # a column of a table
    value: Expr
    basis: Table  # a position that is not in it has nothing to estimate from
    unless: Table | None = None  # a position that is in this table does not use the column
    only_if_given: bool = False  # whether only for a position that has the column at other times
