"""The hour of each row: from a stamp, from a day and a clock time, or from a day and an hour number."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from shadow.common.arrays import BLANK, Array, Mask
from shadow.inputs.parse import times
from shadow.inputs.parse.cells import Cells
from shadow.inputs.parse.hour_numbers import HourNumbers
from shadow.inputs.recognise.hour_headers import AGAIN
from shadow.inputs.text import stamps
from shadow.inputs.text.header_text import BEGINNING, ENDING, PREVAILING
from shadow.market.calendar import HOUR, hours_in_day


class Hours:
    def __init__(self, cells: Cells, series: Array, may_be_blank: bool = False) -> None:
        self._cells = cells
        self._series = series
        self._may_be_blank = may_be_blank
        self.name = "hour_beginning" if cells.has("hour_beginning") else "hour_ending"
        self._ending = self.name == "hour_ending"
        texts = [text for text in cells.distinct(self.name)[1] if text]
        self._has_clock_times = cells.has("date") and any(map(stamps.CLOCK_TIME.fullmatch, texts))
        is_numbered = cells.has("date") and not self._has_clock_times and not any(len(text) > 6 for text in texts)
        self.days: Array = cells.days("date") if is_numbered or self._has_clock_times else np.full(len(cells), BLANK)
        self._numbers: HourNumbers | None = None
        if is_numbered:
            numbers = cells.whole_numbers(self.name, "HE" if self._ending else "HB", AGAIN)
            self._numbers = HourNumbers(cells, self.name, self.days, numbers, series)
        if self._numbers is None or not self._numbers.prove_their_end:
            times.check_end(cells, self.name, ENDING if self._ending else BEGINNING)

    @property
    def keeps_its_days(self) -> bool:
        """Whether each hour is on the Eastern day that its row names."""
        return self._numbers is not None and not self._numbers.has_zones

    def starts(self, in_same_file: Iterable[Hours] = ()) -> Array:
        """The instant at which each row's hour begins; BLANK for a daily row or a refused one."""
        cells, name = self._cells, self.name
        texts = cells.distinct(name)[1]
        if self._numbers is not None:
            if not self._may_be_blank:
                cells.refuse_texts("no hour", (not text for text in texts), name, "an empty cell.", "Fill in the hour.")
            return self._numbers.starts(other._numbers for other in in_same_file if other._numbers)
        if self._has_clock_times:
            return self._from_days_and_clock()
        if texts and all(re.fullmatch(r"\d{1,2}", text) for text in texts):
            cells.refuse("no date", np.arange(len(cells)), name, "an hour number with no day.", "Add a date column.")
            return np.full(len(cells), BLANK)
        early, late = times.readings(cells, name)
        if self._ending:
            parsed, codes = cells.stamps(name), cells.distinct(name)[0]
            days, seconds = (
                np.array([(s.ordinal, s.second or 0) if s else (BLANK, BLANK) for s in parsed]).reshape(-1, 2)[codes].T
            )
            if _midnights_by_order(days, seconds, self._series) == {True}:
                later = [s._replace(second=times.DAY) if s and not s.second else s for s in parsed]
                early, late = times.readings_of(cells, name, codes, later, True)
        return self._from_readings(early, late)

    def _from_readings(self, early: Array, late: Array) -> Array:
        cells, name = self._cells, self.name
        if self._ending:
            early, late = (np.where(end == BLANK, BLANK, end - HOUR) for end in (early, late))
        begins = times.by_row_order(cells, name, early, late, self._series)
        off = (begins != BLANK) & (begins % HOUR != 0)
        cells.refuse("minutes", off, name, "which is not on the hour.", "Parts of an hour belong in rt_schedules.")
        return np.where(off, BLANK, begins)

    def _from_days_and_clock(self) -> Array:
        cells, name = self._cells, self.name
        seconds = times.seconds_of_day(cells, name, self._may_be_blank)
        seconds[self.days == BLANK] = BLANK
        zone = cells.zone("date", name)
        as_numbers = np.zeros(len(cells), bool)
        if self._ending:
            seconds = self._with_midnights(seconds)
            if zone in ("", PREVAILING):
                as_numbers = self._cannot_be_clock_times(seconds)
        begins = self._from_readings(*times.on_days(cells, name, self.days, np.where(as_numbers, BLANK, seconds)))
        if as_numbers.any():
            numbers = HourNumbers(cells, name, self.days, np.where(as_numbers, seconds // HOUR, BLANK), self._series)
            begins = np.where(as_numbers, numbers.starts(by_row_order=True), begins)
        return begins

    def _with_midnights(self, seconds: Array) -> Array:
        """0:00 is hour 24 if its date has not advanced."""
        days, series, zero = self.days, self._series.astype(np.int64), seconds == 0
        if not zero.any():
            return seconds
        verdicts = _midnights_by_order(days, seconds, series)
        day_keys = series * (1 << 22) + days
        has_23 = day_keys[seconds == 23 * HOUR]
        after_own_day, after_day_before = (np.isin(day_keys[zero] - back, has_23).all() for back in (0, 1))
        if after_own_day != after_day_before:
            verdicts.add(bool(after_own_day))
        if len(verdicts) != 1:
            cause = "which may end the day of its row, or the day before."
            self._cells.refuse("midnight", zero, self.name, cause, "Write 24:00, with the day that it ends.")
        return np.where(zero, times.DAY, seconds) if verdicts == {True} else seconds

    def _cannot_be_clock_times(self, seconds: Array) -> Mask:
        """The rows of a short day that has a 02:00, and of a long one that has a 25:00, or 02:00 twice."""
        found = np.zeros(len(seconds), bool)
        for day in np.unique(self.days[seconds != BLANK]).tolist():
            rows = (self.days == day) & (seconds != BLANK)
            if hours_in_day(day) == 24 or (seconds[rows] % HOUR).any():
                continue
            twos = self._series[rows & (seconds == 2 * HOUR)]
            if hours_in_day(day) == 23:
                found |= rows & (len(twos) > 0)
            else:
                found |= rows & (len(np.unique(twos)) < len(twos) or (seconds[rows] > times.DAY).any())
        return found


def _midnights_by_order(days: Array, seconds: Array, series: Array) -> set[bool]:
    """For each 0:00 that stands next to a 23:00 or a 01:00: whether it ends the day of its own row."""
    order = np.argsort(series, kind="stable")
    days, seconds, series = days[order], seconds[order], series[order]
    verdicts = set()
    for step in (-1, 1):
        zero = np.flatnonzero(seconds == 0)
        zero = zero[(zero + step >= 0) & (zero + step < len(order))]
        zero = zero[(series[zero + step] == series[zero]) & (seconds[zero + step] != BLANK)]
        hours_apart = ((days[zero + step] - days[zero]) * times.DAY + seconds[zero + step]) / HOUR
        if np.isin(hours_apart, (-1, 1)).any():
            verdicts.add(False)
        if np.isin(hours_apart, (23, 25)).any():
            verdicts.add(True)
    return verdicts
