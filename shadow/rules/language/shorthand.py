"""A term whose formula depends on the position, such as a load's or an export's withdrawals."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from shadow.model.roles import Role
from shadow.model.tables import Table
from shadow.rules.language.case import Case
from shadow.rules.language.expr import Expr


@dataclass(frozen=True, eq=False)
class Shorthand:
    """It has one value an hour. A charge that reads it has its sign, and may be billed to a company."""

    name: str
    unit: str
    label: str
    positions: Sequence[str]  # the words of `applies` that may read it
    value: Callable[[Role, Case], Expr]
    sign_group: str
    needs_one_of: Mapping[Role, tuple[Table, ...]]
