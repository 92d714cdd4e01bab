"""A position that differs in most of its hours, each in its own way, as when the figures are another position's.

Some edit fits nearly any few hours, so a long list of them would say less than one finding does.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shadow.common.arrays import Ints, distinct, groups, joined, less
from shadow.diagnose.edits.score import Candidate
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.generators.kinds import live_periods

_MANY_EDITS = 6
_MOST_HOURS = 0.7


def line_sets(what_if: WhatIf, taken: Sequence[Candidate]) -> Ints:
    own: dict[int, list[Candidate]] = {}
    for one in taken:
        if len(entities := distinct(what_if.ids.entity(less(one.helped, one.shared)))) == 1:
            own.setdefault(int(entities[0]), []).append(one)
    found = []
    for entity, rows in groups(what_if.ids.entity(what_if.pending)):
        if len(edits := own.get(entity, ())) >= _MANY_EDITS:
            ids = what_if.pending[rows]
            # An edit that holds for half of those hours is a cause of its own.
            long = [one for one in edits if 2 * one.periods >= _hours(what_if, ids)]
            ids = less(ids, joined([one.moved for one in long]))
            if len(edits) - len(long) >= _MANY_EDITS and _hours(what_if, ids) >= _MOST_HOURS * live_periods(
                what_if, entity
            ):
                found.append(ids)
    return np.sort(joined(found))


def _hours(what_if: WhatIf, ids: Ints) -> int:
    return len(distinct(what_if.spans(ids)[0]))
