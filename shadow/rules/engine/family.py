"""The bill codes that are settled together, as the user's bill numbers and signs them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from shadow.common.units import DOLLARS
from shadow.model.roles import Role
from shadow.model.settings import TURNED, Settings
from shadow.rules.engine.plan import TOTAL, Plan
from shadow.rules.language.declare import Line, Rule


@dataclass(frozen=True)
class Column:
    """One component of a settlement, under its hourly and its daily code."""

    codes: tuple[str | None, str | None]  # hourly and daily, as the bill numbers them
    own_codes: tuple[str | None, str | None]  # before [codes] renumbers them
    confirmed: tuple[bool, bool]
    part: str
    title: str
    unit: str
    sign: int  # the bill's amount over ours
    has_users_codes: bool


@dataclass(frozen=True, eq=False)
class Family:
    """The codes that are settled together and add up to one total. Several rules may share them."""

    number: int
    title: str
    columns: tuple[Column, ...]
    rules: tuple[Rule, ...]
    sums_hours: bool  # whether its daily lines are worked out by the hour, and rounded once
    has_companies: bool  # whether `[billed_to]` adds some of its positions' lines together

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

    @property
    def is_daily(self) -> bool:
        """Whether it has no hourly lines."""
        return self.columns[0].codes[0] is None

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
        return [n for n, column in enumerate(self.columns) if column.unit == DOLLARS and n != self.total]

    @property
    def net(self) -> list[int]:
        """The columns that hold each of its dollars once."""
        return self.parts if self.total is None else [self.total]


def _column(line: Line, family_title: str, rule: Rule, settings: Settings) -> Column:
    hourly, daily = (None if code is None else str(code) for code in (line.hourly, line.daily))
    stated = (
        {}
        if rule.has_users_codes
        else {code: settings.codes[code] for code in (hourly, daily) if code in settings.codes}
    )
    theirs = {code: [text.removeprefix(TURNED) for text in texts] for code, texts in stated.items()}
    is_turned = any(text.startswith(TURNED) for texts in stated.values() for text in texts)
    flips = (rule.sign_group in settings.charges_positive and not line.keeps_sign) != is_turned
    return Column(
        codes=(theirs[hourly][0] if hourly in theirs else hourly, theirs[daily][-1] if daily in theirs else daily),
        own_codes=(hourly, daily),
        confirmed=(line.hourly in rule.confirmed or hourly in theirs, line.daily in rule.confirmed or daily in theirs),
        part=line.part,
        title=f"{family_title} {line.part}".strip(),
        unit=line.unit,
        sign=-1 if flips else 1,
        has_users_codes=rule.has_users_codes,
    )
