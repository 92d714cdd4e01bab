"""A comparison added up: by code, by day, by entity and month, and by the reason why lines are unchecked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shadow.common.amounts import dollars, total, totals_by
from shadow.common.arrays import Array, distinct, groups, starts
from shadow.common.problems import Problem, counted, first_few, runs_of
from shadow.common.reservations import Concern, Reservation
from shadow.common.units import PRICE
from shadow.compare.comparison import Comparison
from shadow.compare.tieout import MATCHED, MISMATCHED, NO_LINE, UNCHECKED, Tieout
from shadow.market.calendar import Calendar
from shadow.market.grain import Grain
from shadow.model.facts import Facts
from shadow.rules.engine.totals import DailySums, Total, monthly_totals


@dataclass
class Unchecked:
    """The lines that one gap leaves unchecked."""

    gap: Problem
    is_due: bool = True  # false where data_lag_days says that the user's data is still to come
    lines: int = 0
    billed: int = 0
    days: set[int] = field(default_factory=set)
    entities: set[int] = field(default_factory=set)
    codes: set[str] = field(default_factory=set)
    hours: set[int] = field(default_factory=set)
    whole_days: set[int] = field(default_factory=set)  # those of its daily lines

    def extent(self, facts: Facts) -> str:
        """'It leaves 120 lines unchecked on ...'."""
        runs = runs_of(self.days)
        iso = facts.calendar.iso_dates
        when = first_few((iso[run[0]] if len(run) == 1 else f"{iso[run[0]]} to {iso[run[-1]]}" for run in runs), most=4)
        who = first_few((facts.positions.entities[n] for n in sorted(self.entities)[:4]), len(self.entities), 4)
        codes = first_few(sorted(self.codes, key=lambda code: code.zfill(8)), most=6)
        return f"It leaves {counted(self.lines, 'line')} unchecked on {when}, for {who} (codes {codes})."

    def as_problem(self, facts: Facts) -> Problem:
        cause = f"{self.gap.cause} {self.extent(facts)} They are billed at {dollars(self.billed)}."
        return Problem(cause, self.gap.remedy if self.is_due else "By your data_lag_days, that data is not yet due.")


@dataclass(frozen=True)
class CodeTotal:
    """In the bill's sign. `billed` and `expected` leave out the unchecked lines."""

    code: str
    title: str
    unit: str
    grain: Grain
    billed: int
    expected: int
    unchecked: int
    lines: int
    mismatched: int


@dataclass
class Postings:
    """Each dollar once, by month, entity and code, in our sign."""

    month: Array
    entity: Array
    code: Array  # as in LineTable
    billed: Array
    expected: Array
    unchecked: Array


def _days(tieout: Tieout, calendar: Calendar, keys: Array) -> Array:
    return calendar.day_of(keys, tieout.grain)


def as_reservations(entries: Sequence[Unchecked], comparison: Comparison) -> list[Reservation]:
    entries = [entry for entry in entries if entry.is_due]
    clause = f"{counted(sum(entry.lines for entry in entries), 'line')} could not be checked"
    return [
        Reservation(
            Concern.UNCHECKED,
            entry.as_problem(comparison.facts),
            entry.billed,
            days=frozenset(comparison.calendar.dates[day] for day in entry.days),
            clause=clause,
        )
        for entry in entries
    ]


def unchecked_lines(comparison: Comparison) -> list[Unchecked]:
    found: dict[int, Unchecked] = {}
    gaps, lag = comparison.facts.gaps, comparison.settings.data_lag_days * comparison.bill.is_month_to_date
    for tieout in comparison.tieouts:
        for column in np.flatnonzero((tieout.status == UNCHECKED).any(axis=1)):
            unchecked = np.flatnonzero(tieout.status[column] == UNCHECKED)
            why = tieout.gaps[column, unchecked].astype(np.int64)
            is_recent = _days(tieout, comparison.calendar, tieout.keys[unchecked]) >= comparison.calendar.days - lag
            for label, members in groups(2 * why + (is_recent & np.isin(why, gaps.in_users_data))):
                rows, entry = unchecked[members], found.setdefault(label, Unchecked(gaps[label // 2], label % 2 == 0))
                entry.lines += len(rows)
                entry.billed += total(tieout.billed[column, rows] * tieout.counted[column, rows])
                entry.days.update(distinct(_days(tieout, comparison.calendar, tieout.keys[rows])).tolist())
                entry.entities.update(distinct(tieout.keys[rows] // comparison.calendar.hours).tolist())
                times = entry.hours if tieout.grain is Grain.HOUR else entry.whole_days
                times.update(distinct(tieout.keys[rows] % comparison.calendar.hours).tolist())
                entry.codes.add(str(tieout.family.columns[column].codes.at(tieout.grain)))
    return sorted(found.values(), key=lambda entry: (-entry.lines, entry.gap.cause))


class Summaries:
    """One pass over the lines, which adds them by entity and day. Everything else is added from that."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison, calendar = comparison, comparison.calendar
        self.by_code: list[CodeTotal] = []
        self.day_billed, self.day_expected, self.day_unchecked = (np.zeros(calendar.days, object) for _ in range(3))
        self.months = list(dict.fromkeys(day[:7] for day in calendar.iso_dates))
        self._month = np.array([self.months.index(day[:7]) for day in calendar.iso_dates])
        self._postings: list[list[Array]] = [[np.zeros(0, np.int64)] * 6]
        for tieout in comparison.tieouts:
            if len(tieout.keys):
                self._add(tieout)
        self.postings = Postings(*map(np.concatenate, zip(*self._postings, strict=True)))

    def _add(self, tieout: Tieout) -> None:
        calendar = self._comparison.calendar
        day_keys = calendar.day_keys_of(tieout.keys, tieout.grain)
        first = starts(day_keys)
        entity, day = calendar.unkey(day_keys[first])
        # A day's own line may hold dollars beyond its hours, which no counted line has.
        beyond = (
            tieout.difference - tieout.dollars(tieout.billed - tieout.expected, MISMATCHED)
            if tieout.number % 2
            else None
        )
        for number in np.flatnonzero(tieout.compared):
            column, status, counted = tieout.family.columns[number], tieout.status[number], tieout.counted[number]
            checked, unchecked = (status == MATCHED) | (status == MISMATCHED), status == UNCHECKED
            billed, expected = tieout.billed[number], tieout.expected[number]
            values = [billed, expected, billed[:0]]
            if not checked.all():
                values = [billed * checked, expected * checked, billed * unchecked]
            if lines := int(np.count_nonzero(status != NO_LINE)):
                tied, ours, unseen = (column.sign * total(some) for some in values)
                wrong = int(np.count_nonzero(status == MISMATCHED))
                self.by_code.append(
                    CodeTotal(
                        str(column.codes.at(tieout.grain)),
                        column.title,
                        column.unit,
                        tieout.grain,
                        tied,
                        ours,
                        unseen,
                        lines,
                        wrong,
                    )
                )
            extra = beyond is not None and number == (tieout.dollar_columns or [-1])[-1] and beyond.any()
            if counted.any() or extra:
                values = [
                    billed * (checked & counted) + (beyond if extra else 0),
                    expected * (checked & counted),
                    billed * (unchecked & counted),
                ]
                self._post(tieout, int(number), entity, day, [np.add.reduceat(some, first) for some in values])

    def _post(self, tieout: Tieout, column: int, entity: Array, day: Array, sums: list[Array]) -> None:
        comparison = self._comparison
        for by_day, values in zip((self.day_billed, self.day_expected, self.day_unchecked), sums, strict=True):
            by_day += np.array(totals_by(day, values, len(by_day)), object)
        month = self._month[day]
        first = starts(entity * len(self.months) + month)
        code = np.full(len(first), tieout.number * comparison.width + column)
        self._postings.append([month[first], entity[first], code, *(np.add.reduceat(values, first) for values in sums)])

    def monthly(self) -> list[tuple[Total, Total]]:
        """Each monthly total as expected, and as billed."""
        calendar = self._comparison.calendar
        both: tuple[list[DailySums], list[DailySums]] = [], []
        for hours, days in zip(self._comparison.tieouts[::2], self._comparison.tieouts[1::2], strict=True):
            day = _days(days, calendar, days.keys)
            present = (np.bincount(day, minlength=calendar.days) > 0).tolist()
            for number in (n for n, column in enumerate(days.family.columns) if column.unit != PRICE):
                complete = (np.bincount(day[days.gaps[number] != 0], minlength=calendar.days) == 0).tolist()
                expected = totals_by(day, days.expected[number], calendar.days)
                both[0].append(DailySums(days.family, number, expected, complete, present))
                billed = self._billed_by_day(hours, days, number)
                known = [billed is not None or not some for some in present]
                both[1].append(DailySums(days.family, number, billed or [0] * calendar.days, known, present))
        billed_totals = {(t.month, t.title, t.code): t for t in monthly_totals(calendar, both[1])}
        ours = monthly_totals(calendar, both[0])
        return [
            (t, billed_totals[t.month, t.title, t.code]) for t in ours if (t.month, t.title, t.code) in billed_totals
        ]

    def _billed_by_day(self, hours: Tieout, days: Tieout, column: int) -> list[int] | None:
        calendar = self._comparison.calendar
        for tieout in (days, hours):
            columns = (
                [column] if column in tieout.codes else tieout.dollar_columns if column == tieout.family.total else []
            )
            if columns:
                return totals_by(
                    _days(tieout, calendar, tieout.keys), tieout.billed[columns].sum(axis=0), calendar.days
                )
        return None
