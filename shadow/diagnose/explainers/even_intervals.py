"""Every RTD interval taken as 300 seconds, whatever its real length."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from shadow.common.arrays import Array, distinct, groups, joined
from shadow.common.exact import Exact
from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.rules.language.terms import interval_seconds

SECONDS = interval_seconds.detail
_FIVE_MINUTES = 300


def _read(rows: Rows, determinant: Determinant) -> Exact:
    return Exact.of(_FIVE_MINUTES * rows.live) if determinant == SECONDS else rows.value(determinant)


def explain(what_if: WhatIf, ids: Array) -> list[Explanation]:
    intervals, comparison = what_if.facts.intervals, what_if.comparison
    uneven = np.logical_or.reduceat(intervals.seconds != _FIVE_MINUTES, intervals.first)
    line_sets = comparison.line_sets(ids)
    line_sets = line_sets[np.isin(line_sets.tieout, [tieout.number for tieout in what_if.tieouts_reading(SECONDS)])]
    uneven_day = np.logical_or.reduceat(uneven, what_if.calendar.first_hour)
    line_sets = line_sets[
        np.where(line_sets.grain > Grain.HOUR, uneven_day[comparison.day_of(line_sets)], uneven[line_sets.time])
    ]
    line_sets = line_sets[what_if.fits(line_sets, what_if.settle(line_sets.ids, _read))]
    if not len(line_sets):
        return []
    if len(distinct(line_sets.entity)) > 1 and _holds(what_if, line_sets.ids, None):
        return [_describe(what_if, line_sets.ids, None)]
    by_entity = [(entity, line_sets.ids[rows]) for entity, rows in groups(line_sets.entity)]
    return [_describe(what_if, some, entity) for entity, some in by_entity if _holds(what_if, some, entity)]


def _hours(what_if: WhatIf, ids: Array) -> Array:
    return distinct(joined([rows.time for _, rows in what_if.rows(ids)]))


def _holds(what_if: WhatIf, ids: Array, entity: int | None) -> bool:
    """No line that matches now, in the same hours, may be moved off the bill."""
    hours = _hours(what_if, ids)
    entities = np.arange(what_if.facts.entity_count) if entity is None else np.array([entity])
    _, others = what_if.hour_sets(SECONDS, np.repeat(entities, len(hours)), np.tile(hours, len(entities)))
    others = others[~what_if.is_pending(others)]
    return bool(what_if.fits(what_if.comparison.line_sets(others), what_if.settle(others, _read)).all())


def _describe(what_if: WhatIf, ids: Array, entity: int | None) -> Explanation:
    intervals = what_if.facts.intervals
    at = np.flatnonzero(
        (intervals.seconds != _FIVE_MINUTES)
        & np.isin(what_if.calendar.hour_at(intervals.ends - 1), _hours(what_if, ids))
    )
    ours = [Fraction(seconds) for seconds in intervals.seconds[at].tolist()]
    start, end = intervals.stretch(at)
    theirs = [Fraction(_FIVE_MINUTES)] * len(at)
    return Explanation(
        SECONDS, what_if.roles_reading(SECONDS), frozenset(ids.tolist()), start, end, ours, theirs, at.tolist(), entity
    )
