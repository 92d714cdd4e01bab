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
    for number, members in groups(blocks.sheet):
        family = comparison.sheets[number].family
        for column, about in enumerate(family.columns):
            if about.part == "energy":
                may_differ = np.array([n in (column, family.total) for n in range(comparison.width)])
                suspect[members] = ~blocks.wrong[members][:, ~may_differ].any(axis=1)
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
