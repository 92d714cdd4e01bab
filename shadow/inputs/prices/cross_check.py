"""Prices that other prices contradict. A preferred price is the user's answer, and is not held against any."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shadow.common.amounts import ratio_text
from shadow.common.arrays import Array, Mask, joined
from shadow.common.origins import Origins
from shadow.common.reservations import Concern
from shadow.inputs.log import Log
from shadow.inputs.prices.congestion_sign import TURN_IT_BACK, TURNED
from shadow.inputs.prices.price_file import PriceRows
from shadow.market.calendar import HOUR, Calendar, Intervals, clock, eastern, zone
from shadow.market.constants import LBMP
from shadow.market.price_sets import PriceSet
from shadow.model.positions import Positions
from shadow.model.series import PriceGrid

_ENERGY_APART_CENTS = 10  # real files differ by up to 3
_AGAIN = "A row is missing or was changed. Download that day's files again, or give NYISO's correction as --prefer."


class CrossCheck:
    def __init__(
        self, calendar: Calendar, intervals: Intervals, positions: Positions, parts: Sequence[PriceRows], log: Log
    ) -> None:
        self._calendar = calendar
        self._intervals = intervals
        self._positions = positions
        self._preferred = [Origins.file_number(part.origin[0]) for part in parts if part.preferred and len(part.line)]
        self._log = log

    def _is_preferred(self, origin: Array) -> Mask:
        return np.isin(Origins.file_number(origin), self._preferred)

    def against_hourly(self, rtd: PriceGrid, hourly: PriceGrid) -> None:
        """NYISO's own hourly price is the time-weighted mean of the RTD prices, to within a cent."""
        calendar, intervals = self._calendar, self._intervals
        causes, origins, hours = [], [], []
        for location in np.flatnonzero((hourly.row > 0) & (rtd.row > 0)).tolist():
            weighted = _published(rtd, location)[:, : len(intervals.ends)] * intervals.seconds
            ours = np.add.reduceat(weighted, intervals.first, 1)
            theirs = _published(hourly, location)[:, : calendar.hours]
            apart = np.abs(ours / (rtd.scale * HOUR) - theirs / hourly.scale) > 0.010001
            is_preferred = self._is_preferred(rtd.origin[rtd.row[location], : len(intervals.ends)])
            apart &= ~np.logical_or.reduceat(is_preferred, intervals.first)
            off = np.flatnonzero(apart.any(axis=0) & (rtd.gap[location] == 0) & (hourly.gap[location] == 0))
            if len(off):
                part = int(apart[:, off[0]].argmax())
                causes.append(
                    f"NYISO's hourly {LBMP.columns[part].label} (rtlbmp) at {self._positions.location_text(location)} "
                    f"for {_when(calendar.hour_start(off[0]))} is "
                    f"{ratio_text(int(theirs[part, off[0]]), hourly.scale, 2)}, but the RTD prices average "
                    f"{ratio_text(int(ours[part, off[0]]), rtd.scale * HOUR, 2, 2)}."
                )
                origins.append(hourly.origin[hourly.row[location], off])
                hours.append(off)
        if causes:
            self._reserve(joined(origins), causes[0], joined(hours))

    def between_locations(self, prices: PriceSet, grid: PriceGrid) -> None:
        """Energy, which is LBMP less losses and congestion, has one price in the whole market."""
        energy, _, congestion = grid.components.values()
        apart = _ENERGY_APART_CENTS * grid.scale // 100
        held = grid.origin != 0
        if self._preferred:
            held &= ~self._is_preferred(grid.origin)
        far = np.iinfo(energy.dtype).max // 4
        spread = energy.max(axis=0, where=held, initial=-far) - energy.min(axis=0, where=held, initial=far)
        if not len(times := np.flatnonzero(spread > apart)):
            return
        held, origin = held[:, times], grid.origin[:, times]
        energy, congestion = (values[:, times].astype(np.int64) for values in (energy, congestion))
        columns = np.arange(len(times))
        plainest = np.where(held, np.abs(congestion), far).argmin(axis=0)
        worst = (np.abs(energy - energy[plainest, columns]) * held).argmax(axis=0)
        readings = energy, energy - 2 * congestion
        mended = [
            (~held | np.logical_or(*(np.abs(reading - one[plainest, columns]) <= apart for reading in readings))).all(0)
            for one in readings
        ]
        if np.logical_or(*mended).mean() >= 0.9:
            self._log.refuse.rows("turned sign", origin[worst, columns][:1], TURNED, TURN_IT_BACK)
            return
        here, there = (
            f"{ratio_text(int(energy[row, 0]), grid.scale, 2)} at "
            + self._positions.location_text(int(np.flatnonzero(grid.row == row)[0]))
            for row in (worst[0], plainest[0])
        )
        hours = self._calendar.hour_at(self._intervals.ends[times] - 1) if prices.by_interval else times
        when = self._intervals.ends[times[0]] if prices.by_interval else self._calendar.hour_start(times[0])
        cause = (
            f"The {prices.title} price of energy for {_when(int(when))} is {here}, and {there} "
            f"({self._log.origins.describe(origin[plainest[0], 0])}). It should be the same everywhere."
        )
        self._reserve(origin[worst, columns], cause, hours)

    def _reserve(self, origins: Array, cause: str, hours: Array) -> None:
        days = (self._calendar.dates[day] for day in np.unique(self._calendar.day_of_hour[hours]).tolist())
        self._log.reserve(Concern.CONTRADICTED, origins, cause, _AGAIN, days=days)


def _when(instant: int) -> str:
    return f"{eastern(instant).date()} {clock(instant)} {zone(instant)}"


def _published(grid: PriceGrid, location: int) -> Array:
    energy, loss, congestion = (values[grid.row[location]].astype(np.int64) for values in grid.components.values())
    return np.stack([energy + loss - congestion, loss, congestion])
