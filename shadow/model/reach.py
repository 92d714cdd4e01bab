"""The other rows that a formula reads: the hours of its day, the hour before, or the positions that name its own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shadow.common.arrays import Ints, spread
from shadow.market.grain import Grain
from shadow.model.facts import Facts
from shadow.model.rows import Rows

WITHIN, BEFORE = "within", "before"


class Reach(NamedTuple):
    kind: str  # WITHIN, BEFORE, or the column in which other positions name this one
    period: Grain  # it gives one value for each of these
    step: Grain  # that of the rows that it reads

    def of(self, rows: Rows, apart_by_tag: bool = False) -> Reached:
        """Rows of one period share what they reach, unless their tags must be kept apart."""
        facts, calendar = rows.facts, rows.facts.calendar
        keys = rows.keys_at(self.period)
        labels = rows.tag * (facts.entity_count * calendar.hours) + keys if apart_by_tag else keys
        _, first, period = np.unique(labels, return_index=True, return_inverse=True)
        keys, tag = keys[first], rows.tag[first]
        gap = np.zeros(len(keys), np.int64)
        if self.kind == BEFORE:
            parts = _before(facts, keys, self.period, gap)
        elif self.kind == WITHIN:
            parts = [(facts, *calendar.finer(keys, self.period, self.step))]
            if self.period is Grain.MONTH:
                is_part = ~calendar.in_whole_month[calendar.day_of(keys, Grain.MONTH)]
                cause = "A formula needs a whole month, and the period has only part of it."
                gap[is_part] = facts.gaps.number(cause, "Run the whole month, with --month.")
        else:
            parts = [(facts, *_linked(facts, keys, self.kind))]
        reached = [(Rows(its, self.step, *its.calendar.unkey(at), tag[into]), into) for its, into, at in parts]
        return Reached(period, gap, [part for part in reached if len(part[1])])


@dataclass
class Reached:
    period: Ints  # for each row that asked, the number of its period
    gap: Ints  # by period
    parts: list[tuple[Rows, Ints]]  # the rows reached, each with its period, in order of that


def _before(facts: Facts, keys: Ints, grain: Grain, gap: Ints) -> list[tuple[Facts, Ints, Ints]]:
    entity, time = facts.calendar.unkey(keys)
    parts: list[tuple[Facts, Ints, Ints]] = []
    for its, rows in ((facts, np.flatnonzero(time > 0)), (facts.earlier, np.flatnonzero(time == 0))):
        if its is None:
            gap[rows] = facts.gaps.number("A formula looks back before the period.", "Start the period earlier.")
            continue
        calendar = its.calendar
        end = calendar.hours if grain is Grain.HOUR else calendar.days
        if grain is Grain.MONTH and its is not facts:
            end -= facts.calendar.first.day - 1  # the period may begin within its month
        last = (time[rows] - 1) % end
        last = calendar.month_start[last] if grain is Grain.MONTH else last
        parts.append((its, rows, its.calendar.key(entity[rows], last)))
    return parts


def _linked(facts: Facts, keys: Ints, column: str) -> tuple[Ints, Ints]:
    named = facts.links[column]
    by_named = np.argsort(named, kind="stable")
    entity, time = facts.calendar.unkey(keys)
    first, stop = np.searchsorted(named[by_named], [entity, entity + 1])
    into, at = spread(first, stop - first)
    return into, facts.calendar.key(by_named[at], time[into])
