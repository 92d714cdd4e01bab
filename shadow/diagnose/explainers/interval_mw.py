"""Real-time MW at one level, or off by one amount, over a run of consecutive RTD intervals."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from shadow.diagnose.finding import AT_MOST, Explanation
from shadow.diagnose.solver.chains import Link, Stop, longest_chains
from shadow.diagnose.solver.solve import Fit, flat_until, solve, windows
from shadow.diagnose.solver.trials import MOST_MW, Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.model.arrays import Array, distinct, find, groups, joined, spread
from shadow.model.determinants import Section
from shadow.model.rows import Rows
from shadow.model.tables import KW_PER_MW
from shadow.rules.language.terms import bme_sched_mw, dam_sched_mw, rt_sched_mw

RT_SCHED = rt_sched_mw.detail
# A run may pass through this many hours in which it changes nothing, such as a cut to 0 MW where there were none.
_QUIET_HOURS = 6


class HourlySchedules:
    """Our real-time kW in some entity-hours, and the level below which the rules ignore them."""

    def __init__(self, what_if: WhatIf, keys: Array) -> None:
        self.entity, self.hour = what_if.calendar.unkey(keys)
        owner, self.line_set = what_if.hour_sets(RT_SCHED.name, Section.TRANSACTION, self.entity, self.hour)
        reads = np.zeros(len(self.line_set), bool)
        for determinant, rows, _ in what_if.readers(self.line_set):
            reads[rows.tag] |= determinant == RT_SCHED
        self.keys = keys[np.unique(owner[reads])]
        self.owner, self.line_set = np.searchsorted(self.keys, keys[owner[reads]]), self.line_set[reads]
        rows = Rows.at(what_if.facts, Section.TRANSACTION, False, self.keys)
        self.entity, self.hour, self.count = rows.entity, rows.time, rows.live.sum(axis=1)
        self.kw = rows.value(RT_SCHED).numerators
        # Above every MW that a rule compares the schedule with, the lines are straight.
        others = (rows.value(term.detail).floats()[:, 0] for term in (dam_sched_mw, bme_sched_mw))
        self.ceiling = np.maximum.reduce([self.kw.max(axis=1, initial=0) / KW_PER_MW, *others]) + 1
        self.whole_hours = Trials.of(RT_SCHED, self.entity, 0, False, self.owner, self.line_set)
        floor = (
            flat_until(what_if, self.whole_hours, np.zeros(len(self.keys)), self.ceiling)
            if len(self.keys)
            else self.ceiling
        )
        self.floor_kw = np.round(floor * KW_PER_MW).astype(np.int64)


def explain(what_if: WhatIf, ids: Array) -> list[Explanation]:
    wrong = distinct(joined([rows.keys for d, rows, _ in what_if.readers(ids) if d == RT_SCHED]))
    if not len(wrong):
        return []
    apart = np.diff(wrong)
    bridged = (apart <= _QUIET_HOURS + 1) & (np.diff(wrong // what_if.calendar.hours) == 0)
    between = spread(wrong[:-1][bridged] + 1, apart[bridged] - 1)[1]
    search = _Search(what_if, HourlySchedules(what_if, distinct(np.r_[wrong, between])), wrong)
    return search.explanations() if len(search.hours.keys) else []


class _Search:
    def __init__(self, what_if: WhatIf, hours: HourlySchedules, wrong: Array) -> None:
        self.what_if, self.hours, self.is_wrong = what_if, hours, find(wrong, hours.keys)[1]
        runs = [np.zeros((4, 0), np.int64)]
        for count, cells in groups(hours.count):
            first, last = np.triu_indices(count)
            runs.append(_product(cells[self.is_wrong[cells]], first, last))
            runs.append(_product(cells[~self.is_wrong[cells]], first[:1], last[-1:]))
        self.cell, self.first, self.last, relative = np.concatenate(runs, axis=1)
        self.relative = relative == 1
        self.trials = self._joined(np.arange(len(self.cell)), np.arange(len(self.cell)))

    def _joined(self, trial: Array, runs: Array) -> Trials:
        """Trials made of runs within single hours: `runs[n]` belongs to trial `trial[n]`."""
        cell, hours = self.cell[runs], self.hours
        of, rows = hours.whole_hours.rows_of(cell)
        leading, start = runs[np.unique(trial, return_index=True)[1]], np.zeros(trial.max(initial=-1) + 1)
        np.maximum.at(start, trial, hours.ceiling[cell])
        touched = trial[of], hours.whole_hours.line_set[rows], self.first[runs][of], self.last[runs][of]
        return Trials.of(RT_SCHED, hours.entity[self.cell[leading]], start, self.relative[leading], *touched)

    def explanations(self) -> list[Explanation]:
        index, _, low, high = windows(self.what_if, self.trials)
        singles = index[self.is_wrong[self.cell[index]]]
        paths = [[run] for run in singles.tolist()] + [
            [link.trial for link in chain] for chain in self._chains(index, low, high)
        ]
        if not paths:
            return []
        trials = self._joined(np.repeat(np.arange(len(paths)), [len(path) for path in paths]), np.concatenate(paths))
        found: dict[tuple[object, ...], list[tuple[Explanation, float]]] = {}
        fits = solve(self.what_if, trials)
        # An offset that runs into 0 MW is no longer one amount. It is offered only where nothing plainer fits.
        plain = {fit.line_sets for fit in fits if not self._hits_zero(fit, paths[fit.trial])}
        for fit in fits:
            if fit.line_sets in plain and self._hits_zero(fit, paths[fit.trial]):
                continue
            if explanation := self._describe(fit, paths[fit.trial]):
                # A level and an offset that give the same values are one explanation.
                width = min(fit.high - fit.low, 1) + 0.002
                twins = found.setdefault((fit.line_sets, *explanation.intervals), [])
                if not any(_same(explanation, other, width + other_width) for other, other_width in twins):
                    twins.append((explanation, width))
        return [explanation for twins in found.values() for explanation, _ in twins]

    def _hits_zero(self, fit: Fit, path: list[int]) -> bool:
        if not self.relative[path[0]] or fit.high >= 0:
            return False
        return any(
            self.hours.kw[self.cell[run], self.first[run] : self.last[run] + 1].min() < -fit.high * KW_PER_MW
            for run in path
        )

    def _chains(self, index: Array, low: Array, high: Array) -> Iterator[list[Link]]:
        hours = self.hours
        neighbours = (np.diff(hours.keys) == 1) & (np.diff(hours.entity) == 0)
        in_stretch = np.r_[neighbours, False] | np.r_[False, neighbours]
        links: dict[tuple[int, bool], list[Link]] = {}
        for run, lowest, highest in zip(index.tolist(), low.tolist(), high.tolist(), strict=True):
            cell, first, last, relative = self.cell[run], self.first[run], self.last[run], bool(self.relative[run])
            if in_stretch[cell] and (first == 0 or last == hours.count[cell] - 1):
                under_floor = hours.floor_kw[cell] - (hours.kw[cell, first : last + 1].max() if relative else 0)
                lowest = -MOST_MW if lowest * KW_PER_MW <= under_floor + 1 else lowest
                links.setdefault((cell, relative), []).append(
                    Link(run, lowest, highest, first == 0, last == hours.count[cell] - 1)
                )
        edges = [0, *(np.flatnonzero(~neighbours) + 1).tolist(), len(hours.keys)]
        for first, stop in pairwise(edges):
            for relative in (False, True) if stop - first > 1 else ():
                yield from longest_chains(
                    [Stop(links.get((cell, relative), []), not self.is_wrong[cell]) for cell in range(first, stop)]
                )

    def _describe(self, fit: Fit, path: list[int]) -> Explanation | None:
        hours, intervals = self.hours, self.what_if.facts.intervals
        relative, slack = self.relative[path[0]], min(fit.high - fit.low, 0.05) / 2 * KW_PER_MW
        kw = fit.value * KW_PER_MW
        amount = kw.numerator if kw.denominator == 1 else kw  # integers are much quicker
        changed, bounded = [], False
        for run in path:
            cell, floor = self.cell[run], int(hours.floor_kw[self.cell[run]])
            first = int(intervals.first[hours.hour[cell]])
            for slot, ours in enumerate(
                hours.kw[cell, self.first[run] : self.last[run] + 1].tolist(), int(self.first[run])
            ):
                theirs = amount + ours * bool(relative)
                theirs = floor if theirs <= floor + (slack if floor else 0) else theirs
                if abs(theirs - max(ours, floor)) > slack:
                    changed.append((first + slot, Fraction(ours, KW_PER_MW), Fraction(theirs, KW_PER_MW)))
                    bounded |= 0 < floor == theirs
        if not changed:
            return None
        at, ours_mw, theirs_mw = map(list, zip(*changed, strict=True))
        start, end = intervals.stretch(at)
        entity = int(hours.entity[self.cell[path[0]]])
        return Explanation(
            RT_SCHED,
            Section.TRANSACTION,
            fit.line_sets,
            start,
            end,
            ours_mw,
            theirs_mw,
            at,
            entity,
            bound=AT_MOST * bounded,
        )


def _product(cells: Array, first: Array, last: Array) -> Array:
    """Each run in each hour, as a level and as an offset."""
    cell, run, relative = (axis.ravel() for axis in np.meshgrid(cells, np.arange(len(first)), [0, 1], indexing="ij"))
    return np.stack([cell, first[run], last[run], relative])


def _same(one: Explanation, other: Explanation, within: float) -> bool:
    return all(abs(float(a) - float(b)) <= within for a, b in zip(one.theirs, other.theirs, strict=True))
