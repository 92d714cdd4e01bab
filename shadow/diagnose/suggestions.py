"""What a code with no rule seems to be. A suggestion proves nothing, so it changes no figure and no exit code."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from shadow.common.amounts import CENT, ONE
from shadow.common.arrays import Floats, Ints, Mask, distinct, find
from shadow.common.problems import first_few
from shadow.common.quoting import code_value
from shadow.common.units import DOLLARS, PRICE
from shadow.compare.comparison import Comparison
from shadow.diagnose.causes.code_numbers import LEAST_VALUES, daily_sums
from shadow.market.grain import LINE_GRAINS, Code, Grain
from shadow.model.advice import Advice, as_toml
from shadow.model.bill import BilledCode
from shadow.model.roles import Role
from shadow.model.rows import Rows
from shadow.nyiso.usual_quantities import MWH_QUANTITIES
from shadow.rules.declared import compiler, vocabulary
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.evaluate import Evaluation
from shadow.rules.engine.family import Family
from shadow.rules.engine.ledger import Lines, settle_family
from shadow.rules.language.lbmp import Location
from shadow.rules.language.terms import interval_seconds

_MOST_CODES = 200
_SAMPLE = 2_000
_HALF_CENT = CENT / 2 + 2  # and a little for the six decimals of a quantity


@dataclass(frozen=True)
class Suggestion:
    sentence: str
    advice: Advice = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.sentence}\n{as_toml(self.advice)}".strip()


def suggest(comparison: Comparison) -> dict[Code, Suggestion]:
    bill, book = comparison.bill, comparison.engine.book
    unruled = [(entry.code, entry.grain) for entry in comparison.scope.unruled]
    billed = {code: bill.codes[code] for code in unruled[:_MOST_CODES] if code not in book.codes}
    suggester, found = _Suggester(comparison), {}
    for code, grain in sorted(billed, key=lambda code: code[1]):
        lines = billed[code, grain]
        if (code, grain) in found or len(distinct(lines.amounts[lines.amounts != 0])) < LEAST_VALUES:
            continue
        sums = daily_sums(lines, billed, comparison.calendar) if grain is Grain.HOUR else []
        codes = {grain.adjective: code} | ({"daily": sums[0]} if len(sums) == 1 else {})
        suggestion = None
        if code not in book.settings.other_codes:
            suggestion = suggester.a_price(lines, codes) or suggester.a_subtotal(lines, codes)
        if suggestion := suggestion or suggester.a_rate(lines, codes):
            found[code, grain] = suggestion
            if grain is Grain.HOUR and "daily" in codes:
                found[codes["daily"], Grain.DAY] = Suggestion(
                    f"It is the day's sum of {code}, whose entry covers it too."
                )
    return found


def _kept_out(codes: dict[str, str], name: str, unit: str) -> Advice:
    return {"other_codes": {code: {"name": name, "unit": unit, "adds_to_total": False} for code in codes.values()}}


class _Suggester:
    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._facts = comparison.facts
        self._quantities: dict[Code, tuple[Family, Lines]] = {}

    def a_price(self, lines: BilledCode, codes: dict[str, str]) -> Suggestion | None:
        if "hourly" not in codes:
            return None
        some = _sample(lines)
        fits: dict[str, Mask] = {}
        for role in self._facts.positions.rosters:
            for name, price in self._prices(role, some.keys):
                fits[name] = fits.get(name, False) | (np.abs(some.amounts - price * ONE) <= _HALF_CENT)
        name = next((name for name, fit in fits.items() if fit.all()), "")
        if not name:
            return None
        sentence = f"It is the {name} at each position's location, and no dollars. This keeps it out of the total:"
        return Suggestion(sentence, _kept_out(codes, name[0].upper() + name[1:], PRICE))

    def _prices(self, role: Role, keys: Ints) -> Iterator[tuple[str, Floats]]:
        """Each hourly price at each of the role's places, with NaN where it is not known."""
        rows = Rows.at(self._facts, Grain.HOUR, keys)
        if self._facts.positions.rosters[role].kinds.keys().isdisjoint(distinct(rows.entity).tolist()):
            return
        value_of = Evaluation(None, lambda leaf: rows.value(leaf.detail))
        shares = value_of(interval_seconds).floats() / 3600
        for location in (Location(role, place) for place in sorted(role.places)):
            for market, price in (("day-ahead", location.dam), ("real-time", location.rt)):
                parts = {"LBMP": price.lbmp, "energy price": price.energy, "loss price": price.loss}
                for part, expr in (parts | {"congestion price": price.congestion}).items():
                    value = value_of(expr)
                    hourly = (value.floats() * shares).sum(axis=1) if expr.has_slots else value.floats()[:, 0]
                    hourly = hourly if value.gap is None else np.where(value.gap[:, 0] != 0, np.nan, hourly)
                    yield f"{market} {part}", hourly
                    yield f"{market} {part} with its sign turned", -hourly

    def a_subtotal(self, lines: BilledCode, codes: dict[str, str]) -> Suggestion | None:
        """Least squares on a sample proposes which codes it adds, and then every line must bear that out."""
        grain = next(grain for grain in LINE_GRAINS if grain.adjective in codes)
        sample = _sample(lines)
        others = self._possible_parts(codes[grain.adjective], grain)
        columns = {code: values for code, other in others.items() if (values := _at(other, sample.keys)).any()}
        if not columns:
            return None
        weights = np.linalg.lstsq(np.array(list(columns.values())).T / ONE, sample.amounts / ONE, rcond=None)[0]
        parts = [code for code, weight in zip(columns, weights, strict=True) if weight > 0.5]
        known = self._comparison.engine.book.codes
        if not parts or (len(parts) == 1 and (parts[0], grain) not in known):
            return None
        if (np.abs(lines.amounts - sum(_at(others[code], lines.keys) for code in parts)) > len(parts) * CENT / 2).any():
            return None
        units = {known[code, grain][0].columns[known[code, grain][1]].unit for code in parts if (code, grain) in known}
        sentence = f"It is the sum of {first_few(parts, most=12)} on every line. This keeps it out of the total:"
        return Suggestion(sentence, _kept_out(codes, f"Sum of {first_few(parts)}", min(units, default=DOLLARS)))

    def _possible_parts(self, code: str, grain: Grain) -> dict[str, BilledCode]:
        """Without the totals whose parts are all billed, so that there is only one way to add up."""
        totals = {
            tieout.family.columns[tieout.family.total].codes.at(grain)
            for tieout in self._comparison.tieouts
            if tieout.grain == grain and tieout.family.total and all(p in tieout.codes for p in tieout.family.parts)
        }
        billed = self._comparison.bill.codes.items()
        return {other: lines for (other, level), lines in billed if level == grain and other not in (code, *totals)}

    def a_rate(self, lines: BilledCode, codes: dict[str, str]) -> Suggestion | None:
        grain = next(grain for grain in LINE_GRAINS if grain.adjective in codes)
        entity = self._comparison.calendar.entity_of(lines.keys)
        charged = distinct(entity[lines.amounts != 0])
        lines = lines.only(np.isin(entity, charged))  # a position with nothing but zeros may be exempt
        fits = []
        for formula, words in MWH_QUANTITIES.items():
            applies = self._words_for(charged.tolist(), words)
            if applies and (grain > Grain.HOUR or "hours_in_day" not in formula):
                family, quantity = self._quantity(formula, grain)
                if (rate := _implied_rate(lines, quantity)) is not None:
                    fits.append((formula, applies, rate * family.columns[0].sign))
        if not fits:
            return None
        (formula, applies, rate), *others = fits
        code = next(iter(codes.values()))
        name = f"code_{re.sub('[^a-z0-9]+', '_', code.lower())[:40]}_rate"
        sentence = f"Every line is a {'charge' if rate < 0 else 'payment'} of ${abs(rate):f} for each MWh of {formula}"
        sentence += f" (or as well of {others[0][0]})." if others else "."
        sentence += (
            " A rate read off the bill proves nothing, so it is not counted as recomputed. Take the rate from NYISO's "
            f"posting, put it in the rates table as {name}, and add this to shadow.toml:"
        )
        entry = {
            "name": f"Code {code}"[:100],
            "applies": applies,
            **{level: code_value(text) for level, text in codes.items()},
            "formula": f"{'-' if rate < 0 else ''}{name} * {formula}",
            "rates": [name],
        }
        return Suggestion(sentence, {"charges": [entry]})

    def _words_for(self, entities: list[int], words: Sequence[str]) -> list[str]:
        """Those that these entities are, or stand for as companies. Empty, if one of them is none of the words."""
        payer = self._comparison.engine.companies.payer
        found: dict[int, set[str]] = {entity: set() for entity in entities}
        for role, roster in self._facts.positions.rosters.items():
            for entity, kind in roster.kinds.items():
                if (word := vocabulary.word_for(role, kind.traits)) in words:
                    for whose in {entity, int(payer[entity])} & found.keys():
                        found[whose].add(word)
        return [word for word in words if any(word in some for some in found.values())] if all(found.values()) else []

    def _quantity(self, formula: str, grain: Grain) -> tuple[Family, Lines]:
        if (formula, grain) not in self._quantities:
            book = self._comparison.engine.book
            catalogue = compiler.in_full(book.catalogue, MWH_QUANTITIES[formula], formula, grain)
            engine = Engine(RuleBook(catalogue, book.settings), self._facts)
            (family,) = engine.book.families
            self._quantities[formula, grain] = family, settle_family(engine, family)[family, grain]
        return self._quantities[formula, grain]


def _sample(lines: BilledCode) -> BilledCode:
    return lines.only(np.arange(0, len(lines.keys), max(1, len(lines.keys) // _SAMPLE)))


def _at(code: BilledCode, keys: Ints) -> Ints:
    at, found = find(code.keys, keys)
    return code.amounts[at] * found


def _implied_rate(billed: BilledCode, quantity: Lines) -> Decimal | None:
    """The shortest decimal that gives every line to the cent."""
    if not len(quantity.keys):
        return None
    at, found = find(quantity.keys, billed.keys)
    is_known = ~found | (quantity.gaps[0][at] == 0)
    mwh, dollars = (quantity.amounts[0][at] * found)[is_known], billed.amounts[is_known]
    if dollars[mwh == 0].any() or len(distinct(dollars[dollars != 0])) < LEAST_VALUES:
        return None
    ends = (dollars[mwh != 0] + np.array([[-_HALF_CENT], [_HALF_CENT]])) / mwh[mwh != 0]
    low, high = ends.min(axis=0).max(), ends.max(axis=0).min()
    rates = (Decimal(f"{(low + high) / 2:.{places}f}") for places in range(13))
    return next((rate for rate in rates if low <= float(rate) <= high), None)
