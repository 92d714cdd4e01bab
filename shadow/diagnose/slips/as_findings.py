"""Each slip as a finding: the line sets that it mends, and its share of those that have a fault of their own."""

from __future__ import annotations

import numpy as np

from shadow.common.amounts import totals_by
from shadow.common.arrays import Ints
from shadow.compare.comparison import Comparison
from shadow.diagnose.finding import Cause, Explanation, Finding, OwnBooks
from shadow.diagnose.slips.books import Correction, corrected
from shadow.diagnose.slips.find_slips import Slips
from shadow.model.determinants import Determinant

_MOST_RIVALS = 200


def slip_findings(booked: Comparison, slips: Slips) -> list[Finding]:
    if not slips.found:
        return []
    before, after = (c.line_sets(c.mismatched()) for c in (booked, slips.comparison))
    owner = _owners(booked, slips)
    count = len(slips.found)
    gone = totals_by(owner[before.entity], before.difference, count)
    left = totals_by(owner[after.entity], after.difference, count)
    mended = before[~np.isin(before.ids, after.ids)]
    findings = []
    for number, rivals in enumerate(slips.found):
        ids = mended.ids[owner[mended.entity] == number]
        if len(ids):
            explanations = [_explanation(slips, correction, rivals[0], ids) for correction in rivals[:_MOST_RIVALS]]
            findings.append(Finding(Cause.DETERMINANT, ids, explanations, difference=gone[number] - left[number]))
    findings[0].difference += sum(gone) - sum(left) - sum(finding.difference for finding in findings)
    return findings


def _owners(booked: Comparison, slips: Slips) -> Ints:
    """For each entity, the slip that its lines go to. A slip also moves those who share a right or a company."""
    owner = np.zeros(booked.facts.entity_count, np.int64)
    for number, (correction, *_) in enumerate(slips.found):
        owner[[peer for entity in correction.entities for peer in booked.facts.peers.get(entity, ())]] = number
        owner[booked.engine.companies.payer[list(correction.entities)]] = number
    for number, (correction, *_) in enumerate(slips.found):
        owner[list(correction.entities)] = number
    return owner


def _explanation(slips: Slips, correction: Correction, applied: Correction, ids: Ints) -> Explanation:
    facts, calendar = slips.comparison.facts, slips.comparison.calendar
    words = correction.words(facts if correction is applied else corrected(facts, [correction]))
    return Explanation(
        Determinant(correction.name, "", correction.name.replace("_", " "), OwnBooks()),
        [correction.role],
        frozenset(ids.tolist()) if correction is applied else frozenset(),
        calendar.hour_start(calendar.first_hour[correction.first_day]),
        calendar.end,
        [correction.ours],
        [correction.theirs],
        entity=correction.whose,
        slip=words,
        tried=correction.tried,
    )
