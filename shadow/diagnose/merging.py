"""A finding that gathers many hours is split again where the user has accepted some of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from shadow.common.arrays import Ints, groups
from shadow.compare.comparison import Comparison
from shadow.compare.lines import LineTable, mismatched_lines
from shadow.diagnose.finding import DraftFinding

KeptApart = Callable[[Comparison, LineTable], Ints]


def kept_apart(findings: list[DraftFinding], comparison: Comparison, entries: KeptApart | None) -> list[DraftFinding]:
    if entries is None or not comparison.settings.accepted:
        return findings
    found = [finding for finding in findings if not finding.is_merged]
    for finding in (finding for finding in findings if finding.is_merged):
        ids = np.sort(finding.line_sets)
        moments, moment = np.unique(comparison.ids.moment(ids), return_inverse=True)
        lines = mismatched_lines(comparison, comparison.line_sets(ids), moment)
        numbers = entries(comparison, lines)
        # An hour is set apart only if all its lines are accepted, and then under its first entry.
        first = np.full(len(moments), numbers.max(initial=0))
        np.minimum.at(first, lines.group, numbers)
        parts = [ids[rows] for _, rows in groups(first[moment])]
        for n, own in enumerate(parts):
            elsewhere = finding.elsewhere * (n == 0)
            found.append(replace(finding, line_sets=own, rests_on=[], elsewhere=elsewhere, is_set_apart=len(parts) > 1))
    return found
