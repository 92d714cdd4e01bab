"""A value at one level, or off by one amount, over consecutive RTD intervals.

1. In each hour that differs, find the stretches of intervals that may fit.
2. Chain those of neighbouring hours into longer ones.
3. Fit each stretch and each chain exactly.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from shadow.common.arrays import Floats, Ints, distinct, find, groups, joined, spread, starts
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import EVERYONE, Edit, Operator
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.generators.suspects import Suspects, a_few_of, columns_and_prices
from shadow.diagnose.solver.bends import compared_with, may_bend, span_of_levels, unseen
from shadow.diagnose.solver.chains import Link, Stop, longest_chains
from shadow.diagnose.solver.solve import solve
from shadow.diagnose.solver.windows import Windows, windows
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.rows import Rows

# A chain may pass through this many hours in which it changes nothing, such as a cut to 0 MW where there were none.
_QUIET_HOURS = 6
_SCREENED_ON = 6  # line sets, where many read a price


def stretches(what_if: WhatIf, ids: Ints) -> Iterator[Edit]:
    for suspects in columns_and_prices(what_if, ids[what_if.ids.grain(ids) == Grain.HOUR]):
        if suspects.target.lead.grain is Grain.INTERVAL:
            search = _Search(what_if, suspects)
            for operator in [Operator.ADD] if suspects.target.is_price else [Operator.SET, Operator.ADD]:
                for from_below in (False, True)[: 1 + search.may_be_capped]:
                    yield from search.edits(operator, from_below)


class _Search:
    def __init__(self, what_if: WhatIf, suspects: Suspects) -> None:
        self._what_if, self._target = what_if, (target := suspects.target)
        calendar, intervals = what_if.calendar, what_if.facts.intervals
        period = suspects.runs(0)
        wrong = calendar.key(suspects.subject - EVERYONE, calendar.hour_at(suspects.start))[starts(period)]
        self._is_own = is_own = not target.is_price and bool((suspects.subject >= 0).all())
        self._keys = _with_quiet_hours(what_if, wrong) if is_own else wrong
        self._is_wrong = find(wrong, self._keys)[1]
        subject, self._hour = calendar.unkey(self._keys)
        start = calendar.start + self._hour * HOUR
        self._hours = Batch.of(target, Operator.SET, subject + EVERYONE, start, start + HOUR)
        self._count = intervals.count[self._hour]
        self._bottom: Floats = np.zeros(len(start))
        self._top: Floats = np.zeros(len(start))
        self._floor: Floats = np.full(len(start), -np.inf)
        self._least, self._most = np.zeros((2, len(start)))
        self.may_be_capped = False
        if is_own:
            self._hours, rows = (
                what_if.touching(self._hours),
                Rows.at(what_if.facts, Grain.HOUR, calendar.key(subject + EVERYONE, self._hour)),
            )
            is_hourly = what_if.ids.grain(self._hours.line_set) == Grain.HOUR
            self._hours = self._hours.on(self._hours.edit[is_hourly], self._hours.line_set[is_hourly])
            self._bottom, self._top = span_of_levels(what_if, target, rows)
            ours = rows.value(target.lead).floats()
            self._least, self._most = ours.min(axis=1), ours.max(axis=1)
            if target.lead.is_floored:
                self._floor = np.maximum(unseen(what_if, self._hours)[0], 0)
            # Then nothing above the cap has a slope to follow.
            is_free = not target.lead.is_floored or any(other.has_slots for other in compared_with(what_if, target))
            self.may_be_capped = is_free and may_bend(what_if, target)
        else:
            few = a_few_of(period, _SCREENED_ON)
            self._hours = self._hours.on(period[few], suspects.ids[few])
        parts = [np.zeros((3, 0), np.int64)]
        for count, alike in groups(self._count):
            first, last = np.triu_indices(count)
            is_whole = (first == 0) & (last == count - 1)
            # A price is wrong at one location in one interval, or all hour.
            is_tried = (first == last) | is_whole | is_own | (self._hours.subject[0] < 0)
            for hours, which in ((alike[self._is_wrong[alike]], is_tried), (alike[~self._is_wrong[alike]], is_whole)):
                ends = (np.tile(end[which], len(hours)) for end in (first, last))
                parts.append(np.stack([np.repeat(hours, which.sum()), *ends]))
        self._of, self._first, self._last = np.concatenate(parts, axis=1)

    def edits(self, operator: Operator, from_below: bool) -> list[Edit]:
        each = np.arange(len(self._of))
        possible = windows(self._what_if, *self._batch(operator, each, each, from_below))
        chains = [[stretch] for stretch in possible.edit[self._is_wrong[self._of[possible.edit]]].tolist()]
        if self._is_own or self._hours.subject[0] < 0:
            chains += self._chains(possible, operator)
        if not chains:
            return []
        chain = np.repeat(np.arange(len(chains)), [len(some) for some in chains])
        batch, start = self._batch(operator, chain, joined([np.array(some) for some in chains]), from_below)
        solved = solve(self._what_if, batch if self._is_own else self._what_if.touching(batch), start)
        return solved.batch.edits(solved.width)

    def _batch(self, operator: Operator, edit: Ints, members: Ints, from_below: bool) -> tuple[Batch, Floats]:
        """Stretch `members[n]` belongs to edit `edit[n]`. With the amounts from which to search."""
        intervals, hour, first = self._what_if.facts.intervals, self._of[members], starts(edit)
        at = intervals.first[self._hour[hour]]
        begins = (intervals.ends - intervals.seconds)[at + self._first[members]][first]
        ends = np.maximum.reduceat(intervals.ends[at + self._last[members]], first)
        start = np.maximum.reduceat(self._top[hour], first)
        if from_below:
            start = np.minimum.reduceat(self._bottom[hour] - (operator is Operator.ADD) * self._least[hour], first)
        of_hours = self._hours.take(hour)
        batch = Batch.of(self._target, operator, of_hours.subject[first], begins, ends)
        return batch.on(edit[of_hours.edit], of_hours.line_set), start

    def _chains(self, possible: Windows, operator: Operator) -> Iterator[list[int]]:
        has_next = (np.diff(self._keys) == 1) & (np.diff(self._hours.subject) == 0)
        has_neighbour = np.r_[has_next, False] | np.r_[False, has_next]
        links: dict[int, list[Link]] = {}
        for stretch, low, high in zip(
            possible.edit.tolist(), possible.low.tolist(), possible.high.tolist(), strict=True
        ):
            hour = self._of[stretch]
            opens, closes = self._first[stretch] == 0, self._last[stretch] == self._count[hour] - 1
            if has_neighbour[hour] and (opens or closes):
                # Once all its intervals are under the floor, any lower amount fits as well.
                to_floor = self._floor[hour] - self._most[hour] * (operator is Operator.ADD)
                links.setdefault(hour, []).append(
                    Link(stretch, -np.inf if low <= to_floor + 0.001 else low, high, opens, closes)
                )
        for first, stop in pairwise([0, *(np.flatnonzero(~has_next) + 1).tolist(), len(self._keys)]):
            stops = [Stop(links.get(hour, []), not self._is_wrong[hour]) for hour in range(first, stop)]
            yield from ([link.trial for link in chain] for chain in longest_chains(stops))


def _with_quiet_hours(what_if: WhatIf, wrong: Ints) -> Ints:
    apart = np.diff(wrong)
    bridged = (apart <= _QUIET_HOURS + 1) & (np.diff(what_if.calendar.entity_of(wrong)) == 0)
    return distinct(np.r_[wrong, spread(wrong[:-1][bridged] + 1, apart[bridged] - 1)[1]])
