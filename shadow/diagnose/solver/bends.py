"""Where a formula may bend: at 0, and where one of a position's MW crosses another. The solver starts between those."""

from __future__ import annotations

import numpy as np

from shadow.common.arrays import Array, Floats, Ints
from shadow.diagnose.edits.batch import Batch, hours_in
from shadow.diagnose.edits.edit import Operator, Target
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.solver.solve import flat_until
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.model.sources.entities import HeldValue, HourlyValue, IntervalValue

_BENDING = ("lesser", "greater", ">", "greatest", "least", "pooled")


def may_bend(what_if: WhatIf, target: Target) -> bool:
    nodes = (node for _, plan in what_if.plans_reading(target) for line in plan.lines for node in line.value.walk())
    return any(node.op in _BENDING and not node.reads.isdisjoint(target.names) for node in nodes)


def compared_with(what_if: WhatIf, target: Target) -> list[Determinant]:
    """The position's other quantities of the same unit that stand in a formula with it."""
    others = dict.fromkeys(other for _, plan in what_if.plans_reading(target) for other in plan.determinants)
    return [
        other
        for other in others
        if isinstance(other.source, HourlyValue | IntervalValue | HeldValue)
        and other.unit == target.lead.unit
        and not target.has(other)
    ]


def first_rows(what_if: WhatIf, batch: Batch) -> Rows:
    """For each edit, its first hour, of a position that reads its value then."""
    entity = np.maximum(batch.subject, 0)
    if batch.target.is_price or (batch.subject < 0).any():
        entity = np.zeros(len(batch), np.int64)
        entity[batch.edit] = what_if.ids.entity(batch.line_set)
    return Rows.at(
        what_if.facts, Grain.HOUR, what_if.calendar.key(entity, hours_in(batch.start, batch.end, what_if.facts)[0])
    )


def _mean(rows: Rows, determinant: Determinant, item: Ints) -> Floats:
    values = np.broadcast_to((floats := rows.value(determinant).floats()), (len(rows), floats.shape[1]))
    if determinant.source.has_items:
        return values[np.arange(len(rows)), np.clip(item, 0, values.shape[1] - 1)]
    return values.mean(axis=1)


def starting_points(what_if: WhatIf, batch: Batch) -> tuple[Ints, Floats]:
    """Each edit's number, once for each amount from which to search."""
    target, rows = batch.target, first_rows(what_if, batch)
    ours = np.zeros(len(batch)) if target.is_price else _mean(rows, target.lead, batch.item)
    levels = [ours + 0.02]
    if not target.is_price and may_bend(what_if, target):
        others = [_mean(rows, other, batch.item) + 0.02 for other in compared_with(what_if, target)]
        levels += [np.zeros(len(batch)), *others]
        if not target.lead.is_floored:
            levels.append(np.minimum.reduce(levels) - 1)
    level = np.sort(np.stack(levels, axis=1), axis=1)
    edit, which = np.nonzero(np.diff(level, prepend=-np.inf) > 0)
    level, ours = level[edit, which], ours[edit]
    if batch.operator is Operator.SCALE:
        return edit, np.where(ours == 0, 1, np.abs(level / np.where(ours == 0, 1, ours)))
    return edit, level - ours * (batch.operator is Operator.ADD)


def span_of_levels(what_if: WhatIf, target: Target, rows: Rows) -> tuple[Floats, Floats]:
    """Below the first and above the second, the lines are straight."""
    values = [rows.value(other).floats() for other in (target.lead, *compared_with(what_if, target))]
    top = np.maximum.reduce([some.max(axis=1, initial=0) for some in values]) + 1
    bottom = np.minimum.reduce([some.min(axis=1, initial=0) for some in values]) - 1
    return np.maximum(bottom, 0) if target.lead.is_floored else bottom, top


def unseen(what_if: WhatIf, batch: Batch) -> tuple[Array, Array]:
    """For edits that set a value: at and below the first amount, and from the second up, the rules see no change."""
    if not len(batch) or not may_bend(what_if, batch.target):
        return np.full(len(batch), -np.inf), np.full(len(batch), np.inf)
    bottom, top = span_of_levels(what_if, batch.target, first_rows(what_if, batch))
    top = np.maximum(top, batch.amount / batch.unit + 1)
    if isinstance(batch.target.lead.source, HeldValue):  # what positions share may cap them all
        top = 4 * top + 1000
    floor, roof = flat_until(what_if, batch, bottom, top), flat_until(what_if, batch, top, bottom)
    has_floor = (floor > bottom + (0 if batch.target.lead.is_floored else 0.5)) & (floor < top - 0.5)
    return np.where(has_floor, floor, -np.inf), np.where((roof < top - 0.5) & (roof > bottom), roof, np.inf)
