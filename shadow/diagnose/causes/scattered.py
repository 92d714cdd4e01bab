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
    lengths: dict[int, list[int]] = {}
    for one in taken:
        if len(entities := distinct(what_if.ids.entity(less(one.helped, one.shared)))) == 1:
            lengths.setdefault(int(entities[0]), []).append(one.periods)
    found = []
    for entity, rows in groups(what_if.ids.entity(what_if.pending)):
        if len(own := lengths.get(entity, ())) >= _MANY_EDITS:
            hours = len(distinct(what_if.spans(what_if.pending[rows])[0]))
            if 2 * max(own) < hours >= _MOST_HOURS * live_periods(what_if, entity):
                found.append(what_if.pending[rows])
    return np.sort(joined(found))
