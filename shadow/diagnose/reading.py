"""How the bill is to be read, where that is not as the user's settings say."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shadow.common.arrays import Ints, distinct, in_both, in_either, less
from shadow.common.problems import Problem
from shadow.compare.comparison import Comparison
from shadow.diagnose.causes import code_numbers, companies, conventions
from shadow.diagnose.edits.score import A_SETTING, bits, candidates
from shadow.diagnose.edits.trial import Trial
from shadow.diagnose.generators.ids import other_ids
from shadow.diagnose.generators.kinds import other_kinds
from shadow.diagnose.search import questions
from shadow.model.settings import BILLED_TO, CODES, SIGN, Changes

_LEAST_LINES = 3
_A_FEW_POSITIONS = 4


@dataclass
class Reading:
    stated: Comparison  # under the user's settings
    base: Comparison  # the same, in the bill's own signs and numbers, which move no money
    followed: Comparison  # under all the settings that the bill follows
    changes: Changes  # with only the codes to add
    mended: Ints  # the line sets that only `stated` has wrong
    notices: list[Problem]


def find_reading(stated: Comparison) -> Reading:
    changes, followed = _with_conventions(stated)
    if changes and _has_a_better_rival(stated, followed, len(changes)):
        changes, followed = {}, stated
    reading = _reading(stated, dict(changes), followed, code_numbers.recognise(followed))
    for billed_to in companies.proposals(reading.followed):
        under = _under(followed, {BILLED_TO: billed_to})
        other = _reading(stated, changes | {BILLED_TO: billed_to}, under, code_numbers.recognise(under))
        if other.followed.line_counts["matched"] > reading.followed.line_counts["matched"] + _LEAST_LINES:
            reading = other
    if CODES in reading.changes and _has_a_better_rival(followed, reading.followed, len(reading.changes[CODES])):
        return _reading(stated, changes, followed, code_numbers.Recognised())
    return reading


def _has_a_better_rival(before: Comparison, after: Comparison, count: int) -> bool:
    """Other settings that mend only a few positions may as well be those positions under other ids or kinds."""
    wrong = before.mismatched()
    entities = distinct(before.ids.entity(less(wrong, after.mismatched())))
    if not 0 < len(entities) <= _A_FEW_POSITIONS:
        return False
    what_if = questions(before)
    ids = in_either(what_if.pending, what_if.one_sided)
    own = ids[np.isin(before.ids.entity(ids), entities)]
    was, now = before.line_sets(own), after.line_sets(own)
    trial = Trial(what_if, np.zeros(len(own), np.int64), was, was.billed - (now.billed - now.expected) * now.wrong)
    best = dict.fromkeys(entities.tolist(), 0.0)
    for rival in candidates(what_if, [*other_ids(what_if, ids), *other_kinds(what_if, own)]):
        whose = in_both(entities, before.ids.entity(rival.mended)).tolist()
        best |= {entity: max(best[entity], rival.score / len(whose)) for entity in whose}
    return all(best.values()) and sum(best.values()) > bits(trial).sum() - A_SETTING * count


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
    mended = less(wrong, followed.mismatched())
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
