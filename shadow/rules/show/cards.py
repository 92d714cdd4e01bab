"""A card for each rule, made from its declaration: what `shadow rules` and docs/bill-codes.md show."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from shadow.market.calendar import day_text
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.roles import Role
from shadow.model.tables import Reference
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.family import Column, Family
from shadow.rules.engine.plan import TOTAL, Plan
from shadow.rules.language.case import HAS, REGIME, TRAIT, Case, Question
from shadow.rules.language.declare import Line, Rule
from shadow.rules.show.notation import in_words, name_of

Form = tuple[Case, Plan]
_DAY = Question(REGIME, "day")


@dataclass(frozen=True)
class Formula:
    """A step or a line, with who it holds for when that is not everyone."""

    name: str
    text: str
    condition: str
    book: str  # blank, unless it replaces a formula of the rule's first book


@dataclass(frozen=True)
class Card:
    rule: Rule
    family: Family
    summary: str
    eligibility: str
    dates: str
    wakes_with: str
    formulas: list[Formula]
    determinants: list[Determinant]
    decisions: list[str]
    settings: list[str]

    @property
    def standing(self) -> str:
        if self.rule.is_users:
            return "your own"
        if self.rule.declaration:
            return "our reconstruction"
        return "partly our decision" if self.decisions else "confirmed by the sources"


def code_status(column: Column, grain: Grain) -> str:
    if column.has_users_codes:
        return "declared in [[charges]]"
    if column.codes.at(grain) != column.own_codes.at(grain):
        return "set in [codes]"
    if not str(column.codes.at(grain)).isdigit():
        return "no known code"
    return "confirmed" if grain in column.confirmed else "unconfirmed"


def is_doubted(column: Column, grain: Grain) -> bool:
    """Whether neither the sources nor the user vouch for a code's number."""
    return code_status(column, grain) in ("unconfirmed", "no known code")


def line_formula(line: Line, family: Family) -> str:
    """A line in the names of its steps. A total names the codes that it adds."""
    if line.part == TOTAL:
        return " + ".join(f"[{family.columns[part].codes.at(family.grain)}]" for part in family.parts)
    return in_words(line.value)


def cards(book: RuleBook) -> list[Card]:
    return [
        _card(book, one, rule) for family in book.families for one in family.members or [family] for rule in one.rules
    ]


def _card(book: RuleBook, family: Family, rule: Rule) -> Card:
    forms = list(book.catalogue.each_form(rule, book.settings))
    plans = list(dict.fromkeys(plan for _, plan in forms))
    only = "" if rule.only_where is None else f", where {in_words(rule.only_where)}"
    return Card(
        rule,
        family,
        summary=" ".join((rule.formula.__doc__ or "").split()),
        eligibility=rule.applies.text + only,
        dates="; ".join(_book_text(rule, name) for name in rule.books),
        wakes_with=book.how_to_wake(rule),
        formulas=_formulas(family, forms),
        determinants=list(
            dict.fromkeys(d for plan in plans for inner in plan.at_every_depth() for d in inner.determinants)
        ),
        decisions=_decisions(forms),
        settings=list(dict.fromkeys(name for plan in plans for name in plan.settings_read)),
    )


def _decisions(forms: list[Form]) -> list[str]:
    first_book: dict[str, str] = {}
    for case, plan in forms:
        first_book |= {decision: case.regime.book for decision in plan.decisions if decision not in first_book}
    usual = forms[0][0].regime.book
    return [text if book == usual else f"Only under {book}: {text}" for text, book in first_book.items()]


def _book_text(rule: Rule, book: str) -> str:
    return f"{book} from {day_text(rule.since[book])}" if book in rule.since else book


def _written(family: Family, plan: Plan) -> list[tuple[str, str]]:
    every = dict.fromkeys(node for line in plan.written for node in line.value.walk() if node.op == "step")
    steps = [(str(name_of(step)), in_words(step.args[0])) for step in (every if plan.reaches else plan.steps)]
    codes = (f"[{column.codes.at(family.grain)}]" for column in family.columns)
    return steps + [(code, line_formula(line, family)) for code, line in zip(codes, plan.written, strict=True)]


def _formulas(family: Family, forms: list[Form]) -> list[Formula]:
    """The first rule book's formulas in working order, and then what each other book has in their place."""
    found: list[Formula] = []
    usual: dict[object, list[tuple[str, str]]] = {}
    for book, grouped in groupby(forms, lambda form: form[0].regime.book):
        in_book = list(grouped)
        is_first = not usual
        users: dict[tuple[str, str], list[Case]] = {}
        order: list[str] = []
        for case, plan in in_book:
            written = _written(family, plan)
            given = tuple(item for item in case.asked.items() if item[0].about == HAS)
            same = usual.setdefault((case.kind, given), written)
            place = len(order)
            for name, text in reversed([pair for pair in written if is_first or pair not in same]):
                if name not in order:
                    order.insert(place, name)
                place = min(place, order.index(name))
                users.setdefault((name, text), []).append(case)
        for name, text in sorted(users, key=lambda pair: order.index(pair[0])):
            found.append(Formula(name, text, _who(users[name, text], in_book), "" if is_first else book))
    return found


def _who(some: list[Case], forms: list[Form]) -> str:
    """What sets these cases apart from the rule's others, in the terms that its formula asks about."""
    role, others, words = forms[0][1].rule.role, [case for case, _ in forms], []
    asked = dict.fromkeys(question for _, plan in forms for question in plan.case.asked)
    traits = [question for name in role.traits if (question := Question(TRAIT, name)) in asked]
    for question in (*traits, *(question for question in asked if question.about == HAS), _DAY):
        values = list(dict.fromkeys(case.answer(question) for case in some))
        possible = {case.answer(question) for case in others}
        if set(values) != possible:
            words.append(_condition(role, question, values, possible))
            others = [case for case in others if case.answer(question) in values]
    return " ".join(words)


def _condition(role: Role, question: Question, values: list[Any], possible: set[Any]) -> str:
    if question == _DAY:
        later = [day for day in possible if day > max(values)]
        return f"before {day_text(min(later))}" if later else f"from {day_text(min(values))}"
    if question.about == HAS:
        return f"{'with' if values[0] else 'with no'} {question.name.name or question.name.table}"
    trait = role.traits[question.name]
    if isinstance(trait, Reference):
        return f"with a {trait.noun}" if values[0] else f"with no {trait.noun}"
    return (
        trait.describe(values)
        if trait.describe
        else f"{trait.header} = {' or '.join(value or 'blank' for value in values)}"
    )
