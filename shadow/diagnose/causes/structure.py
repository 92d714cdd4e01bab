"""What is wrong with the bill's own shape: lines that are missing, unexpected or doubled, or that do not foot."""

from __future__ import annotations

from typing import Any

import numpy as np

from shadow.common.arrays import Array, groups
from shadow.compare.comparison import Comparison, LineSets
from shadow.diagnose.finding import WHOLE_CODES, WHOLE_ENTITY, Cause, DraftFinding


def causes(line_sets: LineSets) -> dict[Cause, Array]:
    """A mask for each cause. No line set has two."""
    absent = ~(line_sets.wrong & line_sets.on_bill).any(axis=1)
    masks: dict[Cause, Any] = {
        Cause.DUPLICATE: line_sets.repeated,
        Cause.UNEXPECTED: ~line_sets.ours & (line_sets.on_bill & line_sets.wrong).any(axis=1),
        Cause.MISSING: absent,
        Cause.FOOTING: line_sets.unfooted,
    }
    taken = np.zeros(len(line_sets), bool)
    for cause, mask in masks.items():
        masks[cause] = mask & ~taken
        taken |= mask
    return masks


def entities_on_each_side(comparison: Comparison) -> tuple[Array, Array]:
    """Masks of those that have a line on the bill, and of those that have one of ours."""
    count, hours = comparison.facts.entity_count, comparison.calendar.hours
    billed, ours = np.zeros(count, bool), np.zeros(count, bool)
    for tieout in comparison.tieouts:
        first = np.searchsorted(tieout.keys, np.arange(count + 1) * hours)
        has_rows = first[1:] > first[:-1]
        if has_rows.any():
            billed[has_rows] |= np.logical_or.reduceat(tieout.on_bill.any(axis=0), first[:-1][has_rows])
            ours[has_rows] |= np.logical_or.reduceat(tieout.ours, first[:-1][has_rows])
    return billed, ours


def one_sided(comparison: Comparison, line_sets: LineSets) -> list[DraftFinding]:
    """One finding for each entity that only one side knows, and for each settlement that the bill lacks."""
    billed, ours = entities_on_each_side(comparison)
    billed_roles = {role for tieout in comparison.tieouts if tieout.codes for role in tieout.family.roles}
    findings = []
    lacked: dict[object, list[Array]] = {}  # by role or family
    rest = np.ones(len(line_sets), bool)
    for number, rows in groups(line_sets.tieout):
        tieout = comparison.tieouts[number]
        if billed_roles.isdisjoint(tieout.family.roles):
            lacked.setdefault(tieout.family.roles[0], []).append(rows)
        else:
            unbilled = [column for column in range(comparison.width) if column not in tieout.codes]
            only_unbilled = line_sets.wrong[rows][:, unbilled].sum(axis=1) == line_sets.wrong[rows].sum(axis=1)
            rows = rows[only_unbilled & billed[line_sets.entity[rows]]]
            lacked.setdefault(tieout.family, []).append(rows)
        rest[rows] = False
    for parts in lacked.values():
        if len(rows := np.concatenate(parts)):
            findings.append(DraftFinding(Cause.MISSING, line_sets.ids[rows], scope=WHOLE_CODES))
    for cause, known in ((Cause.MISSING, billed), (Cause.UNEXPECTED, ours)):
        rows = np.flatnonzero(rest & ~known[line_sets.entity])
        findings += [
            DraftFinding(cause, line_sets.ids[rows[members]], scope=WHOLE_ENTITY)
            for _, members in groups(line_sets.entity[rows])
        ]
    return findings
