"""One explanation in a sentence: what the bill implies, for whom and when, and what the user has."""

from __future__ import annotations

from fractions import Fraction

from shadow.common.amounts import fraction_text
from shadow.common.problems import counted
from shadow.common.units import DOLLARS, MW, MWH, PRICE
from shadow.diagnose.edits.edit import Edit, Operator
from shadow.diagnose.finding import (
    AT_LEAST,
    AT_MOST,
    Explanation,
    Timing,
)
from shadow.market.calendar import HOUR, eastern, period_text, span_text
from shadow.market.grain import Grain
from shadow.model.determinants import Source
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
    e, source = explanation, explanation.determinant.source
    if e.slip and as_letter:  # it leaves the company, and our file names are no concern of NYISO's
        return f"The bill seems to settle {e.slip.settles}; our records have {e.slip.ours}."
    if e.slip:
        line = facts.origins.describe(e.slip.origin)
        return f"The bill {'may settle' if e.is_weak else 'settles'} {e.slip.settles}; {line}, {e.slip.has}."
    says = f"{'NYISO' if as_letter else 'The ISO'}'s detail reports" if e.reported else "The bill implies"
    you, your = ("we", "our") if as_letter else ("you", "your")
    if isinstance(source, Timing):
        what = _another_time(e, facts, your)
    elif isinstance(source, IntervalLength):
        lengths = f"the price files give {counted(len(e.ours), 'interval')} a length of {_quantities(e.ours, 's')}"
        what = f"RTD intervals of {_quantities(e.theirs, 's')}{_where(e, facts)} {_when(e)}; {lengths}."
    elif e.edit and e.edit.operator in (Operator.SCALE, Operator.VALUES):
        what = _many_values(e, e.edit, facts, your, _you_have(source, you, your))
    else:
        what = _another_value(e, facts, your, _you_have(source, you, your))
    return f"{'The bill may imply' if e.is_weak else says} {what}"


def _whose(e: Explanation, facts: Facts) -> str:
    return "" if e.entity is None else facts.positions.entity_text(e.entity, e.roles)


def _where(e: Explanation, facts: Facts) -> str:
    """' on import 700107', ' at N.Y.C. (61761)', or blank for a figure of the whole market."""
    source, whose = e.determinant.source, _whose(e, facts)
    if e.location is not None:
        return f" at {facts.positions.location_text(e.location)}"
    if e.item and source.table:
        return f" on {source.table.row_noun} {e.item} of {whose}"
    if isinstance(source, HeldValue) and source.is_shared(facts):
        return f" for {whose} and all that share it"
    if isinstance(source, Price):
        return " at every location"
    return f" on {whose}" if whose else ""


def _is_a_total_over_hours(e: Explanation) -> bool:
    return (
        isinstance(e.determinant.source, MarketTotal) and e.determinant.grain is Grain.HOUR and e.end - e.start > HOUR
    )


def _when(e: Explanation) -> str:
    if e.determinant.grain < Grain.DAY and not _is_a_total_over_hours(e):
        return span_text(e.start, e.end)
    first, last = eastern(e.start).date(), eastern(e.end - 1).date()
    return f"{'on' if first == last else 'from'} {period_text(first, last)}"


def _you_have(source: Source, you: str, your: str) -> str:
    if isinstance(source, Price):
        return f"{your} price files have"
    return f"{your} {source.table.yours}" if source.table and source.table.yours else f"{you} have"


def _another_time(e: Explanation, facts: Facts, your: str) -> str:
    hours, direction = abs(int(e.theirs[0])), "later" if e.theirs[0] > 0 else "earlier"
    moved = f"ran {'one hour' if hours == 1 else f'{hours} hours'} {direction} than {your}s"
    words = f"that the {e.determinant.label} of {_whose(e, facts) or 'several positions'} {moved}, {_when(e)}."
    if e.untested_hours:
        words += f" That could not be tested on {counted(e.untested_hours, 'hour')} at the period's edge."
    return words


def _many_values(e: Explanation, edit: Edit, facts: Facts, your: str, have: str) -> str:
    factor = f"{e.bound} {fraction_text(edit.amount)}".strip()
    what = f"{factor} times {your}" if edit.operator is Operator.SCALE else "revised"
    where = f" on {counted(e.positions, 'position')}" if e.positions > 1 else _where(e, facts)
    how_often = f" in {counted(len(e.hours), 'hour')}" if e.hours else ""
    return f"{what} {e.determinant.label}{where}{how_often} {_when(e)}{_both_values(e, have)}."


def _another_value(e: Explanation, facts: Facts, your: str, have: str) -> str:
    about, column = e.determinant, e.determinant.source.quantity
    ours, offset = _quantities(e.ours, about.unit), e.theirs[0] - e.ours[0]
    where_and_when = f"{_where(e, facts)} {_when(e)}"
    is_one_level = e.theirs.count(e.theirs[0]) == len(e.theirs) and not _is_a_total_over_hours(e)
    if not is_one_level and all(theirs - mine == offset for mine, theirs in zip(e.ours, e.theirs, strict=True)):
        bound = e.bound if offset > 0 or not e.bound else {AT_MOST: AT_LEAST, AT_LEAST: AT_MOST}[e.bound]
        change = f"{bound} {quantity(abs(offset), about.unit)} {'higher' if offset > 0 else 'lower'}".strip()
        words = f"{_a(about.label)} {change} than {your}s{where_and_when}"
        return f"{words}; {have} {ours}." if e.intervals else f"{words}."
    theirs = f"{e.bound} {_quantities(e.theirs, about.unit)}".strip()
    if not (column and column.needs_no_label and about.name == column.name):
        theirs = f"{_a(about.label)} of {theirs}"
    return f"{theirs}{where_and_when}; {have} {ours}."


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
