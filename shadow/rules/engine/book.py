"""A catalogue under one user's settings and inputs: which codes are checked, and by which formulas."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

from shadow.common.problems import InputError, Problem
from shadow.market.constants import book_of
from shadow.market.grain import LINE_GRAINS, Code, Grain
from shadow.market.price_sets import PriceSet
from shadow.model.roles import Input, Kind, Role
from shadow.model.schema import PriceNeeds
from shadow.model.settings import Settings
from shadow.model.sources.market_wide import Price
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.engine.family import Family
from shadow.rules.engine.plan import Plan
from shadow.rules.engine.shared_sum import merged_plan, with_shared_sums
from shadow.rules.language.case import Case, Regime
from shadow.rules.language.declare import Rule


class RuleBook:
    def __init__(self, catalogue: Catalogue, settings: Settings, given: Collection[Input] | None = None) -> None:
        """`given` are the user's inputs, which wake the dormant rules. With None, every rule is awake."""
        self.catalogue = catalogue
        self.settings = settings
        self._given = given
        self.rules = [rule for rule in catalogue.rules if not self.lacking(rule)]
        self._plans: dict[tuple[Rule, Kind, Regime], Plan | None] = {}
        self._merged: dict[tuple[Plan | None, ...], Plan | None] = {}

    def under(self, **changes: Any) -> RuleBook:
        return RuleBook(self.catalogue, self.settings.changed(**changes), self._given)

    def lacking(self, rule: Rule) -> list[list[Input]]:
        """What would wake it: one input from each of these lists."""
        given = self._given
        return [] if given is None else [choice for choice in rule.needs_to_wake if not any(i in given for i in choice)]

    def regime(self, day: date) -> Regime:
        turn = max(turn for turn in self.catalogue.turning_days if turn <= day)
        return Regime(self.settings.rules or book_of(day), turn)

    def plan(self, family: Family, role: Role, kind: Kind, regime: Regime) -> Plan | None:
        if family.members:
            plans = tuple(self.plan(replace(one, has_companies=False), role, kind, regime) for one in family.members)
            if plans not in self._merged:
                self._merged[plans] = merged_plan(family, plans)
            plan = self._merged[plans]
            return plan.as_share if plan and family.has_companies else plan
        for rule in family.rules:
            if rule.role is role:
                if (rule, kind, regime) not in self._plans:
                    self._plans[rule, kind, regime] = self.catalogue.plan(rule, Case(kind, regime, self.settings))
                if plan := self._plans[rule, kind, regime]:
                    return plan.as_share if family.has_companies else plan
        return None

    def prices_needed(self, days: Iterable[date]) -> PriceNeeds:
        needs: dict[PriceSet, set[tuple[Role, str]]] = {}
        for book in {self.regime(day).book for day in days}:
            for rule in self.rules:
                for determinant in self.catalogue.determinants_of(rule, book):
                    if isinstance(source := determinant.source, Price):
                        needs.setdefault(source.prices, set()).add((source.role, source.place))
        return needs

    @cached_property
    def looks_back(self) -> tuple[int, int]:
        """How many days, and how many months, before the period its formulas may read."""
        plans = dict.fromkeys(plan for rule in self.rules for _, plan in self.catalogue.forms[rule])
        days, months = (max((plan.steps_back(by_month) for plan in plans), default=0) for by_month in (False, True))
        return days, months

    @cached_property
    def families(self) -> list[Family]:
        return with_shared_sums(self._families_of(self.rules))

    @cached_property
    def sleeping(self) -> list[Family]:
        """Those of the rules that are asleep. A family may be awake too, for another role."""
        return self._families_of([rule for rule in self.catalogue.rules if self.lacking(rule)])

    def _families_of(self, rules: Sequence[Rule]) -> list[Family]:
        sharing: dict[tuple[bool, tuple[str, ...]], list[Plan]] = {}
        for rule in rules:
            plan = self.catalogue.forms[rule][0][1]
            codes = tuple(line.codes.finest.zfill(8) for line in plan.written)
            sharing.setdefault((rule.has_users_codes, codes), []).append(plan)
        return [Family.of(number, plans, self.settings) for number, (_, plans) in enumerate(sorted(sharing.items()))]

    @cached_property
    def codes(self) -> dict[Code, tuple[Family, int]]:
        """The family and column of each code that is checked."""
        found: dict[Code, tuple[Family, int]] = {}
        owners: dict[str, tuple[Family, int]] = {}
        for family in sorted(self.families, key=lambda family: family.can_sleep):
            for code, column in _codes_of(family):
                if owners.setdefault(code[0], (family, column)) == (family, column):
                    found[code] = family, column
                elif self._given is not None or not family.can_sleep:
                    raise _clash(code[0], family, owners[code[0]][0])
        own = {code for f in (*self.families, *self.sleeping) for column in f.columns for code in column.own_codes}
        if unknown := sorted(set(self.settings.codes) - own):
            raise _bad_codes(f"[codes] renumbers {', '.join(unknown)}, which is not one of Shadow's codes.")
        self._refuse_long_lists()
        return found

    def _refuse_long_lists(self) -> None:
        """Only a line that has a name in place of numbers takes two codes: the hourly and the daily one."""
        for own in (column.own_codes for f in (*self.families, *self.sleeping) for column in f.columns):
            for code, _ in own.items():
                if (count := len(self.settings.codes.get(code, ()))) > own.count(code):
                    most = "an hourly and a daily one" if own.count(code) > 1 else "one"
                    raise _bad_codes(f"[codes] gives {code} a list of {count} codes, but it takes only {most}.")

    @cached_property
    def sleeping_codes(self) -> dict[Code, tuple[Family, int]]:
        return {code: (family, column) for family in self.sleeping for code, column in _codes_of(family)}

    def how_to_wake(self, rule: Rule) -> str:
        """'the meters table and a ntac_charge_rate row in the rates table'."""
        tables, words = self.catalogue.schema.tables, []
        for (table, name), *_ in self.lacking(rule) or rule.needs_to_wake:
            if not name:
                words.append(f"the {table} table")
            elif tables[table].named_by:
                words.append(f"{name} in the {table} table")
            else:
                words.append(f"the {name} column of the {table} table")
        return " and ".join(words)

    def look_up(self, code: str) -> tuple[Family, int, Grain]:
        """The family and column of a code that a user asks about, and its finest grain."""
        for grain in LINE_GRAINS:
            if (code, grain) in self.codes:
                return *self.codes[code, grain], grain
        for grain in LINE_GRAINS:
            if (code, grain) in self.sleeping_codes:
                needed = self.how_to_wake(self.sleeping_codes[code, grain][0].rules[0])
                raise InputError(
                    Problem(
                        f"The rule for code {code} is off, as your data lacks its input.", f"Add {needed} to the data."
                    )
                )
        raise InputError(Problem(f"Shadow has no rule for code {code}.", "`shadow rules` lists the codes that it has."))


def _codes_of(family: Family) -> Iterator[tuple[Code, int]]:
    for number, column in enumerate(family.columns):
        for code in column.codes.items():
            yield code, number


def _clash(code: str, one: Family, other: Family) -> InputError:
    ours, declared = sorted((one, other), key=lambda family: family.rules[0].has_users_codes)
    if not declared.rules[0].has_users_codes:
        return _bad_codes(f"[codes] leaves two settlements with the code {code}.")
    cause = f"[[charges]] gives the code {code} to '{declared.title}', but it is Shadow's for {ours.title}."
    remedy = "Add replaces = true to take that line over, or give ours another number under [codes]."
    return InputError(Problem(cause, remedy, "shadow.toml"))


def _bad_codes(cause: str) -> InputError:
    return InputError(Problem(cause, 'Write "our code" = "their code". `shadow rules` lists ours.', "shadow.toml"))
