"""The step `add_up`: short periods into hours, and rows that are parts of one total."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from shadow.common.arrays import Array, spread
from shadow.common.exact import Exact
from shadow.common.origins import Cited
from shadow.common.reservations import Concern
from shadow.common.units import MW, MWH
from shadow.inputs.log import quoted
from shadow.inputs.parse.quantities import unit_of
from shadow.inputs.recognise.spellings import BILL
from shadow.inputs.reshape.sheet_rows import TIMES, Rows, firsts, numbered, occurrence
from shadow.inputs.reshape.work_out import IF_BLANK
from shadow.inputs.text import header_text
from shadow.market.calendar import HOUR
from shadow.model.tables import Absent, Quantity


def into_hours(rows: Rows) -> None:
    """Energy and dollars are summed, and MW are averaged over the hour."""
    series = rows.series()
    start, end = rows.spans(series)
    order = np.lexsort((start, series))
    clash = order[1:][(series[order[1:]] == series[order[:-1]]) & (start[order[1:]] < end[order[:-1]])]
    remedy = "If they are parts of one total, also name the column that tells them apart under `add_up`."
    rows.refuse_if(np.sort(clash), rows.figures[0], "but its time overlaps another row's", remedy)
    row, hour = spread(start // HOUR, (end - 1) // HOUR - start // HOUR + 1)
    seconds = np.minimum(end[row], (hour + 1) * HOUR) - np.maximum(start[row], hour * HOUR)
    into = numbered(len(row), rows.numbered((name for name in rows.keys if name not in TIMES), series)[row], hour)
    length, is_power = (
        (end - start)[row],
        {name: _is_power(rows, name, (end - start == HOUR).all()) for name in rows.figures},
    )

    def share(name: str) -> Exact:
        if is_power[name]:
            return Exact.of(seconds[:, None], HOUR)
        return (
            Exact.of(np.ones((1, 1), np.int64))
            if (seconds == length).all()
            else Exact.of(seconds[:, None], length[:, None])
        )

    if len(row) > len(rows):
        rows.take(row)
    _sum(rows, into, share)
    begins = hour[firsts(into)] * HOUR
    rows.put_times(hour_beginning=begins)
    table = rows.header.declared
    if table and table.absent is Absent.MISSING:
        _refuse_parts_of_hours(rows, begins, np.bincount(into, seconds) < HOUR)


def _is_power(rows: Rows, name: str, are_hours: bool) -> bool:
    table = rows.header.declared
    if table is None or not any(q.header == name and q.unit in (MW, MWH) for q in table.columns_of(Quantity)):
        return False
    is_own = name not in {*rows.header.mapped, *rows.layout.made}
    unit = unit_of(rows.cells, name) or (header_text.unit(name) if is_own or are_hours else "")
    if not unit and not are_hours:
        remedy = 'Give the layout unit = "MWh" or "kWh" if each is the energy of its own row, or else "MW" or "kW".'
        rows.refuse(np.array([0]), name, "and nothing says whether that is energy or MW", remedy)
    return not unit.endswith("h")


def _refuse_parts_of_hours(rows: Rows, begins: Array, is_short: Array) -> None:
    log, origin = rows.log, rows.origin[is_short]
    if len(origin):
        cause = "The rows of this hour do not cover all of it, so the step `add_up` would make it too small."
        log.refuse_if_in_period(
            begins[is_short],
            lambda inside: log.refuse.rows("part of an hour", origin[inside], cause, "Add the missing rows."),
        )
        rows.take(np.flatnonzero(~is_short))


def parts(rows: Rows) -> None:
    """Rows that also agree in the columns that it names are duplicates, and are not added."""
    names = [rows.name(part) for part in rows.layout.parts]
    key, part = rows.numbered(name for name in rows.keys if name not in names), rows.numbered(names)
    into = numbered(len(rows), key, occurrence(numbered(len(rows), key, part)))
    _notice_absent_parts(rows, into, part, names)
    _sum(rows, into, lambda name: Exact.of(np.ones((1, 1), np.int64)))


def _notice_absent_parts(rows: Rows, into: Array, part: Array, names: list[str]) -> None:
    """Flag a meter that has no row for some hour, since it would count as 0 there."""
    table = rows.header.declared
    if not (table and table.is_timed and table.absent is Absent.MISSING):
        return
    cells = rows.cells
    whose = rows.numbered([table.entity.header] if table.entity else [])
    usual = np.bincount(whose[firsts(numbered(len(rows), whose, part))])
    first = firsts(into)
    if len(short := first[np.bincount(into) < usual[whose[first]]]):
        cause = f"This row is added up with fewer values of {quoted(cells.title(names[0]))} than other rows are."
        remedy = "Add the missing rows, with 0 where there was nothing."
        rows.log.reserve(Concern.ASSUMED, rows.origin[short], cause, remedy)


def _sum(rows: Rows, into: Array, share: Callable[[str], Exact]) -> None:
    first, sums = firsts(into), []
    for name in rows.figures:
        value, is_blank = rows.exact(name)
        has_none = np.bincount(into, ~is_blank) == 0
        if rows.header.table != BILL:
            rows.refuse_if(is_blank & ~has_none[into], name, "an empty cell", IF_BLANK)
        total = rows.texts_of((value * share(name)).gathered(into, len(first)), has_none)
        sums.append((name, total, Cited.gathered([(rows.cited(name), into)], len(first))))
    rows.take(first)
    for name, total, cited in sums:
        rows.put(name, total, cited, like=name)
