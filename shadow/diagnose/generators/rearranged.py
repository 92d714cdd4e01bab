"""The user's own values, but in other hours or in each other's columns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from shadow.common.arrays import Ints, distinct, in_either, less
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import Edit, Operator, Target
from shadow.diagnose.edits.score import Candidate
from shadow.diagnose.edits.trial import try_batch
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.generators.scopes import narrowed
from shadow.diagnose.generators.suspects import Suspects, a_few_of, by_table, own_sets, readings_of
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.roles import Role

MOST_HOURS = 48  # of a shift
_PAUSE = 24 * HOUR
_SAMPLE = 8
_MOST_RUNS = 60  # on which every shift is tried. The rest try those that helped there
_SHIFTS = np.array([sign * hours for hours in range(1, MOST_HOURS + 1) for sign in (1, -1)])


def shifts(what_if: WhatIf, ids: Ints) -> Iterator[Edit]:
    """`ids` may have lines that only one side has, since a shift leaves those at its ends."""
    ids = ids[what_if.ids.grain(ids) == Grain.HOUR]
    for role in what_if.facts.positions.rosters:
        for target in what_may_move(what_if, role):
            yield from _tried(what_if, own_sets(what_if, target, ids), Operator.SHIFT, _SHIFTS)


def what_may_move(what_if: WhatIf, role: Role) -> Iterator[Target]:
    """Each table comes from an export of its own, so any may be off without the others. So may one column."""
    readings = readings_of(what_if, role)
    if readings:
        yield Target("schedule_shift", tuple(readings), role, label="schedule")
    tables = by_table(readings)
    for reading in readings:
        table = reading.source.table
        if table and table.refines and len(what_if.facts.keys_with_rows(table)):
            tables[table.called] = (*tables.get(table.called, ()), reading)
    for label, parts in tables.items() if len(tables) > 1 else ():
        yield Target("schedule_shift", parts, role, label=label, cost=1)
    for reading in (reading for reading in readings if (reading,) not in tables.values()):
        yield Target("schedule_shift", (reading,), role, label=reading.label, cost=2)


def swapped_columns(what_if: WhatIf, ids: Ints) -> Iterator[Edit]:
    for role in what_if.facts.positions.rosters:
        readings = sorted(readings_of(what_if, role), key=lambda d: d.grain is Grain.INTERVAL)
        named = {d.name: d for d in reversed(readings)}
        follow = [d for d in named.values() if d.source.quantity and d.source.quantity.follows in named]
        pairs = [(named[d.source.quantity.follows], d) for d in follow if d.source.quantity]
        pairs.sort(key=lambda pair: bool(pair[0].source.quantity and pair[0].source.quantity.optional))
        for cost, some in enumerate(dict.fromkeys([tuple(pairs), tuple(pairs[:1])]) if pairs else ()):
            parts = tuple(part for pair in some for part in pair)
            target = Target("swapped_columns", parts, role, cost=cost, spares_spans=True)
            yield from _tried(what_if, own_sets(what_if, target, ids), Operator.SWAP, np.zeros(1, np.int64))


def _tried(what_if: WhatIf, suspects: Suspects, operator: Operator, amounts: Ints) -> list[Edit]:
    run = suspects.runs(_PAUSE if operator is Operator.SHIFT else 2**33)
    hours = np.bincount(run[np.diff(suspects.start, prepend=-1) != 0], minlength=len(run))
    rows = np.flatnonzero(hours[run] > 1)
    if not len(rows):
        return []
    rows = rows[a_few_of(run[rows], _SAMPLE)]
    if len(numbers := distinct(run[rows])) > _MOST_RUNS and len(amounts) > 4:
        longest = rows[np.isin(run[rows], numbers[np.argsort(-hours[numbers], kind="stable")[:_MOST_RUNS]])]
        amounts = in_either(_helping(what_if, suspects[longest], run[longest], operator, amounts)[1], amounts[:4])
    subject, amount = _helping(what_if, suspects[rows], run[rows], operator, amounts)
    batch = replace(Batch.of(suspects.target, operator, subject, 0, 0), amount=amount)
    found = narrowed(what_if, batch, suspects, may_pause=operator is Operator.SWAP, margin=_PAUSE)
    return found.edits(tried=10 * len(amounts)) if len(found) else []


def _helping(what_if: WhatIf, sample: Suspects, run: Ints, operator: Operator, amounts: Ints) -> tuple[Ints, Ints]:
    """The subjects and amounts that mend two line sets of some run, and a quarter of those tried."""
    batch = sample.batch(operator, run)
    batch = replace(batch.take(np.repeat(np.arange(len(batch)), len(amounts))), amount=np.tile(amounts, len(batch)))
    trial = try_batch(what_if, batch)
    mended, billed = (
        trial.per_edit(some, len(batch)) for some in (trial.is_mended, (trial.mended * trial.sizes).any(axis=1))
    )
    helps = (mended >= np.maximum(2, np.bincount(batch.edit) / 4)) & (billed > 0)
    subject, amount = np.unique(np.stack([batch.subject[helps], batch.amount[helps]]), axis=1)
    return subject, amount


def untested(what_if: WhatIf, candidate: Candidate) -> Ints:
    """At the period's edge a shift reads hours that we do not have, so it cannot be tested on these line sets."""
    shift, calendar, ids = candidate.edit, what_if.calendar, np.r_[what_if.pending, what_if.one_sided]
    if shift.operator is not Operator.SHIFT:
        return ids[:0]
    seconds = int(shift.amount) * HOUR
    first, stop = (calendar.start, calendar.start + seconds) if seconds > 0 else (calendar.end + seconds, calendar.end)
    if shift.start - _PAUSE > stop or first > shift.end + _PAUSE:
        return ids[:0]
    ids = own_sets(what_if, shift.target, ids[what_if.ids.grain(ids) == Grain.HOUR]).ids
    start, is_own = what_if.spans(ids)[0], np.isin(what_if.ids.entity(ids), what_if.ids.entity(candidate.helped))
    return less(ids[is_own & (start >= first) & (start < stop)], candidate.mended)
