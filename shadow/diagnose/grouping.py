"""From the edits that were taken to findings: one cause in several positions is one finding."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from shadow.common.arrays import Array, Ints, joined
from shadow.common.problems import counted
from shadow.diagnose.edit_words import WHOSE
from shadow.diagnose.edits.edit import Operator
from shadow.diagnose.finding import Explanation
from shadow.model.positions import Positions
from shadow.model.tables import Table
from shadow.rules.engine.engine import Engine

_A_CROWD = 25  # of positions with one column wrong, each in its own way
_LONG = 24  # periods


@dataclass(eq=False)
class Step:
    """An edit that was taken, with those that fit as well."""

    explanations: list[Explanation]
    moved: Ints
    effect: Array
    periods: int = 1
    corrected: Callable[[], Engine] | None = None
    untested: Ints = field(default_factory=lambda: np.zeros(0, np.int64))


def grouped(steps: Sequence[Step], positions: Positions) -> list[Step]:
    """Join the steps that have one cause. The groups come in the order of their first steps."""
    alike: dict[object, list[Step]] = {}
    for step in steps:
        first = step.explanations[0]
        edit, key = first.edit, object()
        is_sure = len(step.explanations) == 1 and first.entity is not None and step.periods > 1
        if edit and is_sure and edit.operator in (Operator.SHIFT, Operator.SCALE, Operator.SWAP):
            tables = frozenset(_hourly(part.source.table) for part in edit.target.parts)
            key = first.determinant.name, first.determinant.label, tables, edit.operator, edit.amount, edit.is_accepted
        alike.setdefault(key, []).append(step)
    found = [_as_one(some, positions) for same in alike.values() for some in _overlapping(same)]
    crowds: dict[object, list[Step]] = {}
    for step in found:
        first = step.explanations[0]
        is_long = step.periods >= _LONG and first.entity is not None and bool(first.hours or first.intervals)
        is_long &= not (first.edit and first.edit.is_accepted)
        crowds.setdefault(first.determinant.name if is_long else object(), []).append(step)
    return [one for some in crowds.values() for one in ([_as_one(some, positions)] if len(some) >= _A_CROWD else some)]


def _hourly(table: Table | None) -> Table | None:
    return table.refines.table if table and table.refines else table


def _overlapping(steps: list[Step]) -> Iterator[list[Step]]:
    together: list[Step] = []
    reach = 0
    for step in sorted(steps, key=lambda step: _reach(step)[0]):
        if together and _reach(step)[0] >= reach:
            yield together
            together = []
        together.append(step)
        reach = max(reach, _reach(step)[1])
    yield together


def _reach(step: Step) -> tuple[int, int]:
    first = step.explanations[0]
    return first.reach or (first.start, first.end)


def _as_one(steps: list[Step], positions: Positions) -> Step:
    if len(steps) == 1:
        return replace(steps[0], explanations=[_named(e, positions) for e in steps[0].explanations])
    every = [step.explanations[0] for step in steps]
    first, entities = min(every, key=lambda e: e.slip.origin if e.slip else e.start), {e.entity for e in every}
    one = replace(
        first,
        start=min(e.start for e in every),
        end=max(e.end for e in every),
        reach=(min(_reach(step)[0] for step in steps), max(_reach(step)[1] for step in steps)),
        entity=first.entity if len(entities) == 1 else None,
        is_weak=all(e.is_weak for e in every),
        untested_hours=max(e.untested_hours for e in every),
        positions=len(entities),
    )
    if first.edit and (first.hours or first.intervals):
        one.ours, one.theirs = (
            [Fraction(sum(map(float, (v for e in every for v in getattr(e, side))))).limit_denominator(1000)]
            for side in ("ours", "theirs")
        )
        one.hours, one.intervals, one.bound = [], [], ""
        if any(e.edit and (e.edit.operator, e.edit.amount) != (first.edit.operator, first.edit.amount) for e in every):
            one.edit = replace(first.edit, operator=Operator.VALUES)
    moved, effect, untested = (
        joined([getattr(step, name) for step in steps]) for name in ("moved", "effect", "untested")
    )
    return Step([_named(one, positions)], moved, effect, sum(step.periods for step in steps), None, untested)


def _named(explanation: Explanation, positions: Positions) -> Explanation:
    if explanation.slip is None:
        return explanation
    whose = (
        counted(explanation.positions, explanation.roles[0].noun)
        if explanation.entity is None
        else positions.entity_text(explanation.entity, explanation.roles)
    )
    return replace(
        explanation, slip=replace(explanation.slip, settles=explanation.slip.settles.replace(WHOSE, whose, 1))
    )
