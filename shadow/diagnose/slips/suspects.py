"""The positions that differ in enough hours for a slip to be worth trying."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shadow.common.arrays import Ints, distinct, groups, joined
from shadow.common.units import MWH
from shadow.compare.comparison import Comparison, LineSets
from shadow.diagnose.slips.excerpt import what_differs
from shadow.market.grain import Grain
from shadow.model.positions import NOWHERE, Roster
from shadow.model.roles import Kind, Role

LEAST_HOURS = 3  # unless it has fewer in all
_SAMPLE_DAYS = 2


@dataclass(eq=False)
class Suspect:
    comparison: Comparison
    role: Role
    entity: int
    wrong: LineSets

    @property
    def roster(self) -> Roster:
        return self.comparison.facts.positions.rosters[self.role]

    @property
    def kind(self) -> Kind:
        return self.roster.kinds[self.entity]

    @cached_property
    def places(self) -> dict[str, str]:
        """PTIDs, and a blank where it has none."""
        ptids = self.comparison.facts.positions.locations
        return {
            name: "" if at[self.entity] == NOWHERE else ptids[at[self.entity]]
            for name, at in self.roster.places.items()
        }

    @cached_property
    def moments(self) -> Ints:
        """The hours that differ, or the days where those are all that the bill has."""
        hourly = self.wrong[(self.wrong.grain == Grain.HOUR)]
        return distinct((hourly if len(hourly) else self.wrong).time)

    @cached_property
    def live(self) -> int:
        """How many such hours or days have any amount, on either side."""
        times = []
        for tieout in self.comparison.tieouts:
            if (tieout.grain > Grain.HOUR) == bool((self.wrong.grain > Grain.HOUR).all()) and len(tieout.keys):
                rows = self.comparison.calendar.rows_of(tieout.keys, self.entity)
                if rows.stop > rows.start:
                    amounts = tieout.billed[:, rows] | tieout.expected[:, rows]
                    times.append(tieout.keys[rows][amounts[tieout.compared].any(axis=0)])
        return len(distinct(joined(times)))

    @property
    def least_hours(self) -> int:
        return min(LEAST_HOURS, self.live)

    @property
    def is_mostly_wrong(self) -> bool:
        return 2 * len(self.moments) >= self.live

    @property
    def is_scattered(self) -> bool:
        """Whether its hours are more than one run, as a single change of schedule would give."""
        return bool((np.diff(self.moments) > 1).any())

    @cached_property
    def in_dollars_only(self) -> LineSets:
        """Those whose MWh agree."""
        comparison, keep = self.comparison, self.wrong.ours.copy()
        for number, rows in groups(self.wrong.tieout):
            mwh = [n for n, column in enumerate(comparison.tieouts[number].family.columns) if column.unit == MWH]
            keep[rows] &= ~self.wrong.wrong[rows][:, mwh].any(axis=1)
        return self.wrong[keep]

    def worst_days(self, among: LineSets | None = None) -> Ints:
        """The worst first, and of equals the latest, as a slip may have begun on some day."""
        counts = np.bincount(self.comparison.day_of(self.wrong if among is None else among))
        order = np.argsort(counts, kind="stable")[::-1]
        return order[counts[order] > 0]

    @property
    def sample(self) -> Ints:
        days = np.sort(self.worst_days()[:_SAMPLE_DAYS])
        return self.comparison.calendar.key(np.full(len(days), self.entity), days)


def find_suspects(comparison: Comparison) -> list[Suspect]:
    """The worst first."""
    wrong, found = what_differs(comparison), []
    wrong = wrong[~wrong.repeated & ~wrong.unfooted]
    hours = np.bincount(
        wrong.entity[(wrong.grain == Grain.HOUR)], minlength=comparison.facts.entity_count
    )  # at most so many differ
    for entity, rows in groups(wrong.entity):
        if (hours[entity] or len(rows)) < LEAST_HOURS and not _has_few_rows(comparison, wrong.tieout[rows[0]], entity):
            continue
        own = wrong[rows]
        if not own.billed.any() and not _is_on_the_bill(comparison, entity):
            continue
        for role, roster in comparison.facts.positions.rosters.items():
            if entity in roster.kinds and role.places:
                suspect = Suspect(comparison, role, entity, own)
                if len(suspect.moments) >= LEAST_HOURS or (
                    _has_few_rows(comparison, own.tieout[0], entity) and suspect.is_mostly_wrong
                ):
                    found.append(suspect)
    return sorted(found, key=lambda suspect: -len(suspect.moments))


def _is_on_the_bill(comparison: Comparison, entity: int) -> bool:
    return any(
        tieout.billed[:, comparison.calendar.rows_of(tieout.keys, entity)].any() for tieout in comparison.tieouts
    )


def _has_few_rows(comparison: Comparison, number: int, entity: int) -> bool:
    """A quick look at one of its settlements spares counting the hours of nearly every position."""
    tieout = comparison.tieouts[number]
    rows = comparison.calendar.rows_of(tieout.keys, entity)
    return int(tieout.billed[:, rows].any(axis=0).sum()) < 2 * LEAST_HOURS
