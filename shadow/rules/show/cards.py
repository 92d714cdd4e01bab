"""The catalogue of bill codes, made from the rule declarations."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

from shadow.model.calendar import day_text
from shadow.model.determinants import Determinant
from shadow.rules.engine.book import Column, Family, RuleBook
from shadow.rules.engine.plan import TOTAL, Plan
from shadow.rules.language.declare import Rule
from shadow.rules.language.expr import Expr
from shadow.rules.show.notation import in_words, name_of

OPEN_SETTINGS = {
    "charges_positive": "the sources print a charge with either sign",
    "rounding": "the training rounds each interval, and production rounding is unpublished",
    "interval_mwh_decimals": "two training examples round an interval's MWh before pricing it",
    "balancing_tuc_credit": "the training charges only increases; draft MSR-0020 also credits an export's decrease",
    "hub_rt": "the training does not say whether a hub settles its whole real-time MW or the change",
}
_TRAITS = ("category", "hub", "has_right", "day")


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
    formulas: list[Formula]
    determinants: list[Determinant]
    decisions: list[str]
    settings: list[str]


def code_status(column: Column, daily: bool) -> str:
    if column.codes[daily] != column.own_codes[daily]:
        return "set in [codes]"
    if not str(column.codes[daily]).isdigit():
        return "no known code"
    return "confirmed" if column.confirmed[daily] else "unconfirmed"


def is_doubted(column: Column, daily: bool) -> bool:
    """Whether neither the sources nor the user vouch for a code's number."""
    return code_status(column, daily) in ("unconfirmed", "no known code")


def line_formula(plan: Plan, family: Family, column: int) -> str:
    """A line in the names of its steps. A total names the codes that it adds."""
    line = plan.lines[column]
    if line.part == TOTAL:
        return " + ".join(f"[{family.columns[part].codes[family.is_daily]}]" for part in family.parts)
    return in_words(line.value)


def step_formula(step: Expr) -> str:
    return in_words(step.args[0])


def cards(book: RuleBook) -> list[Card]:
    return [_card(book, family, rule) for family in book.families for rule in family.rules]


def _card(book: RuleBook, family: Family, rule: Rule) -> Card:
    plans = list(book.plans_of(rule))
    only = "" if rule.only_where is None else f", where {in_words(rule.only_where)}"
    return Card(
        rule,
        family,
        (rule.formula.__doc__ or "").strip(),
        rule.applies.text + only,
        "; ".join(_book_text(rule, name) for name in rule.books),
        _formulas(family, plans),
        list(dict.fromkeys(d for plan in plans for d in plan.determinants)),
        _decisions(plans),
        list(dict.fromkeys(name for plan in plans for name in plan.case.settings_read)),
    )


def _decisions(plans: list[Plan]) -> list[str]:
    first_book: dict[str, str] = {}
    for plan in plans:
        first_book |= {decision: plan.case.book for decision in plan.decisions if decision not in first_book}
    return [text if book == plans[0].case.book else f"Only under {book}: {text}" for text, book in first_book.items()]


def _book_text(rule: Rule, book: str) -> str:
    return f"{book} from {day_text(rule.since[book])}" if book in rule.since else book


def _written(family: Family, plan: Plan) -> list[tuple[str, str]]:
    steps = [(str(name_of(step)), step_formula(step)) for step in plan.steps]
    codes = (column.codes[family.is_daily] for column in family.columns)
    return steps + [(f"[{code}]", line_formula(plan, family, n)) for n, code in enumerate(codes)]


def _formulas(family: Family, plans: list[Plan]) -> list[Formula]:
    """The first rule book's formulas in working order, and then what each other book has in their place."""
    found: list[Formula] = []
    usual: dict[tuple[object, ...], list[tuple[str, str]]] = {}
    for book, grouped in groupby(plans, lambda plan: plan.case.book):
        in_book, is_first = list(grouped), not usual
        users: dict[tuple[str, str], list[Plan]] = {}
        order: list[str] = []
        for plan in in_book:
            written, place = _written(family, plan), len(order)
            same = usual.setdefault(tuple(getattr(plan.case, trait) for trait in _TRAITS[:-1]), written)
            for name, text in reversed([pair for pair in written if is_first or pair not in same]):
                if name not in order:
                    order.insert(place, name)
                place = min(place, order.index(name))
                users.setdefault((name, text), []).append(plan)
        for name, text in sorted(users, key=lambda pair: order.index(pair[0])):
            found.append(Formula(name, text, _who(users[name, text], in_book), "" if is_first else book))
    return found


def _who(some: list[Plan], plans: list[Plan]) -> str:
    words = []
    for trait in _TRAITS:
        values = list(dict.fromkeys(getattr(plan.case, trait) for plan in some))
        if set(values) == {getattr(plan.case, trait) for plan in plans}:
            continue
        if trait == "category":
            words.append(", ".join(values))
            plans = [plan for plan in plans if plan.case.category in values]
        elif trait == "hub":
            words.append("hub = " + " or ".join(values))
        elif trait == "has_right":
            words.append("with a right" if values[0] else "with no right")
        else:
            later = [plan.case.day for plan in plans if plan.case.day > max(values)]
            words.append(f"before {day_text(min(later))}" if later else f"from {day_text(min(values))}")
    return " ".join(words)
