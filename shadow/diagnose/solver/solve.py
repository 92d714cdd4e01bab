"""Find each edit's amount. `windows` narrows the search in floats, and a trial tells which exact amount is best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from shadow.common.arrays import Array, Floats, Ints, Mask, starts
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.trial import try_batch
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.solver.probe import Probe
from shadow.diagnose.solver.windows import Windows, windows


@dataclass
class Solved:
    batch: Batch  # with its amounts
    number: Ints  # of each edit in the batch that was given
    width: Floats

    def __getitem__(self, edits: Ints) -> Solved:
        return Solved(self.batch.take(edits), self.number[edits], self.width[edits])


def solve(what_if: WhatIf, batch: Batch, start: Floats, keeps_all: bool = False) -> Solved:
    """For the edits that have an amount at which all that they move fits. With `keeps_all`, the rest get their best."""
    found = windows(what_if, batch, start, keeps_all)
    amount, fits = _best_of(what_if, batch, found, _round_values(batch, found))
    if len(rest := np.flatnonzero(~fits & (found.high > found.low))):
        others, fits[rest] = _best_of(what_if, batch, found[rest], _values_across(batch, found[rest]))
        amount[rest] = np.where(fits[rest], others, amount[rest])
    keep = np.flatnonzero(fits | keeps_all)
    keep = keep[np.argsort(found.edit[keep])]
    return Solved(
        replace(batch.take(found.edit[keep]), amount=amount[keep]), found.edit[keep], (found.high - found.low)[keep]
    )


def _round_values(batch: Batch, found: Windows) -> Floats:
    """The best amount to ever more decimals, so that among values that fit equally the plainest is reported."""
    _, finest = batch.target.places(batch.operator)
    return np.stack([np.round(found.best, places) for places in range(finest + 1)], axis=1) * 10**finest


def _values_across(batch: Batch, found: Windows) -> Floats:
    """Rounding makes a window ragged, so try the usual decimals near its best amount, and then its whole width."""
    usual, finest = batch.target.places(batch.operator)
    unit, grid = 10**finest, 10 ** (finest - usual)
    near = np.round(found.best[:, None] * unit / grid + np.arange(-16, 17)) * grid
    across = np.linspace(np.maximum(found.low, found.best - 1e4), np.minimum(found.high, found.best + 1e4), 33, axis=1)
    return np.c_[near, across * unit]


def _best_of(what_if: WhatIf, batch: Batch, found: Windows, amounts: Floats) -> tuple[Ints, Mask]:
    """Of each window's row of `amounts`, the one that fits best, and whether it leaves no line off."""
    values = np.round(amounts).astype(np.int64)
    worth_trying = (values >= found.low[:, None] * batch.unit - 1) & (values <= found.high[:, None] * batch.unit + 1)
    worth_trying |= (found.high <= found.low)[:, None]  # another fault may have pulled it off a round amount
    worth_trying[:, -1] |= ~worth_trying.any(axis=1)
    worth_trying[:, 1:] &= (values[:, 1:] != values[:, :-1]) | ~worth_trying[:, :-1]
    window_of, values = np.nonzero(worth_trying)[0], values[worth_trying]
    if not len(values):
        return values, np.zeros(0, bool)
    tries = replace(batch.take(found.edit[window_of]), amount=values)
    trial = try_batch(what_if, tries)
    has_a_say = trial.is_moved[:, None] & (trial.checked if tries.heeded is None else tries.heeded)
    off = trial.per_edit((trial.is_off & has_a_say).sum(axis=1), len(values))
    off += trial.per_edit((trial.mended & has_a_say).sum(axis=1), len(values)) == 0
    misfit = trial.per_edit((np.minimum(trial.misfit, 2) * has_a_say).sum(axis=1), len(values))
    order = np.lexsort((misfit, off, window_of))
    best = order[starts(window_of[order])]
    return values[best], off[best] == 0


def flat_until(what_if: WhatIf, batch: Batch, end: Array, other_end: Array) -> Array:
    """How far from `end`, towards `other_end`, the amount can go without moving any line."""
    near, far = end.astype(float), other_end.astype(float)
    flat = np.flatnonzero(_is_flat_from(what_if, batch, near)(near + np.sign(far - near) * 1e-4))
    if len(flat):
        is_flat, (low, high) = _is_flat_from(what_if, batch.take(flat), near[flat]), (near[flat], far[flat])
        while np.abs(high - low).max() > 1e-5:
            middle = (low + high) / 2
            is_still_flat = is_flat(middle)
            low, high = np.where(is_still_flat, middle, low), np.where(is_still_flat, high, middle)
        near[flat] = low
    return np.round(near, 3)


def _is_flat_from(what_if: WhatIf, batch: Batch, start: Floats) -> Callable[[Floats], Mask]:
    """Tells for each edit whether another amount gives the lines that `start` gives."""
    probe = Probe(what_if, batch)
    lines = probe(start)
    return lambda amounts: (
        np.bincount(batch.edit, (np.abs(probe(amounts) - lines) >= 1e-8).any(axis=0), len(batch)) == 0
    )
