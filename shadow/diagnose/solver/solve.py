"""Find the amount, if there is one, at which a trial makes every line that it moves match the bill.

`windows` narrows the search in floats. Only the exact rules, with their rounding, then say whether a value fits.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from shadow.common.arrays import Array, Floats, starts
from shadow.diagnose.solver.trials import Probe, Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.diagnose.solver.windows import Windows, windows


@dataclass(frozen=True)
class Closeness:
    """How well a value fits."""

    amount: Fraction  # the level, or the offset
    width: float  # of the window of amounts that fit as well
    inexact: int


@dataclass
class Fit:
    trial: int
    value: Fraction
    low: float  # about the least and the most that would fit as well
    high: float
    line_sets: frozenset[int]  # the pending line sets that it explains
    inexact: int  # how many lines it leaves within tolerance, but not equal

    @property
    def closeness(self) -> Closeness:
        return Closeness(self.value, self.high - self.low, self.inexact)


def solve(what_if: WhatIf, trials: Trials) -> list[Fit]:
    if not len(trials.line_set):
        return []
    found = windows(what_if, trials)
    fits = _best_of(what_if, trials, found, _round_values(trials, found))
    rest = found[~np.isin(found.trial, list(fits))]
    if len(rest.trial):
        fits |= _best_of(what_if, trials, rest, _values_across(trials, rest))
    return [fits[trial] for trial in sorted(fits)]


def _round_values(trials: Trials, found: Windows) -> Floats:
    """The best amount to ever more decimals, so that among values that fit equally the plainest is reported."""
    _, finest = trials.places
    return np.stack([np.round(found.best, places) for places in range(finest + 1)], axis=1) * 10**finest


def _values_across(trials: Trials, found: Windows) -> Floats:
    """Rounding makes a window ragged, so try the usual decimals near its best amount, and then its whole width."""
    usual, finest = trials.places
    unit, grid = 10**finest, 10 ** (finest - usual)
    near = np.round(found.best[:, None] * unit / grid + np.arange(-16, 17)) * grid
    across = np.linspace(np.maximum(found.low, found.best - 1e4), np.minimum(found.high, found.best + 1e4), 33, axis=1)
    return np.c_[near, across * unit]


def _best_of(what_if: WhatIf, trials: Trials, found: Windows, values: Floats) -> dict[int, Fit]:
    """Try each window's row of `values` exactly, in units of the finest place, and keep the one that fits best."""
    unit = 10 ** trials.places[1]
    values = np.round(values).astype(np.int64)
    worth_trying = (values >= found.low[:, None] * unit - 1) & (values <= found.high[:, None] * unit + 1)
    worth_trying[:, 1:] &= values[:, 1:] != values[:, :-1]
    window_of, _ = np.nonzero(worth_trying)
    values = values[worth_trying]
    if not len(values):
        return {}

    tries = trials.take(found.trial[window_of])
    line_sets = what_if.comparison.line_sets(tries.line_set)
    amounts = tries.settle(what_if, values)
    first = starts(tries.trial)
    is_moved = ((amounts != line_sets.expected) & line_sets.checked).any(axis=1)
    is_explained = is_moved & what_if.is_pending(tries.line_set)
    breaks_nothing = np.logical_and.reduceat(~is_moved | what_if.fits(line_sets, amounts), first)
    passing = np.flatnonzero(breaks_nothing & np.logical_or.reduceat(is_explained, first))

    miss = np.abs(line_sets.billed - amounts) / np.maximum(what_if.comparison.tolerance[line_sets.tieout], 100)
    misfit = np.add.reduceat((miss * line_sets.checked).sum(axis=1) * is_moved, first)
    inexact = np.add.reduceat(((miss > 0) & line_sets.checked).sum(axis=1) * is_explained, first)
    passing = passing[np.lexsort((misfit[passing], window_of[passing]))]
    stops = np.r_[first[1:], len(tries.line_set)]
    fits = {}
    for best in passing[starts(window_of[passing])].tolist():
        n, rows = window_of[best], slice(first[best], stops[best])
        explained = frozenset(tries.line_set[rows][is_explained[rows]].tolist())
        trial = int(found.trial[n])
        fits[trial] = Fit(
            trial,
            Fraction(int(values[best]), unit),
            float(found.low[n]),
            float(found.high[n]),
            explained,
            int(inexact[best]),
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
