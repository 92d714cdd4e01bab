"""One explanation in a sentence: what the bill implies, for whom and when, and what the user has."""

from __future__ import annotations

from fractions import Fraction

from shadow.common.amounts import fraction_text
from shadow.common.problems import counted
from shadow.common.units import DOLLARS, MW, MWH, PRICE
from shadow.diagnose.edits.edit import Operator
from shadow.diagnose.finding import (
    AT_LEAST,
    AT_MOST,
    Explanation,
    Timing,
)
from shadow.market.calendar import HOUR, eastern, period_text, span_text
from shadow.market.grain import Grain
from shadow.model.facts import Facts
from shadow.model.sources.entities import HeldValue
from shadow.model.sources.market_wide import IntervalLength, MarketTotal, Price


def quantity(value: Fraction, unit: str) -> str:
    if unit in (PRICE, DOLLARS):
        return f"{'-' if value < 0 else ''}${fraction_text(abs(value), 2)}{unit[1:]}"
    return f"{fraction_text(value)} {unit}".strip()


def _quantities(values: list[Fraction], unit: str) -> str:
    if values.count(values[0]) == len(values):
        return quantity(values[0], unit)
    low, high = min(values, key=float), max(values, key=float)  # comparing fractions is slow
    return f"{quantity(low, DOLLARS if unit == PRICE else '')} to {quantity(high, unit)}"


def describe(explanation: Explanation, facts: Facts, as_letter: bool = False) -> str:
    """'The bill implies 52 MW on import 700107 from 01:50 to 02:00 EDT on 2 November 2024; your schedule has 40 MW.'"""
    e, about, source = explanation, explanation.determinant, explanation.determinant.source
    you, your = ("we", "our") if as_letter else ("you", "your")
    says = f"{'NYISO' if as_letter else 'The ISO'}'s detail reports" if e.reported else "The bill implies"
    if e.is_weak:
        says = "The bill may imply"
    if e.slip:
        if as_letter:  # it leaves the company, and our file names are no concern of NYISO's
            return f"The bill seems to settle {e.slip.settles}; our records have {e.slip.ours}."
        line = facts.origins.describe(e.slip.origin)
        return f"The bill {'may settle' if e.is_weak else 'settles'} {e.slip.settles}; {line}, {e.slip.has}."
    whose = "" if e.entity is None else facts.positions.entity_text(e.entity, e.roles)
    on_whose = f" on {whose}" if whose else ""
    if e.item and source.table:
        on_whose = f" on {source.table.row_noun} {e.item} of {whose}"
    elif isinstance(source, HeldValue) and source.is_shared(facts):
        on_whose = f" for {whose} and all that share it"
    elif isinstance(source, Price) and e.location is None:
        on_whose = " at every location"
    is_total_over_days = isinstance(source, MarketTotal) and about.grain is Grain.HOUR and e.end - e.start > HOUR
    when = span_text(e.start, e.end)
    if about.grain >= Grain.DAY or is_total_over_days:
        first, last = eastern(e.start).date(), eastern(e.end - 1).date()
        when = f"{'on' if first == last else 'from'} {period_text(first, last)}"
    if isinstance(source, Timing):
        hours, direction = abs(int(e.theirs[0])), "later" if e.theirs[0] > 0 else "earlier"
        moved = f"ran {'one hour' if hours == 1 else f'{hours} hours'} {direction} than {your}s"
        sentence = f"{says} that the {about.label} of {whose or 'several positions'} {moved}, {when}."
        if e.untested_hours:
            sentence += f" That could not be tested on {counted(e.untested_hours, 'hour')} at the period's edge."
        return sentence
    if isinstance(source, IntervalLength):
        lengths = f"the price files give {counted(len(e.ours), 'interval')} a length of {_quantities(e.ours, 's')}"
        return f"{says} RTD intervals of {_quantities(e.theirs, 's')}{on_whose} {when}; {lengths}."
    where = on_whose if e.location is None else f" at {facts.positions.location_text(e.location)}"
    have = f"{you} have"
    if isinstance(source, Price):
        have = f"{your} price files have"
    elif source.table and source.table.yours:
        have = f"{your} {source.table.yours}"
    if e.edit and e.edit.operator in (Operator.SCALE, Operator.VALUES):
        factor = f"{e.bound} {fraction_text(e.edit.amount)}".strip()
        what = f"{factor} times {your}" if e.edit.operator is Operator.SCALE else "revised"
        where = f" on {counted(e.positions, 'position')}" if e.positions > 1 else where
        how_often = f" in {counted(len(e.hours), 'hour')}" if e.hours else ""
        return f"{says} {what} {about.label}{where}{how_often} {when}{_both_values(e, have)}."
    ours = _quantities(e.ours, about.unit)
    offset = e.theirs[0] - e.ours[0]
    is_one_level = e.theirs.count(e.theirs[0]) == len(e.theirs) and not is_total_over_days
    if not is_one_level and all(theirs - mine == offset for mine, theirs in zip(e.ours, e.theirs, strict=True)):
        bound = e.bound if offset > 0 or not e.bound else {AT_MOST: AT_LEAST, AT_LEAST: AT_MOST}[e.bound]
        change = f"{bound} {quantity(abs(offset), about.unit)} {'higher' if offset > 0 else 'lower'}".strip()
        sentence = f"{says} {_a(about.label)} {change} than {your}s{where} {when}"
        return f"{sentence}; {have} {ours}." if e.intervals else f"{sentence}."
    theirs = f"{e.bound} {_quantities(e.theirs, about.unit)}".strip()
    value = (
        theirs
        if source.quantity and source.quantity.needs_no_label and about.name == source.quantity.name
        else f"{_a(about.label)} of {theirs}"
    )
    return f"{says} {value}{where} {when}; {have} {ours}."


def _both_values(e: Explanation, have: str) -> str:
    """Hours are added up, since one number is easier to check than a list."""
    unit = e.determinant.unit
    if e.positions > 1 and unit != MWH and e.determinant.grain is not Grain.HOUR:
        return ""
    if unit in (MW, MWH) and (e.hours or e.positions > 1):
        theirs, ours = (
            quantity(Fraction(round(sum(map(float, some)) * 10**4), 10**4), MWH) for some in (e.theirs, e.ours)
        )
        return f": {theirs} in all, where {have} {ours}"
    return f": {_quantities(e.theirs, unit)}, where {have} {_quantities(e.ours, unit)}"


def _a(label: str) -> str:
    if label.startswith("market-wide"):
        return label
    return f"an {label}" if label.startswith(("a", "e", "i", "o", "NTAC", "MW")) else f"a {label}"
