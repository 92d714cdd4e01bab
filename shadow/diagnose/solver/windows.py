"""For each trial, the window of amounts that would make the bill's lines match, worked out in floats.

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
from shadow.diagnose.solver.trials import Probe, Trials
from shadow.diagnose.solver.what_if import WhatIf

_STEP = 0.01
_ROUNDS = 10
_BATCH_ROWS = 30_000
_TINY = 1e-7


@dataclass(frozen=True)
class Windows:
    trial: Ints
    best: Floats
    low: Floats
    high: Floats

    def __getitem__(self, which: Mask | Ints) -> Windows:
        return Windows(self.trial[which], self.best[which], self.low[which], self.high[which])

    @classmethod
    def joined(cls, parts: list[Windows]) -> Windows:
        return cls(*(joined([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class _Round:
    """One value for each trial."""

    best: Floats
    low: Floats
    high: Floats
    may_fit: Mask
    is_final: Mask  # no line bent between the start and the best amount


def windows(what_if: WhatIf, trials: Trials) -> Windows:
    """Of the trials that may fit."""
    found = []
    cuts = np.unique(trials.trial[::_BATCH_ROWS]).tolist()
    for first, stop in zip(cuts, [*cuts[1:], len(trials)], strict=False):
        numbers = np.arange(first, stop)
        numbers = numbers[np.diff(np.searchsorted(trials.trial, np.r_[numbers, stop])) > 0]  # those that touch a line
        going = trials.take(numbers)
        for attempt in range(1, _ROUNDS + 1):
            result = _one_round(what_if, going)
            done = result.is_final | (attempt == _ROUNDS)
            found.append(Windows(numbers, result.best, result.low, result.high)[done & result.may_fit])
            if done.all():
                break
            numbers = numbers[~done]
            going = going.from_start(result.best).take(np.flatnonzero(~done))
    return Windows.joined(found)


def _one_round(what_if: WhatIf, trials: Trials) -> _Round:
    """Arrays of two dimensions are columns by touched line sets."""
    ids, copy = np.unique(trials.line_set, return_inverse=True)
    line_sets = what_if.comparison.line_sets(ids)
    billed = (line_sets.billed.T / ONE)[:, copy]
    expected = (line_sets.expected.T / ONE)[:, copy]
    checked = line_sets.checked.T[:, copy]
    first = starts(trials.trial)

    def per_trial(how: np.ufunc, lines: Array) -> Array:
        return how.reduceat(how.reduce(lines, axis=0), first)

    probe = Probe(what_if, trials)
    at_start = probe(trials.start, with_rounding=True)
    slope = (probe(trials.start + _STEP) - at_start) / _STEP
    has_slope = (np.abs(slope) > 1e-9) & checked
    allowed = (what_if.comparison.tolerance[line_sets.tieout].T / ONE)[:, copy] + probe.rounding + _TINY
    # A line set that the amount does not move has no say, even if it is wrong for some other reason.
    is_moved = (has_slope | (np.abs(at_start - expected) * checked > probe.rounding + _TINY)).any(axis=0)
    has_a_say = checked & is_moved

    weight = has_slope * slope / allowed**2
    curvature = per_trial(np.add, weight * slope)
    step = per_trial(np.add, weight * (billed - at_start)) / np.where(curvature > 0, curvature, 1)
    lowest, highest = trials.limits
    best = np.clip(trials.start + step, lowest, highest)
    at_best = probe(best)
    is_straight = np.abs(at_best - at_start - slope * (best - trials.start)[trials.trial]) <= 0.02 * allowed

    miss = billed - at_best
    safe_slope = np.where(has_slope, slope, 1)
    centre, radius = miss / safe_slope, allowed / np.abs(safe_slope)
    low = np.maximum(best + per_trial(np.maximum, np.where(has_slope, centre - radius, -np.inf)), lowest)
    high = np.minimum(best + per_trial(np.minimum, np.where(has_slope, centre + radius, np.inf)), highest)

    level_lines_fit = per_trial(np.logical_and, has_slope | ~has_a_say | (np.abs(miss) <= allowed))
    is_pending = what_if.is_pending(ids)[copy]
    explains = np.logical_or.reduceat(is_moved & is_pending, first)
    has_nothing_to_explain = ~np.logical_or.reduceat(is_pending, first)
    return _Round(
        best=np.clip(best, np.minimum(low, high), high),
        low=low,
        high=high,
        may_fit=(low <= high) & level_lines_fit & (explains | has_nothing_to_explain),
        is_final=per_trial(np.logical_and, is_straight | ~has_a_say),
    )
