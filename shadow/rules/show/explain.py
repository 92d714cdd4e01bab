"""The trace of one line, asked for by entity, code, day and hour."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import find
from shadow.common.problems import InputError, Problem, first_few
from shadow.market.calendar import clock, zone
from shadow.market.grain import Grain
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.family import Family
from shadow.rules.engine.ledger import Lines, settle_family
from shadow.rules.show.trace import MISSING, Trace, trace
from shadow.rules.show.workings import Workings, gather


@dataclass
class SumTable:
    """A line as the sum of its parts. Each row is a label and one amount for each column of the family."""

    parts: list[tuple[str, list[str]]]
    whole: list[str]
    noun: str = "hour"  # what a part is
    is_rounded_once: bool = False


@dataclass
class Explained:
    family: Family
    column: int
    trace: Trace
    sum: SumTable | None
    is_known: bool
    entity: str


def day_table(engine: Engine, family: Family, hours: Lines, days: Lines, day_key: int) -> SumTable:
    """A day from its hours, or a month from its hours or days."""
    calendar, (fine, coarse) = engine.facts.calendar, family.grains

    def row(lines: Lines, at: int) -> list[str]:
        values = zip(family.columns, lines.amounts[:, at].tolist(), lines.gaps[:, at].tolist(), strict=True)
        return [MISSING if gap else amounts.figure(value * column.sign, column.unit) for column, value, gap in values]

    places, is_held = find(hours.keys, calendar.finer(np.array([day_key]), coarse, fine)[1])
    found = []
    for at in places[is_held].tolist():
        time = hours.keys[at] % calendar.hours
        start, day = calendar.hour_start(time), calendar.iso_dates[int(calendar.day_of(hours.keys[at], fine))]
        hour = f"{calendar.bill_hour[time]} ({clock(start)} {zone(start)})"
        label = " ".join([day] * (coarse is Grain.MONTH) + [hour] * (fine is Grain.HOUR))
        found.append((label, row(hours, at)))
    return SumTable(found, row(days, int(np.searchsorted(days.keys, day_key))), str(fine))


def share_table(shares: Sequence[tuple[Workings, int]]) -> SumTable:
    """One line from the rows that are its unrounded shares."""
    family, arrays = shares[0][0].family, [(workings.arrays, row) for workings, row in shares]
    entities, hours = ({str(some[name][row]) for some, row in arrays} for name in ("entity", "hour"))
    parts, columns = [], []
    for workings, row in sorted(shares, key=lambda share: int(share[0].arrays["start"][share[1]])):
        start = int(workings.arrays["start"][row])
        who = str(workings.arrays["entity"][row]) if len(entities) > 1 or not family.sums_hours else ""
        when = f"{workings.arrays['hour'][row]} ({clock(start)} {zone(start)})" if len(hours) > 1 or not who else ""
        values = [workings.fractions(line.value, row)[0] for line in workings.plan.lines]
        columns.append(values)
        parts.append((f"{who} {when}".strip(), _share_texts(family, values, 6)))
    sums = [None if None in values else sum(filter(None, values), Fraction(0)) for values in zip(*columns, strict=True)]
    places = [line.value.detail for line in shares[0][0].plan.written]
    whole = [_share_texts(family, sums, most)[n] for n, most in enumerate(places)]
    return SumTable(parts, whole, "hour" if family.sums_hours else "position", is_rounded_once=True)


def _share_texts(family: Family, values: Sequence[Fraction | None], places: int) -> list[str]:
    pairs = zip(family.columns, values, strict=True)
    return [MISSING if v is None else amounts.fraction_text(v * column.sign, places, places) for column, v in pairs]


def needs_the_month(book: RuleBook, code: str) -> bool:
    """Whether one of its lines cannot be worked out from its own day, and the days before."""
    families = [family for (own, _), (family, _) in book.codes.items() if own == code]
    plans = (plan for family in families for rule in family.rules for _, plan in book.catalogue.forms[rule])
    reaches = (reach for plan in plans for inner in plan.at_every_depth() for reach in inner.reaches)
    return any(family.grains[1] is Grain.MONTH for family in families) or any(r.period is Grain.MONTH for r in reaches)


def _refuse_if_unknown(entity: str, known: Sequence[str]) -> None:
    if entity not in known:
        near = difflib.get_close_matches(entity, known, 3)
        remedy = f"The nearest: {first_few(near)}." if near else "Check the id."
        raise InputError(Problem(f"Your tables have no entity '{entity}'.", remedy))


def _has_a_coarser_code(family: Family) -> bool:
    """Such as a daily code that sums the hourly one."""
    coarser = family.grains[1]
    return family.grain < coarser and any(column.codes.at(coarser) for column in family.columns)


def explain_line(engine: Engine, entity: str, code: str, day: date, hour: int | None) -> Explained:
    """With no hour, the day is shown and one of its hours is traced."""
    facts, calendar = engine.facts, engine.facts.calendar
    family, column, grain = engine.book.look_up(code)
    has_hours = any(reach.step is Grain.HOUR for plan in engine.plans_in_use(family) for reach in plan.reaches)
    own_hours = np.array(calendar.hours_of((day - calendar.first).days))
    if hour is not None and grain > Grain.HOUR and not (has_hours and grain is family.grain):
        instead = f", or ask for {hourly}" if (hourly := family.columns[column].codes.hourly) else ""
        raise InputError(Problem(f"{code} is a {grain.adjective} code.", f"Leave out --hour{instead}."))
    _refuse_if_unknown(entity, facts.positions.entities)
    if hour is not None and hour not in calendar.bill_hour[own_hours]:
        raise InputError(Problem(f"{day} has no hour {hour}.", "Give the hour beginning, as the bill numbers it."))
    ledger, first_key = settle_family(engine, family), facts.positions.entities.index(entity) * calendar.hours
    lines = ledger[family, family.grain]
    hours = own_hours if hour is None else own_hours[calendar.bill_hour[own_hours] == hour]
    keys = calendar.at_grain(first_key + hours, Grain.HOUR, max(grain, family.grain))
    at, found = find(lines.keys, calendar.at_grain(keys, max(grain, family.grain), family.grain))
    if not found.any():
        when = f"on {day}" + ("" if hour is None else f" in hour {hour}")
        remedy = (
            f"It applies to {' and '.join(rule.applies.text for rule in family.rules)}. Check the code, "
            "the hour and your tables."
        )
        raise InputError(Problem(f"'{entity}' has no line for code {code} {when}.", remedy))
    at = at[found]
    chosen = at[[int(np.argmax(lines.gaps[column, at] != 0) or np.argmax(lines.amounts[column, at] != 0))]]
    batches = gather(engine, family, engine.rows(family, lines.keys[chosen]))
    shares = [(workings, row) for workings in batches for row in range(len(workings))]
    table = None
    if hour is None and _has_a_coarser_code(family):
        whole = int(calendar.coarser(lines.keys[chosen], *family.grains)[0])
        table = day_table(engine, family, lines, ledger[family, family.grains[1]], whole)
    elif family.has_shares and (family.sums_hours or len(shares) > 1 or str(batches[0].arrays["entity"][0]) != entity):
        table = share_table(shares)
    shown = trace(*shares[0], facts.origins)
    for some in shown.others:
        some.example = next((inner for inner in some.traces if inner.hour == hour), some.example)
    return Explained(family, column, shown, table, not lines.gaps[column, at].any(), entity)
