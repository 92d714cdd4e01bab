"""A day and an hour number, on both clock changes and in any zone that the file states."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from datetime import date

import numpy as np

from shadow.common.arrays import BLANK, Array, Mask
from shadow.inputs.parse import times
from shadow.inputs.parse.cells import IF_PREVAILING, Cells
from shadow.inputs.recognise.hour_headers import AGAIN, REPEATED
from shadow.inputs.text import header_text, stamps
from shadow.inputs.text.header_text import EDT, EST, PREVAILING, UTC
from shadow.market.calendar import HOUR, day_text, hours_in_day, midnight


class HourNumbers:
    def __init__(self, cells: Cells, name: str, days: Array, numbers: Array, series: Array) -> None:
        self._cells = cells
        self._name = name
        self._ending = name == "hour_ending"
        self._days = days
        self._series = series
        self._stated = numbers
        self._numbers = np.where(numbers == BLANK, BLANK, numbers - self._ending)  # from 0
        self._known = (numbers != BLANK) & (days != BLANK)
        self._zone = cells.zone("date", name)
        codes, texts = cells.distinct(name)
        self._is_marked = np.array([bool(re.fullmatch(rf"\D*\d+(?:{AGAIN})", t, re.I)) for t in texts], bool)[codes]
        self._ordinals, self._day = np.unique(np.where(days == BLANK, stamps.FIRST_DAY, days), return_inverse=True)

    @property
    def has_zones(self) -> bool:
        return self._zone not in ("", PREVAILING) or self._cells.has("time_zone")

    @property
    def prove_their_end(self) -> bool:
        """Whether the numbers can only count as they are mapped, whatever their header says."""
        return self._count_from(int(self._ending))

    def _count_from(self, first: int) -> bool:
        numbers = self._stated
        if first == 1:
            return bool((numbers == 24).any() and not (numbers == 0).any())
        after_23 = (numbers[1:] == 0) & (numbers[:-1] == 23) & (self._days[1:] == self._days[:-1])
        after_23 &= self._series[1:] == self._series[:-1]
        is_24 = (numbers == 24) & (self._per_day(hours_in_day) < 25)
        return bool((numbers == 0).any() and not is_24.any() and not after_23.any())

    def _per_day(self, of: Callable[[int], int]) -> Array:
        return np.array([of(ordinal) for ordinal in self._ordinals.tolist()], np.int64)[self._day]

    def _on_clock_changes(self) -> dict[int, set[int]]:
        changes = [day for day in self._ordinals.tolist() if hours_in_day(day) != 24]
        return {day: set(np.unique(self._numbers[(self._days == day) & self._known]).tolist()) for day in changes}

    def starts(self, in_same_file: Iterable[HourNumbers] = (), by_row_order: bool = False) -> Array:
        """With `by_row_order`, an hour that the long day has twice is told apart by the order of the rows."""
        seen_on = self._on_clock_changes()
        for other in in_same_file:
            for ordinal, seen in other._on_clock_changes().items():
                seen_on.get(ordinal, set()).update(seen)
        offset = self._offsets(seen_on)
        is_misplaced = self._is_marked & (
            (self._numbers != 1) | (self._per_day(hours_in_day) != 25) | (offset != BLANK)
        )
        self._cells.refuse(
            "mark",
            is_misplaced,
            self._name,
            "but that hour does not come twice.",
            "Remove the mark for a repeated hour.",
        )
        is_fixed, position = offset != BLANK, self._numbers.copy()
        for ordinal, seen in seen_on.items():
            rows, day = (
                np.flatnonzero((self._days == ordinal) & self._known & ~is_fixed),
                day_text(date.fromordinal(ordinal)),
            )
            if len(rows) and hours_in_day(ordinal) == 23:
                position[rows] = self._short_day(rows, seen, day)
            elif len(rows):
                position[rows] = self._long_day(rows, seen, day, by_row_order)
        length, begins = self._per_day(hours_in_day), self._per_day(midnight)
        if is_fixed.any():
            length[is_fixed] = 24
            begins[is_fixed] = (
                self._per_day(lambda day: stamps.Stamp(day, 0, "", False).wall)[is_fixed] - offset[is_fixed]
            )
        outside = self._known & ((position < 0) | (position >= length))
        if outside.any():
            self._refuse_outside(outside)
        return np.where(self._known & ~outside, begins + np.where(self._known, position, 0) * HOUR, BLANK)

    def _refuse_outside(self, rows: Mask) -> None:
        remedy = "Hours ending run from 1 to 24." if self._ending else "Hours beginning run from 0 to 23."
        other = "hour_beginning" if self._ending else "hour_ending"
        if not self._count_from(int(not self._ending)) or self._cells.block.header.layout:
            remedy += f" Correct the cell, unless the whole column is {other}."
        else:
            remedy += (
                f' If yours count the other way, add under [columns]: "{self._cells.title(self._name)}" = "{other}"'
            )
        self._cells.refuse("hour", rows, self._name, "which that day does not have.", remedy)

    def _offsets(self, seen_on: dict[int, set[int]]) -> Array:
        """Each row's seconds from UTC, or BLANK where it counts the hours of an Eastern day."""
        cells = self._cells
        if self._zone in (UTC, EST, EDT):
            return np.full(len(cells), stamps.OFFSETS[self._zone])
        if not cells.has("time_zone"):
            return np.broadcast_to(np.int64(BLANK), len(cells))
        codes, texts = cells.distinct("time_zone")
        labels = [header_text.zone(text) if text else PREVAILING for text in texts]
        strange = (label not in (UTC, EST, EDT, PREVAILING) for label in labels)
        cells.refuse_texts("zone", strange, "time_zone", "which is not EST, EDT, EPT or UTC.", "Correct the cell.")
        offset = np.array([stamps.OFFSETS.get(label, BLANK) for label in labels], np.int64)[codes]
        offset[~self._known] = BLANK
        standard, daylight = offset == stamps.OFFSETS[EST], offset == stamps.OFFSETS[EDT]
        length = self._per_day(hours_in_day)
        is_summer = self._per_day(lambda day: midnight(day) % (24 * HOUR)) == -stamps.OFFSETS[EDT]  # at its midnight
        remedy = "Correct the cell, or leave it blank for the Eastern clock."
        cells.refuse(
            "winter", daylight & ~is_summer & (length == 24), "time_zone", "but the clocks were not on it.", remedy
        )
        # The hours that the Eastern clock has on daylight time.
        in_daylight = np.where(length == 24, is_summer, np.where(length == 25, self._numbers == 0, self._numbers >= 2))
        keeps_standard = self._keeps_standard_time(standard & in_daylight, seen_on, daylight.any())
        by_label = (offset == 0) | (standard & keeps_standard)
        for day, seen in seen_on.items():
            rows = self._days == day
            if hours_in_day(day) == 25 and max(seen, default=0) < 24 and (rows & standard & (self._numbers == 1)).any():
                by_label |= rows & (keeps_standard or daylight[rows].any()) & (standard | daylight)
        return np.where(by_label, offset, BLANK)

    def _keeps_standard_time(self, out_of_season: Mask, seen_on: dict[int, set[int]], has_daylight: bool) -> bool:
        """Whether EST means UTC-5 where the clocks were on EDT. A day of 25 or 23 hours shows that it does not."""
        cells = self._cells
        if has_daylight:  # then a label on a day of change is only that of its hour's other end
            out_of_season = out_of_season & (self._per_day(hours_in_day) == 24)
        if not out_of_season.any() or self._zone == PREVAILING:
            return False
        if any(
            max(seen) >= 24 if hours_in_day(day) == 25 else len(seen) == 23 for day, seen in seen_on.items() if seen
        ):
            cause = (
                "The rows say EST in summer time, but their days change with the clock, so they were read by the clock."
            )
            cells.log.notice.rows("not standard time", cells.origin[out_of_season][:1], cause)
            return False
        cause = (
            "The rows say EST while the clocks were on EDT. They were read as standard time, an hour behind the clock."
        )
        cells.log.notice.rows("standard time", cells.origin[out_of_season], cause, IF_PREVAILING)
        return True

    def _short_day(self, rows: Array, seen: set[int], day: str) -> Array:
        numbers, cells = self._numbers[rows], self._cells
        if 2 not in seen or (self._ending and 23 in seen and 1 not in seen):
            return numbers - (numbers >= 2)
        if 23 in seen:
            cause = f"but {day} has 23 hours, and no hour from 02:00."
            cells.refuse(
                "no 02:00", rows[numbers == 2], self._name, cause, "Skip that hour, or number the 23 in sequence."
            )
            return numbers - (numbers >= 2)
        note = f"The hours of {day} count in sequence. Shadow's results give that day's hours by the clock."
        cells.log.notice.rows("sequence", cells.origin[rows[:1]], note)
        return numbers

    def _long_day(self, rows: Array, seen: set[int], day: str, by_row_order: bool) -> Array:
        numbers, cells = self._numbers[rows], self._cells
        if self._is_marked[rows].any():
            return numbers + ((numbers >= 2) | self._is_marked[rows])
        if (REPEATED in seen or cells.block.header.follows_clock) and not self._ending:
            if 24 in seen:
                cause = f"but {day} also has an hour 24."
                remedy = "Count 0 to 24 in sequence, or keep clock hours and call the repeated 01:00 hour 25."
                cells.refuse("24 and 25", rows[numbers == REPEATED], self._name, cause, remedy)
            return np.where(numbers == REPEATED, 2, numbers + (numbers >= 2))
        if 24 not in seen and by_row_order:
            start = midnight(int(self._days[rows[0]]))
            early, late = np.full(len(cells), BLANK), np.full(len(cells), BLANK)
            early[rows], late[rows] = start + (numbers + (numbers > 1)) * HOUR, start + (numbers + (numbers > 0)) * HOUR
            placed = times.by_row_order(cells, self._name, early, late, self._series)[rows]
            return np.where(placed == BLANK, numbers, (placed - start) // HOUR)
        if 24 not in seen:
            ones = rows[numbers == 1]
            twice = ones[np.argsort(self._series[ones], kind="stable")]
            repeated = twice[1:][self._series[twice[1:]] == self._series[twice[:-1]]]
            cause = f"twice on {day}, so the hours seem to follow the clock."
            cells.refuse("clock hours", np.sort(repeated), self._name, cause, "Number that day's 25 hours in sequence.")
            if cells.settings.long_day_hours == "clock":
                return numbers + (numbers >= 2)
            if len(seen) == 24 and not len(repeated) and cells.settings.long_day_hours is None:
                self._ask_how_they_count(rows[:1], day)
        return numbers

    def _ask_how_they_count(self, row: Array, day: str) -> None:
        cause = f"{day} has 25 hours, and this file numbers 24. It lacks either the last hour or the repeated one."
        remedy = (
            'Add the hour, or say in shadow.toml how they count: long_day_hours = "sequence" if the last is absent, '
            'or "clock" if the repeated one is.'
        )
        log, origin = self._cells.log, self._cells.origin[row]
        log.refuse_if_in_period(
            np.array([midnight(int(self._days[row[0]]))]),
            lambda inside: log.refuse.rows("24 of 25", origin[inside], cause, remedy),
        )
