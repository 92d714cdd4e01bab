"""Place rows in time. Both clock changes are handled here, and what can be read two ways is refused."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date

import numpy as np

from shadow.inputs.parse.cells import Cells
from shadow.inputs.text import stamps
from shadow.inputs.text.stamps import Stamp
from shadow.model.arrays import BLANK, Array, groups
from shadow.model.calendar import HOUR, day_text, hours_in_day, midnight

_CLOCK_TIME = re.compile(r"\d{1,2}(:\d\d(:\d\d)?\s*([AP]M)?|\s*[AP]M)", re.I)
_NAME_THE_HOUR = (
    "Add the UTC offset (01:00-04:00 is the first, 01:00-05:00 the second), or a time_zone column of EDT or EST."
)


def readings(cells: Cells, name: str, zone_column: bool = True) -> tuple[Array, Array]:
    """Each row's earliest and latest possible instant. They differ only in the repeated hour."""
    codes, parsed = cells.distinct(name)[0], cells.stamps(name)
    if len(cells) > 1 and all(stamp is None or stamp.second is None for stamp in parsed):
        cells.refuse_texts("no time", map(bool, parsed), name, "which has no time of day.", "Add the time.")
    return _readings(cells, name, codes, parsed, zone_column)


def _readings(
    cells: Cells, name: str, codes: Array, parsed: list[Stamp | None], zone_column: bool
) -> tuple[Array, Array]:
    if zone_column and cells.has("time_zone"):
        zone_codes, zones = cells.distinct("time_zone")
        zones = ["" if zone.upper() in ("ET", "EPT") else zone.upper() for zone in zones]
        strange = [bool(zone) and zone not in stamps.OFFSETS for zone in zones]
        cells.refuse_texts("zone", strange, "time_zone", "which is not EST or EDT.", "Correct the cell.")
        pairs, codes = np.unique(codes.astype(np.int64) * len(zones) + zone_codes, return_inverse=True)
        labelled = ((parsed[pair // len(zones)], zones[pair % len(zones)]) for pair in pairs.tolist())
        parsed = [s._replace(zone=z) if s and not s.zone and z in stamps.OFFSETS else s for s, z in labelled]
    options = [stamps.readings(stamp) if stamp else (BLANK,) for stamp in parsed]
    for kind, cause, remedy in (
        ("", "which does not exist: the clocks go from 02:00 to 03:00 that day.", "Check the times of that day."),
        (
            "zone",
            "but the clocks were not on that EST or EDT then.",
            "Correct it, or give the UTC offset instead.",
        ),
    ):
        impossible = np.array(
            [not o and bool(s and s.zone) == bool(kind) for o, s in zip(options, parsed, strict=True)]
        )
        if impossible.any():
            cells.refuse(f"impossible {kind}", impossible[codes], name, cause, remedy)
    early, late = (np.array([option[end] if option else BLANK for option in options], np.int64) for end in (0, -1))
    return early[codes], late[codes]


def by_row_order(cells: Cells, name: str, early: Array, late: Array, series: Array, repeats: bool = False) -> Array:
    """In each series, the repeated hour's stamps must run through twice: the clock turns back exactly once.

    With `repeats`, one stamp twice in a row is not a turn of the clock.
    """
    unsure = np.flatnonzero(early != late)
    if not len(unsure):
        return early
    instants, lone = early.copy(), []
    known = early != BLANK
    steps = (
        np.diff(early[known])[np.diff(series[known]) == 0]
        if np.any(np.diff(series[known]) == 0)
        else np.diff(early[known])
    )
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        unsure = unsure[::-1]  # the file runs backwards
    in_order = min(np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)) <= 0.2 * len(steps) + 2
    for _, members in groups(series[unsure].astype(np.int64) * 100_000 + early[unsure] // (24 * HOUR)):
        rows = unsure[members]
        change = np.diff(early[rows])
        turns = np.flatnonzero(change < 0 if repeats else change <= 0)
        if len(turns) == 1 and in_order:
            instants[rows[turns[0] + 1 :]] = late[rows[turns[0] + 1 :]]
        else:
            lone.append(rows)
    if lone:
        rows = np.sort(np.concatenate(lone))
        instants[rows] = BLANK
        cause = "which is ambiguous: the hour from 01:00 comes twice that day, and the rows do not show which is meant."
        cells.refuse("ambiguous", rows, name, cause, _NAME_THE_HOUR)
    return instants


def instants(cells: Cells, name: str, series: Array) -> Array:
    return by_row_order(cells, name, *readings(cells, name), series)


def spans(cells: Cells, series: Array) -> tuple[Array, Array]:
    first, last = readings(cells, "start")
    start = by_row_order(cells, "start", first, last, series)
    name = "end" if cells.has("end") else "interval_end"
    early, late = readings(cells, name, zone_column=False)
    unsure = (early != late) & (start != BLANK) & (start < early - early % HOUR) & (early % HOUR != 0)
    cells.refuse("ambiguous", unsure, name, "which is ambiguous: that time comes twice that day.", _NAME_THE_HOUR)
    return start, np.where(early > start, early, late)


class Hours:
    """The hour of each row of a block, given as a stamp or as a day and an hour number."""

    def __init__(self, cells: Cells, series: Array, blank_is_daily: bool = False) -> None:
        self._cells, self._series, self._blank_is_daily = cells, series, blank_is_daily
        self.name = "hour_beginning" if cells.has("hour_beginning") else "hour_ending"
        self._ending = self.name == "hour_ending"
        texts = [text for text in cells.distinct(self.name)[1] if text]
        self.numbered = cells.has("date") and not any(len(text) > 6 or _CLOCK_TIME.fullmatch(text) for text in texts)
        self.days: Array = np.full(len(cells), BLANK)
        if self.numbered:
            self.days = cells.days("date")
            numbers = cells.whole_numbers(self.name, "HE" if self._ending else "HB")
            self._numbers = np.where(numbers == BLANK, BLANK, numbers - self._ending)

    def numbers_on_clock_changes(self) -> dict[int, set[int]]:
        if not self.numbered:
            return {}
        changes = [day for day in np.unique(self.days).tolist() if day != BLANK and hours_in_day(day) != 24]
        return {day: set(np.unique(self._numbers[self.days == day]).tolist()) for day in changes}

    def starts(self, in_same_file: Iterable[Hours] = ()) -> Array:
        """The instant at which each row's hour begins; BLANK for a daily row or a refused one."""
        if not self.numbered:
            return self._from_stamps()
        cells, numbers = self._cells, self._numbers
        if not self._blank_is_daily:
            cells.refuse("no hour", numbers == BLANK, self.name, "an empty cell.", "Fill in the hour.")
        ordinals, day = np.unique(self.days, return_inverse=True)
        position, known = numbers.copy(), (numbers != BLANK) & (self.days != BLANK)
        others = [hours.numbers_on_clock_changes() for hours in in_same_file]
        for ordinal, seen in self.numbers_on_clock_changes().items():
            rows = np.flatnonzero((self.days == ordinal) & known)
            seen = seen.union(*(other.get(ordinal, ()) for other in others))
            renumber = self._short_day if hours_in_day(ordinal) == 23 else self._long_day
            position[rows] = renumber(rows, seen, day_text(date.fromordinal(ordinal)))
        real = [ordinal if ordinal != BLANK else stamps.FIRST_DAY for ordinal in ordinals.tolist()]
        outside = known & ((position < 0) | (position >= np.array([hours_in_day(o) for o in real], np.int64)[day]))
        scheme = "Hours ending run from 1 to 24." if self._ending else "Hours beginning run from 0 to 23."
        other = "hour_beginning" if self._ending else "hour_ending"
        remedy = f'{scheme} If yours count the other way, add under [columns]: "{cells.title(self.name)}" = "{other}"'
        cells.refuse("hour", outside, self.name, "which that day does not have.", remedy)
        begins = np.array([midnight(ordinal) for ordinal in real], np.int64)[day]
        return np.where(known & ~outside, begins + np.where(known, position, 0) * HOUR, BLANK)

    def _short_day(self, rows: Array, seen: set[int], day: str) -> Array:
        numbers, cells = self._numbers[rows], self._cells
        if 2 not in seen or (self._ending and 23 in seen and 1 not in seen):
            return numbers - (numbers >= 2)
        if 23 in seen:
            cause = f"but {day} has 23 hours, and no hour from 02:00."
            cells.refuse(
                "no 02:00", rows[numbers == 2], self.name, cause, "Skip that hour, or number the 23 in sequence."
            )
            return numbers - (numbers >= 2)
        note = f"The hours of {day} count in sequence. Shadow's results give that day's hours by the clock."
        cells.log.notice.rows("sequence", cells.origin[rows[:1]], note)
        return numbers

    def _long_day(self, rows: Array, seen: set[int], day: str) -> Array:
        numbers, cells = self._numbers[rows], self._cells
        if 25 in seen and not self._ending:
            if 24 in seen:
                cause = f"but {day} also has an hour 24."
                remedy = "Count 0 to 24 in sequence, or keep clock hours and call the repeated 01:00 hour 25."
                cells.refuse("24 and 25", rows[numbers == 25], self.name, cause, remedy)
            return np.where(numbers == 25, 2, numbers + (numbers >= 2))
        if 24 not in seen:
            ones = rows[numbers == 1]
            twice = ones[np.argsort(self._series[ones], kind="stable")]
            repeated = twice[1:][self._series[twice[1:]] == self._series[twice[:-1]]]
            cause = f"twice on {day}, so the hours seem to follow the clock."
            cells.refuse("clock hours", np.sort(repeated), self.name, cause, "Number that day's 25 hours in sequence.")
            if 23 in seen and not len(repeated):
                note = f"{day} has 25 hours, and these rows stop one short. They were read as counting in sequence."
                cells.log.notice.rows(
                    "24 of 25", cells.origin[rows[:1]], note, "If they follow the clock, renumber them."
                )
        return numbers

    def _from_stamps(self) -> Array:
        cells, name = self._cells, self.name
        codes, texts = cells.distinct(name)
        if cells.has("date") and any(map(_CLOCK_TIME.fullmatch, texts)):
            self.days = cells.days("date")
            early, late = self._from_day_and_clock(codes, texts)
        elif texts and all(re.fullmatch(r"\d{1,2}", text) for text in texts):
            cells.refuse("no date", np.arange(len(cells)), name, "an hour number with no day.", "Add a date column.")
            return np.full(len(cells), BLANK)
        else:
            early, late = readings(cells, name)
        if self._ending:
            early, late = (np.where(end == BLANK, BLANK, end - HOUR) for end in (early, late))
        begins = by_row_order(cells, name, early, late, self._series)
        off = (begins != BLANK) & (begins % HOUR != 0)
        cells.refuse("minutes", off, name, "which is not on the hour.", "Parts of an hour belong in rt_schedules.")
        return np.where(off, BLANK, begins)

    def _from_day_and_clock(self, codes: Array, texts: list[str]) -> tuple[Array, Array]:
        cells = self._cells
        clocks = [stamps.parse(f"2000-01-01 {text}") if text else None for text in texts]
        bad = (
            clock is None and not (self._blank_is_daily and not text) for clock, text in zip(clocks, texts, strict=True)
        )
        cells.refuse_texts("clock", bad, self.name, "which is not a time of day.", "Write it as 14:00.")
        pairs, codes = np.unique(np.maximum(self.days, 0) * len(texts) + codes, return_inverse=True)
        found = ((pair // len(texts), clocks[pair % len(texts)]) for pair in pairs.tolist())
        return _readings(cells, self.name, codes, [c._replace(ordinal=d) if c and d else None for d, c in found], True)
