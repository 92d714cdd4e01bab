"""The expected bill of a period, with no statement to compare it with."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shadow.common.amounts import totals_by
from shadow.common.arrays import Array, groups, joined
from shadow.common.problems import Problem, first_few
from shadow.common.reservations import Concern, Reservation
from shadow.common.units import PRICE
from shadow.market.grain import Grain
from shadow.model.presence import Silence
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.family import Column, Family
from shadow.rules.engine.ledger import settle_period
from shadow.rules.engine.totals import DailySums, Total, monthly_totals
from shadow.rules.language.case import Case


@dataclass
class ExpectedCode:
    """The lines of one code that could be worked out, in the bill's sign."""

    column: Column
    grain: Grain
    keys: Array
    amounts: Array


class ExpectedBill:
    def __init__(self, engine: Engine) -> None:
        self.engine, self.facts, self.ledger = engine, engine.facts, settle_period(engine)

    def codes(self) -> list[ExpectedCode]:
        found = []
        for (family, grain), lines in self.ledger.items():
            for n, column in enumerate(family.columns):
                if column.codes.at(grain) and (known := lines.gaps[n] == 0).any():
                    found.append(ExpectedCode(column, grain, lines.keys[known], lines.amounts[n][known] * column.sign))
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
        for (family, grain), lines in self.ledger.items():
            if grain is Grain.HOUR and family.grains[1] is Grain.DAY:
                continue  # its days have its gaps
            column, row = np.nonzero(lines.gaps)
            for gap, members in groups(lines.gaps[column, row]):
                day = calendar.day_of(lines.keys[row[members]], grain)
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

    def reservations(self) -> list[Reservation]:
        gaps = self.gaps
        if not gaps and not any(len(lines.keys) for lines in self.ledger.values()):
            gaps = [Problem("There is nothing to settle in this period.", "Check the period and your tables.")]
        found = [Reservation(Concern.UNCHECKED, gap) for gap in gaps]
        for title, needs in self._asleep(with_its_rate=True).items():
            cause = f"{title} is left out, although your rates have it."
            remedy = f"Add {needs}. If you do not pay it, put its code under [[out_of_scope]]."
            found.append(Reservation(Concern.UNCHECKED, Problem(cause, remedy), setting="out_of_scope"))
        return found

    def notices(self) -> list[Problem]:
        """The charges that the user's roles may have, and of which their data says nothing."""
        titles = self._asleep(with_its_rate=False)
        cause = f"Not in the expected bill, as your data has no input for them: {'; '.join(titles)}."
        found = [Problem(cause, "`shadow rules` says what each needs.")] if titles else []
        if self.engine.months_in_part:
            found.append(Problem("Monthly lines are left out, where the period has only part of their month."))
        return found

    def _asleep(self, with_its_rate: bool) -> dict[str, str]:
        """By title, what would wake the rules that cover one of the user's positions."""
        book, rates = self.engine.book, self.engine.book.catalogue.schema.rates_table.name
        regimes = {book.regime(day) for day in self.facts.calendar.dates}
        excused = {entry.code for entry in book.settings.out_of_scope if entry.entity is None}
        found = {}
        for family in (f for f in book.sleeping if excused.isdisjoint(c for one in f.columns for c in one.codes)):
            for rule in family.rules:
                kinds = set(self.facts.positions.rosters[rule.role].kinds.values())
                cases = (Case(kind, regime, book.settings) for kind in kinds for regime in regimes)
                given = [choice for choice in rule.needs_to_wake if choice not in book.lacking(rule)]
                has_rate = any(choice[0].table == rates for choice in given)
                if has_rate == with_its_rate and any(map(rule.covers, cases)):
                    found[rule.title] = book.how_to_wake(rule)
        return found

    def totals(self) -> list[Total]:
        calendar, sums = self.facts.calendar, []
        for (family, grain), lines in self.ledger.items():
            silent = joined([silence.days for silence in self._silences[family]])
            if grain is not family.grains[1] or not (len(lines.keys) or (len(silent) and family.total is not None)):
                continue
            day, hours = lines.keys % calendar.hours, self.ledger.get((family, family.grains[0]))
            present = (np.bincount(day, minlength=calendar.days) > 0).tolist()
            for n in (n for n, column in enumerate(family.columns) if column.unit != PRICE):
                complete = np.bincount(np.r_[day[lines.gaps[n] != 0], silent], minlength=calendar.days) == 0
                # An incomplete total still has the hours that are known.
                on, values = (
                    (day, lines.amounts[n])
                    if hours is None
                    else (calendar.day_of(hours.keys, family.grains[0]), hours.amounts[n])
                )
                sums.append(DailySums(family, n, totals_by(on, values, calendar.days), complete.tolist(), present))
        return monthly_totals(calendar, sums)
