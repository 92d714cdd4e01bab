"""The expected bill of a period, with no statement to compare it with."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shadow.model.amounts import totals_by
from shadow.model.arrays import Array, groups, joined
from shadow.model.presence import Silence
from shadow.model.problems import Problem, first_few
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.family import Column, Family
from shadow.rules.engine.ledger import settle_period
from shadow.rules.engine.totals import DailySums, Total, monthly_totals


@dataclass
class ExpectedCode:
    """The lines of one code that could be worked out, in the bill's sign."""

    column: Column
    daily: bool
    keys: Array
    amounts: Array


class ExpectedBill:
    def __init__(self, engine: Engine) -> None:
        self.engine, self.facts, self.ledger = engine, engine.facts, settle_period(engine)

    def codes(self) -> list[ExpectedCode]:
        found = []
        for (family, daily), lines in self.ledger.items():
            for n, column in enumerate(family.columns):
                if column.codes[daily] and (known := lines.gaps[n] == 0).any():
                    found.append(ExpectedCode(column, daily, lines.keys[known], lines.amounts[n][known] * column.sign))
        return found

    @cached_property
    def _silences(self) -> dict[Family, list[Silence]]:
        """Days for which a table that the participant keeps has no row at all, as after a late export."""
        engine = self.engine
        return {
            family: [silence for _, presence in engine.presences(family) for silence in presence.silences(self.facts)]
            for family in engine.book.families
        }

    @cached_property
    def gaps(self) -> list[Problem]:
        calendar = self.facts.calendar
        days_by_gap: dict[Problem, set[int]] = {}
        for lines in (lines for (_, daily), lines in self.ledger.items() if daily):
            column, row = np.nonzero(lines.gaps)
            for gap, members in groups(lines.gaps[column, row]):
                day = lines.keys[row[members]] % calendar.hours
                days_by_gap.setdefault(self.facts.gaps[gap], set()).update(day.tolist())
        for silences in self._silences.values():
            for silence in silences:
                days_by_gap.setdefault(silence.problem, set()).update(silence.days.tolist())
        return [
            Problem(
                f"{gap.cause} Lines are left out on {first_few(calendar.iso_dates[day] for day in sorted(days))}.",
                gap.remedy,
            )
            for gap, days in days_by_gap.items()
        ]

    def totals(self) -> list[Total]:
        calendar, sums = self.facts.calendar, []
        for (family, daily), lines in self.ledger.items():
            silent = joined([silence.days for silence in self._silences[family]])
            if not daily or not (len(lines.keys) or (len(silent) and family.total is not None)):
                continue
            day, hours = lines.keys % calendar.hours, self.ledger.get((family, False))
            present = (np.bincount(day, minlength=calendar.days) > 0).tolist()
            for n in range(len(family.columns)):
                complete = np.bincount(np.r_[day[lines.gaps[n] != 0], silent], minlength=calendar.days) == 0
                # An incomplete total still has the hours that are known.
                on, values = (
                    (day, lines.amounts[n])
                    if hours is None
                    else (calendar.day_of_hour[hours.keys % calendar.hours], hours.amounts[n])
                )
                sums.append(DailySums(family, n, totals_by(on, values, calendar.days), complete.tolist(), present))
        return monthly_totals(calendar, sums)
