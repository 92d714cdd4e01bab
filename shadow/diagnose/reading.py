"""How the bill is to be read, where that is not as the user's settings say."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shadow.common.arrays import Ints, distinct, in_both, in_either, less
from shadow.common.problems import Problem
from shadow.compare.comparison import Comparison
from shadow.diagnose.causes import billed_to, code_numbers, conventions
from shadow.diagnose.edits.score import A_SETTING, bits, candidates
from shadow.diagnose.edits.trial import Trial
from shadow.diagnose.generators.kinds import other_kinds
from shadow.diagnose.generators.other_ids import other_ids
from shadow.diagnose.search import questions
from shadow.model.settings import BILLED_TO, CODES, SIGN, Changes

_LEAST_LINES = 3
_A_FEW_POSITIONS = 4


@dataclass
class Reading:
    with_user_settings: Comparison
    with_bill_codes: Comparison  # in the bill's own signs and code numbers, which move no money
    with_bill_conventions: Comparison  # also with its rounding and other conventions
    changes: Changes  # with only the codes to add
    mended: Ints  # the line sets that only `with_user_settings` has wrong
    notices: list[Problem]


def find_reading(with_user_settings: Comparison) -> Reading:
    changes, with_bill_conventions = _with_conventions(with_user_settings)
    if changes and _has_a_better_rival(with_user_settings, with_bill_conventions, len(changes)):
        changes, with_bill_conventions = {}, with_user_settings
    reading = _reading(
        with_user_settings, dict(changes), with_bill_conventions, code_numbers.recognise(with_bill_conventions)
    )
    for members in billed_to.proposals(reading.with_bill_conventions):
        under = _under(with_bill_conventions, {BILLED_TO: members})
        other = _reading(with_user_settings, changes | {BILLED_TO: members}, under, code_numbers.recognise(under))
        if (
            other.with_bill_conventions.line_counts["matched"]
            > reading.with_bill_conventions.line_counts["matched"] + _LEAST_LINES
        ):
            reading = other
    if CODES in reading.changes and _has_a_better_rival(
        with_bill_conventions, reading.with_bill_conventions, len(reading.changes[CODES])
    ):
        return _reading(with_user_settings, changes, with_bill_conventions, code_numbers.Recognised())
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
    with_user_settings: Comparison,
    changes: Changes,
    with_bill_conventions: Comparison,
    recognised: code_numbers.Recognised,
) -> Reading:
    if recognised.codes:
        changes[CODES] = with_user_settings.settings.codes | recognised.codes
        more, with_bill_conventions = _with_conventions(
            _under(with_user_settings, changes)
        )  # lines that were not compared may show one
        changes |= more
        changes = {
            name: value for name, value in changes.items() if value != getattr(with_user_settings.settings, name)
        }
        with_user_settings = Comparison(with_user_settings.engine, with_user_settings.bill, also=recognised.lines)
    if not changes:
        return Reading(
            with_user_settings, with_user_settings, with_user_settings, {}, np.zeros(0, np.int64), recognised.notices
        )
    free = {name: value for name, value in changes.items() if name in (SIGN, CODES)}
    with_bill_codes = with_bill_conventions if free == changes else _under(with_user_settings, free)
    wrong = with_user_settings.mismatched()
    mended = less(wrong, with_bill_conventions.mismatched())
    if recognised.codes:
        changes[CODES] = recognised.codes
        if not len(mended):  # another line is wrong in every one of them
            mended = wrong[np.isin(with_user_settings.ids.tieout(wrong), [tieout for tieout, _ in recognised.lines])]
    return Reading(with_user_settings, with_bill_codes, with_bill_conventions, changes, mended, recognised.notices)


def _under(comparison: Comparison, changes: Changes) -> Comparison:
    return Comparison(comparison.engine.under(**changes), comparison.bill) if changes else comparison


def _with_conventions(comparison: Comparison) -> tuple[Changes, Comparison]:
    changes = conventions.detect(comparison)
    with_bill_conventions = _under(comparison, changes)
    if changes and with_bill_conventions.line_counts["mismatched"] >= comparison.line_counts["mismatched"]:
        return {}, comparison
    return changes, with_bill_conventions
