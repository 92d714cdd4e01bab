"""Turn a block with the hours across into blocks with a row for each hour."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow.common import amounts
from shadow.common.arrays import BLANK, Array, Mask
from shadow.common.problems import Problem
from shadow.inputs.log import Log
from shadow.inputs.parse.cells import Cells
from shadow.inputs.recognise.blocks import Block, TotalRow
from shadow.inputs.recognise.headers import Header
from shadow.inputs.recognise.hour_headers import REPEATED, HoursAcross
from shadow.inputs.recognise.spellings import MARKET, Spellings, squeezed
from shadow.inputs.reshape.sheet_rows import stamp_texts
from shadow.inputs.text import header_text, numbers, stamps
from shadow.market.calendar import HOUR, hours_in_day, midnight
from shadow.model.settings import Settings
from shadow.model.tables import Quantity, Table, Time

Held = tuple[Table | None, list[str]]  # the table, none for a bill, and the columns that the hours give


def by_the_hour(block: Block, spellings: Spellings, settings: Settings, log: Log) -> Iterator[Block]:
    if block.header.across is None:
        yield block
        return
    for rows, held in _what_is_held(Cells(block, log, settings), spellings):
        some = block if rows.all() else block.only(rows)
        yield _Across(some, block.header.across, settings, log).turned(*held)


def _held_by_market(cells: Cells, choices: list[tuple[Table, Quantity]]) -> Iterator[tuple[Mask, Held]]:
    """Each row's market cell says which column its hours fill: DA, RT or the column's name."""
    codes, texts = cells.distinct(MARKET)
    named = {squeezed(quantity.header): (some, quantity) for some, quantity in choices}
    named |= {
        quantity.market: (some, quantity) for some, quantity in choices if quantity.market and not quantity.optional
    }
    found = [named.get(squeezed(t) if header_text.gist(t) else header_text.market(t)) for t in texts]
    remedy = "Write DA or RT, or a column's name. A layout's `only` leaves other rows out."
    cells.refuse_texts(
        "market",
        (not held for held in found),
        MARKET,
        "which is no market or MW column of this table.",
        remedy,
    )
    for some, quantity in dict.fromkeys(filter(None, found)):
        yield np.array([held == (some, quantity) for held in found])[codes], (some, [quantity.header])


def _what_is_held(cells: Cells, spellings: Spellings) -> Iterator[tuple[Mask, Held]]:
    header, every = cells.block.header, np.ones(len(cells), bool)
    table, layout = header.declared, header.layout
    if table is None:
        yield every, (None, list(layout.across) if layout and layout.across else ["value"])
        return
    if layout and layout.across:
        yield every, (table, [spellings.columns[table.name].get(squeezed(name), name) for name in layout.across])
        return
    role = spellings.role_of.get(table.name)
    tables = (
        [some for some in role.own_tables if some.time is Time.HOURS and not some.one_row_per]
        if role and not layout and table.time is Time.HOURS
        else [table]
    )
    tables = [spellings.declared[some.name] for some in tables]
    choices = [(some, quantity) for some in tables for quantity in some.columns_of(Quantity)]
    required = [(some, quantity) for some, quantity in choices if not quantity.optional]
    if cells.has(MARKET):
        yield from _held_by_market(cells, choices)
    elif len(required) == 1 and (layout or not role or len(role.own_tables) == 1):
        yield every, (table, [required[0][1].header])
    else:
        names = " or ".join(quantity.header for _, quantity in required or choices)
        remedy = (
            f"Add a market column of DA or RT, or a layout whose `across` names {names}. `shadow layout` drafts one."
        )
        place = cells.block.sheet.name, cells.block.header_line
        cells.log.refuse.add(
            Problem(
                "The hours run across the columns, and nothing says which MW they hold, such as day-ahead MW.",
                remedy,
                *place,
            )
        )


class _Across:
    def __init__(self, block: Block, across: HoursAcross, settings: Settings, log: Log) -> None:
        self._block = block
        self._across = across
        self._log = log
        self._places = list(across.numbers)
        self._cells = Cells(block, Log(log.origins), settings, self._places)  # the rows' own reading refuses
        self._texts = pa.concat_arrays([block.column(at) for at in self._places])
        values = numbers.millionths(self._texts, self._cells.decimal_mark, dash_is_zero=True)
        self._values = self._by_row(values[0])
        self._filled = self._by_row(pc.binary_length(pc.utf8_trim_whitespace(self._texts)).to_numpy() > 0)
        self._zero = self._values == 0
        self._zero[values[1] % max(len(block), 1), values[1] // max(len(block), 1)] = False

    def _by_row(self, cells: Array) -> Array:
        return cells.reshape(len(self._places), len(self._block)).T

    def turned(self, table: Table | None, names: list[str]) -> Block:
        block, old = self._block, self._block.header
        periods = self._period_starts() if self._across.step < HOUR else None
        wanted = self._filled & (~self._fillers() if periods is None else periods != BLANK)
        if table is None:
            wanted[~wanted.any(axis=1), 0] = True  # so that an amount in another column is still seen
        row, hour = np.nonzero(wanted)
        kept = [at for at in range(block.width) if at not in self._places and not self._is_row_total(at)]
        columns = [self._repeated(at, row) for at in kept]
        columns.append(pa.array([str(number) for number in self._across.numbers.values()]).take(hour))
        columns.append(self._texts.take(hour * len(block) + row))
        titles = [old.cells[at] for at in self._places]
        # A unit or a zone may stand in the header of the date, but not in that of an hour.
        cells = [
            *(old.cells[at] if at < len(old.cells) else "" for at in kept),
            self._across.name,
            f"{titles[0]} to {titles[-1]}",
        ]
        places = {name: kept.index(at) for name, at in old.columns.items() if at in kept and name != MARKET}
        places |= {self._across.name: len(kept)} | dict.fromkeys(names, len(kept) + 1)
        if periods is not None:
            del places[self._across.name]
            for name, after in (("start", 0), ("end", self._across.step)):
                places[name] = len(columns)
                cells.append(name)
                columns.append(stamp_texts(periods[row, hour] + after))
        header = Header(table.name if table else old.table, places, cells, declared=table, layout=old.layout)
        header = replace(
            header, mapped=old.mapped & places.keys() - set(names), follows_clock=self._across.follows_clock
        )
        moved = {None: None} | {at: n for n, at in enumerate(kept)} | dict.fromkeys(self._places, len(kept) + 1)
        header.captions = [replace(one, column=moved[one.column]) for one in old.captions if one.column in moved]
        turned = block.with_columns(
            header, columns, block.origin[row], [self._total(t, len(kept) + 1) for t in block.totals]
        )
        others = {name: header.said_of(name) for name in header.mapped}
        turned.headed = np.array([self._log.origins.headed(others | dict.fromkeys(names, t)) for t in titles])[hour]
        return turned

    def _repeated(self, at: int, row: Array) -> pa.Array:
        """A key stands in each of its hours. Anything else stands once, as it may be an amount."""
        column = self._block.column(at).take(row)
        if at in self._block.header.columns.values():
            return column
        return pc.if_else(np.diff(row, prepend=-1) != 0, column, "")

    def _is_row_total(self, at: int) -> bool:
        header = self._block.header
        if (
            at in header.columns.values()
            or at >= len(header.cells)
            or not {"total", "sum"} & set(header_text.words(header.cells[at]))
        ):
            return False
        stated, bad = numbers.millionths(self._block.column(at), self._cells.decimal_mark, dash_is_zero=True)
        sums = np.where(self._values == BLANK, 0, self._values).sum(axis=1)
        return not len(bad) and bool((np.abs(np.where(stated == BLANK, sums, stated) - sums) <= amounts.CENT).all())

    def _total(self, total: TotalRow, at: int) -> TotalRow:
        texts = pa.array([total.cells[place] if place < len(total.cells) else "" for place in self._places])
        values, bad = numbers.millionths(texts, self._cells.decimal_mark, dash_is_zero=True)
        text = amounts.text(amounts.total(values[values != BLANK])).replace(".", self._cells.decimal_mark)
        if (values == BLANK).all():
            text = ""
        return TotalRow(total.line, [""] * at + [texts[int(bad[0])].as_py() if len(bad) else text])

    def _period_starts(self) -> Array:
        """For each cell of a grid of short periods. BLANK where its day does not have that period."""
        step, count, cells = self._across.step, len(self._places), Cells(self._block, self._log, self._cells.settings)
        days, zone = cells.days("date"), cells.zone("date")
        ordinals, day = np.unique(np.where(days == BLANK, stamps.FIRST_DAY, days), return_inverse=True)
        begins, length = (
            np.array([of(n) for n in ordinals.tolist()], np.int64)[day] for of in (midnight, hours_in_day)
        )
        if zone in stamps.OFFSETS:
            begins = (
                np.array([stamps.Stamp(n, 0, "", False).wall for n in ordinals.tolist()])[day] - stamps.OFFSETS[zone]
            )
            length[:] = 24
        into, has_value = np.tile(np.arange(count) * step, (len(days), 1)), self._filled & ~self._zero
        # The short day skips 02:00, or else ends early.
        skips = (length == 23) & (self._across.is_by_clock | (has_value & (into // HOUR == 23)).any(axis=1))
        exists = ~(skips[:, None] & (into // HOUR == 2))
        into -= HOUR * (skips[:, None] & (into >= 3 * HOUR))
        exists &= into < length[:, None] * HOUR
        remedy = "Number that day's periods in sequence, with a column for each."
        cells.refuse(
            "period", (has_value & ~exists).any(axis=1), "date", "but it has a period that the day lacks.", remedy
        )
        is_short = (length * HOUR > count * step) & (days != BLANK)
        cause, origin = f"This day has 25 hours, and the row has only {count} periods.", self._block.origin[is_short]
        if is_short.any():
            log = self._log
            log.refuse_if_in_period(
                begins[is_short], lambda inside: log.refuse.rows("periods", origin[inside], cause, remedy)
            )
        return np.where(exists & ((days != BLANK) & ~is_short)[:, None], begins[:, None] + into, BLANK)

    def _fillers(self) -> Mask:
        """A grid has its columns on every day, so a 0 may stand in an hour that the day does not have."""
        ordinals, day = np.unique(self._cells.days("date"), return_inverse=True)
        length = np.array([hours_in_day(ordinal) if ordinal != BLANK else 24 for ordinal in ordinals.tolist()])[day]
        if self._cells.zone("date") in (header_text.UTC, header_text.EST):
            length[:] = 24
        beginning = np.array(list(self._across.numbers.values())) - (self._across.name == "hour_ending")
        absent = (length < 25)[:, None] & np.isin(beginning, (24, REPEATED))
        short = length == 23
        has_value = (self._filled & ~self._zero)[short].any(axis=0)
        for gone, other in ((2, 23), (23, 2)):  # the short day skips 02:00, or else ends early
            if has_value[beginning == other].any() or not has_value.any():
                absent |= short[:, None] & (beginning == gone)
        return absent & self._zero
