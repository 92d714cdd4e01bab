"""A term whose formula depends on the position, such as a load's or an export's withdrawals."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from shadow.market.grain import Grain
from shadow.model.roles import Role
from shadow.model.tables import Table
from shadow.rules.language.expr import Expr


@dataclass(frozen=True, eq=False)
class Shorthand:
    name: str
    unit: str
    label: str
    positions: Sequence[str]  # the words of `applies` that may read it
    value: Callable[..., Expr]  # given the steps so far, the role and the case, and then its argument
    _: KW_ONLY
    grain: Grain = Grain.HOUR
    argument: str = ""  # what it is a function of, if it is one
    reads: Mapping[Role, tuple[Table, ...]] = field(default_factory=dict)  # it sleeps until one of these is given
    company_sign_group: str = ""  # a charge that reads it then has this sign, and may be billed to a company
