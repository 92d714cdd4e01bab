"""Every RTD interval taken as 300 seconds, whatever its real length."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.what_if import Bench
from shadow.model.arrays import Array, distinct, groups, joined
from shadow.model.determinants import Determinant, Section
from shadow.model.exact import Exact
from shadow.model.rows import Rows
from shadow.rules.language.terms import interval_seconds

SECONDS = interval_seconds.detail
_FIVE_MINUTES = 300


def _read(rows: Rows, determinant: Determinant) -> Exact:
    return Exact.of(_FIVE_MINUTES * rows.live) if determinant == SECONDS else rows.value(determinant)


def explain(bench: Bench, ids: Array) -> list[Explanation]:
    intervals, comparison = bench.facts.intervals, bench.comparison
    uneven = np.logical_or.reduceat(intervals.seconds != _FIVE_MINUTES, intervals.first)
    blocks = comparison.blocks(ids)
    blocks = blocks[np.isin(blocks.sheet, [sheet.number for sheet in bench.sheets_reading(SECONDS.name)])]
    uneven_day = np.logical_or.reduceat(uneven, bench.calendar.first_hour)
    blocks = blocks[np.where(blocks.daily, uneven_day[comparison.day_of(blocks)], uneven[blocks.time])]
    blocks = blocks[bench.fits(blocks, bench.settle(blocks.ids, _read))]
    if not len(blocks):
        return []
    if len(distinct(blocks.entity)) > 1 and _holds(bench, blocks.ids, None):
        return [_describe(bench, blocks.ids, None)]
    by_entity = [(entity, blocks.ids[rows]) for entity, rows in groups(blocks.entity)]
    return [_describe(bench, some, entity) for entity, some in by_entity if _holds(bench, some, entity)]


def _hours(bench: Bench, ids: Array) -> Array:
    return distinct(joined([rows.time for _, rows in bench.rows(ids)]))


def _holds(bench: Bench, ids: Array, entity: int | None) -> bool:
    """No line that matches now, in the same hours, may be moved off the bill."""
    hours = _hours(bench, ids)
    entities = np.array(list(bench.facts.positions.transactions) if entity is None else [entity])
    _, others = bench.hour_blocks(
        SECONDS.name, Section.TRANSACTION, np.repeat(entities, len(hours)), np.tile(hours, len(entities))
    )
    others = others[~bench.is_pending(others)]
    return bool(bench.fits(bench.comparison.blocks(others), bench.settle(others, _read)).all())


def _describe(bench: Bench, ids: Array, entity: int | None) -> Explanation:
    intervals = bench.facts.intervals
    at = np.flatnonzero(
        (intervals.seconds != _FIVE_MINUTES) & np.isin(bench.calendar.hour_at(intervals.ends - 1), _hours(bench, ids))
    )
    ours = [Fraction(seconds) for seconds in intervals.seconds[at].tolist()]
    start, end = intervals.stretch(at)
    theirs = [Fraction(_FIVE_MINUTES)] * len(at)
    return Explanation(
        SECONDS, Section.TRANSACTION, frozenset(ids.tolist()), start, end, ours, theirs, at.tolist(), entity
    )
