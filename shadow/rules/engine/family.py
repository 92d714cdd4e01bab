"""The bill codes that are settled together, as the user's bill numbers and signs them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from shadow.common.units import DOLLARS
from shadow.market.grain import Codes, Grain
from shadow.model.products import Product
from shadow.model.roles import Role
from shadow.model.settings import TURNED, Settings
from shadow.rules.engine.plan import TOTAL, Plan
from shadow.rules.language.declare import Line, Rule


@dataclass(frozen=True)
class Column:
    """One component of a settlement, under its code at each grain."""

    codes: Codes  # as the bill numbers them
    own_codes: Codes  # before [codes] renumbers them
    confirmed: frozenset[Grain]
    part: str
    title: str
    unit: str
    sign: int  # the bill's amount over ours
    has_users_codes: bool
    stated: frozenset[Grain] = frozenset()  # where the user's settings give its code
    is_detail: bool = False  # of a part, whose dollars are counted in its place


@dataclass(frozen=True, eq=False)
class Family:
    """The codes that are settled together and add up to one total. Several rules may share them."""

    number: int
    title: str
    columns: tuple[Column, ...]
    rules: tuple[Rule, ...]
    sums_hours: bool  # whether its daily lines are worked out by the hour, and rounded once
    has_companies: bool  # whether `[billed_to]` adds some of its positions' lines together
    members: tuple[Family, ...] = ()  # where its total is a code that sums other families

    @classmethod
    def of(cls, number: int, plans: Sequence[Plan], settings: Settings) -> Family:
        """`plans` has one form of each rule."""
        first = plans[0]
        title = first.rule.bills_as or first.rule.title
        columns = tuple(_column(line, title, first.rule, settings) for line in first.written)
        has_companies = first.rule.is_billed_to_companies and bool(settings.billed_to)
        return cls(number, title, columns, tuple(plan.rule for plan in plans), first.sums_hours, has_companies)

    @cached_property
    def roles(self) -> list[Role]:
        return list(dict.fromkeys(rule.role for rule in self.rules))

    @cached_property
    def grain(self) -> Grain:
        """The grain of its finest lines."""
        return self.columns[0].codes.items()[0][1]

    @cached_property
    def grains(self) -> tuple[Grain, Grain]:
        """The two at which it is compared. The finer may have no lines."""
        coarsest = max(Grain.DAY, *(column.codes.items()[-1][1] for column in self.columns))
        return self.grain if self.grain < coarsest else Grain.HOUR, coarsest

    @property
    def has_shares(self) -> bool:
        """Whether a line is the sum of several rows, rounded once."""
        return self.sums_hours or self.has_companies

    @property
    def can_sleep(self) -> bool:
        return all(rule.wakes_with and not rule.has_users_codes for rule in self.rules)

    @cached_property
    def total(self) -> int | None:
        return len(self.columns) - 1 if self.columns[-1].part == TOTAL else None

    @cached_property
    def parts(self) -> list[int]:
        """The dollar columns other than the total."""
        return [n for n, c in enumerate(self.columns) if c.unit == DOLLARS and n != self.total and not c.is_detail]

    def product_of(self, column: int) -> Product:
        """The losses and the congestion in any settlement are products of their own."""
        part = self.columns[column].part
        return Product(part) if part in (Product.LOSSES, Product.CONGESTION) else self.rules[0].product

    @property
    def net(self) -> list[int]:
        """The columns that hold each of its dollars once."""
        return self.parts if self.total is None else [self.total]


def _column(line: Line, family_title: str, rule: Rule, settings: Settings) -> Column:
    own = line.codes
    stated = {code: settings.codes[code] for code, _ in own.items() if code in settings.codes}
    stated = {} if rule.has_users_codes else stated
    theirs = {code: [text.removeprefix(TURNED) for text in texts] for code, texts in stated.items()}
    is_turned = any(text.startswith(TURNED) for texts in stated.values() for text in texts)
    flips = (rule.sign_group in settings.charges_positive and not line.keeps_sign) != is_turned
    return Column(
        codes=Codes(*(theirs[code][-1 if place else 0] if code in theirs else code for place, code in enumerate(own))),
        stated=frozenset(grain for code, grain in own.items() if code in theirs or rule.has_users_codes),
        own_codes=own,
        confirmed=frozenset(grain for code, grain in own.items() if code in (*map(str, rule.confirmed), *theirs)),
        part=line.part,
        title=f"{family_title} {line.part}".strip(),
        unit=line.unit,
        sign=-1 if flips else 1,
        has_users_codes=rule.has_users_codes,
    )
