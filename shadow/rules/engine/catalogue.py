"""All the roles and rules that a run knows. It is a value, so one run's rules cannot reach the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

from shadow.market.constants import RTD_BEGINS, RULE_BOOKS
from shadow.model.determinants import Determinant
from shadow.model.roles import Kind, Role
from shadow.model.schema import HOURLY_RATES, AddedTable, RateUse, Schema
from shadow.model.settings import SIGN, Changes, OpenSetting, Settings, toggled
from shadow.model.sources.market_wide import DatedRate, MarketTotal
from shadow.model.tables import DeclarationError, Quantity, Table
from shadow.rules.engine import validation
from shadow.rules.engine.plan import Plan
from shadow.rules.language.case import COUNT, HAS, SETTING, Case, Question, Regime
from shadow.rules.language.declare import Rule
from shadow.rules.language.shorthand import Shorthand


class Catalogue:
    def __init__(
        self,
        roles: Sequence[Role],
        rules: Sequence[Rule],
        shared_tables: Sequence[Table],
        open_settings: Sequence[OpenSetting],
        base: Catalogue | None = None,
        terms: Sequence[Determinant] = (),
        shorthands: Sequence[Shorthand] = (),
        added: Sequence[AddedTable] = (),
    ) -> None:
        """Every rule is checked, in every case that it covers. Those of `base` have been already.

        `terms` are rates and totals that the tables accept even if no rule reads them.
        """
        self._terms = terms
        self.added: Sequence[AddedTable] = [*(base.added if base else ()), *added]
        self.shorthands: Sequence[Shorthand] = base.shorthands if base else shorthands
        self.roles = sorted(roles, key=lambda role: role.order)
        self.rules = sorted(rules, key=lambda rule: rule.title)
        groups = [role.sign_group for role in self.roles] + [rule.sign_group for rule in self.rules]
        self.sign_groups = tuple(dict.fromkeys(filter(None, groups)))
        self._shared_tables = shared_tables
        self._stated_settings = open_settings
        self.open_settings = {setting.name: setting for setting in (self._sign_setting(), *open_settings)}
        dates = {day for rule in rules for day in (*rule.since.values(), *rule.changes_on)}
        self.turning_days = sorted({date.min, RTD_BEGINS, *dates})
        self._plans: dict[Rule, list[Plan]] = dict(base._plans) if base else {}
        self.forms: dict[Rule, validation.Forms] = {}
        for rule in self.rules:
            self.forms[rule] = base.forms[rule] if base and rule in base.forms else self._checked_forms(rule)
        validation.check_together(self.forms)

    def extended(
        self, roles: Sequence[Role] = (), rules: Sequence[Rule] = (), added: Sequence[AddedTable] = ()
    ) -> Catalogue:
        every = [*self.roles, *roles], [*self.rules, *rules]
        return Catalogue(*every, self._shared_tables, self._stated_settings, self, added=added)

    def with_only(self, rules: Sequence[Rule], terms: Sequence[Determinant] = ()) -> Catalogue:
        return Catalogue(self.roles, rules, self._shared_tables, self._stated_settings, self, terms)

    def plan(self, rule: Rule, case: Case) -> Plan | None:
        if not rule.covers(case):
            return None
        made = self._plans.setdefault(rule, [])
        plan = next((plan for plan in made if plan.serves(case)), None)
        if plan is None:
            plan = Plan.of(rule, case)
            made.append(plan)
        case.asked |= plan.case.asked
        return plan

    def each_form(self, rule: Rule, settings: Settings | None = None) -> Iterator[tuple[Case, Plan]]:
        """Every case that a rule covers, with its formula, today's first. With no settings, under all of them."""
        # Only the days that matter to the rule itself, and the later first.
        days = sorted({date.min, *rule.since.values(), *rule.changes_on}, reverse=True)
        stated = settings or Settings()
        for book in (book for book in RULE_BOOKS if book in rule.books):
            for day in days:
                for kind in rule.role.kinds:
                    yield from self._branches(rule, kind, Regime(book, day), stated, settings is None)

    def _branches(
        self, rule: Rule, kind: Kind, regime: Regime, settings: Settings, vary_settings: bool
    ) -> Iterator[tuple[Case, Plan]]:
        """Whenever the rule asks something new, come back to try the other answers."""
        to_try: list[dict[Question, Any]] = [{}]
        first_inputs: dict[bool, dict[Question, Any]] = {}
        while to_try:
            supposed = to_try.pop(0)
            case = Case(kind, regime, settings, supposed)
            if plan := self.plan(rule, case):
                yield case, plan
            settled = dict(supposed)
            # The settings are varied with one choice of inputs, or the cases would multiply.
            has = {question: answer for question, answer in case.asked.items() if question.about == HAS}
            is_first = first_inputs.setdefault(bool(plan), has) == has
            for question, answer in case.asked.items():
                if question not in supposed and (
                    question.about == HAS or (question.about == SETTING and vary_settings and is_first)
                ):
                    to_try += [settled | {question: other} for other in self._answers(question) if other != answer]
                    settled[question] = answer

    def _answers(self, question: Question) -> Sequence[Any]:
        if question.about == HAS:
            return False, True
        if question.name not in self.open_settings:
            raise DeclarationError(f"{question.name} is not an open setting")
        return self.open_settings[question.name].samples

    def _checked_forms(self, rule: Rule) -> validation.Forms:
        try:
            forms = list(self.each_form(rule))
            validation.check_rule(rule, forms, self.roles)
        except (DeclarationError, TypeError, AttributeError) as error:
            raise DeclarationError(f"The rule '{rule.title}' is not valid: {error}.") from error
        return forms

    def _sign_setting(self) -> OpenSetting:
        def alternatives(settings: Settings, book: str) -> Iterator[Changes]:
            for group in self.sign_groups:
                yield {SIGN: toggled(settings.charges_positive, group, self.sign_groups)}

        return OpenSetting(
            SIGN,
            "the sources print a charge with either sign",
            "prints charges with the other sign, which moves no money",
            alternatives,
            least_evidence=1,  # no determinant can mimic a sign
        )

    def determinants_of(self, rule: Rule, book: str | None = None) -> list[Determinant]:
        """All that it reads in any case, or in any case of one rule book."""
        plans = dict.fromkeys(plan for case, plan in self.forms[rule] if book in (None, case.regime.book))
        return list(dict.fromkeys(determinant for plan in plans for determinant in plan.all_determinants))

    @cached_property
    def schema(self) -> Schema:
        """A rate or a market total that a rule reads is thereby a name that its table accepts."""
        rates, totals = self._rates_and_totals()
        shared = [
            replace(table, named_by=replace(table.named_by, words=sorted(rates)))
            if table.named_by
            else replace(table, values=[*table.values, *totals[table].values()])
            for table in self._shared_tables
        ]
        cases = (case for forms in self.forms.values() for case, _ in forms)
        questions = {question for case in cases for question in case.asked}
        asked = {question.name for question in questions if question.about == HAS}
        asked |= {column for question in questions if question.about == COUNT for column in question.name}
        lines = (line for forms in self.forms.values() for line in forms[0][1].written)
        codes = frozenset(code for line in lines for code in line.codes.items())
        return Schema(self.roles, shared, rates, frozenset(asked), codes, self.sign_groups, self.added)

    def _rates_and_totals(self) -> tuple[dict[str, RateUse], dict[Table, dict[str, Any]]]:
        """The rates that the rules read, and the columns that they read from each market table."""
        rates: dict[str, RateUse] = {}
        totals: dict[Table, dict[str, Any]] = {table: {} for table in self._shared_tables}
        for rule in sorted(self.rules, key=lambda rule: (rule.has_users_codes, bool(rule.wakes_with))):
            for determinant in self.determinants_of(rule):
                source = determinant.source
                if isinstance(source, DatedRate):
                    before = rates[determinant.name].roles if determinant.name in rates else ()
                    rates[determinant.name] = RateUse(tuple(dict.fromkeys((*before, rule.role))), source.is_owned)
                elif isinstance(source, MarketTotal) and source.table in totals:
                    totals[source.table][determinant.name] = source.quantity
        for determinant in self._terms:
            if isinstance(determinant.source, MarketTotal):
                totals[determinant.source.table].setdefault(determinant.name, determinant.source.quantity)
            else:
                rates.setdefault(determinant.name, RateUse(tuple(self.roles), is_owned=False))
        totals[next(table for table in totals if table.name == HOURLY_RATES)] = {
            name: Quantity(name, "", optional=True) for name, use in sorted(rates.items()) if not use.is_owned
        }
        return rates, totals
