"""One bill stands. For each position's day, this holds the run whose bill that is."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

from shadow.market.calendar import month_of
from shadow.record.bill_days import BilledDay, PositionDay
from shadow.record.changes import Restated
from shadow.record.run import Run


@dataclass(frozen=True)
class BillChanges:
    new_days: list[date]
    new_dollars: int | None
    days_lacking: list[date]
    restated: list[Restated] | None
    adds_monthly_lines: bool


class StandingBill:
    def __init__(self, first: date, last: date, absent_from_rebill: str | None, is_cumulative: bool) -> None:
        self._is_cumulative = is_cumulative
        self._first, self._last, self._absent_from_rebill = first, last, absent_from_rebill
        self.runs: dict[PositionDay, Run] = {}
        self.undecided: dict[Run, set[PositionDay]] = {}  # what a run's bill lacks, and may have withdrawn

    def shares_of(self, run: Run) -> dict[PositionDay, BilledDay]:
        return {position: day for position, day in run.billed.items() if self._first <= position.day <= self._last}

    def left_of(self, run: Run) -> list[PositionDay]:
        return [position for position in self.shares_of(run) if self.runs.get(position) is run]

    def total(self, month: str) -> int | None:
        """None where a record from before 0.3.0, which has only the month's total, stands in part."""
        total = sum(run.billed[position].dollars for position, run in self.runs.items())
        for run in {run for run in self.runs.values() if run.account is None}:
            if len(self.left_of(run)) < len(self.shares_of(run)):
                return None
            total += run.months[month].statement_total
        return total

    def take(self, later: Run) -> BillChanges:
        theirs, before = self.shares_of(later), dict(self.runs)
        for position in [position for position, run in before.items() if self.replaces(later, run, position)]:
            del self.runs[position]
        self.runs |= dict.fromkeys(theirs, later)
        old_days, days = ({position.day for position in some if not position.is_month} for some in (before, theirs))
        periods, restated = {position.period for position in before}, None
        if later.account and all(run.account for run in set(before.values())):
            touched = (
                one
                for one in before.keys() | theirs.keys()
                if one.period in periods and (one.is_month or one.day in days)
            )
            restated = self._restated(before, sorted(touched, key=lambda position: (position.day, position)))
        added = {position: day.dollars for position, day in theirs.items() if position.period not in periods}
        lacking = sorted(day for day in old_days - days if later.was_asked_for(day))
        return BillChanges(
            sorted(days - old_days),
            sum(added.values()) if later.account else None,
            lacking,
            restated,
            any(position.is_month for position in added),
        )

    def _restated(self, before: dict[PositionDay, Run], positions: list[PositionDay]) -> list[Restated]:
        found, nothing = [], BilledDay(0, 0, 0)
        for position in positions:
            old, new = (
                runs[position].billed[position] if position in runs else nothing for runs in (before, self.runs)
            )
            if old.differs_from(new):
                found.append(Restated(position, old.dollars, new.dollars))
        return found

    def replaces(self, later: Run, earlier: Run, position: PositionDay) -> bool:
        """Whether the later run's bill takes the place of the earlier one's, for a position's day that that one has."""
        if position in later.billed or self._is_cumulative:
            return True
        if later.account is None or earlier.account is None:
            return position.period in later.periods_billed
        if later.positions.isdisjoint(earlier.positions):  # another company's
            return False
        if earlier.is_advisory:  # which never fills a later bill's gaps
            return later.was_asked_for(position.day) if later.is_month_to_date else has_period(later, position)
        if position.period not in later.periods_billed:
            return False
        if self._absent_from_rebill:
            return self._absent_from_rebill == "withdrawn"
        if position.entity not in later.held_positions:
            self.undecided.setdefault(later, set()).add(position)
            return False
        return position not in later.held

    def has_all_of_it(self, later: Run) -> bool:
        """Whether the later run's bill has every position that stands in its period."""
        return self._is_cumulative or all(
            position in later.billed for position in self.runs if has_period(later, position)
        )


def has_period(run: Run, position: PositionDay) -> bool:
    return run.covers(position.day) and (not position.is_month or run.covers(month_of(position.day)[1]))
