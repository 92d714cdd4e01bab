"""Compare one family's hours and days, counting each dollar once."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import numpy as np

from shadow.compare.scope import Scope
from shadow.compare.tieout import MATCHED, MISMATCHED, UNCHECKED, Tieout, half_unit
from shadow.model.amounts import DOLLARS, total
from shadow.model.arrays import Array, find, starts
from shadow.model.facts import Facts
from shadow.model.settings import Tolerance
from shadow.rules.engine.book import Family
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


@dataclass
class FamilyComparison:
    hours: Tieout
    days: Tieout
    dollars: Dollars = field(default_factory=Dollars)
    days_at_odds: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # right, but not the sum of their hours


def compare_family(
    family: Family, ledger: Ledger, scope: Scope, facts: Facts, tolerance: Tolerance
) -> FamilyComparison:
    hours, days = (_tieout(family, daily, ledger, scope, facts) for daily in (False, True))
    by_hour, by_day = _choose_counted(hours, days, scope)
    _mark_gaps(hours, days, scope, facts)

    day_keys = facts.calendar.day_keys(hours.keys)
    first = starts(day_keys)
    day_row, has_day = find(days.keys, day_keys[first])

    def per_day(values: Array, how: np.ufunc = np.add) -> Array:
        result = np.zeros(len(days.keys), values.dtype)
        if len(first):
            result[day_row[has_day]] = how.reduceat(values, first)[has_day]
        return result

    hour_count = per_day(np.asarray(hours.on_bill.any(axis=0), np.int32))
    day = days.keys % facts.calendar.hours
    # Where the bill has no hours, the day is the line that counts.
    alone = (hour_count == 0) & (days.on_bill.any(axis=0) | ~scope.has_level[False][day]) & bool(days.dollar_columns)
    alone &= scope.bill.has_day[day] | (not hours.codes)
    skipped = (
        np.repeat(alone[day_row] & has_day, np.diff(first, append=len(day_keys)))
        if alone.any() and len(first)
        else None
    )
    hours.judge(tolerance, skipped)
    days.judge(tolerance)
    hours.counted[by_hour] = True
    days.counted[by_day] = ~alone
    days.counted[days.dollar_columns] |= alone
    wrong_hours, wrong_days = hours.mismatched, days.mismatched
    hours.foot_totals(wrong_hours)
    days.foot_totals(wrong_days[alone[wrong_days] | (not hours.dollar_columns)])

    result = FamilyComparison(hours, days, _count(hours) + _count(days))
    if hours.codes or hours.compared.any():
        has_wrong_hour = np.zeros(len(days.keys), bool)
        at, found = find(days.keys, day_keys[wrong_hours])
        has_wrong_hour[at[found]] = True
        sums = {column: per_day(hours.billed[column]) for column in hours.codes}
        _foot_days(result, sums, hour_count, ~alone, has_wrong_hour)
    return result


def _tieout(family: Family, daily: bool, ledger: Ledger, scope: Scope, facts: Facts) -> Tieout:
    width = len(family.columns)
    nothing = Lines(np.zeros(0, np.int64), np.zeros((width, 0), np.int64), np.zeros((width, 0), np.int32))
    expected = ledger.get((family, daily), nothing)
    if excluded := scope.entities_out(family):
        keep = ~np.isin(expected.keys // facts.calendar.hours, excluded)
        expected = Lines(expected.keys[keep], expected.amounts[:, keep], expected.gaps[:, keep])
    return Tieout.aligned(family, daily, expected, scope.codes_of(family, daily))


def _choose_counted(hours: Tieout, days: Tieout, scope: Scope) -> tuple[list[int], list[int]]:
    """The columns that count by the hour and by the day. Dollars with no billed code are compared all the same."""
    family = hours.family
    if hours.dollar_columns:
        return hours.dollar_columns, []
    if family.total in days.codes:
        return [], days.dollar_columns
    billed = {*hours.codes, *days.codes}
    by_the_hour = not family.is_daily and (bool(hours.codes) or (not days.codes and scope.has_level[False].any()))
    counted: tuple[list[int], list[int]] = [], []
    for column in family.parts if billed & set(family.parts) else family.net:
        level = hours if column in hours.codes or (column not in billed and by_the_hour) else days
        if column in billed or not scope.is_out(family, column, level.daily):
            level.compared[column] = True
            counted[level.daily].append(column)
    return counted


def _mark_gaps(hours: Tieout, days: Tieout, scope: Scope, facts: Facts) -> None:
    family, calendar = hours.family, facts.calendar
    for tieout in (hours, days):
        not_ours = np.flatnonzero(~tieout.ours)
        if len(not_ours):
            tieout.gaps[:, not_ours] = facts.why_not_held(
                family.section, tieout.keys[not_ours], tieout.daily, family.needs
            )
        lacking = [(~scope.bill.has_day, "The bill has no lines on these days.")]
        if tieout.daily and scope.has_level[True].any():
            lacking.insert(0, (~scope.has_level[True], "The bill has hourly lines, but no daily ones, on these days."))
        for absent, cause in lacking:
            if absent.any() and len(tieout.keys):
                time = tieout.keys % calendar.hours
                remedy = "Add the statement for those days, or narrow the period with --from and --to."
                tieout.gaps = tieout.gaps.copy()
                tieout.gaps[:, absent[time if tieout.daily else calendar.day_of_hour[time]]] = facts.gaps.number(
                    cause, remedy
                )


def _count(tieout: Tieout) -> Dollars:
    dollars, tieout.difference = Dollars(), np.zeros(len(tieout.keys), np.int64)
    for column in np.flatnonzero(tieout.counted.any(axis=1)):
        status = tieout.status[column] * tieout.counted[column]
        billed = tieout.billed[column]
        expected = tieout.expected[column]
        wrong = np.flatnonzero(status == MISMATCHED)
        unchecked = billed[status == UNCHECKED]
        matched = status == MATCHED
        tieout.difference[wrong] += billed[wrong] - expected[wrong]
        tied = billed * matched
        tied_billed, tied_expected = total(tied), total(expected * matched)
        dollars += Dollars(
            tied_billed + total(billed[wrong]),
            tied_expected + total(expected[wrong]),
            tied_billed - tied_expected,
            tied_billed,
            total(unchecked),
            total(np.abs(tied)) + total(np.abs(billed[wrong])),
            total(np.abs(unchecked)),
        )
    return dollars


def _foot_days(
    result: FamilyComparison, sums: dict[int, Array], hour_count: Array, has_hours: Array, has_wrong_hour: Array
) -> None:
    """A day's parts are its billed hours. What a day holds beyond them is billed too, and is counted here."""
    hours, days = result.hours, result.days
    wrong = days.status == MISMATCHED
    for column in hours.codes.keys() & days.codes.keys():
        allowed = half_unit(days.family.columns[column].unit) * hour_count
        days.unfooted |= has_hours & wrong[column] & (np.abs(days.billed[column] - sums[column]) > allowed)
    if hours.dollar_columns and days.dollar_columns:
        columns = days.dollar_columns
        beyond = (days.billed[columns].sum(axis=0) - sum(sums[column] for column in hours.dollar_columns)) * has_hours
        foots = np.abs(beyond) <= half_unit(DOLLARS) * hour_count * max(len(columns), len(hours.dollar_columns))
        is_wrong, unchecked = wrong[columns].any(axis=0), (days.status[columns] == UNCHECKED).any(axis=0)
        days.unfooted |= is_wrong & ~foots
        in_finding = is_wrong & (days.unfooted | days.repeated | ~has_wrong_hour)
        tolerated = ~in_finding & ~unchecked & foots
        days.difference += beyond * in_finding
        slack = total(beyond[tolerated])
        unseen = total(beyond[unchecked & ~is_wrong & days.on_bill[columns].any(axis=0)])
        result.dollars += Dollars(total(beyond[in_finding]) + slack, 0, slack, slack, unseen)
        result.days_at_odds = days.keys[~is_wrong & ~unchecked & ~foots]
    days.follows_hours = has_hours & has_wrong_hour & ~days.unfooted & ~days.repeated
