"""What a rule file declares: who a settlement applies to, when, on what authority, and its bill lines."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from shadow.common.units import DOLLARS
from shadow.market.constants import RULE_BOOKS
from shadow.market.grain import Codes, Grain
from shadow.model.presence import Presence, usual_presence
from shadow.model.products import Product
from shadow.model.roles import Input, Role
from shadow.model.tables import Table
from shadow.rules.language.case import Case, input_of
from shadow.rules.language.expr import Expr, Steps


@dataclass(frozen=True)
class Applies:
    """Which of a role's positions have the lines, and when if not as the role usually does."""

    role: Role
    text: str
    test: Callable[[Case], bool] = lambda case: True
    when: Presence | None = None


@dataclass(frozen=True)
class Line:
    """A bill line. It is worked out at its finest code, and a coarser code is the sum of those."""

    hourly: int | str | None
    daily: int | str | None
    part: str
    value: Expr
    unit: str = DOLLARS
    keeps_sign: bool = False  # under `charges_positive`
    price_rounding_mwh: Expr | None = None  # the MWh that are priced at a derived energy price
    monthly: int | str | None = None

    @property
    def codes(self) -> Codes:
        return Codes(*(None if code is None else str(code) for code in (self.hourly, self.daily, self.monthly)))

    @property
    def grain(self) -> Grain:
        """The grain at which it is worked out."""
        return self.codes.items()[0][1]


@dataclass(frozen=True)
class Total:
    """The sum of the rule's rounded dollar lines."""

    hourly: int | None
    daily: int | None


Given = Expr | Table | Input
Formula = Callable[[Steps, Case], Sequence[Line | Total]]


@dataclass(frozen=True, eq=False)
class Rule:
    """`docs/adding-a-rule.md` describes each field."""

    title: str
    formula: Formula
    _: KW_ONLY
    applies: Applies
    product: Product = Product.NOT_STATED
    tariff: str = ""
    other_sources: str = ""  # drafts, proposals and emergency actions, which a letter must not cite as tariff
    manual: str = ""
    report: str = ""
    bills_as: str = ""
    confirmed: Sequence[int] = ()
    books: Sequence[str] = RULE_BOOKS
    since: Mapping[str, date] = field(default_factory=dict)
    changes_on: Sequence[date] = ()
    only_where: Expr | None = None
    wakes_with: Sequence[Given | tuple[Given, ...]] = ()  # all of these, and of a tuple any one
    signed_as: str = ""  # its name in `charges_positive`, where that is not its role's
    is_billed_to_companies: bool = False  # under `[billed_to]`
    declaration: str = ""  # its text, if it is shipped in the language of `[[charges]]`
    is_users: bool = False  # from `[[charges]]`
    has_users_codes: bool = False  # and in the bill's own codes, which `[codes]` does not touch

    @property
    def role(self) -> Role:
        return self.applies.role

    @property
    def reference(self) -> str:
        return "; ".join(filter(None, (self.tariff, self.other_sources)))

    @cached_property
    def presence(self) -> Presence:
        return self.applies.when or usual_presence(self.role)

    @cached_property
    def needs_to_wake(self) -> list[list[Input]]:
        choices = ([given] if isinstance(given, Expr | Table | Input) else given for given in self.wakes_with)
        return [[input_of(given) for given in choice] for choice in choices]

    @property
    def sign_group(self) -> str:
        return self.signed_as or self.role.sign_group

    def covers(self, case: Case) -> bool:
        book, day = case.regime
        return book in self.books and day >= self.since.get(book, date.min) and self.applies.test(case)


def rule(title: str, **about: Any) -> Callable[[Formula], Rule]:
    """Declare a settlement. The keywords are the fields of `Rule`, and the function's docstring is its summary."""
    return lambda formula: Rule(title, formula, **about)
