"""A position whose lines the bill has under another id: one that we lack, or that of another position."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from shadow.common.arrays import Array, Ints, find
from shadow.diagnose.edits.edit import Edit, Operator, Target
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.generators.suspects import a_few_of

_ALIKE = 8  # an amount that so many positions have in one hour tells nothing
_SAMPLE = 20


def other_ids(what_if: WhatIf, ids: Ints) -> Iterator[Edit]:
    """Each position with the id that shares most amounts with it."""
    positions, calendar, taken = what_if.facts.positions, what_if.calendar, set[int]()
    for (ours, theirs), _ in Counter(_shared_amounts(what_if, ids)).most_common():
        roles = [[role for role, roster in positions.rosters.items() if one in roster.kinds] for one in (ours, theirs)]
        is_a_company = positions.entities[theirs] in positions.companies
        if roles[0] and taken.isdisjoint((ours, theirs)) and roles[1][:1] in ([], roles[0][:1]) and not is_a_company:
            taken |= {ours, theirs}
            target = Target("id", role=roles[0][0])
            yield Edit(target, Operator.RENAME, ours, calendar.start, calendar.end, Fraction(theirs))


def _shared_amounts(what_if: WhatIf, ids: Ints) -> Iterator[tuple[int, int]]:
    for tieout, _, keys in what_if.comparison.by_tieout(ids):
        at, (entity, time) = find(tieout.keys, keys)[0], what_if.calendar.unkey(keys)
        for column in tieout.codes if entity[0] != entity[-1] else ():
            expected, billed = tieout.expected[column, at], tieout.billed[column, at]
            ours, theirs = (np.flatnonzero((side != 0) & (expected != billed)) for side in (expected, billed))
            ours, marks = ours[a_few_of(entity[ours], _SAMPLE)], _marks(billed[theirs], time[theirs])
            order, wanted = np.argsort(marks), _marks(expected[ours], time[ours])
            first, stop = (np.searchsorted(marks[order], wanted, side).tolist() for side in ("left", "right"))
            for whose, start, end in zip(entity[ours].tolist(), first, stop, strict=True):
                if end - start <= _ALIKE:
                    yield from ((whose, other) for other in entity[theirs[order[start:end]]].tolist())


def _marks(amounts: Array, time: Array) -> Array:
    return amounts // 100 * 20_011 + time
