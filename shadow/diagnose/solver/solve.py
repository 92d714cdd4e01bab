"""Find the amount, if there is one, at which a trial makes every line that it moves match the bill.

The lines are piecewise linear in the amount. Newton's method on unrounded floats finds the best amount and the
window around it. Only the exact rules, with their rounding, then say whether a value fits.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from shadow.diagnose.solver.trials import Probe, Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.model.amounts import ONE
from shadow.model.arrays import Array, joined, starts

_STEP = 0.01
_ROUNDS = 10
_BATCH_ROWS = 30_000
_TINY = 1e-7


@dataclass
class Fit:
    trial: int
    value: Fraction
    low: float  # about the least and the most that would fit as well
    high: float
    line_sets: frozenset[int]  # the pending line sets that it explains


def windows(what_if: WhatIf, trials: Trials) -> tuple[Array, Array, Array, Array]:
    """The trials that may fit, each with its best amount and its window."""
    found: list[tuple[Array, ...]] = []
    cuts = np.unique(trials.trial[::_BATCH_ROWS]).tolist()
    for first, stop in zip(cuts, [*cuts[1:], len(trials)], strict=False):
        index = np.arange(first, stop)
        index = index[np.diff(np.searchsorted(trials.trial, np.r_[index, stop])) > 0]
        some = trials.take(index)
        for attempt in range(_ROUNDS):
            best, low, high, feasible, settled = _newton_step(what_if, some)
            done = settled | (attempt == _ROUNDS - 1)
            found.append(tuple(values[done & feasible] for values in (index, best, low, high)))
            if done.all():
                break
            index, some = index[~done], some.from_start(best).take(np.flatnonzero(~done))
    index, best, low, high = (joined([part[n] for part in found]) for n in range(4))
    return index, best, low, high


def _newton_step(what_if: WhatIf, trials: Trials) -> tuple[Array, ...]:
    ids, copy = np.unique(trials.line_set, return_inverse=True)
    line_sets = what_if.comparison.line_sets(ids)
    probe = Probe(what_if, trials)
    first = starts(trials.trial)
    trial = trials.trial
    billed, checked = (line_sets.billed.T / ONE)[:, copy], line_sets.checked.T[:, copy]
    values = probe(trials.start, with_rounding=True)
    slope = (probe(trials.start + _STEP) - values) / _STEP
    allowed = (what_if.comparison.tolerance[line_sets.tieout].T / ONE)[:, copy] + probe.rounding + _TINY
    sloped = (np.abs(slope) > 1e-9) & checked
    # A line set that the amount does not move has no say, even if it is wrong for some other reason.
    moved = sloped.any(axis=0) | (
        np.abs(values - (line_sets.expected.T / ONE)[:, copy]) * checked > probe.rounding + _TINY
    ).any(axis=0)
    checked = checked & moved
    weight = sloped * slope / allowed**2
    pull, stiffness = (np.add.reduceat((weight * term).sum(axis=0), first) for term in (billed - values, slope))
    lowest, highest = trials.limits
    best = np.clip(trials.start + pull / np.where(stiffness > 0, stiffness, 1), lowest, highest)
    there = probe(best)
    straight = np.abs(there - values - slope * (best - trials.start)[trial]) <= 0.02 * allowed
    settled = np.logical_and.reduceat((straight | ~checked).all(axis=0), first)
    miss, safe = billed - there, np.where(sloped, slope, 1)
    centre, radius = miss / safe, allowed / np.abs(safe)
    low = best + np.maximum.reduceat(np.where(sloped, centre - radius, -np.inf).max(axis=0), first)
    high = best + np.minimum.reduceat(np.where(sloped, centre + radius, np.inf).min(axis=0), first)
    low, high = np.maximum(low, lowest), np.minimum(high, highest)
    level_lines_fit = np.logical_and.reduceat((sloped | ~checked | (np.abs(miss) <= allowed)).all(axis=0), first)
    explains = np.logical_or.reduceat(moved & what_if.is_pending(ids)[copy], first)
    quiet = ~np.logical_or.reduceat(what_if.is_pending(ids)[copy], first)
    return (
        np.clip(best, np.minimum(low, high), high),
        low,
        high,
        (low <= high) & level_lines_fit & (explains | quiet),
        settled,
    )


def solve(what_if: WhatIf, trials: Trials) -> list[Fit]:
    if not len(trials.line_set):
        return []
    index, best, low, high = windows(what_if, trials)
    usual, finest = trials.places
    unit, grid = 10**finest, 10 ** (finest - usual)
    # Round values come first only so that, among values that fit equally, the plainest is reported.
    plain = np.stack([np.round(best, places) for places in range(finest + 1)], axis=1) * unit
    fits = _verify(what_if, trials, index, plain, low, high)
    if (rest := np.flatnonzero(~np.isin(index, list(fits)))).size:
        # Rounding makes the window ragged, so look across it.
        near = np.round(best[rest, None] * unit / grid + np.arange(-16, 17)) * grid
        lower, upper = np.maximum(low[rest], best[rest] - 1e4), np.minimum(high[rest], best[rest] + 1e4)
        across = np.linspace(lower, upper, 33, axis=1) * unit
        fits |= _verify(what_if, trials, index[rest], np.c_[near, across], low[rest], high[rest])
    return [fits[trial] for trial in sorted(fits)]


def _verify(what_if: WhatIf, trials: Trials, index: Array, values: Array, low: Array, high: Array) -> dict[int, Fit]:
    """Try each row of `values` on its trial, exactly, and keep the one that fits best."""
    unit, values = 10 ** trials.places[1], np.round(values).astype(np.int64)
    worth_trying = (values >= low[:, None] * unit - 1) & (values <= high[:, None] * unit + 1)
    worth_trying[:, 1:] &= values[:, 1:] != values[:, :-1]
    which, _ = np.nonzero(worth_trying)
    values = values[worth_trying]
    fits: dict[int, Fit] = {}
    if not len(which):
        return fits
    probes = trials.take(index[which])
    line_sets = what_if.comparison.line_sets(probes.line_set)
    amounts = probes.settle(what_if, values)
    first = starts(probes.trial)
    moved = ((amounts != line_sets.expected) & line_sets.checked).any(axis=1)
    explained = moved & what_if.is_pending(probes.line_set)
    passes = np.logical_and.reduceat(~moved | what_if.fits(line_sets, amounts), first) & np.logical_or.reduceat(
        explained, first
    )
    miss = np.abs(line_sets.billed - amounts) / np.maximum(what_if.comparison.tolerance[line_sets.tieout], 100)
    misfit = np.add.reduceat((miss * line_sets.checked).sum(axis=1) * moved, first)
    stops, passing = np.r_[first[1:], len(probes.line_set)], np.flatnonzero(passes)
    passing = passing[np.lexsort((misfit[passing], which[passing]))]
    for probe in passing[starts(which[passing])].tolist():
        n, rows = which[probe], slice(first[probe], stops[probe])
        covered = frozenset(probes.line_set[rows][explained[rows]].tolist())
        fits[int(index[n])] = Fit(
            int(index[n]), Fraction(int(values[probe]), unit), float(low[n]), float(high[n]), covered
        )
    return fits


def flat_until(what_if: WhatIf, trials: Trials, end: Array, other_end: Array) -> Array:
    """How far from `end`, towards `other_end`, the amount can go without moving any line."""
    probe, first = Probe(what_if, trials), starts(trials.trial)
    at_end = probe(end)

    def is_flat(amounts: Array) -> Array:
        return np.logical_and.reduceat((np.abs(probe(amounts) - at_end) < 1e-8).all(axis=0), first)

    near, far = end.astype(float), other_end.astype(float)
    far = np.where(is_flat(near + np.sign(far - near) * 1e-4), far, near)
    while np.abs(far - near).max(initial=0) > 1e-5:
        middle = (near + far) / 2
        flat = is_flat(middle)
        near, far = np.where(flat, middle, near), np.where(flat, far, middle)
    return np.round(near, 3)
