"""A position whose MWh agree while its dollars differ in most hours, as when its location is wrong.

A wrong price would fit many of those hours one by one, and be the wrong thing to take to the ISO.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from shadow.common.arrays import Array, distinct, find, groups, joined, less
from shadow.common.problems import Problem
from shadow.common.units import MWH
from shadow.compare.tieout import MATCHED, MISMATCHED
from shadow.diagnose.edits.score import Candidate
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.wording import CHECK_LOCATIONS
from shadow.market.grain import Grain

_LEAST_HOURS, _LEAST_SHARE = 12, 0.6


def suspects(what_if: WhatIf, ids: Array, found: list[Candidate]) -> Iterator[tuple[Array, Problem]]:
    """The line sets of each such position, with a notice. A price that holds for several is still believed."""
    believed = [one.helped for one in found if one.periods >= _LEAST_HOURS or not _is_a_lone_price(what_if, one)]
    ids = dollars_only(what_if, less(ids, joined(believed)))
    for entity, rows in groups(what_if.ids.entity(ids)):
        wrong = len(distinct(what_if.ids.keys(ids[rows])))
        if wrong >= _LEAST_HOURS and wrong >= _LEAST_SHARE * (live := _hours_with_dollars(what_if, entity)):
            family = what_if.comparison.families[what_if.ids.family(ids[rows])[0]]
            whose = what_if.facts.positions.entity_text(entity, family.roles)
            cause = f"The dollars of {whose} differ in {wrong:,} of its {live:,} hours, and not because of its MWh."
            yield ids[rows], Problem(cause, CHECK_LOCATIONS)


def _is_a_lone_price(what_if: WhatIf, candidate: Candidate) -> bool:
    is_a_price = candidate.edit.target.is_price and candidate.edit.operator.has_a_number
    return is_a_price and len(distinct(what_if.ids.entity(candidate.helped))) == 1


def dollars_only(what_if: WhatIf, ids: Array) -> Array:
    kept = []
    for tieout, members, keys in what_if.comparison.by_tieout(ids):
        if tieout.grain is Grain.HOUR and any(role.places for role in tieout.family.roles):
            mwh = np.array([column.unit == MWH for column in tieout.family.columns])
            status = tieout.status[:, find(tieout.keys, keys)[0]]
            kept.append(ids[members[(status[mwh] == MATCHED).all(axis=0)]])
    return np.sort(joined(kept))


def _hours_with_dollars(what_if: WhatIf, entity: int) -> int:
    keys = []
    for tieout in what_if.comparison.tieouts:
        if tieout.grain is Grain.HOUR:
            rows = what_if.calendar.rows_of(tieout.keys, entity)
            status = tieout.status[:, rows]
            live = (status == MISMATCHED) | ((status == MATCHED) & (tieout.billed[:, rows] != 0))
            keys.append(tieout.keys[rows][live.any(axis=0)])
    return len(distinct(joined(keys)))
