"""The trace of one line, asked for by entity, code, day and hour."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import find
from shadow.common.problems import InputError, Problem, first_few
from shadow.market.calendar import clock, zone
from shadow.market.grain import Grain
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
    calendar = engine.facts.calendar
    entity, day = divmod(day_key, calendar.hours)
    span = calendar.hours_of(day)

    def row(lines: Lines, at: int) -> list[str]:
        values = zip(family.columns, lines.amounts[:, at].tolist(), lines.gaps[:, at].tolist(), strict=True)
        return [MISSING if gap else amounts.figure(value * column.sign, column.unit) for column, value, gap in values]

    found = []
    for at in range(
        *np.searchsorted(hours.keys, [entity * calendar.hours + span.start, entity * calendar.hours + span.stop])
    ):
        hour = hours.keys[at] % calendar.hours
        start = calendar.hour_start(hour)
        found.append((f"{calendar.bill_hour[hour]} ({clock(start)} {zone(start)})", row(hours, at)))
    return SumTable(found, row(days, int(np.searchsorted(days.keys, day_key))))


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


def explain_line(engine: Engine, entity: str, code: str, hour: int | None) -> Explained:
    """The period is the one day that was asked for. With no hour, the day is shown and its first hour is traced."""
    facts, calendar = engine.facts, engine.facts.calendar
    family, column, grain = engine.book.look_up(code)
    if hour is not None and grain > Grain.HOUR:
        instead = f", or ask for {hourly}" if (hourly := family.columns[column].codes.hourly) else ""
        raise InputError(Problem(f"{code} is a {grain.adjective} code.", f"Leave out --hour{instead}."))
    if entity not in facts.positions.entities:
        near = difflib.get_close_matches(entity, facts.positions.entities, 3)
        raise InputError(
            Problem(
                f"Your tables have no entity '{entity}'.",
                f"The nearest: {first_few(near)}." if near else "Check the id.",
            )
        )
    if hour is not None and hour not in calendar.bill_hour:
        raise InputError(
            Problem(f"{calendar.first} has no hour {hour}.", "Give the hour beginning, as the bill numbers it.")
        )
    ledger, first_key = settle_family(engine, family), facts.positions.entities.index(entity) * calendar.hours
    lines = ledger[family, family.grain]
    hours = np.arange(calendar.hours) if hour is None else np.flatnonzero(calendar.bill_hour == hour)
    at, found = find(lines.keys, first_key + hours)
    if not found.any():
        when = f"on {calendar.first}" + ("" if hour is None else f" in hour {hour}")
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
    if hour is None and family.grain is Grain.HOUR:
        table = day_table(engine, family, lines, ledger[family, family.grains[1]], first_key)
    elif family.has_shares and (family.sums_hours or len(shares) > 1 or str(batches[0].arrays["entity"][0]) != entity):
        table = share_table(shares)
    return Explained(family, column, trace(*shares[0], facts.origins), table, not lines.gaps[column, at].any(), entity)
