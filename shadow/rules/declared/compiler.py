"""Make rules of the `[[charges]]` that a user declares."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from shadow.common.exact import Exact
from shadow.common.units import DOLLARS, MW, MWH, PRICE
from shadow.market.grain import Grain
from shadow.model.presence import EveryHourOfItsDays, Presence, Throughout, WithRate, usual_presence
from shadow.model.roles import Role
from shadow.model.settings import TURNED, BadCharge, Charge, Settings
from shadow.model.sources.market_wide import DatedRate
from shadow.model.tables import Absent, DeclarationError, Time
from shadow.rules.declared import formula_text, vocabulary
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.engine.evaluate import Evaluation
from shadow.rules.language import shared_tables
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Applies, Line, Rule, Total
from shadow.rules.language.expr import Expr, Steps, in_each_interval, rounded, step, sum_of_hours, summed
from shadow.rules.language.shorthand import Shorthand
from shadow.rules.language.terms import interval_seconds

_UNIT_BY_ENDING = {"_mwh": MWH, "_mw": MW, "_price": PRICE, "_rate": PRICE, "_ratio": "", "_factor": "", "_share": ""}
_SEE = "docs/charges.md has examples."


def with_charges(catalogue: Catalogue, settings: Settings) -> Catalogue:
    if not settings.charges:
        return catalogue
    renumbered = tuple((theirs.removeprefix(TURNED), ours) for ours, some in settings.codes.items() for theirs in some)
    return _with_charges(catalogue, settings.charges, renumbered, settings.charges_positive)


@lru_cache(maxsize=8)
def _with_charges(
    base: Catalogue, charges: tuple[Charge, ...], renumbered: tuple[tuple[str, str], ...], flipped: tuple[str, ...]
) -> Catalogue:
    new_terms = _new_terms(base, charges)
    accepted = [term.detail for term in new_terms.values()]
    catalogue = base
    for number, charge in enumerate(charges):
        entry = _Entry(base, number, charge, new_terms)
        rules = (
            entry.replacing(catalogue.rules, dict(renumbered)) if charge.replaces else [*catalogue.rules, *entry.rules]
        )
        if len({rule.sign_group in flipped for rule in entry.rules}) > 1:
            raise entry.bad(
                "applies", "charges_positive turns the sign for only some of these", "Give each its own code."
            )
        try:
            catalogue = catalogue.with_only(rules, accepted)
        except DeclarationError as error:
            raise entry.bad("name", str(error).rstrip("."), _SEE) from error
    return catalogue


def in_full(catalogue: Catalogue, applies: Sequence[str], formula: str, grain: Grain) -> Catalogue:
    """One rule alone, which gives a formula's value to six decimals."""
    code = {grain.adjective: "value"}
    charge = Charge.model_validate({"name": formula[:100], "applies": applies, "formula": formula, **code})
    return catalogue.with_only(_Entry(catalogue, 0, charge, {}, places=6).rules)


def _new_terms(base: Catalogue, charges: Sequence[Charge]) -> dict[str, Expr]:
    """Any entry may read those that another lists."""
    makers: dict[str, Callable[[str], Expr]] = {
        "rates": lambda name: shared_tables.rate(name, "", name),
        "market_hourly": lambda name: shared_tables.market_hourly(name, f"market-wide {name}", _unit(name)),
        "market_daily": lambda name: shared_tables.market_daily(
            name, f"market-wide {name}", _unit(name), optional=True
        ),
    }
    known = {d.name: d.source.table for rule in base.rules for d in base.determinants_of(rule)}
    reserved = {"interval_mwh", "charge", "hour", "date", "day", "origin", "start", "end", "time_zone"}
    reserved |= {"hour_beginning", "hour_ending", "start_date", "end_date", *(one.name for one in base.shorthands)}
    found = {}
    for number, charge in enumerate(charges):
        for key, make in makers.items():
            for name in getattr(charge, key):
                if name not in known and name not in reserved:
                    found[name] = make(name)
                    known[name] = found[name].detail.source.table
                elif (table := known.get(name)) is None or table.name != key:
                    cause = (
                        f"[[charges]] '{charge.name}' lists {name} under {key}, but that is the name of something else."
                    )
                    raise BadCharge(number, key, cause, "Give it another name.")
    return found


def _unit(name: str) -> str:
    return next((unit for ending, unit in _UNIT_BY_ENDING.items() if name.endswith(ending)), DOLLARS)


def _is_zero(value: Expr) -> bool:
    return not Evaluation(Exact, lambda leaf: None)(value).numerators.any()


class _Entry:
    """One entry, as one rule for each role that it applies to."""

    def __init__(
        self, base: Catalogue, number: int, charge: Charge, new_terms: dict[str, Expr], places: int = 2
    ) -> None:
        self._base = base
        self._number = number
        self._charge = charge
        self._places = places
        self._shared = vocabulary.shared_terms(base) | new_terms
        known, words = vocabulary.positions(base), {}
        for word in map(str.casefold, charge.applies):
            if word not in known:
                nearest = difflib.get_close_matches(word, known, 1, 0)[0]
                raise self.bad(
                    "applies", f"there is no kind of position called {word[:60]}", f"The nearest is {nearest}."
                )
            words[word] = known[word]
        self.rules = [
            self._rule(role, [word for word in words if words[word] is role]) for role in dict.fromkeys(words.values())
        ]

    def bad(self, key: str, cause: str, remedy: str) -> BadCharge:
        return BadCharge(self._number, key, f"[[charges]] '{self._charge.name}', {key}: {cause}.", remedy)

    def _rule(self, role: Role, words: list[str]) -> Rule:
        charge = self._charge
        own = vocabulary.own_terms(self._base, role)
        known = self._shared | own | vocabulary.by_column(role, own)
        offered = [one for one in self._base.shorthands if set(words) <= set(one.positions)]

        def parsed(shorthands: dict[str, Expr]) -> Expr:
            try:
                return formula_text.parse(charge.formula, known | shorthands, _is_zero)
            except formula_text.BadFormula as error:
                raise self.bad("formula", f"{error.cause} (for {', '.join(words)})", error.remedy) from error

        # Hourly values, to learn the formula's shape.
        stand_ins = {one.name: step(one.name, summed(interval_seconds)) for one in offered}
        shape = parsed(stand_ins)
        used = [one for one in offered if stand_ins[one.name] in list(shape.walk())]
        self._check_grain(shape, used)

        def formula(r: Steps, case: Case) -> list[Line | Total]:
            case.rests_on(f"The formula of '{charge.name}' is your own, from [[charges]].")
            return [self._line(parsed({one.name: one.value(role, case) for one in used}) if used else shape)]

        formula.__doc__ = "Your own formula, from `[[charges]]`."
        needs = [one.needs_one_of[role] for one in used if role in one.needs_one_of]
        return Rule(
            charge.name,
            formula,
            applies=Applies(
                role,
                f"each {' and '.join(words)}",
                lambda case: vocabulary.word_for(role, _asked_traits(role, case)) in words,
                _presence(role, shape, bool(needs)),
            ),
            other_sources=charge.reference or "",
            wakes_with=needs,
            signed_as=used[0].sign_group if used else "",
            is_billed_to_companies=bool(used),
            is_users=True,
            has_users_codes=True,
        )

    def _check_grain(self, value: Expr, shorthands: Sequence[Shorthand]) -> None:
        leaves = (node.detail for node in value.walk() if node.op == "read")
        sums = [leaf.name for leaf in leaves if leaf.grain is Grain.HOUR and leaf.unit in (MWH, DOLLARS)]
        if value.has_slots and (sums or shorthands):
            name = sums[0] if sums else shorthands[0].name
            cause = f"it goes by the interval, so the hour's {name} would count in every one"
            raise self.bad(
                "formula", cause, "Use MW * interval_seconds / 3600, or read nothing that varies by interval."
            )
        if self._charge.hourly and value.grain > Grain.HOUR:
            cause = "the formula reads nothing that changes by the hour, so it gives a day's dollars"
            raise self.bad("hourly", cause, "Give only a daily code.")

    def _line(self, value: Expr) -> Line:
        charge = self._charge
        dollars = step("charge", in_each_interval(value, interval_seconds) if value.has_slots else value)
        if dollars.has_slots:
            dollars = summed(dollars)
        if charge.hourly is None and value.grain < Grain.DAY:
            dollars = sum_of_hours(dollars)
        return Line(charge.hourly, charge.daily, "", rounded(dollars, self._places))

    def replacing(self, rules: Sequence[Rule], ours: dict[str, str]) -> list[Rule]:
        """`ours` gives our code for each one that `[codes]` has renumbered."""
        codes = [code and ours.get(code, code) for code in (self._charge.hourly, self._charge.daily)]
        replaced = {rule: lines for rule in self._base.rules if (lines := self._lines_with(rule, codes))}
        if not replaced:
            raise self.bad("replaces", "Shadow has no line with these codes", "`shadow rules` lists its codes.")
        first, lines = next(iter(replaced.items()))
        if sum(line.unit == DOLLARS for line in lines) > 1:
            cause = f"{first.title} has several dollar lines, and only a settlement with one can be replaced"
            raise self.bad("replaces", cause, "Renumber ours under [codes], or list them under [[out_of_scope]].")
        if (lines[0].hourly is None) != (codes[0] is None):
            raise self.bad("replaces", f"{first.title} is settled by the hour", "Give its hourly code.")
        title = first.bills_as or first.title
        kept = []
        for rule in rules:
            if rule.has_users_codes or (rule.bills_as or rule.title) != title:
                kept.append(rule)
            else:
                kept += self._what_is_left_of(rule)
        for mine in self.rules:
            kept.append(self._in_place_of(next((rule for rule in replaced if rule.role is mine.role), first), mine))
        return kept

    def _lines_with(self, rule: Rule, codes: list[str | None]) -> Sequence[Line]:
        lines = self._base.forms[rule][0][1].written
        for line in lines:
            pairs = zip(codes, (line.hourly, line.daily), strict=True)
            if line.unit == DOLLARS and all(code in (None, str(own)) for code, own in pairs):
                return lines
        return ()

    def _what_is_left_of(self, rule: Rule) -> Iterator[Rule]:
        mine = [own.applies.test for own in self.rules if own.role is rule.role]

        def test(case: Case) -> bool:
            return rule.applies.test(case) and not any(applies(case) for applies in mine)

        narrowed = replace(rule, applies=replace(rule.applies, test=test))
        if any(self._base.each_form(narrowed)):
            yield narrowed

    def _in_place_of(self, built_in: Rule, mine: Rule) -> Rule:
        """It has the built-in line's codes, sign and companies, and keeps the settlement's MWh."""
        lines = self._base.forms[built_in][0][1].written
        has_mwh = len(lines) > 1

        def formula(r: Steps, case: Case) -> list[Line | Total]:
            (own,) = mine.formula(r, case)
            assert isinstance(own, Line)
            others = built_in.formula(Steps(), case) if has_mwh else lines
            return [
                replace(line, value=own.value) if isinstance(line, Line) and line.unit == DOLLARS else line
                for line in others
            ]

        formula.__doc__ = mine.formula.__doc__
        same_role = built_in.role is mine.role
        applies = replace(mine.applies, when=built_in.presence) if same_role else mine.applies
        if has_mwh:
            applies = replace(applies, test=lambda case: mine.applies.test(case) and built_in.applies.test(case))
        return replace(
            mine,
            formula=formula,
            applies=applies,
            bills_as=built_in.bills_as or built_in.title,
            confirmed=built_in.confirmed,
            wakes_with=built_in.wakes_with if has_mwh else mine.wakes_with,
            signed_as=built_in.sign_group,
            is_billed_to_companies=built_in.is_billed_to_companies,
            has_users_codes=False,
        )


def _asked_traits(role: Role, case: Case) -> list[tuple[str, str]]:
    return [(name, getattr(case, name)) for name in role.traits]


def _presence(role: Role, value: Expr, needs_meters: bool) -> Presence:
    """As for the role's own rules that read the same tables."""
    sources = [node.detail.source for node in value.walk() if node.op == "read"]
    timed = [table for table in role.own_tables if table.time in (Time.HOURS, Time.INTERVALS) and not table.refines]
    readings = tuple(table for table in timed if table.absent is Absent.MISSING)
    if needs_meters or any(source.table in readings for source in sources):
        return EveryHourOfItsDays(role, readings)
    if len(timed) > 1 and value.grain > Grain.HOUR:
        return EveryHourOfItsDays(role, tuple(timed))
    if owned := [source for source in sources if isinstance(source, DatedRate) and source.is_owned]:
        return WithRate(role, owned[0])
    if not role.places and not any(source.table in role.tables for source in sources):
        return Throughout(role)
    return usual_presence(role)
