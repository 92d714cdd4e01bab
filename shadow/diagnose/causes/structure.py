"""What is wrong with the bill's own shape: lines that are missing, unexpected or doubled, or that do not foot."""

from __future__ import annotations

from typing import Any

import numpy as np

from shadow.compare.comparison import Blocks, Comparison
from shadow.diagnose.finding import WHOLE_CODES, WHOLE_ENTITY, Cause, Finding
from shadow.model.arrays import Array, groups


def causes(blocks: Blocks) -> dict[Cause, Array]:
    """A mask for each cause. No block has two."""
    absent = ~(blocks.wrong & blocks.on_bill).any(axis=1)
    masks: dict[Cause, Any] = {
        Cause.DUPLICATE: blocks.repeated,
        Cause.UNEXPECTED: ~blocks.ours & (blocks.on_bill & blocks.wrong).any(axis=1),
        Cause.MISSING: absent,
        Cause.FOOTING: blocks.unfooted,
    }
    taken = np.zeros(len(blocks), bool)
    for cause, mask in masks.items():
        masks[cause], taken = mask & ~taken, taken | mask
    return masks


def one_sided(comparison: Comparison, blocks: Blocks) -> list[Finding]:
    """One finding for each entity that only one side knows, and for each settlement that the bill lacks."""
    count, hours = comparison.facts.entity_count, comparison.calendar.hours
    billed, ours = np.zeros(count, bool), np.zeros(count, bool)
    for sheet in comparison.sheets:
        first = np.searchsorted(sheet.keys, np.arange(count + 1) * hours)
        has_rows = first[1:] > first[:-1]
        if has_rows.any():
            billed[has_rows] |= np.logical_or.reduceat(sheet.on_bill.any(axis=0), first[:-1][has_rows])
            ours[has_rows] |= np.logical_or.reduceat(sheet.ours, first[:-1][has_rows])
    sections = {sheet.family.section for sheet in comparison.sheets if sheet.codes}
    findings = []
    lacked: dict[object, list[Array]] = {}  # by section or family
    rest = np.ones(len(blocks), bool)
    for number, rows in groups(blocks.sheet):
        sheet = comparison.sheets[number]
        if sheet.family.section not in sections:
            lacked.setdefault(sheet.family.section, []).append(rows)
        else:
            unbilled = [column for column in range(comparison.width) if column not in sheet.codes]
            only_unbilled = blocks.wrong[rows][:, unbilled].sum(axis=1) == blocks.wrong[rows].sum(axis=1)
            rows = rows[only_unbilled & billed[blocks.entity[rows]]]
            lacked.setdefault(sheet.family, []).append(rows)
        rest[rows] = False
    for parts in lacked.values():
        if len(rows := np.concatenate(parts)):
            findings.append(Finding(Cause.MISSING, blocks.ids[rows], scope=WHOLE_CODES))
    for cause, known in ((Cause.MISSING, billed), (Cause.UNEXPECTED, ours)):
        rows = np.flatnonzero(rest & ~known[blocks.entity])
        findings += [
            Finding(cause, blocks.ids[rows[members]], scope=WHOLE_ENTITY) for _, members in groups(blocks.entity[rows])
        ]
    return findings
