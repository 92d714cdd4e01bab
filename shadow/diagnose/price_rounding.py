"""Energy dollars that differ by no more than the rounding of published prices allows."""

from __future__ import annotations

import numpy as np

from shadow.compare.comparison import Blocks
from shadow.diagnose.bench import Bench
from shadow.model.amounts import CENT
from shadow.model.arrays import Array, groups

# Energy is derived from three published figures, each of them rounded to the cent.
PER_MWH = 2 * CENT


def is_rounding(bench: Bench, blocks: Blocks) -> Array:
    comparison, suspect = bench.comparison, np.zeros(len(blocks), bool)
    energy = np.zeros(len(blocks), np.int64)
    for number, rows in groups(blocks.sheet):
        family = comparison.sheets[number].family
        for column, about in enumerate(family.columns):
            if about.part == "energy":
                may_differ = np.isin(np.arange(comparison.width), [column, family.total])
                energy[rows], suspect[rows] = column, ~blocks.wrong[rows][:, ~may_differ].any(axis=1)
    suspects, mwh = np.flatnonzero(suspect), np.zeros(len(blocks))
    for family, rows in bench.rows(blocks.ids[suspects]):
        for plan, members in bench.engine.batches(family, rows):
            for line in plan.lines:
                if line.price_rounding_mwh is not None:
                    priced = bench.engine.evaluation(family, rows.take(members))(line.price_rounding_mwh)
                    np.add.at(mwh, suspects[rows.tag[members]], priced.floats()[:, 0])
    # Both amounts are themselves rounded to the cent.
    allowed = np.round(mwh * PER_MWH).astype(np.int64) + CENT
    return suspect & ((np.abs(blocks.billed - blocks.expected) * blocks.wrong).max(axis=1, initial=0) <= allowed)
