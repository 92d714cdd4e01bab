"""A later version replaces what it restates, for each position and day. What of a position that it lacks?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shadow.common.arrays import Ints, Mask, distinct, find, joined
from shadow.common.problems import Problem, first_few
from shadow.common.reservations import Concern, Reservation
from shadow.market.calendar import days_text
from shadow.market.grain import Grain
from shadow.model.bill import HOW_TO_DECIDE, Bill, BilledCode, is_thin, thin_version
from shadow.rules.engine.engine import Engine


class Versions:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._calendar = engine, engine.facts.calendar
        self.notices: list[Problem] = []

    def latest(self, bill: Bill) -> Bill:
        """A bill that was read from several versions, less the positions that the latest has withdrawn."""
        bill.earlier_versions = {n: Versions(self._engine).latest(some) for n, some in bill.earlier_versions.items()}
        if not len(bill.behind):
            return bill
        withdrawn, reservations = self._decide(bill, bill.behind)
        kept = bill.where(lambda days: ~find(withdrawn, days)[1])
        return replace(kept, reservations=[*bill.reservations, *reservations])

    def restated(self, old: Bill, new: Bill) -> Bill:
        """The new bill, with all of the old one that still stands."""
        lacking = old.position_days[~find(new.position_days, old.position_days)[1]]
        on_its_days = lacking[new.has_period[self._calendar.unkey(lacking)[1]]]
        # An advisory never fills a later bill's gaps.
        withdrawn, reservations = (on_its_days, []) if old.is_advisory else self._decide(old, on_its_days)
        if (old.has_period & ~new.has_period)[self._calendar.days :].any():
            self.notices.append(Problem("The later bill has no monthly lines, so the earlier ones stand."))
        stands = old.where(lambda days: find(lacking, days)[1] & ~find(withdrawn, days)[1])
        codes = {code: _joined(stands.codes.get(code), new.codes.get(code)) for code in stands.codes | new.codes}
        return replace(
            new,
            codes=dict(sorted(codes.items())),
            has_period=old.has_period | new.has_period,
            versions=old.versions | new.versions,
            estimated=np.r_[old.estimated, new.estimated],
            titles=old.titles | new.titles,
            uncoded=old.uncoded | new.uncoded,
            reservations=[*new.reservations, *reservations, *self._thin(old, new)],
        )

    def _day(self, keys: Ints) -> Ints:
        return self._calendar.day_of(keys, Grain.DAY)

    def _decide(self, bill: Bill, lacking: Ints) -> tuple[Ints, list[Reservation]]:
        """Which of these position-days of `bill` were withdrawn. The rest stand, some with a reservation."""
        lacking = lacking[find(bill.days_with_amounts, lacking)[1]]
        if not len(lacking):
            return lacking, []
        stated, held, entity = (
            self._engine.book.settings.absent_from_rebill,
            self._engine.position_days,
            self._calendar.entity_of,
        )
        is_held = find(held, lacking)[1]
        has_left = np.isin(entity(lacking), entity(held)) & np.isin(self._day(lacking), self._day(held)) & ~is_held
        if stated:
            has_left = np.full(len(lacking), stated == "withdrawn")
        is_open: Mask = ~has_left & ~is_held & (stated is None)
        why = "as absent_from_rebill says" if stated else "as your data shows"
        for some, what in ((has_left, "were withdrawn"), (~has_left & ~is_open, "stand")):
            if some.any():
                self.notices.append(Problem(f"{self._lacks(lacking[some])} Its earlier lines {what}, {why}."))
        if not is_open.any():
            return lacking[has_left], []
        cause = f"{self._lacks(lacking[is_open])} Its earlier lines were kept, but may have been withdrawn."
        days = frozenset(self._calendar.dates[day] for day in distinct(self._day(lacking[is_open])).tolist())
        problem = Problem(cause, HOW_TO_DECIDE)
        return lacking[has_left], [Reservation(Concern.NOT_RESTATED, problem, None, "absent_from_rebill", days)]

    def _lacks(self, keys: Ints) -> str:
        names = self._engine.facts.positions.entities
        who = first_few(names[entity] for entity in distinct(self._calendar.entity_of(keys)).tolist())
        when = days_text(self._calendar.dates[day] for day in distinct(self._day(keys)).tolist())
        return f"The later version of the bill has no lines for {who} on {when}."

    def _thin(self, old: Bill, new: Bill) -> Iterator[Reservation]:
        """A file of only the changed lines would reverse all the others."""
        counts = np.zeros((2, self._calendar.days), np.int64)
        for code in old.codes.keys() & new.codes.keys():
            for side, lines in enumerate((old.codes[code], new.codes[code])):
                days = self._calendar.position_periods(lines.keys, code[1])
                is_counted = find(new.position_days, days)[1] & (lines.amounts != 0)
                counts[side] += np.bincount(self._day(days[is_counted]), minlength=self._calendar.days)
        if thin := [self._calendar.dates[day] for day in np.flatnonzero(is_thin(*counts))]:
            yield thin_version(thin)


def _joined(one: BilledCode | None, other: BilledCode | None) -> BilledCode:
    parts = [part for part in (one, other) if part]
    if len(parts) == 1:
        return parts[0]
    keys, amounts, origin, repeated = (joined([getattr(part, name) for part in parts]) for name in vars(parts[0]))
    order = np.argsort(keys, kind="stable")
    return BilledCode(keys[order], amounts[order], origin[order], distinct(repeated))
