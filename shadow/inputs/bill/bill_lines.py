"""Put a bill's rows together: choose each position's version for each day, and deal with lines that stand twice."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from shadow.common import amounts
from shadow.common.arrays import BLANK, Array, distinct, joined, starts
from shadow.common.origins import Origins
from shadow.common.problems import Problem, first_few
from shadow.inputs.bill.bill_file import MONTHLY, BillRows
from shadow.inputs.bill.rebill_folders import Turns
from shadow.inputs.log import Log, quoted
from shadow.inputs.tables.numbering import Numbering
from shadow.market.calendar import Calendar
from shadow.market.grain import LINE_GRAINS, Code, Grain
from shadow.model.bill import Bill, BilledCode, is_thin, thin_version

_LARGE = 100_000  # rows


@dataclass
class _Piece:
    keys: Array
    amounts: Array
    origin: Array


def assemble_bill(parts: list[BillRows], calendar: Calendar, entities: Numbering, most: int | None, log: Log) -> Bill:
    """`most` is the latest version to consider. `parts` is emptied, to free its memory as we go."""
    outside = _outside(parts, calendar, entities, most, log)
    bill = _lay_out(parts, calendar, entities, most, log)
    bill.outside = outside
    return bill


def _outside(parts: list[BillRows], period: Calendar, entities: Numbering, most: int | None, log: Log) -> Bill | None:
    found = []
    for part in parts:
        found.append(part.take(np.flatnonzero(~_is_inside(part, period)), part.amounts))
    return to_add_up(found, entities, most, log.origins)


def _is_inside(part: BillRows, period: Calendar) -> Array:
    """Which lines are in the period. A monthly line needs its whole month to be."""
    inside = (part.day >= period.first.toordinal()) & (part.day <= period.last.toordinal())
    monthly = np.flatnonzero(inside & (part.hour == MONTHLY))
    inside[monthly] = period.in_whole_month[part.day[monthly] - period.first.toordinal()]
    return inside


def _periods(part: BillRows, calendar: Calendar) -> Array:
    """As `Calendar.position_periods` numbers them."""
    return part.day - calendar.first.toordinal() + calendar.days * (part.hour == MONTHLY)


def to_add_up(parts: Sequence[BillRows], entities: Numbering, most: int | None, origins: Origins) -> Bill | None:
    """Lines that are not checked, on a calendar of their own. What would be refused in a bill is not."""
    days = joined([some for part in parts for some in (part.day[part.day != BLANK], part.last_days_of_months)])
    if not len(days):
        return None
    calendar = Calendar(date.fromordinal(int(days.min())), date.fromordinal(int(days.max())))
    bill = _lay_out(list(parts), calendar, entities, most, Log(origins))
    return bill if bill.codes else None


def _lay_out(parts: list[BillRows], calendar: Calendar, entities: Numbering, most: int | None, log: Log) -> Bill:
    turns = Turns(parts, log.origins)
    if not turns.are_needed:
        return _by_version(parts, calendar, entities, most, log)
    parts[:] = turns.given_to(parts)
    bill = _by_version(parts, calendar, entities, turns.up_to(most), log)
    turns.put_versions_back(bill)
    return bill


def _by_version(parts: list[BillRows], calendar: Calendar, entities: Numbering, most: int | None, log: Log) -> Bill:
    first = calendar.first.toordinal()
    bill = Bill(calendar, {}, np.zeros(2 * calendar.days, bool))
    _choose_versions(bill, parts, entities, most, log)
    pieces: dict[Code, list[_Piece]] = {}
    while parts:
        part = parts.pop(0)
        if len(part.origin) > _LARGE:
            pa.default_memory_pool().release_unused()
        bill.titles |= {code: title for code, title in part.titles.items() if title}
        if part.is_uncoded:
            bill.uncoded.update(part.amounts)
        inside = _is_inside(part, calendar) & (part.entity.codes >= 0)
        period = np.where(inside, _periods(part, calendar), 0)
        entity = entities.of(part.entity)
        if bill.position_versions is not None:
            inside &= (part.version == BLANK) | (part.version == bill.position_versions[entity, period])
        for grain, has_it in zip(
            LINE_GRAINS, (part.hour > MONTHLY, part.hour == BLANK, part.hour == MONTHLY), strict=True
        ):
            rows = np.flatnonzero(inside & has_it)
            keys = calendar.key(
                entity[rows], calendar.hour_at(part.hour[rows]) if grain is Grain.HOUR else part.day[rows] - first
            )
            order = np.argsort(keys, kind="stable")
            rows, keys, filled = rows[order], keys[order], np.zeros(0, bool)
            for code, values in part.amounts.items() if len(rows) else ():
                values = values[rows]
                # The codes of one settlement fill the same rows, and then share one array of keys.
                if not np.array_equal(filled, present := values != BLANK):
                    filled, at = present, np.flatnonzero(present)
                    shared = keys[at], part.origin[rows[at]]
                    bill.has_period[period[rows[at]]] |= not part.is_uncoded
                if len(at):
                    pieces.setdefault((code, grain), []).append(_Piece(shared[0], values[at], shared[1]))
    alike: dict[tuple[int, ...], list[Code]] = {}
    for name, some in sorted(pieces.items()):
        alike.setdefault(tuple(id(piece.keys) for piece in some), []).append(name)
    for names in alike.values():
        keys, origin = (joined([getattr(piece, part) for piece in pieces[names[0]]]) for part in ("keys", "origin"))
        by_key = np.argsort(keys, kind="stable") if len(pieces[names[0]]) > 1 else slice(None)
        keys, origin = keys[by_key], origin[by_key]
        for name in names:
            values = joined([piece.amounts for piece in pieces.pop(name)])[by_key]
            bill.codes[name] = _merged(
                name[0], keys, values, origin, Log(log.origins) if name[0] in bill.uncoded else log
            )
    bill.codes = dict(sorted(bill.codes.items()))
    return bill


def _choose_versions(bill: Bill, parts: Sequence[BillRows], entities: Numbering, most: int | None, log: Log) -> None:
    calendar = bill.calendar
    stated = [
        (part, rows)
        for part in parts
        if not part.is_uncoded and len(rows := np.flatnonzero((part.version != BLANK) & _is_inside(part, calendar)))
    ]
    numbers = {int(end) for part, rows in stated for end in (part.version[rows].min(), part.version[rows].max())}
    if most is not None and not numbers:
        log.refuse.add(Problem("The bill has no version column to choose by.", "Leave the version option out."))
    if len(numbers) < 2 and most is None:  # as in most bills
        days = distinct(joined([np.flatnonzero(np.bincount(_periods(part, calendar)[rows])) for part, rows in stated]))
        bill.versions = {day: min(numbers) for day in days.tolist()}
        return
    counts = [
        pd.DataFrame({"entity": entities.of(part.entity)[rows], "day": _periods(part, calendar)[rows]})
        .assign(version=part.version[rows], has_hour=part.hour[rows] > MONTHLY)
        .value_counts()
        for part, rows in stated
    ]
    if not counts:
        return
    every = pd.concat(counts).groupby(level=[0, 1, 2, 3]).sum().reset_index(name="lines").query("entity >= 0")
    lines = every if most is None else every[every["version"] <= most]
    entity, day, version = (lines[name].to_numpy() for name in ("entity", "day", "version"))
    latest = bill.position_versions = np.full((max(len(entities.names), 1), 2 * calendar.days), -1, np.int16)
    np.maximum.at(latest, (entity, day), version.astype(np.int16))
    by_day = latest.max(axis=0)
    bill.versions = {n: int(number) for n, number in enumerate(by_day) if number >= 0}
    bill.behind = calendar.key(*np.nonzero((latest >= 0) & (latest < by_day)))
    is_latest = version == latest[entity, day]
    keys = ["entity", "day", "has_hour"]
    both = pd.concat(
        [lines[~is_latest].groupby(keys)["lines"].max(), lines[is_latest].groupby(keys)["lines"].max()],
        axis=1,
        join="inner",
    )
    sums = both.groupby(level="day").sum()
    if thin := [calendar.dates[n % calendar.days] for n in sums.index[is_thin(*sums.to_numpy().T)]]:
        bill.reservations.append(thin_version(thin))
    if later := set(every["day"].tolist()) - bill.versions.keys():
        log.notice.add(Problem(f"The bill has no version up to {most} for {_days(calendar, later)}."))


def _days(calendar: Calendar, days: set[int]) -> str:
    return first_few(calendar.iso_dates[day % calendar.days] for day in sorted(days))


def _merged(code: str, keys: Array, values: Array, origin: Array, log: Log) -> BilledCode:
    if (keys[1:] != keys[:-1]).all():
        return BilledCode(keys, values, origin, keys[:0])
    # Twice in one file is on the bill twice. Once in each of two files is an overlap.
    by_name = np.argsort(np.argsort(log.origins.files, kind="stable"))  # their numbers go by which was read first
    order = np.lexsort((log.origins.lines(origin), by_name[Origins.file_number(origin)], keys))
    keys, values, origin = keys[order], values[order], origin[order]
    file = Origins.file_number(origin)
    first = np.flatnonzero(np.r_[True, (keys[1:] != keys[:-1]) | (file[1:] != file[:-1])])
    repeated = np.unique(keys[first[np.diff(first, append=len(keys)) > 1]])
    keys, values, origin = keys[first], np.add.reduceat(values, first), origin[first]
    again = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    unequal = again[values[again] != values[again - 1]]
    if len(unequal):
        at = unequal[0]
        other = f"{amounts.text(values[at - 1])} in {log.origins.describe(origin[at - 1])}"
        cause = f"Code {quoted(code)} is {amounts.text(values[at])} here, and {other}."
        remedy = (
            "Pass only one of the files, or add a version column to both. If they are daily advisories, "
            "put the day of its issue in each one's name, and add --advisory. `shadow diff` compares two bills."
        )
        log.refuse.rows("bills disagree", origin[unequal], cause, remedy)
    elif len(again):
        cause = (
            f"The line is also in {log.origins.describe(origin[again[0] - 1])}, with the same value. It counts once."
        )
        log.notice.rows("bills overlap", origin[again], cause)
    keep = starts(keys)
    return BilledCode(keys[keep], values[keep], origin[keep], repeated)
