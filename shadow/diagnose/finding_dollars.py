"""Give each line that differs to one finding, and each of its dollars to the edit that accounts for it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shadow.common.amounts import total
from shadow.common.arrays import Array, Ints, find, groups, in_both, joined
from shadow.compare.comparison import Comparison, LineSets
from shadow.diagnose.finding import Cause, DraftFinding
from shadow.diagnose.grouping import Step
from shadow.market.grain import Grain

_NOBODY = -1


def as_findings(
    wrong: LineSets, steps: Sequence[Step], left: Sequence[DraftFinding]
) -> tuple[list[DraftFinding], Array]:
    """With, for each line set that is `wrong`, the dollars that belong to other findings than the one that lists it."""
    findings = [
        DraftFinding(Cause.DETERMINANT, step.moved, step.explanations, corrected=step.corrected) for step in steps
    ]
    for finding, step in zip(findings, steps, strict=True):
        finding.is_merged = step.periods > 1 and not finding.slip
    owner = np.full(len(wrong), _NOBODY)
    moved = [find(wrong.ids, step.moved) for step in steps]
    for number, (step, (at, found)) in enumerate(zip(steps, moved, strict=True)):
        owner[at[found]] = number
        owner[np.searchsorted(wrong.ids, in_both(step.untested, wrong.ids))] = number
    for finding in left:
        at, found = find(wrong.ids, finding.line_sets)
        found &= (owner[at] == _NOBODY) | (finding.cause is not Cause.ROUNDING)  # an edit keeps its own pennies
        owner[at[found]] = len(findings)
        findings.append(finding)
    _give_out_the_rest(wrong, owner, findings)
    counts = np.bincount(owner, minlength=len(findings))
    for number in np.flatnonzero(counts[: len(steps)] == 0).tolist():  # each needs lines, to be traced and accepted
        at, found = moved[number]
        spare = at[found][counts[owner[at[found]]] > 1]
        owner[spare[: len(spare) // 2 or 1]] = number
        counts = np.bincount(owner, minlength=len(findings))
    of_others = np.zeros(len(wrong), np.int64)
    for number, (step, (at, found)) in enumerate(zip(steps, moved, strict=True)):
        if counts[number]:
            elsewhere = found & (owner[at] != number)
            np.add.at(of_others, at[elsewhere], step.effect[elsewhere])
            findings[number].elsewhere = total(step.effect[elsewhere])
    listed = dict(groups(owner))
    for number, rows in listed.items():
        findings[number].line_sets = wrong.ids[rows]
    return [findings[number] for number in listed], of_others


def _give_out_the_rest(wrong: LineSets, owner: Ints, findings: list[DraftFinding]) -> None:
    """Those that an edit mended without being tried on them, such as a day that was a few cents out."""
    for entity in np.unique(wrong.entity[owner == _NOBODY]).tolist():
        own = wrong.entity == entity
        if (number := owner[own].max()) == _NOBODY:
            number = len(findings)
            findings.append(DraftFinding(Cause.UNEXPLAINED, wrong.ids[own]))
        owner[own & (owner == _NOBODY)] = number


def attach_days(comparison: Comparison, findings: list[DraftFinding], days: LineSets) -> None:
    """A day that differs because its hours do joins the first finding among them."""
    if not len(days):
        return
    calendar = comparison.calendar
    ids = joined([finding.line_sets for finding in findings])
    owner = np.repeat(np.arange(len(findings)), [len(finding.line_sets) for finding in findings])
    in_order = np.argsort(ids)
    ids_of_finer = comparison.ids.of(days.tieout - 1, np.zeros(len(days), np.int64))
    first_hour = comparison.ids.of(
        days.tieout - 1,
        calendar.key(
            days.entity,
            np.where(comparison.ids.grain(ids_of_finer) == Grain.HOUR, calendar.first_hour[days.time], days.time),
        ),
    )
    for number, rows in groups(owner[in_order[np.searchsorted(ids[in_order], first_hour)]]):
        findings[number].line_sets = np.r_[findings[number].line_sets, days.ids[rows]]
