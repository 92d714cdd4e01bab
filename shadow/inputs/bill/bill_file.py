"""Read the blocks of a bill, long or stacked. It goes by bill code numbers, never by positions."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from shadow.common import amounts
from shadow.common.amounts import CENT, ONE
from shadow.common.arrays import BLANK, Array, groups
from shadow.common.problems import Problem
from shadow.common.reservations import Concern, Reservation
from shadow.inputs.bill.spare_columns import spare_columns, title_of
from shadow.inputs.files.workbook import RECALCULATE
from shadow.inputs.log import Log, quoted
from shadow.inputs.parse.cells import NO_VALUE, Cells, clean_id
from shadow.inputs.parse.hours import Hours
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.passed_over import NOT_WANTED, PassedOver, part_name
from shadow.inputs.tables.reader import as_floats
from shadow.inputs.text import numbers
from shadow.inputs.text.money_text import UNCALCULATED, column_has_amounts, is_figure
from shadow.market.calendar import day_of_each, month_of
from shadow.market.grain import Code, Grain
from shadow.model.bill import ESTIMATED, INCOMPLETE, StatedTotal
from shadow.model.settings import Settings

MONTHLY = BLANK + 1
_NOT_A_NUMBER = "Put the billed amount in the cell, or leave it blank if there is no line."
_CREDIT_OR_DEBIT = "Write a payment to you as positive and a charge as negative: CR and DR can mean either."


@dataclass
class BillRows:
    """Rows that share their keys, with the amounts of one or more codes."""

    entity: pd.Categorical
    day: Array  # ordinals
    hour: Array  # the instant at which it begins; BLANK on a daily line, and MONTHLY on a monthly one
    version: Array
    origin: Array
    amounts: dict[str, Array]
    titles: dict[str, str] = field(default_factory=dict)
    is_uncoded: bool = False  # whether its codes are only the headers of columns that have none
    issued: Array | None = None  # the day of each row's advisory, where a column gives it

    @property
    def last_days_of_months(self) -> Array:
        firsts = np.unique(self.day[(self.hour == MONTHLY) & (self.day != BLANK)]).tolist()
        return np.array([month_of(date.fromordinal(first))[1].toordinal() for first in firsts], np.int64)

    def take(self, rows: Array, amounts: dict[str, Array]) -> BillRows:
        keys = (self.entity[rows], self.day[rows], self.hour[rows], self.version[rows], self.origin[rows])
        own = {code: values[rows] for code, values in amounts.items()}
        return BillRows(*keys, own, self.titles, self.is_uncoded, None if self.issued is None else self.issued[rows])


@dataclass
class BillSheet:
    """Every amount of one sheet is in one of these."""

    rows: list[BillRows] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    odd_totals: list[StatedTotal] = field(default_factory=list)
    reservations: list[Reservation] = field(default_factory=list)
    estimated: list[Array] = field(default_factory=list)  # origins


class BillReader:
    def __init__(
        self, log: Log, settings: Settings, known_codes: Collection[Code], is_ignored: Callable[[str], bool]
    ) -> None:
        self._log = log
        self._settings = settings
        self._known_codes = {code for code, _ in known_codes}
        self._monthly = self._known_codes - {code for code, grain in known_codes if grain < Grain.MONTH}
        self._is_ignored = is_ignored

    def read(self, blocks: Sequence[Block]) -> BillSheet:
        """The blocks of one sheet, which share one way of numbering hours."""
        keys = [_Keys(block, self._log, self._settings) for block in blocks]
        sheet = BillSheet()
        for own in keys:
            rows = own.rows([other.hours for other in keys if other.hours and other is not own])
            self._read_amounts(own.cells, rows, own.code, sheet)
        sheet.rows = [some for rows in sheet.rows for some in self._with_months(rows)]
        return sheet

    def _with_months(self, rows: BillRows) -> Iterator[BillRows]:
        """Excel saves 2025-02 as the month's first day, so that day stands for the month under a monthly code."""
        monthly = {code: rows.amounts.pop(code) for code in self._monthly & rows.amounts.keys()}
        if monthly:
            is_first = np.array([day != BLANK and date.fromordinal(day).day == 1 for day in rows.day.tolist()], bool)
            yield replace(rows, hour=np.where(is_first & (rows.hour == BLANK), MONTHLY, rows.hour), amounts=monthly)
        if rows.amounts or not monthly:
            yield rows

    def _read_amounts(self, cells: Cells, rows: BillRows, code: pd.Categorical | None, sheet: BillSheet) -> None:
        block, header = cells.block, cells.block.header
        spare = spare_columns(block)
        by_column: dict[int, Array] = {}
        if code is None:
            for name, at in header.codes.items():
                if at not in spare.second_table and (values := self._code_column(cells, name, at, sheet)) is not None:
                    by_column[at] = rows.amounts[name] = values
                    rows.titles[name] = header.titles[name]
            sheet.rows.append(rows)
        else:
            by_column[header.columns["value"]] = values = _long_amounts(cells, code)
            for number, members in groups(code.codes):
                if number >= 0:
                    sheet.rows.append(rows.take(members, {code.categories[number]: values}))
        for title, at in spare.amounts.items():
            is_declared = title in self._settings.other_codes
            by_column[at] = values = _amounts(cells, title, at) if is_declared else _uncoded_amounts(cells, at)
            filled = np.flatnonzero(values != BLANK)
            sheet.rows.append(replace(rows.take(filled, {title: values}), is_uncoded=not is_declared))
        for at in spare.uncalculated:
            self._pass_over(block, at, f"{title_of(block, at)} has formulas with no saved value.", RECALCULATE, sheet)
        if spare.second_table:
            at = spare.second_table[0]
            cause = f"A second table with amounts stands beside the first, from {title_of(block, at)}."
            self._pass_over(block, at, cause, "Put it below the first, or on a sheet of its own.", sheet)
        sheet.odd_totals += _odd_totals(cells, by_column)
        if ESTIMATED in header.cells:
            marks = block.column(header.cells.index(ESTIMATED)).to_numpy(zero_copy_only=False)
            sheet.estimated.append(rows.origin[marks == "yes"])
        if INCOMPLETE in header.cells and any(block.column(header.cells.index(INCOMPLETE)).unique().to_pylist()):
            cause = "This expected bill says that it is incomplete."
            remedy = "Run `shadow settle` again, and add the data that it asks for."
            sheet.reservations.append(Reservation(Concern.INCOMPLETE, Problem(cause, remedy, block.sheet.name)))

    def _code_column(self, cells: Cells, code: str, at: int, sheet: BillSheet) -> Array | None:
        """None for a column of words, such as a name under a number."""
        block = cells.block
        column = block.column(at)
        values, bad = numbers.millionths(column, cells.decimal_mark, dash_is_zero=True)
        texts = [text.strip() for text in column.take(bad).unique().to_pylist()] if len(bad) else []
        if not texts or not _are_words(texts) or np.count_nonzero(values != BLANK) > len(bad):
            _refuse_non_numbers(cells, code, at, bad)
            return values
        cause = f"The column headed {code} holds text, such as {quoted(texts[0])}, so it was not read as amounts."
        if code in self._known_codes:
            remedy = f"If your bill uses {code} for something else, renumber ours under [codes]."
            self._pass_over(block, at, cause, remedy, sheet)
        else:
            self._log.notice.add(Problem(cause, "", block.sheet.name, block.header_line))
        return None

    def _pass_over(self, block: Block, at: int, cause: str, remedy: str, sheet: BillSheet) -> None:
        header = block.header.cells[at] if at < len(block.header.cells) else ""
        name = part_name(block.sheet.name, header or title_of(block, at))
        if self._is_ignored(name):
            self._log.notice.add(Problem(NOT_WANTED, "", name))
        else:
            sheet.passed_over.append(PassedOver(cause, remedy, block.sheet.name, block.header_line, True, name))


class _Keys:
    """Whose each row of a block is, and when."""

    def __init__(self, block: Block, log: Log, settings: Settings) -> None:
        header = block.header
        self.cells = cells = Cells(block, log, settings, header.codes.values() or [header.columns["value"]])
        self.entity = cells.ids("entity")
        self.code = None if header.codes else cells.texts("code", _code)
        series = self.entity.codes
        if self.code is not None:
            series = series.astype(np.int64) * 100_000 + self.code.codes
        is_hourly = cells.has("hour_beginning") or cells.has("hour_ending")
        self.hours = Hours(cells, series, may_be_blank=True) if is_hourly else None
        self.issued = None
        if cells.has("issued"):  # days that cannot be read leave the order of the advisories unknown, and no more
            days = Cells(block, aside := Log(log.origins), settings).days("issued")
            self.issued = None if aside.refuse else days

    def rows(self, in_same_sheet: list[Hours]) -> BillRows:
        cells, hours = self.cells, self.hours
        name = "date" if cells.has("date") or hours else "month"
        if hours is None:
            day = cells.days(name)
            hour = np.full(len(cells), BLANK)
        else:
            hour = hours.starts(in_same_sheet)
            day = hours.days if hours.keeps_its_days else np.where(hour == BLANK, hours.days, day_of_each(hour))
        is_monthly = cells.names_a_month(name)
        if cells.has("grain"):
            is_monthly |= np.asarray(cells.words("grain") == str(Grain.MONTH))
        if is_monthly.any():
            is_first = np.array([n == BLANK or date.fromordinal(n).day == 1 for n in day[is_monthly].tolist()])
            odd = np.flatnonzero(is_monthly)[~is_first | (hour[is_monthly] != BLANK)]
            cells.refuse(
                "month", odd, name, "but a monthly line has no hour or later day.", "Write the month as 2024-11."
            )
            hour = np.where(is_monthly, MONTHLY, hour)
        return BillRows(
            self.entity, day, hour, cells.whole_numbers("version", "v"), cells.cited, {}, issued=self.issued
        )


def _code(text: str) -> str:
    match = re.fullmatch(r"(\d{3,4})\s+\D.*|.*\((\d{3,4})\)", text)
    return (match[1] or match[2]) if match else clean_id(text)


def _are_words(texts: list[str]) -> bool:
    """Names and remarks, with no amount in any dress among them."""
    if any(is_figure(text) or re.search(r"\d[.,]\d|\$|^\W*\d+ ", text) for text in texts):
        return False
    return any(not NO_VALUE.fullmatch(text) and re.search(r"[^\W\d]", text) for text in texts)


def _remedy_for(text: str) -> str:
    if text == UNCALCULATED:
        return RECALCULATE
    return _CREDIT_OR_DEBIT if re.search(r"(?<![a-z])[cd]r\b", text, re.I) else _NOT_A_NUMBER


def _refuse_non_numbers(cells: Cells, code: str, at: int, bad: Array) -> None:
    if len(bad):
        text = cells.block.column(at)[int(bad[0])].as_py().strip()
        cause = f"Code {code} is {quoted(text)}, which is not a number."
        cells.log.refuse.rows("bill number", cells.origin[bad], cause, _remedy_for(text))
    cells.check_last_number(at)


def _amounts(cells: Cells, code: str, at: int) -> Array:
    values, bad = numbers.millionths(cells.block.column(at), cells.decimal_mark, dash_is_zero=True)
    _refuse_non_numbers(cells, code, at, bad)
    return values


def _long_amounts(cells: Cells, code: pd.Categorical) -> Array:
    column = cells.column("value")
    values, bad = numbers.millionths(column, cells.decimal_mark, dash_is_zero=True)
    if len(bad):
        cells.refuse("number", bad, "value", "which is not a number.", _remedy_for(column[int(bad[0])].as_py().strip()))
    cells.check_last_number(cells.block.header.columns["value"])
    cells.refuse("blank", code.codes < 0, "code", "an empty cell.", "Fill in the bill code.")
    blank = cells.origin[values == BLANK]
    cells.log.notice.rows("blank amounts", blank, "A line has no value, so it counts as absent from the bill.")
    return values


def _uncoded_amounts(cells: Cells, at: int) -> Array:
    """They are listed and never summed, so an amount that is no plain number still makes a line, of 0."""
    column = cells.block.column(at)
    values, bad = numbers.millionths(column, cells.decimal_mark, dash_is_zero=True)
    values = np.where(values == 0, BLANK, values)
    values[bad[[column_has_amounts("", [text]) for text in column.take(bad).to_pylist()]]] = 0
    return values


def _odd_totals(cells: Cells, by_column: dict[int, Array]) -> list[StatedTotal]:
    """A total adds up the rows as far as another total or an end, above it or below. Any other figure is an amount."""
    block, found = cells.block, []
    lines = cells.origin - block.sheet.origin
    stops = np.searchsorted(lines, [total.line for total in block.totals])
    edges = np.unique(np.r_[0, stops, len(lines)]).astype(np.int64)
    running = {at: _running_sums(values, edges) for at, values in by_column.items() if block.totals}
    for total, edge in zip(block.totals, np.searchsorted(edges, stops).tolist(), strict=True):
        stated, bad = numbers.millionths(pa.array(total.cells), cells.decimal_mark, dash_is_zero=True)
        for at, text in enumerate(total.cells):
            is_sum_of_keys = at not in by_column and text.isdigit() and any(map(is_figure, total.cells[at + 1 :]))
            if not is_figure(text) or is_sum_of_keys or (stated[at] == 0 and at not in bad):
                continue
            sums = running.get(at, np.zeros(len(edges), object))
            if (
                at in bad
                or (abs(np.r_[sums[edge] - sums[:edge], sums[edge + 1 :] - sums[edge]] - int(stated[at])) > CENT).all()
            ):
                cause = f"A row of totals has {quoted(text)}, which is not the sum of the lines above it."
                problem = Problem(cause, "Check that no line was lost or changed.", block.sheet.name, total.line)
                found.append(StatedTotal(problem, None if at in bad else int(stated[at])))
                break
    return found


def _running_sums(values: Array, edges: Array) -> Array:
    parts = (values[start:stop] for start, stop in pairwise(edges.tolist()))
    return np.array(list(accumulate((amounts.total(part[part != BLANK]) for part in parts), initial=0)), object)


def for_gate(parts: Sequence[BillRows]) -> tuple[pd.DataFrame, Array]:
    """One row for each row of the bill, with its largest amount."""
    largest = []
    for part in parts:
        largest.append(np.zeros(len(part.origin), np.int64))
        if not part.is_uncoded:
            for values in part.amounts.values():
                np.maximum(largest[-1], np.abs(values), out=largest[-1])  # abs(BLANK) is still negative
    columns = {
        "entity": np.concatenate([np.where(part.entity.codes < 0, np.nan, np.float32(1)) for part in parts]),
        "amount": np.concatenate(largest) / ONE,
        "version": as_floats(np.concatenate([part.version for part in parts])).astype(np.float32),
    }
    return pd.DataFrame(columns, copy=False), np.concatenate([part.origin for part in parts])
