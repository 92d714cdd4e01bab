"""Lay one market's price rows on the calendar, and decide between rows that give one price twice."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shadow.inputs.log import Log
from shadow.inputs.prices.price_file import BME, DAM, HOURLY_RT, MARKETS, RTD, PriceRows, by_version
from shadow.inputs.tables.numbering import Directory, Numbering
from shadow.model.amounts import ratio_text
from shadow.model.arrays import Array, find
from shadow.model.calendar import HOUR, Calendar, Intervals, clock, eastern, zone
from shadow.model.positions import Positions
from shadow.model.problems import Gaps
from shadow.model.tables import PriceGrid

_PREFERRED = 20_000  # added to a row's version, to make its rank


class PriceGrids:
    def __init__(
        self,
        calendar: Calendar,
        intervals: Intervals,
        positions: Positions,
        directory: Directory,
        gaps: Gaps,
        log: Log,
    ) -> None:
        self._calendar, self._intervals, self._positions = calendar, intervals, positions
        self._directory, self._gaps, self._log = directory, gaps, log
        self._locations = Numbering(positions.locations)

    def build(self, market: str, parts: Sequence[PriceRows], needed: Array) -> PriceGrid:
        """`needed` marks the locations that this market must price."""
        calendar, intervals = self._calendar, self._intervals
        parts = [part for part in parts if part.market == market and len(part.line)]
        times = intervals.ends if market == RTD else calendar.start + HOUR * np.arange(calendar.hours)
        needed = needed & bool(parts)
        row = np.where(needed, np.cumsum(needed), 0)
        # The spare columns let an hour's intervals be read as one window of fixed width.
        shape = (int(needed.sum()) + 1, len(times) + int(intervals.count.max()))
        scale = max((part.scale for part in parts), default=100)
        values = np.zeros((3, shape[0] * shape[1]), np.int32 if scale == 100 else np.int64)
        origin, rank = np.zeros(values.shape[1], np.int64), np.zeros(values.shape[1], np.int16)
        ranked = [(_PREFERRED * p.preferred + v + 1, p, rows) for p in parts for v, rows in by_version(p)]
        for part_rank, part, rows in sorted(ranked, key=lambda item: (-item[0], item[1].file)):
            numbers = [self._locations.number.get(self._directory.resolve(text), -1) for text in part.locations]
            at, known = find(times, part.stamps)
            place = np.append(row, 0)[numbers][part.location[rows]]
            cell = place * shape[1] + at[part.stamp[rows]]
            given, whence = part.values[:, rows].astype(values.dtype) * (scale // part.scale), part.origin[rows]
            if not (use := (place > 0) & known[part.stamp[rows]]).all():
                cell, given, whence = cell[use], given[:, use], whence[use]
            fresh = origin[cell] == 0
            new = slice(None, None, -1) if fresh.all() else np.flatnonzero(fresh)[::-1]
            origin[cell[new]], rank[cell[new]] = whence[new], part_rank
            for component in range(3):
                values[component][cell[new]] = given[component][new]
            again = np.flatnonzero(origin[cell] != whence)
            differ = again[(values[:, cell[again]] != given[:, again]).any(axis=0)]
            if len(differ):
                self._two_prices(market, part_rank, rank[cell[differ]], whence[differ], origin[cell[differ]])
        lbmp, loss, congestion = values.reshape(3, *shape)
        lbmp += congestion - loss
        loss[row[0]] = congestion[row[0]] = 0
        origin = origin.reshape(shape)
        gap = self._find_gaps(market, origin[:, : len(times)] != 0, row)
        return PriceGrid(row, {"energy": lbmp, "loss": loss, "congestion": congestion}, scale, origin, gap)

    def _two_prices(self, market: str, rank: int, ranks: Array, here: Array, there: Array) -> None:
        overruled = ranks // _PREFERRED > rank // _PREFERRED
        clash = ~overruled & ((ranks == rank) | (rank % _PREFERRED == 0))
        describe = self._log.origins.describe
        if overruled.any():
            cause = f"This {MARKETS[market]} price gave way to the preferred one in {describe(there[overruled][0])}."
            self._log.notice.rows(f"preferred {market}", here[overruled], cause)
        if clash.any():
            cause = (
                f"{describe(there[clash][0])} has a different {MARKETS[market]} price for the same location and time."
            )
            remedy = "Remove the stale one, or name the file that wins, such as NYISO's correction, with --prefer PATH."
            self._log.refuse.rows(f"two prices {market}", here[clash], cause, remedy)

    def _find_gaps(self, market: str, filled: Array, row: Array) -> Array:
        if market == RTD:
            whole, some = (
                how.reduceat(filled, self._intervals.first, axis=1) for how in (np.logical_and, np.logical_or)
            )
        else:
            whole = some = filled
        gap = np.zeros((len(row), self._calendar.hours), np.int32)
        remedy = (
            "Check the PTID, and add the file that has it. A generator bus, or a proxy bus such as 24065, is only in "
            "the generator files: `shadow fetch-prices --generators` downloads them."
        )
        anywhere = some.any(axis=0)
        for location in np.flatnonzero(~np.asarray(whole.all(axis=1))[row]).tolist():
            where, at = self._positions.location_text(location), row[location]
            absent = self._gaps.number(f"There is no {MARKETS[market]} price for {where}.", remedy)
            gap[location, ~whole[at]] = absent
            if (some[at] & ~whole[at]).any():
                cause = f"{where} lacks an RTD stamp that other locations have."
                gap[location, some[at] & ~whole[at]] = self._gaps.number(cause, "Download that day's file again.")
        if market in (DAM, BME) and not anywhere.all():
            remedy = f"Add NYISO's {market} files for these days, with your locations in them."
            gap[:, ~anywhere] = self._gaps.number(f"There are no {MARKETS[market]} prices.", remedy)
        return np.where(self._intervals.gap != 0, self._intervals.gap, gap) if market == RTD else gap

    def cross_check(self, rtd: PriceGrid, parts: Sequence[PriceRows], needed: Array) -> None:
        """NYISO's own hourly price must be the time-weighted mean of the RTD prices, to within a cent."""
        if not any(part.market == HOURLY_RT and len(part.line) for part in parts):
            return
        hourly, intervals, hours = self.build(HOURLY_RT, parts, needed), self._intervals, self._calendar.hours
        for location in np.flatnonzero(needed & (hourly.row > 0) & (rtd.row > 0)).tolist():
            ours = np.add.reduceat(
                _published(rtd, location)[:, : len(intervals.ends)] * intervals.seconds, intervals.first, 1
            )
            theirs = _published(hourly, location)[:, :hours]
            apart = np.abs(ours / (rtd.scale * HOUR) - theirs / hourly.scale) > 0.010001
            off = np.flatnonzero(apart.any(axis=0) & (rtd.gap[location] == 0) & (hourly.gap[location] == 0))
            if len(off):
                start, part = self._calendar.hour_start(off[0]), int(apart[:, off[0]].argmax())
                cause = (
                    f"NYISO's hourly {('LBMP', 'losses', 'congestion')[part]} (rtlbmp) at "
                    f"{self._positions.location_text(location)} for {eastern(start).date()} {clock(start)} "
                    f"{zone(start)} is "
                    f"{ratio_text(int(theirs[part, off[0]]), hourly.scale, 2)}, but the RTD prices average "
                    f"{ratio_text(int(ours[part, off[0]]), rtd.scale * HOUR, 2, 2)}."
                )
                remedy = "An RTD row is missing, or NYISO has corrected a price. Download both files again."
                self._log.notice.rows("rtlbmp", hourly.origin[hourly.row[location], off], cause, remedy)


def _published(grid: PriceGrid, location: int) -> Array:
    energy, loss, congestion = (values[grid.row[location]].astype(np.int64) for values in grid.components.values())
    return np.stack([energy + loss - congestion, loss, congestion])
