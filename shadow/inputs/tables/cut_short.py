"""An export that stops in the middle of a day. Where no row means 0 MW, nothing else would show it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shadow.common.arrays import BLANK, Array, joined
from shadow.common.reservations import Concern
from shadow.inputs.log import Log
from shadow.inputs.tables.parts import Part
from shadow.market.calendar import HOUR, Calendar, clock, day_text, eastern, midnight
from shadow.model.tables import Absent

_WHOLE_DAYS = 2  # fewer do not show that the table has a row for every hour


def reserve_cut_short(parts: Sequence[Part], calendar: Calendar, log: Log) -> None:
    hourly = [
        part
        for part in parts
        if part.table.absent is Absent.ZERO and part.table.entity and "hour" in part.frame and len(part.frame)
    ]
    for part in hourly:
        assert part.table.entity is not None
        key, frame = part.table.entity.name, part.frame
        # A file in order of id is cut within its last id, and one in order of time within all.
        for ids in (frame[key].cat.categories, [frame[key].iloc[-1]]):
            own = frame[frame[key].isin(ids).to_numpy()]
            last = _early_end(own["hour"].to_numpy())
            if last is None or not calendar.holds(np.array([last]))[0]:
                continue
            columns = np.bitwise_or.reduce(own["gives"].to_numpy())
            alike = (other.frame for other in hourly if other.table is part.table)
            hours = joined([f["hour"].to_numpy()[f[key].isin(ids) & (f["gives"] & columns != 0)] for f in alike])
            day = eastern(last).date()
            if not ((hours > last) & (hours < midnight(day.toordinal() + 1))).any():
                cause = f"The file stops early, after the hour from {clock(last)} on {day_text(day)}."
                remedy = "Export it again. If the later hours had no MW, give them rows of 0."
                origin = own["origin"].to_numpy()[own["hour"].to_numpy() == last]
                log.reserve(Concern.CUT_SHORT, origin[-1:], cause, remedy, days=[day])
                break


def _early_end(hours: Array) -> int | None:
    last = int(hours.max(initial=BLANK))
    if last == BLANK:
        return None
    day = eastern(last).toordinal()
    since = midnight(day - _WHOLE_DAYS)
    has_every_hour = len(np.unique(hours[hours >= since])) == (last - since) // HOUR + 1
    return last if has_every_hour and last + HOUR < midnight(day + 1) else None
