"""A schedule that the bill has an hour later, or earlier, than we do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from shadow.compare.sheet import MATCHED, NO_LINE
from shadow.diagnose.bench import Bench
from shadow.diagnose.finding import Explanation
from shadow.model.arrays import Array, distinct, find, spread
from shadow.model.calendar import HOUR
from shadow.model.determinants import Determinant, Grain, Section
from shadow.model.exact import Exact
from shadow.model.rows import Rows

SCHEDULE_SHIFT = Determinant("schedule_shift", "h", Grain.HOUR, "schedules", "schedule's timing")
_QUIET_HOURS = 48
_SAMPLE = 2_000
_EVERYONE = -1


def explain(bench: Bench, ids: Array) -> list[Explanation]:
    """`ids` includes lines that seem missing or unexpected, because a shift leaves one of each at its ends."""
    found = []
    sheet, keys = np.divmod(ids, bench.comparison.sheet_span)
    for section in (Section.TRANSACTION, Section.LOAD):
        sheets = [s.number for s in bench.comparison.sheets if s.family.section is section and not s.daily and s.codes]
        own = np.isin(sheet, sheets)
        for hours in (1, -1):
            shift = _Shift(bench, sheets, hours, distinct(keys[own]))
            found += [shift.describe(section, runs, ids[own], keys[own]) for runs in shift.together()]
    return found


@dataclass
class _Shift:
    bench: Bench
    sheets: list[int]
    hours: int
    wrong: Array  # the entity-hours that mismatch

    def _fits(self, keys: Array, who: Array) -> Array:
        """Whether all lines of each entity-hour match, with the schedule of `who`, or of everyone, shifted."""
        comparison, fits = self.bench.comparison, np.ones(len(keys), bool)
        for number in self.sheets:
            at = np.flatnonzero(fits)

            def read(rows: Rows, determinant: Determinant, who: Array = who[at]) -> Exact:
                if determinant.table not in ("schedules", "loads"):
                    return rows.value(determinant)
                shifted = (who[rows.tag] == _EVERYONE) | (who[rows.tag] == rows.entity)
                theirs = replace(rows, shift=self.hours).value(determinant)
                return theirs if shifted.all() else Exact.of(shifted[:, None]).choose(theirs, rows.value(determinant))

            blocks, compared = comparison.blocks(comparison.ids(number, keys[at])), comparison.sheets[number].compared
            # An hour that neither side has must be empty under the shift too.
            status = blocks.status[:, : len(compared)]
            status[(status == NO_LINE) & compared] = MATCHED
            fits[at] = self.bench.fits(blocks, self.bench.settle(blocks.ids, read))
        return fits

    def _explains(self, keys: Array) -> Array:
        """Under a right it matters whether the other holders are shifted too, so both are tried."""
        entity = keys // self.bench.calendar.hours
        fits = self._fits(keys, np.full(len(keys), _EVERYONE))
        alone = np.flatnonzero(~fits & np.isin(entity, list(self.bench.facts.peers)))
        fits[alone] = self._fits(keys[alone], entity[alone])
        return fits

    def _runs(self) -> list[Array]:
        """Stretches of one entity's mismatched hours that the shift explains, along with all the hours between."""
        hours, wrong = self.bench.calendar.hours, self.wrong
        close = (np.diff(wrong) <= _QUIET_HOURS) & (np.diff(wrong // hours) == 0)
        wrong = wrong[np.r_[close, False] | np.r_[False, close]] if len(wrong) else wrong
        if len(wrong) > 10 * _SAMPLE and not self._explains(wrong[:: len(wrong) // _SAMPLE]).any():
            return []
        fitting = wrong[self._explains(wrong)]
        if len(fitting) < 2:
            return []
        apart = np.diff(fitting)
        linked = (apart <= _QUIET_HOURS) & (np.diff(fitting // hours) == 0)
        of, between = spread(fitting[:-1] + 1, (apart - 1) * linked)
        # Another fault in the middle of a long shift does not end it. A matching hour that the shift would move does.
        linked[of[~self._explains(between) & (~find(wrong, between)[1] | (apart[of] > 4))]] = False
        runs = np.split(fitting, np.flatnonzero(~linked) + 1)
        return [run for run in runs if len(run) > 1 and self._is_on_bill(run)]

    def _is_on_bill(self, keys: Array) -> bool:
        comparison = self.bench.comparison
        return any(comparison.blocks(comparison.ids(number, keys)).billed.any() for number in self.sheets)

    def together(self) -> list[list[Array]]:
        """Shifts that overlap in time have one cause, such as an export in the wrong time zone."""
        hours, reach = self.bench.calendar.hours, -1
        groups: list[list[Array]] = []
        for run in sorted(self._runs(), key=lambda run: run[0] % hours):
            if run[0] % hours > reach:
                groups.append([])
            groups[-1].append(run)
            reach = max(reach, run[-1] % hours)
        return groups

    def describe(self, section: Section, runs: list[Array], ids: Array, keys: Array) -> Explanation:
        calendar, cells = self.bench.calendar, np.sort(np.concatenate(runs))
        entity, hour = calendar.unkey(cells)
        # The other holders of its right get another share of the relief.
        peers = self.bench.facts.peers
        pairs = [(n, peer) for n, shifted in enumerate(entity.tolist()) for peer in peers.get(shifted, ())]
        of, peer = np.array(pairs, np.int64).reshape(-1, 2).T
        others = calendar.key(peer, hour[of])
        cells = distinct(np.r_[cells, others[self._fits(others, entity[of])]])
        start, end = calendar.hour_start(hour.min()), calendar.hour_start(hour.max()) + HOUR
        blocks = frozenset(ids[find(cells, keys)[1]].tolist())
        whose = int(entity[0]) if entity[0] == entity[-1] else None
        theirs = [Fraction(self.hours)]
        return Explanation(SCHEDULE_SHIFT, section, blocks, start, end, [Fraction(0)], theirs, entity=whose)
