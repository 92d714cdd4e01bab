"""A position whose MWh agree while its dollars differ in most hours, as when its location is wrong.

A wrong price would fit many of those hours one by one, and be the wrong thing to take to the ISO.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from shadow.compare.tieout import MATCHED, MISMATCHED
from shadow.diagnose.finding import Explanation, uncovered
from shadow.diagnose.solver.what_if import Bench
from shadow.diagnose.wording import CHECK_LOCATIONS
from shadow.model.amounts import MWH
from shadow.model.arrays import Array, distinct, find, groups, joined
from shadow.model.determinants import Section
from shadow.model.problems import Problem

_LEAST_HOURS, _LEAST_SHARE = 12, 0.6


def suspects(bench: Bench, ids: Array, found: list[Explanation]) -> Iterator[tuple[Array, Problem]]:
    """The blocks of each such position, with a notice. A price that holds for several positions is still believed."""
    hours, span = bench.calendar.hours, bench.comparison.sheet_span
    believed = (e for e in found if e.determinant.table != "prices" or len({b % span // hours for b in e.blocks}) > 1)
    ids = _dollars_only(bench, uncovered(ids, believed))
    for entity, rows in groups(ids % span // hours):
        wrong = len(distinct(ids[rows] % span))
        if wrong >= _LEAST_HOURS and wrong >= _LEAST_SHARE * (live := _hours_with_dollars(bench, entity)):
            section = bench.comparison.sheets[ids[rows[0]] // span].family.section
            whose = bench.facts.positions.entity_text(entity, section)
            cause = f"The dollars of {whose} differ in {wrong:,} of its {live:,} hours, and not because of its MWh."
            yield ids[rows], Problem(cause, CHECK_LOCATIONS)


def _dollars_only(bench: Bench, ids: Array) -> Array:
    kept = []
    for sheet, members, keys in bench.comparison.by_sheet(ids):
        if not sheet.daily and sheet.family.section is not Section.OWNER:
            mwh = np.array([column.unit == MWH for column in sheet.family.columns])
            status = sheet.status[:, find(sheet.keys, keys)[0]]
            kept.append(ids[members[(status[mwh] == MATCHED).all(axis=0)]])
    return np.sort(joined(kept))


def _hours_with_dollars(bench: Bench, entity: int) -> int:
    keys, hours = [], bench.calendar.hours
    for sheet in bench.comparison.sheets:
        if not sheet.daily:
            rows = slice(*np.searchsorted(sheet.keys, [entity * hours, (entity + 1) * hours]))
            status = sheet.status[:, rows]
            live = (status == MISMATCHED) | ((status == MATCHED) & (sheet.billed[:, rows] != 0))
            keys.append(sheet.keys[rows][live.any(axis=0)])
    return len(distinct(joined(keys)))
