"""All the rules under one set of settings: which bill codes exist, and which formula settles which row."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import NamedTuple

from shadow import nyiso
from shadow.model.amounts import DOLLARS
from shadow.model.determinants import Determinant, Section
from shadow.model.positions import EXPORT, IMPORT, INTERNAL, LBMP, TUC, WHEEL
from shadow.model.problems import InputError, Problem
from shadow.model.settings import Settings
from shadow.rules.engine.plan import TOTAL, Plan
from shadow.rules.language.declare import ALL_BOOKS, DECLARED, RTD, RTD_BEGINS, SCD, Case, Line, Rule


class Kind(NamedTuple):
    """What a formula may know of a position. Only transactions differ."""

    type: str = ""
    category: str = ""
    hub: str = ""
    has_right: bool = False


class Regime(NamedTuple):
    book: str
    day: date


TRANSACTION_KINDS = [
    Kind(LBMP, IMPORT),
    Kind(LBMP, EXPORT),
    *(Kind(TUC, category, "", right) for right in (False, True) for category in (IMPORT, EXPORT, WHEEL, INTERNAL)),
    *(Kind(TUC, INTERNAL, hub, right) for right in (False, True) for hub in ("sink", "source", "both")),
]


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
    keeps_sign: bool


@dataclass(frozen=True, eq=False)
class Family:
    """The codes that are settled together and add up to one total. Several rules may share them."""

    number: int
    title: str
    section: Section
    columns: tuple[Column, ...]
    rules: tuple[Rule, ...]

    @property
    def is_daily(self) -> bool:
        """Whether it is settled by the day, with no hourly lines."""
        return self.columns[0].codes[0] is None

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

    @property
    def needs(self) -> Determinant | None:
        needs = self.rules[0].applies.needs
        return None if needs is None else needs.detail


@cache
def _load_settlements() -> None:
    for module in pkgutil.walk_packages(nyiso.__path__, "shadow.nyiso."):
        importlib.import_module(module.name)


class RuleBook:
    def __init__(self, settings: Settings) -> None:
        _load_settlements()
        self.settings = settings
        self.rules = sorted(DECLARED, key=lambda rule: rule.title)
        dates = {day for rule in self.rules for day in (*rule.since.values(), *rule.changes_on)}
        self.turning_days = sorted({date.min, RTD_BEGINS, *dates})
        self._plans: dict[tuple[Rule, Kind, Regime], Plan | None] = {}

    def regime(self, day: date) -> Regime:
        book = self.settings.rules or (RTD if day >= RTD_BEGINS else SCD)
        return Regime(book, max(turn for turn in self.turning_days if turn <= day))

    def plan(self, family: Family, kind: Kind, regime: Regime) -> Plan | None:
        return next((plan for rule in family.rules if (plan := self._plan(rule, kind, regime))), None)

    def plans_of(self, rule: Rule) -> Iterator[Plan]:
        """Every form that a rule takes, today's first."""
        kinds = TRANSACTION_KINDS if rule.applies.section is Section.TRANSACTION else [Kind()]
        for book in ALL_BOOKS:
            for day in reversed(self.turning_days):
                for kind in kinds:
                    if plan := self._plan(rule, kind, Regime(book, day)):
                        yield plan

    def _plan(self, rule: Rule, kind: Kind, regime: Regime) -> Plan | None:
        if (rule, kind, regime) not in self._plans:
            case = Case(*kind, *regime, self.settings)
            self._plans[rule, kind, regime] = Plan.of(rule, case) if rule.covers(case) else None
        return self._plans[rule, kind, regime]

    @cached_property
    def families(self) -> list[Family]:
        sharing: dict[tuple[str, ...], list[Plan]] = {}
        for plan in map(_usual_plan, self.rules):
            sharing.setdefault(tuple(f"{line.hourly or line.daily:0>8}" for line in plan.lines), []).append(plan)
        families = []
        for number, (_, plans) in enumerate(sorted(sharing.items())):
            rules = tuple(plan.rule for plan in plans)
            columns = tuple(self._column(line, rules[0]) for line in plans[0].lines)
            families.append(Family(number, rules[0].bills_as, rules[0].applies.section, columns, rules))
        return families

    @cached_property
    def codes(self) -> dict[tuple[str, bool], tuple[Family, int]]:
        """The family and column of each code, by its number on the bill and whether it is daily."""
        found: dict[tuple[str, bool], tuple[Family, int]] = {}
        owners: dict[str, tuple[Family, int]] = {}
        known: set[str | None] = set()
        for family in self.families:
            for number, column in enumerate(family.columns):
                known.update(column.own_codes)
                for daily, code in zip((False, True), column.codes, strict=True):
                    if code is None:
                        continue
                    if owners.setdefault(code, (family, number)) != (family, number):
                        raise _bad_codes(f"[codes] leaves two settlements with the code {code}.")
                    found[code, daily] = family, number
        if unknown := sorted(set(self.settings.codes) - known):
            raise _bad_codes(f"[codes] renumbers {', '.join(unknown)}, which is not one of Shadow's codes.")
        return found

    def look_up(self, code: str) -> tuple[Family, int, bool]:
        """The family and column of a code that a user asks about, and whether it is only daily."""
        daily = (code, False) not in self.codes
        if (code, daily) not in self.codes:
            raise InputError(
                Problem(f"Shadow has no rule for code {code}.", "`shadow rules` lists the codes that it has.")
            )
        return *self.codes[code, daily], daily

    @cached_property
    def rates(self) -> dict[str, Section]:
        """The name of each rate that a rule reads, and whose rate it is."""
        found = {}
        for rule in self.rules:
            for determinant in _usual_plan(rule).determinants:
                if determinant.table == "rates":
                    found[determinant.name] = rule.applies.section
        return found

    def _column(self, line: Line, rule: Rule) -> Column:
        hourly, daily = (None if code is None else str(code) for code in (line.hourly, line.daily))
        theirs = self.settings.codes
        codes = (
            theirs[hourly][0] if hourly in theirs else hourly,
            theirs[daily][-1] if daily in theirs else daily,
        )
        confirmed = (
            line.hourly in rule.confirmed or hourly in theirs,
            line.daily in rule.confirmed or daily in theirs,
        )
        flips = rule.applies.section in self.settings.charges_positive and not line.keeps_sign
        title = f"{rule.bills_as} {line.part}".strip()
        return Column(
            codes, (hourly, daily), confirmed, line.part, title, line.unit, -1 if flips else 1, line.keeps_sign
        )


@cache
def _usual_plan(rule: Rule) -> Plan:
    """No setting changes a rule's codes or rates, so the search for another convention need not work them out again."""
    return next(RuleBook(Settings()).plans_of(rule))


def _bad_codes(cause: str) -> InputError:
    return InputError(Problem(cause, 'Write "our code" = "their code". `shadow rules` lists ours.', "shadow.toml"))
