"""Place time stamps. Both clock changes are handled here, and what can be read two ways is refused."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shadow.common.arrays import BLANK, Array, Mask, distinct, groups
from shadow.inputs.log import quoted
from shadow.inputs.parse.cells import Cells
from shadow.inputs.text import header_text, stamps
from shadow.inputs.text.stamps import Stamp
from shadow.market.calendar import HOUR, hours_in_day

DAY = 24 * HOUR
_NAME_THE_HOUR = (
    "Add the UTC offset (01:00-04:00 is the first, 01:00-05:00 the second), or a time_zone column of EDT or EST."
)


def readings(cells: Cells, name: str, zone_column: bool = True) -> tuple[Array, Array]:
    """Each row's earliest and latest possible instant. They differ only in the repeated hour."""
    if cells.has("date") and any(map(stamps.CLOCK_TIME.fullmatch, cells.distinct(name)[1])):
        return on_days(cells, name, *_days_and_seconds(cells, name), zone_column)
    codes, parsed = cells.distinct(name)[0], cells.stamps(name)
    if len(cells) > 1 and all(stamp is None or stamp.second is None for stamp in parsed):
        cells.refuse_texts("no time", map(bool, parsed), name, "which has no time of day.", "Add the time.")
    return readings_of(cells, name, codes, parsed, zone_column)


def seconds_of_day(cells: Cells, name: str, may_be_blank: bool = False) -> Array:
    codes, texts = cells.distinct(name)
    clocks = [stamps.clock_seconds(text) if text else None for text in texts]
    bad = (clock is None and not (may_be_blank and not text) for clock, text in zip(clocks, texts, strict=True))
    cells.refuse_texts("clock", bad, name, "which is not a time of day.", "Write it as 14:00.")
    return np.array([BLANK if clock is None else clock for clock in clocks], np.int64)[codes]


def _days_and_seconds(cells: Cells, name: str) -> tuple[Array, Array]:
    """An end is on the next day if it is not after its start, or is a midnight that follows its own day's rows."""
    seconds = seconds_of_day(cells, name)
    if name != "start" and cells.has("end_date"):
        return cells.days("end_date"), seconds
    days, is_next = cells.days("date"), np.zeros(len(cells), bool)
    if name != "start" and cells.has("start") and any(map(stamps.CLOCK_TIME.fullmatch, cells.distinct("start")[1])):
        begins = seconds_of_day(cells, "start")
        ordinals, day = np.unique(days, return_inverse=True)
        is_long = np.array([n != BLANK and hours_in_day(n) == 25 for n in ordinals.tolist()], bool)[day]
        is_next = (seconds <= begins) & ~(is_long & (begins // HOUR == 1) & (seconds // HOUR == 1))
    elif name != "start" and len(cells) > 1:
        ends_own_day = (seconds[1:] == 0) & (seconds[:-1] >= 23 * HOUR) & (days[1:] == days[:-1])
        is_next = (seconds == 0) & ends_own_day.any()
    return np.where(days == BLANK, BLANK, days + is_next), seconds


def on_days(cells: Cells, name: str, days: Array, seconds: Array, zone_column: bool = True) -> tuple[Array, Array]:
    """As `readings`, for a day beside a time of day."""
    cells.refuse("clock", seconds > DAY, name, "which is not a time of day.", "Write it as 14:00.")
    is_known = (days != BLANK) & (seconds != BLANK) & (seconds <= DAY)
    codes, pairs = pd.factorize(np.where(is_known, days * (DAY + 1) + seconds, 0))
    parsed = [Stamp(pair // (DAY + 1), pair % (DAY + 1), "", False) if pair else None for pair in pairs.tolist()]
    return readings_of(cells, name, codes, cells.in_zone(parsed, cells.zone("date", name)), zone_column)


def readings_of(
    cells: Cells, name: str, codes: Array, parsed: list[Stamp | None], zone_column: bool
) -> tuple[Array, Array]:
    if zone_column and cells.has("time_zone"):
        zone_codes, zones = cells.distinct("time_zone")
        zones = ["" if zone.upper() in ("ET", "EPT") else zone.upper() for zone in zones]
        strange = [bool(zone) and zone not in stamps.OFFSETS for zone in zones]
        cells.refuse_texts("zone", strange, "time_zone", "which is not EST, EDT, EPT or UTC.", "Correct the cell.")
        pairs, codes = np.unique(codes.astype(np.int64) * len(zones) + zone_codes, return_inverse=True)
        labelled = ((parsed[pair // len(zones)], zones[pair % len(zones)]) for pair in pairs.tolist())
        parsed = [s._replace(zone=z) if s and not s.zone and z in stamps.OFFSETS else s for s, z in labelled]
    options = [stamps.readings(stamp) if stamp else (BLANK,) for stamp in parsed]
    for kind, cause, remedy in (
        ("", "which does not exist: the clocks go from 02:00 to 03:00 that day.", "Check the times of that day."),
        (
            "zone",
            "but the clocks were not on that EST or EDT then.",
            "Correct it, or give the UTC offset. For standard time all year, "
            'give the file a layout with time_zone = "EST".',
        ),
    ):
        impossible = np.array(
            [not o and bool(s and s.zone) == bool(kind) for o, s in zip(options, parsed, strict=True)]
        )
        if impossible.any():
            cells.refuse(f"impossible {kind}", impossible[codes], name, cause, remedy)
    early, late = (np.array([option[end] if option else BLANK for option in options], np.int64) for end in (0, -1))
    return early[codes], late[codes]


@dataclass
class Ordered:
    """Rows placed by their order."""

    instants: Array
    lone: Mask  # nothing shows which hour they mean
    disordered: Mask  # the hour comes twice, but the rows do not run forward, so they may be either way round


def in_row_order(cells: Cells, early: Array, late: Array, series: Array, repeats: bool = False) -> Ordered:
    """In each series, the repeated hour's stamps must run through twice: the clock turns back exactly once.

    With `repeats`, one stamp twice in a row is not a turn of the clock.
    """
    result = Ordered(early.copy(), np.zeros(len(early), bool), np.zeros(len(early), bool))
    unsure = np.flatnonzero(early != late)
    if not len(unsure):
        return result
    direction = _direction(early, series)
    for _, members in groups(early[unsure] // (24 * HOUR)):
        repeated_hour = early[unsure[members]].min() // HOUR * HOUR
        that_day = np.flatnonzero((early >= repeated_hour - HOUR) & (early < repeated_hour + 24 * HOUR))
        for _, own in groups(series[that_day]):
            rows = that_day[own][:: direction or 1]
            twice = rows[early[rows] != late[rows]]
            change = np.diff(early[twice])
            turns = np.flatnonzero(change < 0 if repeats else change <= 0)
            if len(turns) != 1:
                result.lone[twice] = True
                continue
            result.instants[twice[turns[0] + 1 :]] = late[twice[turns[0] + 1 :]]
            is_in_order = direction != 0 and (np.diff(result.instants[rows]) >= 0).all()
            # Sorted newest first, two rows with one stamp may have kept their order. Several stamps show that they did
            # not.
            is_sure = is_in_order and (direction > 0 or len(np.unique(early[twice])) > 1)
            result.disordered[twice] = not is_sure and not _are_equal(cells, twice)
    return result


def _direction(early: Array, series: Array) -> int:
    """1 if the file runs forward, -1 if backward, and 0 if it is in no order."""
    known = early != BLANK
    by_series = np.argsort(series[known], kind="stable")
    steps = np.diff(early[known][by_series])[np.diff(series[known][by_series]) == 0]
    forward, backward = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return 0 if min(forward, backward) > 0.2 * len(steps) + 2 else -1 if backward > forward else 1


def _are_equal(cells: Cells, rows: Array) -> bool:
    block = cells.block
    return all(len(block.column(at).take(rows).unique()) == 1 for at in range(block.width))


def refuse_unordered(cells: Cells, name: str, rows: Mask) -> None:
    cause = "which is ambiguous: the hour from 01:00 comes twice that day, and the rows do not show which is meant."
    cells.refuse("ambiguous", rows, name, cause, _NAME_THE_HOUR)


def by_row_order(cells: Cells, name: str, early: Array, late: Array, series: Array) -> Array:
    ordered = in_row_order(cells, early, late, series)
    refuse_unordered(cells, name, ordered.lone)
    if ordered.disordered.any():
        instants = np.where(ordered.disordered, ordered.instants, BLANK)
        cells.log.refuse_if_in_period(instants, lambda inside: refuse_unordered(cells, name, inside))
    return np.where(ordered.lone, BLANK, ordered.instants)


def instants(cells: Cells, name: str, series: Array) -> Array:
    check_end(cells, name, header_text.ENDING)
    return by_row_order(cells, name, *readings(cells, name), series)


def check_end(cells: Cells, name: str, end: str) -> None:
    """Refuse a mapping that contradicts a header on which end of the hour or interval it gives."""
    stated = header_text.end(cells.block.header.said_of(name))
    if stated not in ("", end):
        cause = f"The header {quoted(cells.title(name))} says {stated}, but it is mapped to {name}, which is the {end}."
        cells.refuse_header(cause, "Correct the mapping in shadow.toml. If the header is wrong, rename it.")


def spans(cells: Cells, series: Array) -> tuple[Array, Array]:
    check_end(cells, "start", header_text.BEGINNING)
    check_end(cells, "end" if cells.has("end") else "interval_end", header_text.ENDING)
    first, last = readings(cells, "start")
    start = by_row_order(cells, "start", first, last, series)
    name = "end" if cells.has("end") else "interval_end"
    early, late = readings(cells, name, zone_column=False)
    unsure = (early != late) & (start != BLANK) & (start < early - early % HOUR) & (early % HOUR != 0)
    cells.refuse("ambiguous", unsure, name, "which is ambiguous: that time comes twice that day.", _NAME_THE_HOUR)
    end = np.where(early > start, early, late)
    # A clock with no zone may end the first 01:45 at 02:00, as it ends the second.
    ends_late = (first != last) & (start == first) & (end - start > HOUR) & (end == first // HOUR * HOUR + 2 * HOUR)
    if ends_late.any():
        in_series = series.astype(np.int64) * 2**33
        end = end - HOUR * (ends_late & np.isin(in_series + last, in_series + start))
    return start, end + _short_of_the_next(start, end)


def _short_of_the_next(start: Array, end: Array) -> int:
    """The seconds to add where every row ends just before a round time, as 00:14 and 00:14:59 do before 00:15."""
    known = (start != BLANK) & (end != BLANK)
    start, end = start[known], end[known]
    for short, step in ((1, 60), (60, 300)):
        if not (start % step).any() and not ((end + short) % step).any() and np.isin(end[:100] + short, start).any():
            return short
    return 0


def steady_step(instants: Array, series: Array) -> int:
    """The seconds from each row to the next, if all keep to one step that divides the hour. Otherwise 0."""
    known = instants != BLANK
    steps = np.diff(distinct(series[known].astype(np.int64) * 2**33 + instants[known]))
    steps = steps[steps < 2**31]
    step = int(steps.min()) if len(steps) else 0
    is_steady = (
        step and HOUR % step == 0 and not (instants[known] % step).any() and 2 * (steps == step).sum() > len(steps)
    )
    return step if is_steady else 0
