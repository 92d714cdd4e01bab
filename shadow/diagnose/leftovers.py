"""What no edit explains, in as few findings as have one thing in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from shadow.common.arrays import Array, Ints, distinct, groups, joined, less
from shadow.compare.comparison import Comparison, LineSets
from shadow.compare.tieout import MATCHED, MISMATCHED
from shadow.diagnose.causes import mispriced, price_rounding, structure
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.finding import (
    DAY_ONLY,
    MANY_HOURS,
    OTHERS_TOO,
    PENNIES,
    STALE_PRICES,
    WHOLESALE,
    Cause,
    DraftFinding,
)
from shadow.market.grain import Grain

Doubts = dict[str, Ints]  # by scope: the line sets that were not searched, or whose fits were not believed
_MANY_HOURS = 6  # of one position, which then make one finding
_A_CROWD = 25  # of positions


def leftovers(comparison: Comparison, left: LineSets, doubts: Doubts) -> list[DraftFinding]:
    what_if = WhatIf(comparison)
    findings = structure.one_sided(comparison, left)
    left = _without(left, findings)
    for cause, mask in structure.causes(left).items():
        findings += _in_runs(what_if, cause, left[mask])
    left = _without(left, findings)
    findings += price_rounding.findings(what_if, left)
    left = _without(left, findings)
    if (is_stale := np.isin(left.ids, doubts.get(STALE_PRICES, ()))).any():
        findings.append(DraftFinding(Cause.UNEXPLAINED, left.ids[is_stale], scope=STALE_PRICES, is_merged=True))
    return list(
        _crowds_as_one(what_if, [*findings, *_unexplained(what_if, left[~is_stale], doubts)], WHOLESALE in doubts)
    )


def _without(line_sets: LineSets, findings: list[DraftFinding]) -> LineSets:
    return line_sets[~np.isin(line_sets.ids, joined([finding.line_sets for finding in findings]))]


def live_sets(comparison: Comparison) -> int:
    """How many compared line sets have any dollars in them."""
    count = 0
    for tieout in comparison.tieouts:
        live = np.zeros(len(tieout.keys), bool)
        for column in np.flatnonzero(tieout.counted.any(axis=1)):
            status = tieout.status[column] * tieout.counted[column]
            live |= (status == MISMATCHED) | ((status == MATCHED) & (tieout.billed[column] != 0))
        count += int(np.count_nonzero(live))
    return count


def _in_runs(what_if: WhatIf, cause: Cause, line_sets: LineSets) -> Iterator[DraftFinding]:
    """A position's run ends at a line of the same codes that both sides have, and that has nothing of this kind."""
    for entity, rows in groups(line_sets.entity):
        ids, others = line_sets.ids[rows], []
        for tieout, _, keys in what_if.comparison.by_tieout(ids):
            own = what_if.calendar.rows_of(tieout.keys, entity)
            on_both = tieout.keys[own][tieout.ours[own] & tieout.on_bill[:, own].any(axis=0)]
            others.append(what_if.ids.of(tieout.number, less(on_both, keys)))
        start, end = what_if.spans(ids)
        order = np.argsort(start, kind="stable")
        barriers, reach = np.sort(what_if.spans(joined(others))[0]), np.maximum.accumulate(end[order])
        is_parted = np.searchsorted(barriers, start[order][1:]) > np.searchsorted(barriers, reach[:-1])
        for run in np.split(ids[order], np.flatnonzero(is_parted) + 1):
            yield DraftFinding(cause, np.sort(run), is_merged=len(distinct(what_if.ids.moment(run))) > 1)


def _unexplained(what_if: WhatIf, left: LineSets, doubts: Doubts) -> Iterator[DraftFinding]:
    has_hours = np.array([tieout.family.grain is Grain.HOUR for tieout in what_if.comparison.tieouts])[left.tieout]
    in_dollars, is_a_day = mispriced.dollars_only(what_if, left.ids), (left.grain > Grain.HOUR) & has_hours
    crowd = np.bincount(what_if.ids.time(distinct(what_if.ids.keys(in_dollars))), minlength=what_if.calendar.hours)
    in_common: dict[str, Array] = {scope: np.isin(left.ids, ids) for scope, ids in doubts.items()} | {
        DAY_ONLY: is_a_day & left.counted.any(axis=1),
        PENNIES: is_a_day,
        OTHERS_TOO: np.isin(left.ids, in_dollars) & (crowd[left.time] > 1),
    }
    scopes = np.select(list(in_common.values()), list(in_common), "")
    for _, rows in groups(left.entity):
        own = left[rows]
        is_many = len(distinct(what_if.ids.moment(own.ids))) >= _MANY_HOURS
        for finding in (
            [DraftFinding(Cause.UNEXPLAINED, own.ids, is_merged=True)]
            if is_many
            else _in_runs(what_if, Cause.UNEXPLAINED, own)
        ):
            scope = Counter(scopes[np.searchsorted(left.ids, finding.line_sets)].tolist()).most_common(1)[0][0]
            finding.scope = scope or (MANY_HOURS if finding.is_merged else "")
            yield finding


def _crowds_as_one(what_if: WhatIf, findings: list[DraftFinding], is_wholesale: bool) -> Iterator[DraftFinding]:
    """Very many positions that differ at length in one way have one cause, whatever it is."""
    alike: dict[object, list[DraftFinding]] = {}
    for finding in findings:
        is_long = is_wholesale or len(finding.line_sets) >= 4 * _MANY_HOURS
        alike.setdefault((finding.cause, finding.scope) if is_long else object(), []).append(finding)
    for some in alike.values():
        if len(some) < _A_CROWD:
            yield from some
        else:
            ids = np.sort(joined([finding.line_sets for finding in some]))
            yield DraftFinding(some[0].cause, ids, scope=some[0].scope, is_merged=True)
