"""NYISO's own hourly price must be the time-weighted mean of the RTD prices, to within a cent."""

from __future__ import annotations

import numpy as np

from shadow.inputs.log import Log
from shadow.model.amounts import ratio_text
from shadow.model.arrays import Array
from shadow.model.calendar import HOUR, Calendar, Intervals, clock, eastern, zone
from shadow.model.positions import Positions
from shadow.model.series import PriceGrid
from shadow.nyiso.market import LBMP


def cross_check(
    rtd: PriceGrid, hourly: PriceGrid, calendar: Calendar, intervals: Intervals, positions: Positions, log: Log
) -> None:
    for location in np.flatnonzero((hourly.row > 0) & (rtd.row > 0)).tolist():
        weighted = _published(rtd, location)[:, : len(intervals.ends)] * intervals.seconds
        ours = np.add.reduceat(weighted, intervals.first, 1)
        theirs = _published(hourly, location)[:, : calendar.hours]
        apart = np.abs(ours / (rtd.scale * HOUR) - theirs / hourly.scale) > 0.010001
        off = np.flatnonzero(apart.any(axis=0) & (rtd.gap[location] == 0) & (hourly.gap[location] == 0))
        if len(off):
            start = calendar.hour_start(off[0])
            part = int(apart[:, off[0]].argmax())
            cause = (
                f"NYISO's hourly {LBMP.columns[part].label} (rtlbmp) at {positions.location_text(location)} for "
                f"{eastern(start).date()} {clock(start)} {zone(start)} is "
                f"{ratio_text(int(theirs[part, off[0]]), hourly.scale, 2)}, but the RTD prices average "
                f"{ratio_text(int(ours[part, off[0]]), rtd.scale * HOUR, 2, 2)}."
            )
            remedy = "An RTD row is missing, or NYISO has corrected a price. Download both files again."
            log.notice.rows("rtlbmp", hourly.origin[hourly.row[location], off], cause, remedy)


def _published(grid: PriceGrid, location: int) -> Array:
    energy, loss, congestion = (values[grid.row[location]].astype(np.int64) for values in grid.components.values())
    return np.stack([energy + loss - congestion, loss, congestion])
