"""Hours in which real-time dollars differ at several locations, and no MWh do: as after a price correction.

A correction moves several intervals and components at every location, which no hourly bill can resolve.
"""

from __future__ import annotations

import numpy as np

from shadow.common.arrays import Ints, distinct, groups, joined
from shadow.compare.tieout import MATCHED, MISMATCHED
from shadow.diagnose.causes.mispriced import dollars_only
from shadow.diagnose.edits.score import Candidate
from shadow.diagnose.edits.what_if import WhatIf
from shadow.market.grain import Grain
from shadow.model.sources.market_wide import Price


def suspects(what_if: WhatIf, ids: Ints) -> Ints:
    """Among these line sets. Half of those that are settled in real time in the hour must differ."""
    ids = dollars_only(what_if, ids)
    parts = [
        np.stack([ids[rows.tag], determinant.source.subject(rows)])
        for determinant, rows in what_if.readers(ids)
        if isinstance(determinant.source, Price) and determinant.grain is Grain.INTERVAL
    ]
    if not parts:
        return ids[:0]
    line_set, location = np.concatenate(parts, axis=1)
    by_hour = [(hour, distinct(line_set[rows]), location[rows]) for hour, rows in groups(what_if.ids.time(line_set))]
    by_hour = [some for some in by_hour if len(distinct(what_if.ids.entity(some[1]))) > 1 < len(distinct(some[2]))]
    live = _live_by_hour(what_if) if by_hour else []
    return np.sort(joined([wrong for hour, wrong, _ in by_hour if 2 * len(wrong) >= live[hour]]))


def _live_by_hour(what_if: WhatIf) -> list[int]:
    counts = np.zeros(what_if.calendar.hours, np.int64)
    for tieout in what_if.comparison.tieouts:
        read = (d for plan in what_if.engine.plans_in_use(tieout.family) for d in plan.determinants)
        if tieout.grain is Grain.HOUR and any(isinstance(d.source, Price) and d.grain is Grain.INTERVAL for d in read):
            is_live = (tieout.status == MISMATCHED) | ((tieout.status == MATCHED) & (tieout.billed != 0))
            counts += np.bincount(tieout.keys[is_live.any(axis=0)] % len(counts), minlength=len(counts))
    return counts.tolist()


def where_no_one_price_fits(what_if: WhatIf, ids: Ints, found: list[Candidate]) -> Ints:
    covers: dict[int, list[frozenset[int]]] = {}
    by_hour = {int(ids[rows[0]]): ids[rows] for _, rows in groups(what_if.ids.time(ids))}
    for cover in {frozenset(candidate.helped.tolist()) for candidate in found}:
        for first in by_hour.keys() & cover:
            covers.setdefault(first, []).append(cover)
    return joined(
        [own for first, own in by_hour.items() if not any(c.issuperset(own.tolist()) for c in covers.get(first, ()))]
    )
