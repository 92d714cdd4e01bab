"""Energy dollars that differ by no more than the rounding of published prices could make them."""

from __future__ import annotations

from math import comb

import numpy as np

from shadow.common.amounts import CENT
from shadow.common.arrays import Array, groups
from shadow.common.units import MWH
from shadow.compare.comparison import LineSets
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.finding import ONE_WAY, Cause, DraftFinding
from shadow.market.grain import Grain

# Energy is derived from three published figures, each of them rounded to the cent.
PER_MWH = 2 * CENT
# How often rounding alone may be taken for a difference that goes one way, over the whole bill.
_FALSE_ALARMS = 0.02


def findings(what_if: WhatIf, line_sets: LineSets) -> list[DraftFinding]:
    """One `rounding` finding, less the small differences that go one way too steadily to be rounding."""
    line_sets, mwh = within_rounding(what_if, line_sets)
    dollars = np.sign(((line_sets.billed - line_sets.expected) * line_sets.wrong).sum(axis=1))
    # A price that is always too high costs a buyer and pays a seller, so both directions are looked at.
    ways = dollars, dollars * np.where(mwh < 0, -1, 1)
    positions = [rows for _, rows in groups(line_sets.tieout * what_if.facts.entity_count + line_sets.entity)]
    chance = _FALSE_ALARMS / max(len(positions), 1)
    one_way = np.zeros(len(line_sets), bool)
    for rows in positions:
        one_way[rows] = any(_is_one_way(way[rows], chance) for way in ways)
    # Positions share the energy price, so across them each hour is one trial.
    rest = np.flatnonzero(~one_way)
    hours = np.unique(line_sets.time[rest] * len(Grain) + line_sets.grain[rest], return_inverse=True)[1]
    if len(positions) > 1 and any(_is_one_way(np.sign(np.bincount(hours, way[rest])), _FALSE_ALARMS) for way in ways):
        one_way[:] = True
    found = [
        DraftFinding(Cause.UNEXPLAINED, line_sets.ids[one_way], scope=ONE_WAY),
        DraftFinding(Cause.ROUNDING, line_sets.ids[~one_way]),
    ]
    return [finding for finding in found if len(finding.line_sets)]


def within_rounding(what_if: WhatIf, line_sets: LineSets) -> tuple[LineSets, Array]:
    """Those that rounding could explain, with the MWh of each."""
    line_sets = line_sets[_only_energy_differs(what_if, line_sets)]
    size, mwh = _bounds(what_if, line_sets)
    is_small = np.abs((line_sets.billed - line_sets.expected) * line_sets.wrong).max(axis=1, initial=0) <= size
    return line_sets[is_small], mwh[is_small]


def _is_one_way(signs: Array, chance: float) -> bool:
    """Whether a fair coin would fall so unevenly, or on one side so many times running, less often than `chance`."""
    signs = signs[signs != 0]
    count = len(signs)
    if count == 0:
        return False
    fewer = int(min(np.count_nonzero(signs > 0), np.count_nonzero(signs < 0)))
    longest_run = int(np.diff(np.flatnonzero(np.r_[True, signs[1:] != signs[:-1], True])).max())
    # Each term of the binomial tail is at most `fewer / (count - fewer + 1)` of the next, which bounds their sum.
    as_uneven = 2 * comb(count, fewer) / 2**count / (1 - fewer / (count - fewer + 1))
    as_long = (count - longest_run + 2) / 2**longest_run
    return min(as_uneven, as_long) < chance


def _only_energy_differs(what_if: WhatIf, line_sets: LineSets) -> Array:
    comparison, suspect = what_if.comparison, np.zeros(len(line_sets), bool)
    for number, members in groups(line_sets.tieout):
        family = comparison.tieouts[number].family
        for column, about in enumerate(family.columns):
            if about.part == "energy":
                may_differ = np.array([n in (column, family.total) for n in range(comparison.width)])
                suspect[members] = ~line_sets.wrong[members][:, ~may_differ].any(axis=1)
    return suspect


def _bounds(what_if: WhatIf, line_sets: LineSets) -> tuple[Array, Array]:
    """How far rounding can move each line set, and the line set's MWh. In a day, the hours' errors partly cancel."""
    squares, mwh = np.zeros(len(line_sets)), np.zeros(len(line_sets))
    for family, rows in what_if.rows(line_sets.ids):
        for plan, members in what_if.engine.batches(family, rows):
            value_of = what_if.engine.evaluation(family, rows.take(members))
            for line in plan.lines:
                if line.price_rounding_mwh is not None:
                    # Both amounts are themselves rounded to the cent.
                    most = value_of(line.price_rounding_mwh).floats()[:, 0] * PER_MWH + CENT
                    np.add.at(squares, rows.tag[members], most**2)
                elif line.unit == MWH:
                    np.add.at(mwh, rows.tag[members], value_of(line.value).floats()[:, 0])
    return np.round(np.sqrt(squares)).astype(np.int64), mwh
