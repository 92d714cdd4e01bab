"""One price component at one location, in one interval or one hour. It must hold for every position there."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from shadow.common.arrays import Array, joined, spread, starts
from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.solve import solve
from shadow.diagnose.solver.trials import Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.diagnose.solver.windows import windows
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.positions import NOWHERE, REFERENCE
from shadow.model.sources.market_wide import Price

_SCREENED_ON = 3


def explain(what_if: WhatIf, ids: Array) -> list[Explanation]:
    suspects: dict[str, tuple[Determinant, list[Array], list[Array]]] = {}
    for determinant, rows in what_if.readers(ids):
        if isinstance(source := determinant.source, Price):
            location = source.subject(rows)
            _, places, line_sets = suspects.setdefault(determinant.name, (determinant, [], []))
            elsewhere = ~np.isin(location, (REFERENCE, NOWHERE))  # the reference bus has no losses or congestion
            places.append(what_if.calendar.key(location, rows.time)[elsewhere])
            line_sets.append(ids[rows.tag][elsewhere])
    return [
        e
        for price, places, line_sets in suspects.values()
        for e in _explain(what_if, price, joined(places), joined(line_sets))
    ]


def _explain(what_if: WhatIf, price: Determinant, places: Array, line_sets: Array) -> Iterator[Explanation]:
    order = np.lexsort((line_sets, places))
    places, line_sets = places[order], line_sets[order]
    first = starts(places)
    location, hour = what_if.calendar.unkey(places[first])
    count = what_if.facts.intervals.count[hour] if price.grain is Grain.INTERVAL else np.ones(len(hour), np.int64)
    # Each interval by itself, and then, as slot -1, the whole hour.
    place, slot = spread(np.where(count > 1, -1, 0), count + (count > 1))
    slots = np.maximum(slot, 0), np.where(slot < 0, count[place] - 1, slot)

    def trials(index: Array, of: Array, line_set: Array) -> Trials:
        return Trials.of(price, location[place[index]], 0, True, of, line_set, slots[0][index][of], slots[1][index][of])

    # Most suspects fail on a few of their own mismatches, which spares settling everyone at a busy bus.
    index, size = np.arange(len(place)), np.diff(first, append=len(places))
    few = size[place] <= _SCREENED_ON
    of, at = spread(first[place], np.minimum(size, _SCREENED_ON)[place])
    if not len(at):
        return
    screened = np.isin(index, windows(what_if, trials(index, of, line_sets[at])).trial)
    index = index[screened | (~few & _is_idle(what_if, trials(index, of, line_sets[at]), ~few & ~screened))]
    of, line_set = _sets_at(what_if, price, location[place[index]], hour[place[index]])
    assert isinstance(price.source, Price)
    grid, intervals = what_if.facts.prices[price.source.prices], what_if.facts.intervals
    roles = what_if.roles_reading(price)
    for fit in solve(what_if, trials(index, of, line_set)):
        n = index[fit.trial]
        where, when, at_times = int(location[place[n]]), int(hour[place[n]]), []
        start, end = what_if.calendar.hour_start(when), what_if.calendar.hour_start(when) + HOUR
        if price.grain is Grain.INTERVAL:
            at_times = list(range(intervals.first[when] + slots[0][n], intervals.first[when] + slots[1][n] + 1))
            start, end = intervals.stretch(at_times)
        ours = [
            Fraction(value, grid.scale)
            for value in grid.components[price.source.component][grid.row[where], at_times or [when]].tolist()
        ]
        theirs = [value + fit.value for value in ours]
        yield Explanation(
            price, roles, fit.line_sets, start, end, ours, theirs, at_times, location=where, fit=fit.closeness
        )


def _is_idle(what_if: WhatIf, trials: Trials, among: Array) -> Array:
    """Trials that move none of the line sets they were screened on, so that the screen says nothing of them."""
    idle, index = np.zeros(len(trials), bool), np.flatnonzero(among)
    if len(index):
        some = trials.take(index)
        unmoved = (
            some.settle(what_if, np.full(len(index), 10**8)) == what_if.comparison.line_sets(some.line_set).expected
        )
        idle[index] = np.logical_and.reduceat(unmoved.all(axis=1), starts(some.trial))
    return idle


def _sets_at(what_if: WhatIf, price: Determinant, location: Array, hour: Array) -> tuple[Array, Array]:
    """For each location and hour, the line sets of every position there."""
    count, owners, ids = what_if.facts.entity_count, [], []
    for role in what_if.roles_reading(price):
        roster = what_if.facts.positions.rosters[role]
        places = [*roster.places.values(), *(moved_to for _, moved_to in roster.moves.values())]
        pairs = np.unique([locations * count + np.arange(count) for locations in places])
        first, stop = np.searchsorted(pairs, [location * count, (location + 1) * count])
        of, at = spread(first, stop - first)
        owner, line_set = what_if.hour_sets(price, pairs[at] % count, hour[of], role)
        owners.append(of[owner])
        ids.append(line_set)
    return joined(owners), joined(ids)
