"""What a rule file declares: who a settlement applies to, when, on what authority, and its bill lines."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from shadow.model.amounts import DOLLARS
from shadow.model.determinants import Section
from shadow.model.settings import Settings
from shadow.rules.language.expr import Expr, Steps

RTD, SCD, BME_PROPOSAL = "rtd", "scd", "bme-proposal"
ALL_BOOKS = (RTD, SCD, BME_PROPOSAL)
RTD_BEGINS = date(2005, 2, 1)


@dataclass
class Case:
    """All that a rule's Python `if` may look at. It notes the settings and decisions that the formula rests on."""

    type: str
    category: str
    hub: str
    has_right: bool
    book: str
    day: date  # the first day on which the rules stand as they do here
    _settings: Settings
    settings_read: list[str] = field(default_factory=list)
    decisions: list[str] = field(default_factory=list)

    def setting(self, name: str) -> Any:
        self.settings_read.append(name)
        return self._settings.credited(self.book) if name == "balancing_tuc_credit" else getattr(self._settings, name)

    def rests_on(self, decision: str) -> None:
        """Say that this part of the formula is our decision, not the sources'."""
        self.decisions.append(decision)


@dataclass(frozen=True)
class Applies:
    """Eligibility. `needs` picks out the owners that have a rate or a project."""

    section: Section
    text: str
    test: Callable[[Case], bool] = lambda case: True
    needs: Expr | None = None


@dataclass(frozen=True)
class Line:
    """A bill line. With no hourly code it is settled by the day; otherwise a day is the sum of its hours."""

    hourly: int | str | None
    daily: int | str | None
    part: str
    value: Expr
    unit: str = DOLLARS
    keeps_sign: bool = False  # under `charges_positive`
    price_rounding_mwh: Expr | None = None  # the MWh that are priced at a derived energy price


@dataclass(frozen=True)
class Total:
    """The sum of the rule's rounded dollar lines."""

    hourly: int | None
    daily: int | None


Formula = Callable[[Steps, Case], Sequence[Line | Total]]


@dataclass(frozen=True, eq=False)
class Rule:
    title: str
    bills_as: str
    formula: Formula
    applies: Applies
    tariff: str
    other_sources: str  # drafts, proposals and emergency actions, which a letter must not cite as tariff
    manual: str
    report: str
    confirmed: tuple[int, ...]
    books: tuple[str, ...]
    since: dict[str, date]
    changes_on: tuple[date, ...]
    only_where: Expr | None

    @property
    def reference(self) -> str:
        return "; ".join(filter(None, (self.tariff, self.other_sources)))

    def covers(self, case: Case) -> bool:
        return case.book in self.books and case.day >= self.since.get(case.book, date.min) and self.applies.test(case)


DECLARED: list[Rule] = []


def rule(
    title: str,
    *,
    applies: Applies,
    tariff: str = "",
    other_sources: str = "",
    manual: str = "",
    report: str = "",
    bills_as: str = "",
    confirmed: Sequence[int] = (),
    books: tuple[str, ...] = ALL_BOOKS,
    since: dict[str, date] | None = None,
    changes_on: tuple[date, ...] = (),
    only_where: Expr | None = None,
) -> Callable[[Formula], Formula]:
    """Declare a settlement. `docs/adding-a-rule.md` describes each argument."""

    def declare(formula: Formula) -> Formula:
        DECLARED.append(
            Rule(
                title, bills_as or title, formula, applies, tariff, other_sources, manual, report,
                tuple(confirmed), books, since or {}, changes_on, only_where,
            )
        )  # fmt: skip
        return formula

    return declare
