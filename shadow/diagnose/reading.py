"""How the bill is to be read, where that is not as the user's settings say."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shadow.common.arrays import Ints, distinct
from shadow.common.problems import Problem
from shadow.compare.comparison import Comparison
from shadow.diagnose.causes import code_numbers, conventions
from shadow.diagnose.slips.find_slips import Slips, find_slips
from shadow.model.settings import CODES, SIGN, Changes


@dataclass
class Reading:
    stated: Comparison  # under the user's settings
    base: Comparison  # the same, in the bill's own signs and numbers, which move no money
    followed: Comparison  # under all the settings that the bill follows
    changes: Changes  # with only the codes to add
    mended: Ints  # the line sets that only `stated` has wrong
    notices: list[Problem]


def find_reading(stated: Comparison) -> tuple[Reading, Slips]:
    """Other code numbers for just one position's lines may as well be that position booked the wrong way round."""
    changes, followed = _with_conventions(stated)
    reading = _reading(stated, dict(changes), followed, code_numbers.recognise(followed))
    if (
        CODES in reading.changes
        and len(distinct(stated.ids.entity(np.setdiff1d(followed.mismatched(), reading.followed.mismatched())))) == 1
    ):
        slips = find_slips(followed)
        if slips.found and len(slips.comparison.mismatched()) <= len(reading.followed.mismatched()):
            return _reading(stated, changes, followed, code_numbers.Recognised()), slips
    return reading, find_slips(reading.followed)


def _reading(
    stated: Comparison, changes: Changes, followed: Comparison, recognised: code_numbers.Recognised
) -> Reading:
    if recognised.codes:
        changes[CODES] = stated.settings.codes | recognised.codes
        more, followed = _with_conventions(_under(stated, changes))  # lines that were not compared may show one
        changes |= more
        changes = {name: value for name, value in changes.items() if value != getattr(stated.settings, name)}
        stated = Comparison(stated.engine, stated.bill, also=recognised.lines)
    if not changes:
        return Reading(stated, stated, stated, {}, np.zeros(0, np.int64), recognised.notices)
    free = {name: value for name, value in changes.items() if name in (SIGN, CODES)}
    base = followed if free == changes else _under(stated, free)
    wrong = stated.mismatched()
    mended = np.setdiff1d(wrong, followed.mismatched())
    if recognised.codes:
        changes[CODES] = recognised.codes
        if not len(mended):  # another line is wrong in every one of them
            mended = wrong[np.isin(stated.ids.tieout(wrong), [tieout for tieout, _ in recognised.lines])]
    return Reading(stated, base, followed, changes, mended, recognised.notices)


def _under(comparison: Comparison, changes: Changes) -> Comparison:
    return Comparison(comparison.engine.under(**changes), comparison.bill) if changes else comparison


def _with_conventions(comparison: Comparison) -> tuple[Changes, Comparison]:
    changes = conventions.detect(comparison)
    followed = _under(comparison, changes)
    if changes and followed.line_counts["mismatched"] >= comparison.line_counts["mismatched"]:
        return {}, comparison
    return changes, followed
