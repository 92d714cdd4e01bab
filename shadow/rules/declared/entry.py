"""One `[[charges]]` entry, as one rule for each role that it applies to."""

from __future__ import annotations

import difflib
from contextlib import suppress
from dataclasses import dataclass, field

from shadow.common.amounts import DECIMALS, PLACES
from shadow.common.problems import first_few
from shadow.common.units import DOLLARS, PRICE
from shadow.market.grain import Grain
from shadow.model.presence import EveryHourOfItsDays, Presence, Throughout, WithRate, WithRow, usual_presence
from shadow.model.products import Product
from shadow.model.roles import IDS, Input, Role
from shadow.model.settings import BadDeclaration, Charge
from shadow.model.sources.market_wide import DatedRate
from shadow.model.tables import Absent, Quantity, Table
from shadow.rules.declared import vocabulary
from shadow.rules.declared.entry_names import BadStep, EntryNames
from shadow.rules.declared.formula_text import BadFormula, hourly_amounts, parse
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Applies, Line, Rule, Total
from shadow.rules.language.expr import Expr, Steps, in_each_interval, rounded, step, sum_of_hours, summed
from shadow.rules.language.terms import interval_seconds

_MOST_DEPTH, _MOST_SUMS = 120, 64


@dataclass
class _Chosen:
    """Some of one role's positions."""

    words: list[str] = field(default_factory=list)
    ids: list[str] = field(default_factory=list)

    def has(self, role: Role, case: Case) -> bool:
        traits = [(name, getattr(case, name)) for name in role.traits if name == role.named_by]
        return vocabulary.word_for(role, traits) in self.words or (
            bool(self.ids) and case.has(Input(IDS, "\n".join(self.ids)))
        )

    def __str__(self) -> str:
        return " and ".join(filter(None, (f"each {' and '.join(self.words)}" * bool(self.words), first_few(self.ids))))


class Entry:
    def __init__(
        self,
        base: Catalogue,
        number: int,
        charge: Charge,
        new_terms: dict[str, Expr],
        places: int = 0,
        shipped: str = "",
    ) -> None:
        """`shipped` is its text, if it is Shadow's own."""
        self.base, self.charge = base, charge
        self._number, self._places, self._shipped = number, places or DECIMALS[charge.unit], shipped
        self._shared = vocabulary.shared_terms(base) | new_terms
        self._grain = charge.codes.items()[0][1]
        if charge.unit == PRICE and len(charge.codes.items()) > 1:
            raise self.bad("unit", "prices do not add up to a day or a month", "Give only one code.")
        chosen, ids = self._chosen()
        self.rules = [self._rule(role, _Chosen(some.words, some.ids + ids)) for role, some in chosen.items()]
        for role in (role for role in base.roles if ids and role not in chosen):
            with suppress(BadDeclaration):  # an id may be of any role that has the formula's terms
                self.rules.append(self._rule(role, _Chosen(ids=ids)))
        if not self.rules:
            cause = f"{ids[0][:60]} is taken for an id, and the formula fits no kind of position"
            raise self.bad("applies", cause, f'Put its kind first, as in "load {ids[0][:60]}", to be told why.')

    def bad(self, key: str, cause: str, remedy: str, step: str = "") -> BadDeclaration:
        cause = f"[[charges]] '{self.charge.name}', {step or key}: {cause}."
        return BadDeclaration(("charges", self._number, key, *filter(None, [step])), cause, remedy)

    def _chosen(self) -> tuple[dict[Role, _Chosen], list[str]]:
        """By role; and the ids whose role is not stated."""
        chosen: dict[Role, _Chosen] = {}
        known, ids = vocabulary.positions(self.base), []
        for text in dict.fromkeys(self.charge.applies):
            word, _, id = text.partition(" ")
            if word.casefold() in known:
                some = chosen.setdefault(known[word.casefold()], _Chosen())
                (some.ids if id else some.words).append(id.strip() or word.casefold())
            elif text.isalpha() and (
                near := difflib.get_close_matches(text.casefold(), known, 1, 0 if text.islower() else 0.8)
            ):
                remedy = f'The nearest is {near[0]}. If it is an id, put its kind first, as in "{near[0]} {text[:60]}".'
                raise self.bad("applies", f"there is no kind of position called {text[:60]}", remedy)
            else:
                ids.append(text)
        return chosen, ids

    def _rule(self, role: Role, chosen: _Chosen) -> Rule:
        charge = self.charge
        own = vocabulary.own_terms(self.base, role)
        terms = self._shared | own | vocabulary.by_column(role, own)
        words = {word for word, its_role in vocabulary.positions(self.base).items() if its_role is role}
        offered = [
            one
            for one in self.base.shorthands
            if words.intersection(one.positions) and set(chosen.words) <= set(one.positions)
        ]
        if clash := next((name for name in charge.steps if name in terms or name in {one.name for one in offered}), ""):
            raise self.bad("steps", "that is the name of a term", "Give the step another name.", clash)

        def parsed(case: Case | None) -> tuple[Expr, EntryNames]:
            names = EntryNames(terms, charge.steps, offered, role, case)
            try:
                value = parse(charge.formula, names)
                for name in charge.steps if case is None else ():
                    if (part := names.term(name)) is not None and not self._is_within(part, value):
                        raise self.bad("steps", "the formula does not use it", "Use it, or delete it.", name)
            except (BadFormula, BadStep) as bad:
                key, name, error = ("steps", bad.name, bad.error) if isinstance(bad, BadStep) else ("formula", "", bad)
                raise self.bad(
                    key, f"{error.cause} (for {', '.join(chosen.words) or role.noun})", error.remedy, name
                ) from bad
            return value if names.has_summed else _with_totals(value), names

        shape, names = parsed(None)
        self._check_size(shape)
        self._check_grain(shape, names.has_summed)
        needs = [self._input(role, name) for name in charge.needs]

        def formula(r: Steps, case: Case) -> list[Line | Total]:
            case.rests_on(self._standing)
            return [self._line(parsed(case)[0] if names.used else shape)]

        formula.__doc__ = charge.summary or "Your own formula, from `[[charges]]`."
        reads = [one.reads[role] for one in names.used if role in one.reads]
        sign_group = next((one.company_sign_group for one in names.used if one.company_sign_group), "")
        return Rule(
            charge.name,
            formula,
            applies=Applies(
                role,
                str(chosen) + f" that has {' and '.join(charge.needs)}" * bool(needs),
                lambda case: chosen.has(role, case) and all(map(case.has, needs)),
                self._presence(role, shape, bool(reads)),
            ),
            product=charge.product or Product.NOT_STATED,
            other_sources=charge.reference or "",
            wakes_with=[*needs, *(tables for tables in dict.fromkeys(reads) if not needs)],
            signed_as=sign_group,
            is_billed_to_companies=bool(sign_group),
            declaration=self._shipped,
            is_users=not self._shipped,
            has_users_codes=not self._shipped,
        )

    @property
    def _standing(self) -> str:
        whose = (
            "our reconstruction, which no NYISO document confirms" if self._shipped else "your own, from [[charges]]"
        )
        return f"The formula of '{self.charge.name}' is {whose}." + (
            f" It leaves out {self.charge.leaves_out}." if self.charge.leaves_out else ""
        )

    def _is_within(self, part: Expr, value: Expr) -> bool:
        self._check_size(value)
        return any(node is part for node in value.walk())

    def _check_size(self, value: Expr) -> None:
        level, depth = {value: 1}, 0
        sums = 0
        while level and depth <= _MOST_DEPTH:
            below: dict[Expr, int] = {}
            for node, times in level.items():
                sums += times * (node.op == "across")
                for arg in node.args:
                    below[arg] = max(below.get(arg, 0), times) if node.op != "across" else below.get(arg, 0) + times
            level, depth = below, depth + 1
        if level or sums > _MOST_SUMS:
            cause = f"with its steps, it is over {_MOST_DEPTH} operations deep, or takes over {_MOST_SUMS} sums"
            raise self.bad("formula", cause, "Split it into several charges.")

    def _input(self, role: Role, name: str) -> Input:
        for table in vocabulary.tables_of(self.base, role):
            if name == table.name or any(column.name == name for column in table.values):
                return Input(table.name, "" if name == table.name else name)
        raise self.bad("needs", f"a {role.noun} has no table or column called {name}", "docs/files.md lists them.")

    def _check_grain(self, value: Expr, has_summed: bool) -> None:
        """A formula with no sum of its own is summed to its hour or its day."""
        grain = self._grain
        is_summed_for_it = not has_summed and grain < Grain.MONTH and self.charge.unit != PRICE
        if value.has_items or (value.grain < grain and not is_summed_for_it):
            each = "row of its table" if value.has_items else value.grain
            cause = f"it has a value for each {each}, and the line has one for each {grain}"
            raise self.bad("formula", cause, f"Take sum(..., {grain}) of it, or greatest(..., {grain}) of a rate.")
        if value.has_slots and (whole := hourly_amounts(value)):
            cause = f"it goes by the interval, so the hour's {whole[0]} would count in every one"
            raise self.bad(
                "formula", cause, "Use MW * interval_seconds / 3600, or read nothing that varies by interval."
            )
        if grain is Grain.HOUR and value.grain > grain and self.charge.unit == DOLLARS:
            cause = "the formula reads nothing that changes by the hour, so it gives a day's dollars"
            raise self.bad("hourly", cause, "Give only a daily code.")

    def _line(self, value: Expr) -> Line:
        charge = self.charge
        places = min(value.detail, PLACES) if value.op == "round" and charge.unit != DOLLARS else self._places
        amount = step("charge", in_each_interval(value, interval_seconds) if value.has_slots else value, charge.unit)
        if amount.has_slots:
            amount = summed(amount)
        if amount.grain < self._grain:
            amount = sum_of_hours(amount)
        return Line(charge.hourly, charge.daily, "", rounded(amount, places), charge.unit, monthly=charge.monthly)

    def _presence(self, role: Role, value: Expr, needs_readings: bool) -> Presence:
        """As for the role's own rules that read the same tables."""
        sources = [node.detail.source for node in value.walk() if node.op == "read"]
        tables: dict[str, Table] = {}
        for table in vocabulary.tables_of(self.base, role):
            tables.setdefault(table.name, table)
        read = [tables[name] for name in dict.fromkeys(s.table.name for s in sources if s.table) if name in tables]
        owned = [source for source in sources if isinstance(source, DatedRate) and source.is_owned]
        if not role.places and not owned and (with_rows := [table for table in read if table.is_timed]):
            return WithRow(role, min(with_rows, key=lambda table: table.grain))
        timed = [table for table in tables.values() if table.grain < Grain.DAY and not table.refines]
        readings = tuple(table for table in timed if table.absent is Absent.MISSING)
        if needs_readings or any(table in readings for table in read):
            return EveryHourOfItsDays(role, readings)
        if len(timed) > 1 and value.grain > Grain.HOUR:
            return EveryHourOfItsDays(role, tuple(timed))
        if owned:
            return WithRate(role, owned[0])
        return Throughout(role) if not role.places and not read else usual_presence(role)


def _with_totals(value: Expr) -> Expr:
    """With no sum in the formula, a table's only column stands for its total, as a day's net_recovery does."""

    def total(node: Expr) -> Expr:
        if node.op == "read" and node.has_items and len(node.detail.source.table.columns_of(Quantity)) == 1:
            return step(f"{node.grain}_{node.detail.name}", summed(node), node.detail.unit)
        return node

    return value.rewritten(total, {}) if value.has_items else value
