"""For each edit, the window of amounts that would make the bill's lines match, worked out in floats.

The lines are piecewise linear in the amount. So at a starting amount:

1. Take each line's slope.
2. Find the best amount by weighted least squares, each line weighted by how closely it must match.
3. Each line with a slope allows an interval of amounts around that. The window is the intersection of those intervals.
4. If a line bent on the way to the best amount, start again from there.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from shadow.common.amounts import ONE
from shadow.common.arrays import Array, Floats, Ints, Mask, joined, starts
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import Operator
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.solver.probe import Probe

_STEP = 0.01
_ROUNDS = 10
_BATCH_ROWS = 30_000
_TINY = 1e-7


@dataclass(frozen=True)
class Windows:
    edit: Ints
    best: Floats
    low: Floats
    high: Floats

    def __getitem__(self, which: Mask | Ints) -> Windows:
        return Windows(self.edit[which], self.best[which], self.low[which], self.high[which])

    @classmethod
    def joined(cls, parts: list[Windows]) -> Windows:
        return cls(*(joined([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class _Round:
    """One value for each edit."""

    best: Floats
    low: Floats
    high: Floats
    may_fit: Mask
    is_final: Mask  # no line bent between the start and the best amount


def windows(what_if: WhatIf, batch: Batch, start: Floats, keeps_all: bool = False) -> Windows:
    """Of the edits that may fit, searched from these amounts. With `keeps_all`, the others give their best."""
    found = [Windows(batch.edit[:0], start[:0], start[:0], start[:0])]
    cuts = np.unique(batch.edit[::_BATCH_ROWS]).tolist()
    for first, stop in zip(cuts, [*cuts[1:], len(batch)], strict=False):
        numbers = np.arange(first, stop)
        numbers = numbers[np.diff(np.searchsorted(batch.edit, np.r_[numbers, stop])) > 0]  # those that touch a line
        going, at = batch.take(numbers), start[numbers]
        for attempt in range(1, _ROUNDS + 1):
            result = _one_round(what_if, going, at)
            done = result.is_final | (attempt == _ROUNDS)
            low, high = (np.where(result.may_fit, end, result.best) for end in (result.low, result.high))
            found.append(Windows(numbers, result.best, low, high)[done & (result.may_fit | keeps_all)])
            if done.all():
                break
            numbers, going, at = numbers[~done], going.take(np.flatnonzero(~done)), result.best[~done]
    return Windows.joined(found)


def _one_round(what_if: WhatIf, batch: Batch, start: Floats) -> _Round:
    """Arrays of two dimensions are columns by touched line sets."""
    ids, copy = np.unique(batch.line_set, return_inverse=True)
    line_sets = what_if.comparison.line_sets(ids)
    billed = (line_sets.billed.T / ONE)[:, copy]
    expected = (line_sets.expected.T / ONE)[:, copy]
    checked = line_sets.checked.T[:, copy] & (True if batch.heeded is None else batch.heeded.T)
    first = starts(batch.edit)

    def per_edit(how: np.ufunc, lines: Array) -> Array:
        return how.reduceat(how.reduce(lines, axis=0), first)

    probe = Probe(what_if, batch)
    at_start = probe(start, with_rounding=True)
    nudge = _STEP * (np.maximum(np.abs(start), _STEP) / 10 if batch.operator is Operator.SCALE else np.ones(len(start)))
    slope = (probe(start + nudge) - at_start) / nudge[batch.edit]
    has_slope = (np.abs(slope) > 1e-9) & checked
    allowed = (what_if.comparison.tolerance[line_sets.tieout].T / ONE)[:, copy] + probe.rounding + _TINY
    # A line set that the amount does not move has no say, even if it is wrong for some other reason.
    is_moved = (has_slope | (np.abs(at_start - expected) * checked > probe.rounding + _TINY)).any(axis=0)
    has_a_say = checked & is_moved

    weight = has_slope * slope / allowed**2
    curvature = per_edit(np.add, weight * slope)
    step = per_edit(np.add, weight * (billed - at_start)) / np.where(curvature > 0, curvature, 1)
    lowest, highest = batch.limits
    best = np.clip(start + step, lowest, highest)
    at_best = probe(best)
    is_straight = np.abs(at_best - at_start - slope * (best - start)[batch.edit]) <= 0.02 * allowed

    miss = billed - at_best
    safe_slope = np.where(has_slope, slope, 1)
    centre, radius = miss / safe_slope, allowed / np.abs(safe_slope)
    low = np.maximum(best + per_edit(np.maximum, np.where(has_slope, centre - radius, -np.inf)), lowest)
    high = np.minimum(best + per_edit(np.minimum, np.where(has_slope, centre + radius, np.inf)), highest)

    level_lines_fit = per_edit(np.logical_and, has_slope | ~has_a_say | (np.abs(miss) <= allowed))
    is_pending = what_if.is_pending(ids)[copy]
    explains = np.logical_or.reduceat(is_moved & is_pending, first)
    has_nothing_to_explain = ~np.logical_or.reduceat(is_pending, first)
    return _Round(
        best=np.where(low <= high, np.clip(best, low, np.maximum(low, high)), best),
        low=low,
        high=high,
        may_fit=(low <= high) & level_lines_fit & (explains | has_nothing_to_explain),
        is_final=per_edit(np.logical_and, is_straight | ~has_a_say),
    )
