"""A component that is one price for the whole market, off by one amount at every location."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from shadow.common.arrays import Ints, distinct, groups, joined, spread
from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.chains import Link, Stop, longest_chains
from shadow.diagnose.solver.solve import Fit, solve
from shadow.diagnose.solver.trials import EVERYWHERE, Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.diagnose.solver.windows import windows
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.sources.market_wide import Price

_MOST_HOURS = 750
_SCREENED_ON = 6


def explain(what_if: WhatIf, ids: Ints) -> list[Explanation]:
    suspects: dict[str, tuple[Determinant, list[Ints]]] = {}
    for determinant, rows in what_if.readers(ids):
        source = determinant.source
        if isinstance(source, Price) and source.component in source.prices.format.market_wide:
            hour_location_set = np.stack([rows.time, source.subject(rows), ids[rows.tag]])
            suspects.setdefault(determinant.name, (determinant, []))[1].append(hour_location_set)
    return [
        e for price, parts in suspects.values() for e in _Search(what_if, price, *np.concatenate(parts, axis=1)).run()
    ]


class _Search:
    """A stretch is some consecutive intervals of one hour, or the hour itself."""

    def __init__(self, what_if: WhatIf, price: Determinant, hour: Ints, location: Ints, line_set: Ints) -> None:
        self._what_if = what_if
        self._price = price
        at = [
            (n, rows) for n, rows in groups(hour) if len(distinct(location[rows])) > 1 < len(distinct(line_set[rows]))
        ]
        self._wrong = {n: distinct(line_set[rows]) for n, rows in at[:_MOST_HOURS]}
        self._location = {n: int(location[rows].min()) for n, rows in at}
        counts = {n: what_if.facts.intervals.count[n] if price.grain is Grain.INTERVAL else 1 for n in self._wrong}
        self._stretches = [(n, a, b) for n, count in counts.items() for a in range(count) for b in range(a, count)]
        self._counts = counts

    def run(self) -> Iterator[Explanation]:
        if not self._stretches:
            return
        few = {hour: ids[:: 1 + len(ids) // _SCREENED_ON] for hour, ids in self._wrong.items()}
        possible = windows(self._what_if, self._trials([[n] for n in range(len(self._stretches))], few))
        links: dict[int, list[Link]] = {}
        for n, low, high in zip(possible.trial.tolist(), possible.low.tolist(), possible.high.tolist(), strict=True):
            hour, first, last = self._stretches[n]
            links.setdefault(hour, []).append(Link(n, low, high, first == 0, last == self._counts[hour] - 1))
        if not links:
            return
        hours = sorted(links)
        chains = [[link.trial] for some in links.values() for link in some]
        cuts = [0, *(np.flatnonzero(np.diff(hours) > 1) + 1).tolist(), len(hours)]
        for first, stop in pairwise(cuts):
            stops = [Stop(links[hour], False) for hour in hours[first:stop]]
            chains += [[link.trial for link in chain] for chain in longest_chains(stops)]
        count = self._what_if.facts.entity_count
        which, line_sets = self._what_if.hour_sets(
            self._price, np.tile(np.arange(count), len(hours)), np.repeat(hours, count)
        )
        everyone = {hours[n]: distinct(line_sets[rows]) for n, rows in groups(which // count)}
        for fit in solve(self._what_if, self._trials(chains, everyone)):
            if len(distinct(self._what_if.ids.entity(np.fromiter(fit.line_sets, np.int64)))) > 1:
                yield self._describe(fit, chains[fit.trial])

    def _trials(self, chains: list[list[int]], line_sets: dict[int, Ints]) -> Trials:
        members = [self._stretches[n] for chain in chains for n in chain]
        sizes = np.array([len(line_sets[hour]) for hour, _, _ in members])
        member = spread(np.zeros(len(members), np.int64), sizes)[0]
        trial = np.repeat(np.arange(len(chains)), [len(chain) for chain in chains])[member]
        _, first, last = np.array(members).T
        ids = joined([line_sets[hour] for hour, _, _ in members])
        return Trials.of(
            self._price, np.full(len(chains), EVERYWHERE), 0, True, trial, ids, first[member], last[member]
        )

    def _describe(self, fit: Fit, chain: list[int]) -> Explanation:
        """With the price at one of the locations."""
        price, facts, calendar = self._price, self._what_if.facts, self._what_if.calendar
        assert isinstance(price.source, Price)
        stretches = [self._stretches[n] for n in chain]
        hours, intervals = [hour for hour, _, _ in stretches], []
        start, end = calendar.hour_start(hours[0]), calendar.hour_start(hours[-1]) + HOUR
        if price.grain is Grain.INTERVAL:
            intervals = [int(facts.intervals.first[hour]) + n for hour, a, b in stretches for n in range(a, b + 1)]
            start, end = facts.intervals.stretch(intervals)
        grid = facts.prices[price.source.prices]
        values = grid.components[price.source.component][grid.row[self._location[hours[0]]], intervals or hours]
        ours = [Fraction(value, grid.scale) for value in values.tolist()]
        theirs = [value + fit.value for value in ours]
        roles, by_hour = self._what_if.roles_reading(price), [] if intervals or len(hours) == 1 else hours
        return Explanation(
            price, roles, fit.line_sets, start, end, ours, theirs, intervals, hours=by_hour, fit=fit.closeness
        )
