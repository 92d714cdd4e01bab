"""Some entity-hours of a quantity that goes by the interval, and the MW between which its formulas may bend."""

from __future__ import annotations

import numpy as np

from shadow.common.arrays import Ints
from shadow.diagnose.solver.solve import flat_until
from shadow.diagnose.solver.trials import Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.model.sources.entities import HourlyValue, IntervalValue


def compared_with(what_if: WhatIf, determinant: Determinant) -> list[Determinant]:
    """The position's other quantities of the same unit that stand in a formula with it."""
    others = (other for _, plan in what_if.plans_reading(determinant) for other in plan.determinants)
    return [
        other
        for other in dict.fromkeys(others)
        if isinstance(other.source, HourlyValue | IntervalValue) and other.unit == determinant.unit
        if other is not determinant
    ]


class IntervalHours:
    """Those of the hours with a line that reads the quantity. `ours`, `least` and `floor` are times `scale`."""

    def __init__(self, what_if: WhatIf, determinant: Determinant, keys: Ints) -> None:
        quantity = determinant.source.quantity
        assert quantity is not None
        owner, line_set = what_if.hour_sets(determinant, *what_if.calendar.unkey(keys))
        reads = np.zeros(len(line_set), bool)
        for other, rows in what_if.readers(line_set):
            reads[rows.tag] |= other is determinant
        self.keys = keys[np.unique(owner[reads])]
        rows = Rows.at(what_if.facts, Grain.HOUR, self.keys)
        self.determinant = determinant
        self.entity = rows.entity
        self.hour = rows.time
        self.count = rows.live.sum(axis=1)
        self.scale = quantity.scale
        self.ours = rows.value(determinant).numerators
        self.least = quantity.bounds[0] * quantity.scale
        hour_of = np.searchsorted(self.keys, keys[owner[reads]])
        self.whole_hours = Trials.of(determinant, self.entity, 0, False, hour_of, line_set[reads])

        # Above `top` and below `bottom`, the lines are straight.
        others = compared_with(what_if, determinant)
        values = [rows.value(other).floats() for other in (determinant, *others)]
        self.top = np.maximum.reduce([some.max(axis=1, initial=0) for some in values]) + 1
        lowest = np.minimum.reduce([some.min(axis=1, initial=0) for some in values])
        self.bottom = np.maximum(lowest - 1, quantity.bounds[0])
        self.may_be_capped = not determinant.is_floored or any(other.has_slots for other in others)
        # At and below `floor`, the rules see no change.
        self.floor = np.full(len(self.keys), self.least)
        if determinant.is_floored and len(self.keys):
            flat = flat_until(what_if, self.whole_hours, self.bottom, self.top)
            self.floor = np.round(flat * self.scale).astype(np.int64)
