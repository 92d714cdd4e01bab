"""A value that is set, added to or scaled, for whole hours, days or months."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from shadow.common.arrays import Floats, Ints, distinct, groups, in_either, joined, less, starts
from shadow.common.units import MWH
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import EVERYONE, Edit, Operator, Target
from shadow.diagnose.edits.trial import try_batch
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.generators.scopes import narrowed
from shadow.diagnose.generators.suspects import Suspects, a_few_of, columns_and_prices, columns_together, own_sets
from shadow.diagnose.solver.bends import starting_points
from shadow.diagnose.solver.solve import Solved, solve
from shadow.diagnose.solver.windows import Windows, windows
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.sources.entities import HourlyValue
from shadow.model.sources.market_wide import DatedRate
from shadow.rules.language.terms import interval_seconds

_PAUSE = 7 * HOUR  # that parts two runs of hours
_SAMPLE = 10  # line sets of each run
_AMOUNTS_OF_A_RUN = 3
_SCREENED_ON = 6
_MANY_HOURS = 48
_FIVE_MINUTES = 300


def runs(what_if: WhatIf, ids: Ints) -> Iterator[Edit]:
    """One amount for two periods or more. They may take in billed hours in which the position had nothing."""
    is_pending = what_if.is_pending(ids)
    unexpected = ids[~is_pending & np.isin(what_if.ids.entity(ids), what_if.ids.entity(ids[is_pending]))]
    ids = in_either(ids[is_pending], unexpected[~what_if.comparison.line_sets(unexpected).ours])
    every = [(one, operator) for one in columns_and_prices(what_if, ids) for operator in _operators(one.target)]
    for suspects, operator in (*every, *columns_together(what_if, ids)):
        may_fill = suspects.target.is_a_reading and operator is not Operator.SCALE
        yield from _runs(what_if, suspects[what_if.is_pending(suspects.ids) | may_fill], operator)


def even_intervals(what_if: WhatIf, ids: Ints) -> Iterator[Edit]:
    """Every RTD interval taken as 300 seconds, for one position or for all."""
    target, intervals = Target.of(interval_seconds.detail), what_if.facts.intervals
    is_uneven = np.logical_or.reduceat(intervals.seconds != _FIVE_MINUTES, intervals.first)
    own = own_sets(what_if, target, ids[(what_if.ids.grain(ids) > Grain.HOUR) | is_uneven[what_if.ids.time(ids)]])
    everyone = Suspects.of(what_if, target, np.full(len(own), EVERYONE), own.ids)
    for suspects in (own, everyone)[: 1 + (len(distinct(own.subject)) > 1)] if len(own) else ():
        batch = Batch.of(target, Operator.SET, distinct(suspects.subject), 0, 0)
        batch = replace(batch, amount=np.full(len(batch), _FIVE_MINUTES * batch.unit))
        yield from narrowed(what_if, batch, suspects, least=1, may_pause=True).edits()


def _operators(target: Target) -> list[Operator]:
    if target.is_price:
        return [Operator.ADD]
    if isinstance(target.lead.source, DatedRate):
        return [Operator.SET, Operator.ADD]
    return [Operator.SET, Operator.ADD, Operator.SCALE]


def _runs(what_if: WhatIf, suspects: Suspects, operator: Operator) -> list[Edit]:
    """Fit a few line sets of each run by themselves. An amount that several of them allow is worth trying."""
    if not len(suspects):
        return []
    run = suspects.runs(_PAUSE)
    own_start = what_if.spans(suspects.ids)[0]
    has_several = np.bincount(run[np.diff(own_start, prepend=-1) != 0], minlength=len(run)) > 1
    # Lone hours count together, as a position may have only one a day.
    run = np.where(has_several[run], run, len(run) + suspects.subject - suspects.subject.min(initial=0))
    rows = np.lexsort((own_start, run))
    rows = rows[a_few_of(run[rows], _SAMPLE)]
    rows = rows[np.bincount(run[rows])[run[rows]] > 1] if len(rows) else rows
    if not len(rows):
        return []
    batch, of = _also_by_mwh_alone(what_if, suspects[rows].batch(operator, np.arange(len(rows))))
    edit, start = starting_points(what_if, batch)
    found = windows(what_if, batch.take(edit), start)
    rows = rows[of[edit[found.edit]]]
    amounts: dict[int, list[tuple[float, float]]] = {}
    for _, members in groups(run[rows]):
        known = amounts.setdefault(int(suspects.subject[rows[members[0]]]), [])
        for low, high in _most_allowed(found[members], own_start[rows[members]]):
            if not any(low <= other_high and other_low <= high for other_low, other_high in known):
                known.append((low, high))
    subject = np.array([whose for whose, some in amounts.items() for _ in some], np.int64)
    if not len(subject):
        return []
    middle = np.array([(low + high) / 2 for some in amounts.values() for low, high in some])
    batch = Batch.of(suspects.target, operator, subject, 0, 0, suspects.item)
    batch = narrowed(what_if, replace(batch, amount=np.round(middle * batch.unit).astype(np.int64)), suspects)
    solved = solve(what_if, batch, batch.amount / batch.unit, keeps_all=True)
    return [edit for edit in solved.batch.edits(solved.width) if edit.amount or operator is Operator.SET]


def _also_by_mwh_alone(what_if: WhatIf, batch: Batch) -> tuple[Batch, Ints]:
    """A second fault may be in the dollars. Each edit has one line set, and comes with the number that it had."""
    is_mwh = np.zeros(what_if.comparison.tolerance.shape, bool)
    for tieout in what_if.comparison.tieouts:
        is_mwh[tieout.number, : len(tieout.family.columns)] = [c.unit == MWH for c in tieout.family.columns]
    line_sets = what_if.comparison.line_sets(batch.line_set)
    mwh = is_mwh[line_sets.tieout] & line_sets.wrong
    again = np.flatnonzero(mwh.any(axis=1) & (not batch.target.is_price))
    of = np.r_[np.arange(len(batch)), again]
    return replace(batch.take(of), heeded=np.r_[np.ones(mwh.shape, bool), mwh[again]]), of


def _most_allowed(found: Windows, times: Ints) -> Iterator[tuple[float, float]]:
    """The amounts that most of these windows share, where those are of two hours at least."""
    low, high = np.maximum(found.low, found.best - 1), np.minimum(found.high, found.best + 1)
    is_left = np.ones(len(low), bool)
    shares = (low[:, None] >= found.low) & (low[:, None] <= found.high) | (found.best[:, None] >= found.low) & (
        found.best[:, None] <= found.high
    ) & (high - low >= 1)[:, None]
    for _ in range(_AMOUNTS_OF_A_RUN):
        best = (shares & is_left).sum(axis=1).argmax()
        members = shares[best] & is_left
        if len(set(times[members].tolist())) < 2:
            return
        ends = found.low[members].max(), found.high[members].min()
        yield (float(found.best[best]),) * 2 if not 0 <= ends[1] - ends[0] < 1 else (float(ends[0]), float(ends[1]))
        is_left &= ~members


def periods(what_if: WhatIf, ids: Ints) -> Iterator[Edit]:
    """An amount for one hour, day or month. Where a position has one in hour after hour, also those as one edit."""
    every = [(suspects, _operators(suspects.target)[0]) for suspects in columns_and_prices(what_if, ids)]
    every += [pair for pair in columns_together(what_if, ids) if pair[1] is not Operator.SCALE]
    for suspects, operator in every:
        target, is_hour = suspects.target, what_if.ids.grain(suspects.ids) == Grain.HOUR
        if target.lead.grain is Grain.INTERVAL:  # `intervals` has their hours
            suspects = suspects[~is_hour & (not target.is_price)]
        if target.lead.source.quantity and target.lead.grain is Grain.HOUR and (suspects.subject < 0).all():
            operator = Operator.ADD
        if not len(suspects := _less_the_hopeless(what_if, suspects, operator)):
            continue
        solved = _each_period(what_if, suspects, operator)
        if isinstance(target.lead.source, HourlyValue) and len(target.parts) == 1:
            many = list(_values(solved))
            yield from many
            long = [edit for edit in many if edit.values and len(edit.values[0]) > _MANY_HOURS]
            solved = [_outside(some, long) for some in solved]
        yield from (edit for some in solved for edit in some.batch.edits(some.width))


def _less_the_hopeless(what_if: WhatIf, suspects: Suspects, operator: Operator) -> Suspects:
    """Where a subject differs in very many periods, a few show whether the rest are worth fitting."""
    period = suspects.runs(0)
    first = starts(period)
    many = (
        first[(np.bincount(suspects.subject[first] - EVERYONE) > _MANY_HOURS)[suspects.subject[first] - EVERYONE]]
        if len(first)
        else first
    )
    if not len(many):
        return suspects
    sample = suspects[np.isin(period, period[many[a_few_of(suspects.subject[many], _SAMPLE)]])]
    hopeful = joined([solved.batch.subject for solved in _each_period(what_if, sample, operator)])
    return suspects[~np.isin(suspects.subject, less(suspects.subject[many], hopeful))]


def _each_period(what_if: WhatIf, suspects: Suspects, operator: Operator) -> list[Solved]:
    """By all the line sets that an edit touches or, where no amount fits them all, by the first that differs."""
    period = suspects.runs(0)
    few = a_few_of(period, _SCREENED_ON)
    batch = suspects[few].batch(operator, period[few])
    edit, start = starting_points(what_if, batch)
    if suspects.target.is_price or (suspects.subject < 0).any():  # most fail on a few, which spares settling everyone
        possible = np.sort(windows(what_if, batch.take(edit), start).edit)
        edit, start = edit[possible], start[possible]
    whole = _distinct(solve(what_if, what_if.touching(batch.take(edit)), start))
    if not suspects.target.is_a_reading or len(suspects.target.parts) > 1:
        return [whole]
    rest = ~np.isin(edit, edit[whole.number])
    alone = batch.take(edit[rest])
    first = starts(alone.edit)
    partly = _distinct(solve(what_if, alone.on(alone.edit[first], alone.line_set[first]), start[rest]))
    trial = try_batch(what_if, what_if.touching(partly.batch))
    return [whole, partly[np.flatnonzero(trial.per_edit(trial.broken.any(axis=1), len(partly.batch)) == 0)]]


def _distinct(solved: Solved) -> Solved:
    """Several starting points often lead to one amount."""
    batch = solved.batch
    keep = np.unique(np.stack([batch.subject, batch.start, batch.amount]), axis=1, return_index=True)[1]
    return solved[keep]


def _outside(solved: Solved, edits: list[Edit]) -> Solved:
    batch, keep = solved.batch, np.ones(len(solved.batch), bool)
    rows_of = dict(groups(batch.subject))
    for edit in (edit for edit in edits if edit.subject in rows_of):
        rows = rows_of[edit.subject]
        keep[rows] &= (batch.start[rows] < edit.start) | (batch.start[rows] >= edit.end)
    return solved[np.flatnonzero(keep)]


def _values(solved: list[Solved]) -> Iterator[Edit]:
    target = solved[0].batch.target
    subject, start, end, amount = (
        joined([getattr(s.batch, name) for s in solved]) for name in ("subject", "start", "end", "amount")
    )
    width: Floats = joined([some.width for some in solved], float)
    order = np.lexsort((width, start, subject))
    order = order[(end - start == HOUR)[order]]
    order = order[(np.diff(start[order], prepend=-1) != 0) | (np.diff(subject[order], prepend=-9) != 0)]
    is_trued_up = bool(target.lead.source.quantity and target.lead.source.quantity.is_trued_up)
    for whose, rows in groups(subject[order]):
        rows = order[rows]
        is_throughout = is_trued_up or len(rows) > _MANY_HOURS
        for run in [rows] if is_throughout else np.split(rows, np.flatnonzero(np.diff(start[rows]) >= _PAUSE) + 1):
            if len(run) >= (2 if is_trued_up else 3):
                times, first = (
                    (int(start[run[0]]), int(end[run[-1]])),
                    Fraction(int(amount[run[0]]), solved[0].batch.unit),
                )
                yield Edit(
                    target,
                    Operator.VALUES,
                    whose,
                    *times,
                    first,
                    values=(start[run], amount[run]),
                    width=float(width[run[0]]),
                )
