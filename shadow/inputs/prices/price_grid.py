"""Lay each set's price rows on the calendar, and decide between rows that give one price twice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from shadow.common.arrays import Array, Ints, Mask, find, joined
from shadow.common.problems import Gaps
from shadow.inputs.log import Log
from shadow.inputs.prices.cross_check import CrossCheck
from shadow.inputs.prices.price_file import PriceRows, by_version
from shadow.inputs.tables.numbering import Directory, Numbering
from shadow.market.calendar import HOUR, Calendar, Intervals
from shadow.market.constants import HOURLY_REAL_TIME, LBMP, PRICE_SETS, REAL_TIME
from shadow.market.price_sets import PriceSet
from shadow.model.positions import NOWHERE, REFERENCE, Positions
from shadow.model.schema import PriceNeeds
from shadow.model.series import PriceGrid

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
        self._calendar = calendar
        self._intervals = intervals
        self._positions = positions
        self._directory = directory
        self._gaps = gaps
        self._log = log
        self._locations = Numbering(positions.locations)

    def build(self, parts: Sequence[PriceRows], needs: PriceNeeds | None) -> dict[PriceSet, PriceGrid]:
        """One grid for each set that can settle anything."""
        grids = {p: self._grid(p, parts, self._needed(p, needs)) for p in PRICE_SETS.values() if p.prefix}
        check = CrossCheck(self._calendar, self._intervals, self._positions, parts, self._log)
        for prices in (prices for prices in grids if prices.format is LBMP):
            check.between_locations(prices, grids[prices])
        if any(part.prices is HOURLY_REAL_TIME and len(part.line) for part in parts):
            hourly = self._grid(HOURLY_REAL_TIME, parts, self._needed(REAL_TIME, needs))
            check.against_hourly(grids[REAL_TIME], hourly)
        return grids

    def _needed(self, prices: PriceSet, needs: PriceNeeds | None) -> Mask:
        needed = np.full(len(self._positions.locations), needs is None)
        for role, place in (needs or {}).get(prices, ()):
            locations = self._positions.rosters[role].places[place]
            needed[locations[locations != NOWHERE]] = True
        return needed

    def _grid(self, prices: PriceSet, parts: Sequence[PriceRows], needed: Mask) -> PriceGrid:
        parts = [part for part in parts if part.prices is prices and len(part.line)]
        calendar, intervals = self._calendar, self._intervals
        times = intervals.ends if prices.by_interval else calendar.start + HOUR * np.arange(calendar.hours)
        needed = needed & bool(parts)
        row = np.where(needed, np.cumsum(needed), 0)
        # The spare columns let an hour's intervals be read as one window of fixed width.
        shape = (int(needed.sum()) + 1, len(times) + int(intervals.count.max()))
        scale = max((part.scale for part in parts), default=100)
        values, origin = self._fill(prices, parts, times, row, shape, scale)

        columns = dict(zip(prices.format.column_names, values, strict=True))
        lacking: dict[str, Mask] = {}
        for column in (column for column in prices.format.columns if column.optional):
            is_absent = columns[column.name] == np.iinfo(values.dtype).min
            columns[column.name][is_absent] = 0
            for name, signs in prices.format.components.items():
                if column.name in signs and is_absent.any():
                    lacking[name] = self._by_hour(prices, np.logical_or, is_absent[:, : len(times)])
        components = {name: _signed_sum(columns, signs) for name, signs in prices.format.components.items()}
        for name in prices.format.zero_at_reference:
            components[name][row[REFERENCE]] = 0
        gap = self._find_gaps(prices, origin[:, : len(times)] != 0, row)
        if prices.by_interval:
            gap = self._with_interval_gaps(prices, parts, gap)
        return PriceGrid(row, components, scale, origin, gap, lacking)

    def _fill(
        self,
        prices: PriceSet,
        parts: Sequence[PriceRows],
        times: Array,
        row: Ints,
        shape: tuple[int, int],
        scale: int,
    ) -> tuple[Array, Ints]:
        """Each cell takes the row of the highest rank. A column that its file lacks gets the least integer."""
        width, size = len(prices.format.columns), shape[0] * shape[1]
        values = np.zeros((width, size), np.int32 if scale == 100 else np.int64)
        origin = np.zeros(size, np.int64)
        rank = np.zeros(size, np.int16)
        ranked = [(_PREFERRED * p.preferred + v + 1, p, rows) for p in parts for v, rows in by_version(p)]
        texts = {text for part in parts for text in part.locations}
        number_of = {text: self._locations.number.get(self._directory.resolve(text), -1) for text in texts}
        for part_rank, part, rows in sorted(ranked, key=lambda item: (-item[0], item[1].file)):
            numbers = [number_of[text] for text in part.locations]
            at, known = find(times, part.stamps)
            place = np.append(row, 0)[numbers][part.location[rows]]
            cell = place * shape[1] + at[part.stamp[rows]]
            given = part.values[:, rows].astype(values.dtype) * (scale // part.scale)
            given[part.absent] = np.iinfo(values.dtype).min
            whence = part.origin[rows]
            if not (use := (place > 0) & known[part.stamp[rows]]).all():
                cell, given, whence = cell[use], given[:, use], whence[use]
            fresh = origin[cell] == 0
            new = slice(None, None, -1) if fresh.all() else np.flatnonzero(fresh)[::-1]  # backwards, so the first stays
            origin[cell[new]] = whence[new]
            rank[cell[new]] = part_rank
            for column in range(width):
                values[column][cell[new]] = given[column][new]
            again = np.flatnonzero(origin[cell] != whence)
            differ = again[(values[:, cell[again]] != given[:, again]).any(axis=0)]
            if len(differ):
                self._two_prices(prices, part_rank, rank[cell[differ]], whence[differ], origin[cell[differ]])
        return values.reshape(width, *shape), origin.reshape(shape)

    def _two_prices(self, prices: PriceSet, rank: int, ranks: Array, here: Array, there: Array) -> None:
        overruled = ranks // _PREFERRED > rank // _PREFERRED
        clash = ~overruled & ((ranks == rank) | (rank % _PREFERRED == 0))
        describe = self._log.origins.describe
        if overruled.any():
            cause = f"This {prices.title} price was replaced by the preferred one in {describe(there[overruled][0])}."
            self._log.notice.rows(f"preferred {prices.dataset}", here[overruled], cause)
        if clash.any():
            cause = f"{describe(there[clash][0])} has a different {prices.title} price for the same location and time."
            remedy = "Remove the stale one, or name the file that wins, such as NYISO's correction, with --prefer PATH."
            self._log.refuse.rows(f"two prices {prices.dataset}", here[clash], cause, remedy)

    def _by_hour(self, prices: PriceSet, how: np.ufunc, cells: Mask) -> Mask:
        return how.reduceat(cells, self._intervals.first, axis=1) if prices.by_interval else cells

    def _find_gaps(self, prices: PriceSet, filled: Mask, row: Ints) -> Ints:
        whole = self._by_hour(prices, np.logical_and, filled)
        some = self._by_hour(prices, np.logical_or, filled)
        gap, named_in = np.zeros((len(row), self._calendar.hours), np.int32), self._positions.first_namings()
        for location in np.flatnonzero(~np.asarray(whole.all(axis=1))[row]).tolist():
            where, at = self._positions.location_text(location), row[location]
            cause = f"There is no {prices.title} price for {where}."
            if not some[at].any() and (origin := named_in.get(location)):
                cause += f" It is named in {self._log.origins.describe(origin)}."
            gap[location, ~whole[at]] = self._gaps.number(cause, prices.remedy)
            if (some[at] & ~whole[at]).any():
                cause = f"{where} lacks an RTD stamp that other locations have."
                if prices is not REAL_TIME:
                    cause = f"The {prices.title} prices for {where} lack a stamp that the RTD prices have."
                gap[location, some[at] & ~whole[at]] = self._gaps.number(cause, "Download that day's file again.")
        anywhere = some.any(axis=0)
        if prices is not REAL_TIME and not anywhere.all():  # the intervals say where there are no RTD prices
            remedy = f"Add NYISO's {prices.dataset} files for these days, with your locations in them."
            gap[:, ~anywhere] = self._gaps.number(f"There are no {prices.title} prices.", remedy)
        return gap

    def _with_interval_gaps(self, prices: PriceSet, parts: Sequence[PriceRows], gap: Ints) -> Ints:
        calendar, intervals = self._calendar, self._intervals
        stamps = joined([part.stamps for part in parts])
        unknown = stamps[calendar.holds(stamps - 1) & ~find(intervals.ends, stamps)[1]]
        if len(unknown):
            cause = f"The {prices.title} prices have a stamp that the RTD prices lack."
            gap[:, calendar.hour_at(unknown - 1)] = self._gaps.number(cause, "Download both files of that day again.")
        return np.where(intervals.gap != 0, intervals.gap, gap)


def _signed_sum(columns: Mapping[str, Array], signs: Mapping[str, int]) -> Array:
    parts = [columns[name] if sign > 0 else -columns[name] for name, sign in signs.items()]
    return sum(parts[1:], parts[0])
