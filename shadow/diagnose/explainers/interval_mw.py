"""A position's MW at one level, or off by one amount, over consecutive RTD intervals.

1. In each mismatched hour, try every stretch of intervals, as a level and as an offset.
2. Chain the stretches that may fit in neighbouring hours into longer ones.
3. Solve each stretch and each chain exactly, and describe those that fit.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from shadow.common.arrays import Array, Ints, Mask, distinct, find, groups, joined, spread
from shadow.diagnose.explainers.interval_hours import IntervalHours
from shadow.diagnose.finding import AT_MOST, Explanation
from shadow.diagnose.solver.chains import Link, Stop, longest_chains
from shadow.diagnose.solver.solve import Fit, solve
from shadow.diagnose.solver.trials import Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.diagnose.solver.windows import Windows, windows
from shadow.model.determinants import Determinant
from shadow.model.sources.entities import IntervalValue

# A chain may pass through this many hours in which it changes nothing, such as a cut to 0 MW where there were none.
_QUIET_HOURS = 6

Chain = list[int]  # stretches, one in each of some consecutive hours


@dataclass(frozen=True)
class _Stretches:
    """Each is some consecutive intervals of one hour."""

    hour: Ints  # among the `IntervalHours`
    first: Ints
    last: Ints
    is_offset: Mask  # or else a level

    @classmethod
    def within(cls, hours: IntervalHours, is_wrong: Mask) -> _Stretches:
        """Every one in the hours that mismatch, and the whole of each other hour."""
        parts = [np.zeros((4, 0), np.int64)]
        for count, alike in groups(hours.count):
            first, last = np.triu_indices(count)
            parts.append(_each_with_each(alike[is_wrong[alike]], first, last))
            parts.append(_each_with_each(alike[~is_wrong[alike]], first[:1], last[-1:]))
        hour, first, last, is_offset = np.concatenate(parts, axis=1)
        return cls(hour, first, last, is_offset == 1)


def _each_with_each(hours: Ints, first: Ints, last: Ints) -> Array:
    hour, ends, is_offset = (axis.ravel() for axis in np.meshgrid(hours, np.arange(len(first)), [0, 1], indexing="ij"))
    return np.stack([hour, first[ends], last[ends], is_offset])


def explain(what_if: WhatIf, ids: Ints) -> list[Explanation]:
    suspects: dict[Determinant, list[Ints]] = {}
    for determinant, rows in what_if.readers(ids):
        if isinstance(determinant.source, IntervalValue):
            suspects.setdefault(determinant, []).append(rows.keys)
    found = []
    for determinant, keys in suspects.items():
        wrong = distinct(joined(keys))
        hours = IntervalHours(what_if, determinant, _with_quiet_hours(what_if, wrong))
        if len(hours.keys):
            found += _Search(what_if, hours, find(wrong, hours.keys)[1]).explanations()
    return found


def _with_quiet_hours(what_if: WhatIf, wrong: Ints) -> Ints:
    apart = np.diff(wrong)
    bridged = (apart <= _QUIET_HOURS + 1) & (np.diff(what_if.calendar.entity_of(wrong)) == 0)
    return distinct(np.r_[wrong, spread(wrong[:-1][bridged] + 1, apart[bridged] - 1)[1]])


class _Search:
    def __init__(self, what_if: WhatIf, hours: IntervalHours, is_wrong: Mask) -> None:
        self._what_if = what_if
        self._hours = hours
        self._is_wrong = is_wrong
        self._stretches = _Stretches.within(hours, is_wrong)
        self._roles = what_if.roles_reading(hours.determinant)

    def explanations(self) -> list[Explanation]:
        fits = self._fits(from_below=False)
        if self._hours.may_be_capped:  # then nothing above the cap has a slope to follow
            fits += self._fits(from_below=True)
        # An offset that runs into 0 MW is no longer one amount. It is offered only where nothing plainer fits.
        plain = {fit.line_sets for fit, chain in fits if not self._hits_zero(fit, chain)}
        found: dict[tuple[object, ...], list[tuple[Explanation, float]]] = {}
        for fit, chain in fits:
            if fit.line_sets in plain and self._hits_zero(fit, chain):
                continue
            if explanation := self._describe(fit, chain):
                # A level and an offset that give the same values are one explanation.
                width = min(fit.high - fit.low, 1) + 0.002
                twins = found.setdefault((fit.line_sets, *explanation.intervals), [])
                if not any(_same(explanation, other, width + other_width) for other, other_width in twins):
                    twins.append((explanation, width))
        return [explanation for twins in found.values() for explanation, _ in twins]

    def _fits(self, from_below: bool) -> list[tuple[Fit, Chain]]:
        each = np.arange(len(self._stretches.hour))
        possible = windows(self._what_if, self._trials(each, each, from_below))
        singles = possible.trial[self._is_wrong[self._stretches.hour[possible.trial]]]
        chains = [[stretch] for stretch in singles.tolist()] + list(self._chains(possible))
        if not chains:
            return []
        trial = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])
        fits = solve(self._what_if, self._trials(trial, np.concatenate(chains), from_below))
        return [(fit, chains[fit.trial]) for fit in fits]

    def _trials(self, trial: Ints, members: Ints, from_below: bool) -> Trials:
        """Stretch `members[n]` belongs to trial `trial[n]`."""
        hours, stretches = self._hours, self._stretches
        hour = stretches.hour[members]
        firsts = np.unique(trial, return_index=True)[1]
        if from_below:
            below = hours.bottom[hour] - stretches.is_offset[members] * hours.ours[hour].min(axis=1) / hours.scale
            start = np.minimum.reduceat(below, firsts)
        else:
            start = np.maximum.reduceat(hours.top[hour], firsts)
        member, rows = hours.whole_hours.rows_of(hour)
        return Trials.of(
            hours.determinant,
            subject=hours.entity[hour[firsts]],
            start=start,
            relative=stretches.is_offset[members[firsts]],
            trial=trial[member],
            line_set=hours.whole_hours.line_set[rows],
            first=stretches.first[members][member],
            last=stretches.last[members][member],
        )

    def _ours(self, stretch: int) -> Array:
        stretches = self._stretches
        return self._hours.ours[stretches.hour[stretch], stretches.first[stretch] : stretches.last[stretch] + 1]

    def _hits_zero(self, fit: Fit, chain: Chain) -> bool:
        if not (self._hours.determinant.is_floored and self._stretches.is_offset[chain[0]] and fit.high < 0):
            return False
        return any(self._ours(stretch).min() < -fit.high * self._hours.scale for stretch in chain)

    def _chains(self, possible: Windows) -> Iterator[Chain]:
        hours, stretches = self._hours, self._stretches
        has_next = (np.diff(hours.keys) == 1) & (np.diff(hours.entity) == 0)
        has_neighbour = np.r_[has_next, False] | np.r_[False, has_next]
        links: dict[tuple[int, bool], list[Link]] = {}
        for stretch, low, high in zip(
            possible.trial.tolist(), possible.low.tolist(), possible.high.tolist(), strict=True
        ):
            hour, is_offset = stretches.hour[stretch], bool(stretches.is_offset[stretch])
            opens = stretches.first[stretch] == 0
            closes = stretches.last[stretch] == hours.count[hour] - 1
            if has_neighbour[hour] and (opens or closes):
                # Once all its intervals are under the floor, any lower amount fits as well.
                to_floor = hours.floor[hour] - (self._ours(stretch).max() if is_offset else 0)
                lowest = -np.inf if low * hours.scale <= to_floor + 1 else low
                links.setdefault((hour, is_offset), []).append(Link(stretch, lowest, high, opens, closes))
        for first, stop in pairwise([0, *(np.flatnonzero(~has_next) + 1).tolist(), len(hours.keys)]):
            for is_offset in (False, True):
                stops = [
                    Stop(links.get((hour, is_offset), []), not self._is_wrong[hour]) for hour in range(first, stop)
                ]
                yield from ([link.trial for link in chain] for chain in longest_chains(stops))

    def _describe(self, fit: Fit, chain: Chain) -> Explanation | None:
        """By the intervals whose value it changes in a way that the rules can see."""
        hours, stretches, intervals = self._hours, self._stretches, self._what_if.facts.intervals
        is_offset = stretches.is_offset[chain[0]]
        slack = min(fit.high - fit.low, 0.05) / 2 * hours.scale
        scaled = fit.value * hours.scale
        amount = scaled.numerator if scaled.denominator == 1 else scaled  # integers are much quicker
        changed: list[int] = []
        our_values: list[Fraction] = []
        their_values: list[Fraction] = []
        bound = ""
        for stretch in chain:
            hour = stretches.hour[stretch]
            floor = int(hours.floor[hour])
            has_floor = floor > hours.least
            first = int(intervals.first[hours.hour[hour]] + stretches.first[stretch])
            for interval, ours in enumerate(self._ours(stretch).tolist(), first):
                theirs = amount + ours if is_offset else amount
                if theirs <= floor + (slack if has_floor else 0):
                    theirs = floor
                if abs(theirs - max(ours, floor)) > slack:
                    changed.append(interval)
                    our_values.append(Fraction(ours, hours.scale))
                    their_values.append(Fraction(theirs, hours.scale))
                    if has_floor and theirs == floor:
                        bound = AT_MOST
        if not changed:
            return None
        start, end = intervals.stretch(changed)
        entity = int(hours.entity[stretches.hour[chain[0]]])
        return Explanation(
            hours.determinant,
            self._roles,
            fit.line_sets,
            start,
            end,
            our_values,
            their_values,
            changed,
            entity,
            bound=bound,
            fit=fit.closeness,
        )


def _same(one: Explanation, other: Explanation, within: float) -> bool:
    return all(abs(float(a) - float(b)) <= within for a, b in zip(one.theirs, other.theirs, strict=True))
