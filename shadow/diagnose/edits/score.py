"""The one score of any edit, in bits: what it mends, less what it breaks, less what it costs to state.

A billed amount that was 4,096 cents out, and now fits, is 12 bits that chance would not have given.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shadow.common.arrays import Array, Floats, Ints, Mask, less
from shadow.diagnose.edits.edit import Edit, Operator
from shadow.diagnose.edits.trial import Trial, try_edits
from shadow.diagnose.edits.what_if import WhatIf
from shadow.market.grain import Grain

STRONG = 9  # bits, or one chance in 512: by how much an edit must beat chance and its rivals
_WHOLE_SET = 2  # for a line set in which nothing is left to explain
_A_ZERO = 1  # at most, for a line that is billed at 0: many edits give that
_STUCK = 1  # for one that it moves, and leaves wrong or less exact
_BROKEN = 30  # for a line that was right
_AN_EDIT = 10  # for its target and its scope
A_SETTING = 5  # for each that changes, and for each code that has another number
_ONE_MORE_COLUMN = 2
_ENOUGH_TO_LEAVE_LINES = 20  # what an edit must score, if it leaves wrong some of what it moves
_MOST_SIZES = 40


@dataclass(eq=False)
class Candidate:
    edit: Edit
    score: float
    mended: Ints  # the line sets that it leaves with nothing wrong
    helped: Ints  # with those in which it mends only some lines
    moved: Ints
    effect: Array  # by the line set that it moves
    shared: Ints  # of those, the ones that others move too: a company's line, or the day's beside its hours
    breaks: bool
    sizes: Floats  # the distinct amounts that it mends, the largest first
    inexact: int  # how many lines it leaves within tolerance, but not equal
    periods: int  # the hours, or the days, in which it helps
    is_hit_or_miss: bool = False

    @property
    def is_clean(self) -> bool:
        return len(self.mended) == len(self.moved)

    @cached_property
    def share_mended(self) -> float:
        """Of the line sets that it moves, and that are its position's own."""
        own = less(self.mended, self.shared) if len(self.shared) else self.mended
        return len(own) / max(len(self.moved) - len(self.shared), 1)

    @property
    def leaves_lines(self) -> bool:
        return self.share_mended < 1

    @property
    def is_worth_taking(self) -> bool:
        """It must mend a billed amount, or the lines are plainly missing.

        A free number mends one line whatever is true, so an edit that leaves others wrong must earn more.
        """
        is_plain = not self.leaves_lines and len(self.mended) > 0
        return len(self.sizes) > 0 and (is_plain or (self.score >= _ENOUGH_TO_LEAVE_LINES and not self.is_hit_or_miss))


def bits(trial: Trial) -> Floats:
    """What each line set adds to its edit's score. An edit earns nothing for a line that it only makes smaller."""
    earned = _surprise(trial).sum(axis=1) + _WHOLE_SET * trial.is_mended
    before = trial.before
    is_closer = trial.miss.sum(axis=1) < (np.abs(before.billed - before.expected) * trial.checked).sum(axis=1)
    is_stuck = trial.is_moved & ~trial.is_mended & (trial.is_off.any(axis=1) | ~is_closer)
    return earned - _STUCK * is_stuck - _BROKEN * trial.broken.sum(axis=1)


def _surprise(trial: Trial) -> Floats:
    """The bits of each line that it mends."""
    bits = np.log2(np.maximum(trial.sizes, 1)) * trial.mended
    return np.where(trial.before.billed == 0, np.minimum(bits, _A_ZERO), bits)


def candidates(what_if: WhatIf, edits: Sequence[Edit]) -> list[Candidate]:
    return [one for some, trial in try_edits(what_if, edits) for one in scored(some, trial) if one.is_worth_taking]


def scored(edits: Sequence[Edit], trial: Trial) -> list[Candidate]:
    ids, sizes, effect = trial.before.ids, trial.sizes * trial.mended, trial.effect
    earned, is_helped = trial.per_edit(bits(trial), len(edits)), trial.mended.any(axis=1) & trial.is_moved
    breaks = trial.per_edit(trial.broken.any(axis=1), len(edits)) > 0
    inexact = trial.per_edit(((trial.miss > 0) & trial.is_mended[:, None]).sum(axis=1), len(edits))
    moved = np.flatnonzero(trial.is_moved)
    edges, starts = np.searchsorted(trial.edit[moved], np.arange(len(edits) + 1)).tolist(), trial.what_if.spans(ids)[0]
    is_broken, is_coarse = trial.broken.sum(axis=1) > 0, trial.before.grain > Grain.HOUR
    payer = trial.what_if.engine.companies.payer
    is_a_companys = np.isin(trial.before.entity, payer[payer != np.arange(len(payer))])
    surprise, found = _surprise(trial).max(axis=1, initial=0), []
    for number, edit in enumerate(edits):
        rows = moved[edges[number] : edges[number + 1]]
        helped = rows[is_helped[rows]]
        free = _largest_in_each(surprise[helped], starts[helped] * (edit.operator is Operator.VALUES))
        is_a_sum = is_a_companys[rows] | (is_coarse[rows] & (not is_coarse[helped].all()))
        shared = rows[is_a_sum & ~is_broken[rows] & (is_helped[rows] & ~is_a_sum).any()]
        own = rows[~is_a_sum]
        is_hit_or_miss = _is_hit_or_miss(starts[own], surprise[own] > _A_ZERO, ~is_helped[own])
        cost: float = _AN_EDIT + _ONE_MORE_COLUMN * _further_columns(edit)
        cost += float(free.sum()) * edit.has_a_free_number - _STUCK * int((~trial.is_mended[shared]).sum())
        distinct = np.unique(sizes[helped])[::-1][: _MOST_SIZES + len(free)]
        found.append(
            Candidate(
                edit,
                float(earned[number]) - cost,
                ids[rows[trial.is_mended[rows]]],
                ids[helped],
                ids[rows],
                effect[rows],
                ids[shared],
                bool(breaks[number]),
                distinct[distinct > 0],
                int(inexact[number]),
                len(set(starts[helped].tolist())),
                is_hit_or_miss,
            )
        )
    return found


def _is_hit_or_miss(periods: Array, hits: Mask, misses: Mask) -> bool:
    """Whether it fits only a lone hour here and there. Among round MW, any offset or shift does that by chance."""
    if not misses.any():
        return False
    is_hit = np.isin(np.unique(periods[hits | misses]), periods[hits])
    count, runs = int(is_hit.sum()), int(np.count_nonzero(np.diff(is_hit.astype(int), prepend=0) > 0))
    return 2 * count < len(is_hit) and 3 * runs >= count


def _largest_in_each(bits: Floats, periods: Array) -> Floats:
    """A free number costs as much as the largest amount that it fits."""
    largest = np.zeros(len(distinct := np.unique(periods)))
    np.maximum.at(largest, np.searchsorted(distinct, periods), bits)
    return largest


def _further_columns(edit: Edit) -> int:
    if edit.operator is Operator.MOVE:
        return bool(edit.target.label)  # a whole place is plainer than some of its prices
    return edit.target.cost if edit.operator.moves_lines else min(len(edit.target.parts) - 1, 3)
