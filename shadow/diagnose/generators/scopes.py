"""Find an edit's scope: try it wherever its subject differs, and keep the stretches in which it helps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from shadow.common.arrays import Ints, Mask, spread, starts
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import EVERYONE, Edit, Operator
from shadow.diagnose.edits.trial import try_batch
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.generators.suspects import Suspects
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain

_LONGEST_PAUSE = 72 * HOUR  # in which an edit of an hourly value shows nothing, as over a weekend
_SECONDS_EVER = 2**33


def narrowed(
    what_if: WhatIf, batch: Batch, suspects: Suspects, least: int = 2, may_pause: bool = False, margin: int = 0
) -> Batch:
    """An edit for each stretch in which one helps in `least` hours or days, and breaks nothing.

    Its line sets are those that it nearly mends, so that its amount can be fitted again. It may reach
    `margin` seconds beyond the suspects, into hours that another edit seemed to explain.
    """
    calendar = what_if.calendar
    first, stop = np.searchsorted(suspects.subject, [batch.subject, batch.subject + 1])
    edit, at = spread(first, stop - first)
    batch = replace(batch, start=np.full(len(batch), calendar.start), end=np.full(len(batch), calendar.end))
    if not len(at):
        return batch.take(edit)
    trial = try_batch(what_if, batch.on(edit, suspects.ids[at]))
    is_good = _helps(trial.is_near, trial.before.on_bill, trial.is_moved, batch.operator)
    edit, at = edit[is_good], at[is_good]
    if not len(at):
        return batch.take(edit)
    first = starts(edit)
    batch = replace(
        batch.take(edit[first]), start=suspects.start[at[first]], end=np.maximum.reduceat(suspects.end[at], first)
    )
    batch = replace(
        batch, start=np.maximum(batch.start - margin, calendar.start), end=np.minimum(batch.end + margin, calendar.end)
    )
    return _stretches(what_if, what_if.touching(batch), least, may_pause)


def _helps(is_near: Mask, on_bill: Mask, is_moved: Mask, operator: Operator) -> Mask:
    return (is_near & (on_bill | operator.moves_lines)).any(axis=1) & is_moved


def _stretches(what_if: WhatIf, batch: Batch, least: int, may_pause: bool) -> Batch:
    grain = what_if.ids.grain(batch.line_set)
    if not batch.target.goes_by_days:  # a day's own line cannot say which of its hours are meant
        has_hours = np.bincount(batch.edit, grain == Grain.HOUR, len(batch)) > 0
        is_a_sum = np.array([tieout.grain > tieout.family.grain for tieout in what_if.comparison.tieouts])
        keep = (grain == Grain.HOUR) | is_a_sum[what_if.ids.tieout(batch.line_set)] | ~has_hours[batch.edit]
        batch = batch.on(batch.edit[keep], batch.line_set[keep])
    trial = try_batch(what_if, batch)
    start, end = what_if.spans(batch.line_set, batch.target.goes_by_days)
    is_good = _helps(trial.is_near, trial.before.on_bill, trial.is_moved, batch.operator)
    # Each edit's periods, in order.
    periods, period = np.unique(batch.edit * _SECONDS_EVER + start, return_inverse=True)
    good, bad = (np.bincount(period, some, len(periods)) for some in (is_good, trial.broken.any(axis=1)))
    barriers = np.cumsum((bad > 0) & (10 * bad > good))
    kept = np.flatnonzero((good > 0) & (10 * bad <= good))
    edit, begins = np.divmod(periods[kept], _SECONDS_EVER)
    is_new = (np.diff(edit, prepend=-1) != 0) | (np.diff(barriers[kept], prepend=-1) != 0)
    if not (may_pause or batch.target.goes_by_days):
        is_new |= np.diff(begins, prepend=0) > _LONGEST_PAUSE
    stretch: Ints = np.full(len(periods), -1)
    stretch[kept] = np.cumsum(is_new) - 1
    rows = np.flatnonzero(is_good & (stretch[period] >= 0))
    own, count = stretch[period[rows]], int(is_new.sum())
    ends = np.zeros(count, np.int64)
    np.maximum.at(ends, own, end[rows])
    times = np.unique(own * _SECONDS_EVER + what_if.spans(batch.line_set[rows])[0]) // _SECONDS_EVER
    found = replace(batch.take(edit[is_new]), start=begins[is_new], end=ends)
    return found.on(own, batch.line_set[rows], trial.is_near[rows]).take(
        np.flatnonzero(np.bincount(times, minlength=count) >= least)
    )


def for_everyone(edits: Sequence[Edit]) -> Iterator[Edit]:
    """What fits several positions may hold for their whole file. Those that share a right fit only together."""
    alike: dict[object, list[Edit]] = {}
    for edit in edits:
        if edit.subject >= 0 and edit.may_be_of_a_file:
            alike.setdefault((edit.target, edit.operator, edit.amount), []).append(edit)
    for some in alike.values():
        if len({edit.subject for edit in some}) > 1:
            yield replace(some[0], subject=EVERYONE, start=min(e.start for e in some), end=max(e.end for e in some))
