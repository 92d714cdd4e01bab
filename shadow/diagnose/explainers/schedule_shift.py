"""A schedule that the bill has later, or earlier, than we do: by an hour, or by a time zone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np

from shadow.common.arrays import Array, distinct, find, spread
from shadow.common.exact import Exact
from shadow.compare.tieout import MATCHED, NO_LINE
from shadow.diagnose.finding import Explanation, Timing
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.roles import Role
from shadow.model.rows import Rows
from shadow.model.tables import Table, Time

_NEAR, _FAR = (1, -1), (2, -2, 3, -3, 4, -4, 5, -5)  # as far as UTC
_LEAST_IF_FAR = 12
_QUIET_HOURS = 48
_SAMPLE, _FAR_SAMPLE = 2_000, 100
_EVERYONE = -1


def explain(what_if: WhatIf, ids: Array) -> list[Explanation]:
    """`ids` includes lines that seem missing or unexpected, because a shift leaves one of each at its ends."""
    found: dict[tuple[int, frozenset[int]], Explanation] = {}
    for role in what_if.facts.positions.rosters:
        timed = (table for table in role.own_tables if table.time in (Time.HOURS, Time.INTERVALS))
        tables = [table for table in timed if len(what_if.facts.keys_with_rows(table))]
        tieouts = [
            t.number for t in what_if.comparison.tieouts if role in t.family.roles and t.grain is Grain.HOUR and t.codes
        ]
        own = ids[np.isin(what_if.ids.tieout(ids), tieouts)]
        if not tables or not len(own):
            continue
        wrong = distinct(what_if.ids.keys(own))
        is_crowded = (wrong[_LEAST_IF_FAR - 1 :] - wrong[: 1 - _LEAST_IF_FAR] <= _QUIET_HOURS).any()
        close = _near_next(wrong, what_if.calendar.hours)
        wrong = wrong[np.r_[close, False] | np.r_[False, close]]
        for hours, (what, moved) in product(_NEAR + _FAR if is_crowded else _NEAR, _what_may_move(tables).items()):
            shift = _Shift(what_if, moved, tieouts, hours, what, wrong)
            for runs in shift.together():
                explanation = shift.describe(role, runs, own)
                found.setdefault((hours, explanation.line_sets), explanation)
    return list(found.values())


def _what_may_move(tables: list[Table]) -> dict[str, list[Table]]:
    """Each table comes from an export of its own, so any may be off without the others."""
    alone = {table.called or f"{table.name} table": [table] for table in tables}
    return {"schedule": tables} | alone if len(tables) > 1 else {"schedule": tables}


def _near_next(keys: Array, hours: int) -> Array:
    """Whether each entity-hour but the last is followed by another of its entity soon enough to be in one run."""
    return (np.diff(keys) <= _QUIET_HOURS) & (np.diff(keys // hours) == 0)


@dataclass
class _Shift:
    what_if: WhatIf
    tables: list[Table]
    tieouts: list[int]
    hours: int
    what: str
    wrong: Array  # the entity-hours that mismatch, and have another nearby

    def _fits(self, keys: Array, who: Array) -> Array:
        """Whether all lines of each entity-hour match, with the schedule of `who`, or of everyone, shifted."""
        comparison, fits = self.what_if.comparison, np.ones(len(keys), bool)
        for number in self.tieouts:
            at = np.flatnonzero(fits)

            def read(rows: Rows, determinant: Determinant, who: Array = who[at]) -> Exact:
                table = determinant.source.table
                hourly = table.refines.table if table and table.refines else table
                shift, span_shift = (self.hours if some in self.tables else 0 for some in (hourly, table))
                if not (shift or span_shift):
                    return rows.value(determinant)
                shifted = (who[rows.tag] == _EVERYONE) | (who[rows.tag] == rows.entity)
                theirs = replace(rows, shift=shift, span_shift=span_shift).value(determinant)
                return theirs if shifted.all() else Exact.of(shifted[:, None]).choose(theirs, rows.value(determinant))

            line_sets, compared = (
                comparison.line_sets(comparison.ids.of(number, keys[at])),
                comparison.tieouts[number].compared,
            )
            # An hour that neither side has must be empty under the shift too.
            status = line_sets.status[:, : len(compared)]
            status[(status == NO_LINE) & compared] = MATCHED
            fits[at] = self.what_if.fits(line_sets, self.what_if.settle(line_sets.ids, read))
        return fits

    def _explains(self, keys: Array) -> Array:
        """Under a right it matters whether the other holders are shifted too, so both are tried."""
        entity = self.what_if.calendar.entity_of(keys)
        fits = self._fits(keys, np.full(len(keys), _EVERYONE))
        alone = np.flatnonzero(~fits & np.isin(entity, list(self.what_if.facts.peers)))
        fits[alone] = self._fits(keys[alone], entity[alone])
        return fits

    def _is_at_edge(self, keys: Array) -> Array:
        """Hours whose shifted schedule lies outside the period, so that it cannot be tested."""
        source = keys % self.what_if.calendar.hours - self.hours
        return (source < 0) | (source >= self.what_if.calendar.hours)

    def _runs(self) -> list[Array]:
        """Stretches of one entity's mismatched hours that the shift explains, along with all the hours between."""
        hours, wrong = self.what_if.calendar.hours, self.wrong
        sample, least = (_SAMPLE, 2) if self.hours in _NEAR else (_FAR_SAMPLE, _LEAST_IF_FAR)
        if len(wrong) > 5 * sample and not self._explains(wrong[:: len(wrong) // sample]).any():
            return []
        fits = self._explains(wrong)
        if fits.sum() < least:
            return []
        tested, fitting = wrong[fits], wrong[fits | self._is_at_edge(wrong)]
        apart = np.diff(fitting)
        linked = _near_next(fitting, hours)
        of, between = spread(fitting[:-1] + 1, (apart - 1) * linked)
        # Another fault in the middle of a long shift does not end it. A matching hour that the shift would move does.
        contrary = ~self._explains(between) & ~self._is_at_edge(between)
        linked[of[contrary & (~find(wrong, between)[1] | (apart[of] > 4))]] = False
        runs = (run for run in np.split(fitting, np.flatnonzero(~linked) + 1) if len(run) >= least)
        return [run for run in runs if len(own := run[find(tested, run)[1]]) >= least and self._is_on_bill(own)]

    def _is_on_bill(self, keys: Array) -> bool:
        comparison = self.what_if.comparison
        return any(comparison.line_sets(comparison.ids.of(number, keys)).billed.any() for number in self.tieouts)

    def together(self) -> list[list[Array]]:
        """Shifts that overlap in time have one cause, such as an export in the wrong time zone."""
        hours, reach = self.what_if.calendar.hours, -1
        groups: list[list[Array]] = []
        for run in sorted(self._runs(), key=lambda run: run[0] % hours):
            if run[0] % hours > reach:
                groups.append([])
            groups[-1].append(run)
            reach = max(reach, run[-1] % hours)
        return groups

    def describe(self, role: Role, runs: list[Array], ids: Array) -> Explanation:
        calendar, cells = self.what_if.calendar, np.sort(np.concatenate(runs))
        entity, hour = calendar.unkey(cells)
        edge = cells[self._is_at_edge(cells)]
        untested = len(distinct(edge[~self._explains(edge)] % calendar.hours))
        # The other holders of its right get another share of the relief.
        peers = self.what_if.facts.peers
        pairs = [(n, peer) for n, shifted in enumerate(entity.tolist()) for peer in peers.get(shifted, ())]
        of, peer = np.array(pairs, np.int64).reshape(-1, 2).T
        others = calendar.key(peer, hour[of])
        cells = distinct(np.r_[cells, others[self._fits(others, entity[of]) | self._is_at_edge(others)]])
        start, end = calendar.hour_start(hour.min()), calendar.hour_start(hour.max()) + HOUR
        line_sets = frozenset(ids[find(cells, self.what_if.ids.keys(ids))[1]].tolist())
        whose = int(entity[0]) if entity[0] == entity[-1] else None
        timing = Determinant("schedule_shift", "h", self.what, Timing())
        ours, theirs = [Fraction(0)], [Fraction(self.hours)]
        return Explanation(timing, [role], line_sets, start, end, ours, theirs, entity=whose, untested_hours=untested)
