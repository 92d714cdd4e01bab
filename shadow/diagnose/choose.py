"""Choose among explanations: the one that covers more wins, and only those of the same lines are candidates."""

from __future__ import annotations

import numpy as np

from shadow.diagnose.explainers.award import Award
from shadow.diagnose.finding import Cause, Explanation, Finding
from shadow.diagnose.solver.what_if import WhatIf
from shadow.model.sources.entities import HourlyValue, IntervalValue


def choose(what_if: WhatIf, explanations: list[Explanation], taken: set[int]) -> list[Finding]:
    """`taken` holds the line sets that already have a finding, and gains those that get one here."""
    by_cover: dict[frozenset[int], list[Explanation]] = {}
    for explanation in explanations:
        by_cover.setdefault(explanation.line_sets, []).append(explanation)

    def moments(cover: frozenset[int] | set[int]) -> set[int]:
        return set(what_if.ids.moment(np.fromiter(cover, np.int64)).tolist())

    chosen = []
    for cover in sorted(by_cover, key=lambda cover: (-len(moments(cover)), -len(cover), sorted(cover))):
        if taken.isdisjoint(cover):
            taken |= cover
            chosen.append(cover)
    # Two wrong MW in one hour can pass for a third in some of its lines. MW count only if the rest is explained too.
    doubtful = moments(set(what_if.pending.tolist()) - taken)
    findings = []
    for cover in chosen:
        candidates = by_cover[cover]
        is_hourly_mw = any(isinstance(e.determinant.source, HourlyValue | IntervalValue | Award) for e in candidates)
        if is_hourly_mw and moments(cover) <= doubtful:
            taken -= cover
        else:
            candidates.sort(key=lambda e: (e.determinant.name, e.location or 0, e.start, e.end, e.theirs))
            is_merged = any(explanation.hours for explanation in candidates)
            findings.append(Finding(Cause.DETERMINANT, np.array(sorted(cover)), candidates, is_merged=is_merged))
    return findings
