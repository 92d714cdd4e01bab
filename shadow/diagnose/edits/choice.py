"""Which of the scored edits to take in one round, and which rivals each has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shadow.common.arrays import Ints, distinct, joined, less
from shadow.diagnose.edits.books import edited
from shadow.diagnose.edits.edit import Operator
from shadow.diagnose.edits.score import STRONG, Candidate
from shadow.diagnose.edits.what_if import WhatIf

_HEAD_START = 40  # bits: about what one line set can earn


@dataclass
class Choice:
    taken: dict[Candidate, list[Candidate]]  # each with those that come near it, itself too
    waiting: Ints  # the line sets of the edits that must be tried again, once those are made


def choose(what_if: WhatIf, found: Sequence[Candidate], proven: Ints) -> Choice:
    """The best first, and then each that moves nothing that a better one has a claim on."""
    ranked = sorted(found, key=_rank)
    helping: dict[int, list[Candidate]] = {}
    for one in ranked:
        for line_set in _ends(one):
            helping.setdefault(line_set, []).append(one)
    unrivalled = _unrivalled(ranked)
    early = {one for one in unrivalled if _leaves_lines_of_its_own_hours(what_if, one)}
    ranked.sort(key=lambda one: -round(2 * one.score + _HEAD_START if one in early else one.score, 6))
    locked, shared, taken, waiting = set(proven.tolist()), set[int](), {}, []
    unsettled: set[int] = set()  # the hours in which an edit leaves lines wrong: there, more must wait for it
    for best in ranked:
        own = (less(best.moved, best.shared) if len(best.shared) else best.moved).tolist()
        is_free = locked.isdisjoint(best.moved.tolist()) and shared.isdisjoint(own)
        if is_free and unsettled.isdisjoint(what_if.ids.moment(best.helped).tolist()):
            locked.update(own)
            if best.leaves_lines:
                unsettled.update(what_if.ids.moment(less(own, best.mended)).tolist())
            shared.update(best.shared.tolist())
            near = dict.fromkeys(one for end in _ends(best) for one in helping[end])
            taken[best] = [one for one in near if one.score >= best.score - STRONG]
        else:
            waiting.append(best.helped)
            if best in unrivalled:
                locked.update(best.helped.tolist())
    _try_together(what_if, taken)
    return Choice(taken, distinct(joined(waiting)))


def _unrivalled(ranked: Sequence[Candidate]) -> set[Candidate]:
    """Those that are the best for every line set that they help."""
    rank = np.repeat(np.arange(len(ranked)), [len(one.helped) for one in ranked])
    first = np.unique(joined([one.helped for one in ranked]), return_index=True)[1]
    wins = np.bincount(rank[first], minlength=len(ranked)).tolist()
    return {one for one, count in zip(ranked, wins, strict=True) if count == len(one.helped)}


def _leaves_lines_of_its_own_hours(what_if: WhatIf, one: Candidate) -> bool:
    """Such an edit goes early, since what fits those lines depends on it: as real-time MW do on day-ahead MW."""
    if one.breaks or not one.leaves_lines:
        return False
    return bool(np.isin(what_if.ids.moment(less(one.moved, one.shared)), what_if.ids.moment(one.helped)).all())


def _rank(one: Candidate) -> tuple[object, ...]:
    return -round(one.score, 6), -len(one.shared), list(Operator).index(one.edit.operator), one.edit.location


def _ends(one: Candidate) -> list[int]:
    own = less(one.helped, one.shared) if len(one.shared) else one.helped
    return own[[0, -1]].tolist()


def _try_together(what_if: WhatIf, taken: dict[Candidate, list[Candidate]]) -> None:
    """No one member's edit mends a company's line. If all of them do, a rival that leaves it alone is none."""
    sharing = [one for one in taken if len(one.shared)]
    if any(not len(rival.shared) for one in sharing for rival in taken[one]):
        ids = distinct(joined([one.shared for one in sharing]))
        amounts = what_if.under(edited(what_if.engine, [one.edit for one in sharing])).settle(ids)
        fitting = ids[what_if.fits(what_if.comparison.line_sets(ids), amounts)]
        for one in (one for one in sharing if np.isin(one.shared, fitting).mean() >= 0.5):
            taken[one] = [rival for rival in taken[one] if len(rival.shared)]
