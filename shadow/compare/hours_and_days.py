"""Compare one family's hours and days, counting each dollar once.

1. Line the bill up with the expected lines, by the hour and by the day.
2. Choose the columns that hold the family's dollars once: a total before its parts, and hours before days.
3. Judge each line, and count the dollars of the chosen ones.
4. Hold each billed day against its own billed hours. What it has beyond them is billed too.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, fields, replace

import numpy as np

from shadow.common.amounts import total
from shadow.common.arrays import Array, Ints, Mask, find, starts
from shadow.common.units import DOLLARS
from shadow.compare.scope import Scope
from shadow.compare.tieout import MATCHED, MISMATCHED, UNCHECKED, Aligned, Tieout, half_unit
from shadow.market.calendar import Calendar
from shadow.market.grain import Grain
from shadow.model.settings import Tolerance
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.family import Family
from shadow.rules.engine.ledger import Ledger, Lines


@dataclass
class Dollars:
    """Where the billed dollars went. All in our sign."""

    billed: int = 0
    expected: int = 0
    within_tolerance: int = 0
    matched: int = 0
    unchecked: int = 0
    gross_checked: int = 0
    gross_unchecked: int = 0

    def __add__(self, other: Dollars) -> Dollars:
        return Dollars(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


@dataclass(frozen=True)
class FamilyComparison:
    hours: Tieout
    days: Tieout
    dollars: Dollars
    days_at_odds: Ints  # right, but not the sum of their hours


class _HoursOfDays:
    """Which hourly rows belong to each daily row."""

    def __init__(self, hours: Aligned, days: Aligned, calendar: Calendar) -> None:
        day_keys = calendar.coarser(hours.keys, hours.grain, days.grain)
        self._first = starts(day_keys)
        self._lengths = np.diff(self._first, append=len(day_keys))
        self._day_row, self._has_day = find(days.keys, day_keys[self._first])
        self._days = len(days.keys)

    def added(self, by_hour: Array) -> Array:
        by_day = np.zeros(self._days, by_hour.dtype)
        if len(self._first):
            by_day[self._day_row[self._has_day]] = np.add.reduceat(by_hour, self._first)[self._has_day]
        return by_day

    def hours_on(self, days: Mask) -> Mask | None:
        """None if there are no such days."""
        return np.repeat(days[self._day_row] & self._has_day, self._lengths) if days.any() else None


def compare_family(
    family: Family,
    ledger: Ledger,
    scope: Scope,
    engine: Engine,
    tolerance: Tolerance,
    also: Collection[tuple[int, int]],
) -> FamilyComparison:
    calendar = engine.facts.calendar
    hours, days = (_aligned(family, grain, ledger, scope, engine) for grain in family.grains)
    hours_of = _HoursOfDays(hours, days, calendar)
    hours_billed = hours_of.added(np.asarray(hours.on_bill.any(axis=0), np.int32))
    alone = _days_that_stand_alone(hours, days, hours_billed, scope, calendar)

    by_hour, by_day = _counted_columns(hours, days, scope)
    hours_counted = np.zeros(hours.billed.shape, bool)
    hours_counted[by_hour] = True
    days_counted = np.zeros(days.billed.shape, bool)
    days_counted[by_day] = ~alone
    days_counted[days.dollar_columns] |= alone

    by_hour = by_hour + [column for tieout, column in also if tieout == 2 * family.number]
    by_day = by_day + [column for tieout, column in also if tieout == 2 * family.number + 1]
    hourly = hours.judged(tolerance, by_hour, hours_counted, skipped=hours_of.hours_on(alone))
    # Where the hours hold the dollars, a day's total is held against them, and not against its parts.
    summed = days.judged(tolerance, by_day, days_counted, foot_only=alone if hours.dollar_columns else None)
    compared = FamilyComparison(hourly, summed, _count(hourly) + _count(summed), np.zeros(0, np.int64))
    return _with_days_footed(compared, hours_of, hours_billed, ~alone) if hourly.compared.any() else compared


def _aligned(family: Family, grain: Grain, ledger: Ledger, scope: Scope, engine: Engine) -> Aligned:
    width = len(family.columns)
    nothing = Lines(np.zeros(0, np.int64), np.zeros((width, 0), np.int64), np.zeros((width, 0), np.int32))
    expected = ledger.get((family, grain), nothing)
    if excluded := scope.entities_out(family):
        keep = ~np.isin(engine.facts.calendar.entity_of(expected.keys), excluded)
        expected = Lines(expected.keys[keep], expected.amounts[:, keep], expected.gaps[:, keep])
    lines = Aligned.of(family, grain, expected, scope.codes_of(family, grain))
    return replace(lines, gaps=_gaps(lines, scope, engine))


def _gaps(lines: Aligned, scope: Scope, engine: Engine) -> Ints:
    """Our own lines' gaps, and those of billed lines that we lack data for, and of days that the bill lacks."""
    gaps, facts = lines.gaps, engine.facts
    not_ours = np.flatnonzero(~lines.ours)
    if len(not_ours):
        keys, has_amounts = lines.keys[not_ours], lines.billed[:, not_ours].any(axis=0)
        asleep = engine.why_asleep(lines.family, keys) * has_amounts
        gaps[:, not_ours] = np.where(asleep != 0, asleep, engine.why_not_held(lines.family, keys, lines.grain))
    for member in lines.family.members:
        own = [n for n, column in enumerate(lines.family.columns) if column.title in {c.title for c in member.columns}]
        if len(billed := np.flatnonzero(lines.billed[own].any(axis=0))):
            gaps, at = gaps.copy(), np.ix_(np.array([*own, -1]), billed)
            gaps[at] = np.maximum(gaps[at], engine.why_asleep(member, lines.keys[billed]))
    if lines.family.has_companies:
        # A member with no row may have left, or its data may be late. A line that ties without it settles that.
        differ = np.flatnonzero(lines.ours & (lines.billed != lines.expected).any(axis=0) & ~gaps.any(axis=0))
        gaps = gaps.copy()
        gaps[:, differ] = engine.absent_members(lines.family, lines.keys[differ], lines.grain)
    lacking = []
    if lines.grain is Grain.DAY and scope.has_level[Grain.DAY].any():
        lacking.append((~scope.has_level[Grain.DAY], "The bill has hourly lines, but no daily ones, on these days."))
    lacking.append((~scope.bill.covers(lines.grain), "The bill has no lines on these days."))
    remedy = "Add the statement for those days, or narrow the period with --from and --to."
    for is_absent, cause in lacking:
        if is_absent.any() and len(lines.keys):
            gaps = gaps.copy()
            gaps[:, is_absent[facts.calendar.day_of(lines.keys, lines.grain)]] = facts.gaps.number(cause, remedy)
    return gaps


def _days_that_stand_alone(
    hours: Aligned, days: Aligned, hours_billed: Array, scope: Scope, calendar: Calendar
) -> Mask:
    """Where the bill has no hours, the day is the line that counts."""
    if not days.dollar_columns:
        return np.zeros(len(days.keys), bool)
    day = calendar.day_of(days.keys, days.grain)
    alone = (hours_billed == 0) & (days.on_bill.any(axis=0) | ~scope.has_level[hours.grain][day])
    return alone & scope.bill.covers(days.grain)[day] if hours.codes else alone


def _counted_columns(hours: Aligned, days: Aligned, scope: Scope) -> tuple[list[int], list[int]]:
    """The columns that count by the hour, and by the day. Dollars with no billed code are compared all the same."""
    family = hours.family
    if hours.dollar_columns:
        return hours.dollar_columns, []
    if family.total in days.codes:
        return [], days.dollar_columns
    billed = {*hours.codes, *days.codes}
    bill_is_hourly = bool(hours.codes) or (not days.codes and scope.has_level[hours.grain].any())
    by_hour: list[int] = []
    by_day: list[int] = []
    for column in family.parts if billed & set(family.parts) else family.net:
        is_hourly = column in hours.codes or (column not in billed and bill_is_hourly and family.grain is hours.grain)
        is_hourly &= family.columns[column].codes.at(hours.grain) is not None
        if column in billed or not scope.is_out(family, column, hours.grain if is_hourly else days.grain):
            (by_hour if is_hourly else by_day).append(column)
    return by_hour, by_day


def _count(tieout: Tieout) -> Dollars:
    dollars = Dollars()
    for column in np.flatnonzero(tieout.counted.any(axis=1)):
        status = tieout.status[column] * tieout.counted[column]
        billed, expected = tieout.billed[column], tieout.expected[column]
        wrong: Ints = np.flatnonzero(status == MISMATCHED)
        unchecked = billed[status == UNCHECKED]
        is_matched = status == MATCHED
        matched = billed * is_matched
        matched_billed, matched_expected = total(matched), total(expected * is_matched)
        dollars += Dollars(
            billed=matched_billed + total(billed[wrong]),
            expected=matched_expected + total(expected[wrong]),
            within_tolerance=matched_billed - matched_expected,
            matched=matched_billed,
            unchecked=total(unchecked),
            gross_checked=total(np.abs(matched)) + total(np.abs(billed[wrong])),
            gross_unchecked=total(np.abs(unchecked)),
        )
    return dollars


def _with_days_footed(
    compared: FamilyComparison, hours_of: _HoursOfDays, hours_billed: Array, has_hours: Mask
) -> FamilyComparison:
    hours, days = compared.hours, compared.days
    sums: dict[int, Ints] = {column: hours_of.added(hours.billed[column]) for column in hours.codes}
    has_wrong_hour = hours_of.added((hours.status == MISMATCHED).any(axis=0))
    wrong = days.status == MISMATCHED
    unfooted = days.unfooted.copy()
    for column in hours.codes.keys() & days.codes.keys():
        allowed = half_unit(days.family.columns[column].unit) * hours_billed
        unfooted |= has_hours & wrong[column] & (np.abs(days.billed[column] - sums[column]) > allowed)

    if hours.dollar_columns and days.dollar_columns:
        columns = days.dollar_columns
        beyond = (days.billed[columns].sum(axis=0) - sum(sums[column] for column in hours.dollar_columns)) * has_hours
        foots = np.abs(beyond) <= half_unit(DOLLARS) * hours_billed * max(len(columns), len(hours.dollar_columns))
        is_wrong = wrong[columns].any(axis=0)
        is_unchecked = (days.status[columns] == UNCHECKED).any(axis=0)
        unfooted |= is_wrong & ~foots
        in_finding = is_wrong & (unfooted | days.repeated | ~has_wrong_hour)
        tolerated = total(beyond[~in_finding & ~is_unchecked & foots])
        dollars = Dollars(
            billed=total(beyond[in_finding]) + tolerated,
            within_tolerance=tolerated,
            matched=tolerated,
            unchecked=total(beyond[is_unchecked & ~is_wrong & days.on_bill[columns].any(axis=0)]),
        )
        days = replace(days, difference=days.difference + beyond * in_finding)
        compared = FamilyComparison(
            hours, days, compared.dollars + dollars, days.keys[~is_wrong & ~is_unchecked & ~foots]
        )

    follows_hours = has_hours & has_wrong_hour & ~unfooted & ~days.repeated
    return replace(compared, days=replace(days, unfooted=unfooted, follows_hours=follows_hours))
