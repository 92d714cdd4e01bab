"""Read one file into tables and bill lines. Its prices wait until the positions have said which matter."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd

from shadow.common.arrays import BLANK, Array
from shadow.common.problems import Problem
from shadow.common.reservations import Reservation
from shadow.inputs.bill.bill_file import BillReader, BillRows, BillSheet
from shadow.inputs.bill.left_out import LeftOutRows, difference, leaving_nothing_out
from shadow.inputs.files.containers import File
from shadow.inputs.log import Log
from shadow.inputs.parse.meanings import check_other_columns
from shadow.inputs.prices.wanted_prices import Waiting
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.headers import Headers
from shadow.inputs.recognise.passed_over import NOT_WANTED, PassedOver
from shadow.inputs.recognise.remedies import absent_values
from shadow.inputs.recognise.sheets import Sheets
from shadow.inputs.recognise.spellings import BILL, Spellings, squeezed
from shadow.inputs.reshape.hours_across import by_the_hour
from shadow.inputs.reshape.layouts import laid_out
from shadow.inputs.reshape.steps import after_steps
from shadow.inputs.tables.parts import Part
from shadow.inputs.tables.reader import read_table
from shadow.market.calendar import days_of
from shadow.market.grain import Code
from shadow.model.bill import INVOICE_ITEMS, INVOICES, StatedTotal
from shadow.model.schema import Schema
from shadow.model.settings import Settings
from shadow.model.tables import Table


@dataclass(frozen=True)
class TakenFor:
    """What a file was taken for, and the days that it covers."""

    file: str
    table: str
    rows: int
    first: date | None
    last: date | None

    @classmethod
    def covering(cls, file: str, table: str, rows: int, ordinals: Sequence[Array]) -> TakenFor:
        known = [some for days in ordinals if len(some := days[days != BLANK])]
        if not known:
            return cls(file, table, rows, None, None)
        first = min(int(days.min()) for days in known)
        last = max(int(days.max()) for days in known)
        return cls(file, table, rows, date.fromordinal(first), date.fromordinal(last))

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1 if self.first and self.last else 0


@dataclass
class Contents:
    file: File
    tables: list[Part] = field(default_factory=list)
    prices: list[Waiting] = field(default_factory=list)
    bill_rows: list[BillRows] = field(default_factory=list)
    odd_totals: list[StatedTotal] = field(default_factory=list)
    reservations: list[Reservation] = field(default_factory=list)  # about the bill
    estimated: list[Array] = field(default_factory=list)
    left_out: list[LeftOutRows] = field(default_factory=list)
    unused_bills: list[PassedOver] = field(default_factory=list)  # sheets of a bill that was passed as data
    passed_over: list[PassedOver] = field(default_factory=list)
    taken: list[TakenFor] = field(default_factory=list)

    @property
    def has_data(self) -> bool:
        """Invoices and their items alone do not count: a sheet of the bill may look the same."""
        has_tables = any(part.table.name not in (INVOICE_ITEMS, INVOICES) for part in self.tables)
        return bool(has_tables or self.prices or self.file.form == "settings")


class ContentsReader:
    def __init__(self, schema: Schema, settings: Settings, codes: Collection[Code], log: Log) -> None:
        self._schema = schema
        self._settings = settings
        self._codes = codes
        self.headers = Headers(
            Spellings(schema), settings.columns, [*(code for code, _ in codes), *settings.other_codes]
        )
        self.sheets = Sheets(settings, self.headers, log)

    def read(self, file: File, is_bill: bool, bills_in_data: bool, log: Log) -> Contents:
        sheets = self.sheets.with_log(log)
        contents = self._read(file, sheets, is_bill, bills_in_data, log)
        if is_bill and (sheets.has_ignored or self._picks_rows_or_columns(file)):
            aside = Log(log.origins)
            reader = ContentsReader(self._schema, leaving_nothing_out(self._settings), self._codes, aside)
            whole = reader._read(file, reader.sheets, True, False, aside)
            read, every = (BillSheet(some.bill_rows, some.passed_over) for some in (contents, whole))
            contents.left_out = list(difference(read, every, log.origins, not aside.refuse))
            if aside.refuse and not contents.left_out and not whole.has_data and sheets.has_ignored:
                contents.left_out = [LeftOutRows(file.name, None)]
        return contents

    def _picks_rows_or_columns(self, file: File) -> bool:
        whole = leaving_nothing_out(self._settings)
        is_laid_out = file.form == "workbook" or self.sheets.layouts_of(file.name)
        changed = any(layout not in whole.layouts for layout in self._settings.layouts)
        return bool(is_laid_out and changed) or whole.columns != self._settings.columns

    def _read(self, file: File, sheets: Sheets, is_bill: bool, bills_in_data: bool, log: Log) -> Contents:
        contents = Contents(file)
        if file.form == "settings":
            return contents
        if sheets.is_ignored(file.name):
            log.notice.add(Problem(NOT_WANTED, "", file.name))
            return contents
        if self.sheets.starts_with_prices(file):
            contents.prices.append((file, None))
            return contents
        found = sheets.read(file)
        contents.passed_over += found.passed_over
        for block in found.blocks if not is_bill else ():
            self._keep_evidence(block, log)
        found.blocks = self._laid_out(found.blocks, contents, is_bill, log)
        for block in found.blocks:
            if block.header.table != BILL or is_bill or bills_in_data:
                check_other_columns(block, sheets.layouts_of(block.sheet.name), self._settings, log)
        found.blocks = list(after_steps(found.blocks, log, self._settings))
        for block in found.blocks:
            if is_bill and self._may_be_the_bills_own(block):
                cause = "It has amounts with no id or bill code."
                remedy = f'If they are on the invoice and not the statement, give it "{INVOICE_ITEMS}" under [files].'
                contents.passed_over.append(PassedOver(cause, remedy, block.sheet.name, may_hold_amounts=True))
            elif declared := block.header.declared:
                self._read_table(declared, block, contents, log)
        if prices := [block for block in found.blocks if block.header.is_prices]:
            contents.prices.append((file, prices))
        for name, grouped in groupby((b for b in found.blocks if b.header.table == BILL), lambda b: b.sheet.name):
            blocks = list(grouped)
            if not (is_bill or bills_in_data):
                cause = "This is a bill, but it was passed as data, so it is not used."
                remedy = "If it is part of the bill, put the parts in one folder, and pass that as the bill."
                contents.unused_bills.append(PassedOver(cause, remedy, name, may_hold_amounts=True))
                continue
            self._read_bill(name, blocks, sheets, contents, log)
        return contents

    def _laid_out(self, blocks: list[Block], contents: Contents, is_bill: bool, log: Log) -> list[Block]:
        """The rows that the layouts pick, with one hour to a row."""
        spellings = self.headers.spellings
        rows = [
            plain for block in laid_out(blocks, log) for plain in by_the_hour(block, spellings, self._settings, log)
        ]
        if any(map(len, blocks)) and not any(map(len, rows)) and not is_bill and blocks[0].header.layout:
            cause, remedy = "The layouts for this file select none of its rows.", "Check the words under `only`."
            contents.passed_over.append(PassedOver(cause, remedy, contents.file.name, is_table=True))
        return rows

    def _read_table(self, declared: Table, block: Block, contents: Contents, log: Log) -> None:
        frame = read_table(declared, block, log, self._settings)
        is_unsigned = block.header.layout is not None and block.header.layout.unsigned
        contents.tables.append(Part(declared, frame, is_unsigned, absent_values(block, self.headers)))
        contents.taken.append(TakenFor.covering(block.sheet.name, declared.name, len(frame), _days_covered(frame)))

    def _read_bill(self, name: str, blocks: list[Block], sheets: Sheets, contents: Contents, log: Log) -> None:
        sheet = BillReader(log, self._settings, self._codes, sheets.is_ignored).read(blocks)
        contents.bill_rows += sheet.rows
        contents.odd_totals += sheet.odd_totals
        contents.estimated += sheet.estimated
        contents.reservations += sheet.reservations
        contents.passed_over += sheet.passed_over
        table = f"bill ({'stacked' if blocks[0].header.codes else 'long'})"
        days = [days for rows in sheet.rows for days in (rows.day, rows.last_days_of_months)]
        contents.taken.append(TakenFor.covering(name, table, sum(map(len, blocks)), days))

    def _keep_evidence(self, block: Block, log: Log) -> None:
        named = {squeezed(title): title for title in self._settings.evidence_columns}
        for at, header in enumerate(block.header.cells if named else ()):
            if title := named.get(squeezed(header)):
                log.origins.keep_notes(title, block.origin, block.column(at))

    def _may_be_the_bills_own(self, block: Block) -> bool:
        """A statement's sheet of adjustments has the header of the invoice's items."""
        name = block.sheet.name
        is_named = "invoiceitems" in squeezed(name) or self.sheets.stated(name) or block.header.layout
        return block.header.table == INVOICE_ITEMS and not is_named


def _days_covered(table: pd.DataFrame) -> list[Array]:
    days = [table[name].to_numpy() for name in ("date", "month", "start_date", "end_date") if name in table]
    days = [some for some in days if some.dtype == np.int64]  # an invoice item's month is a label
    for name, back in (("hour", 0), ("start", 0), ("end", 1)):
        if name in table and len(known := (values := table[name].to_numpy())[values != BLANK]):
            days.append(days_of(np.array([known.min(), known.max()]) - back))
    return days
