"""Read the blocks of a bill, long or stacked. It goes by bill code numbers, never by positions."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from shadow.inputs import numbers
from shadow.inputs.blocks import Block
from shadow.inputs.cells import NO_VALUE, Cells, clean_id
from shadow.inputs.log import Log, quoted
from shadow.inputs.participant import as_floats
from shadow.inputs.times import Hours
from shadow.model.amounts import ONE
from shadow.model.arrays import BLANK, Array, groups
from shadow.model.calendar import eastern
from shadow.model.problems import Problem, first_few
from shadow.model.settings import Settings


@dataclass
class BillRows:
    """Rows that share their keys, with the amounts of one or more codes."""

    entity: pd.Categorical
    day: Array  # ordinals
    hour: Array  # the instant at which it begins; BLANK on a daily line
    version: Array
    origin: Array
    amounts: dict[str, Array]
    titles: dict[str, str] = field(default_factory=dict)

    def take(self, rows: Array, code: str) -> BillRows:
        """The lines of one code, out of a long bill."""
        keys = (self.entity[rows], self.day[rows], self.hour[rows], self.version[rows], self.origin[rows])
        return BillRows(*keys, {code: self.amounts[""][rows]})


def read_bill(blocks: Sequence[Block], log: Log, settings: Settings, known: Collection[str]) -> list[BillRows]:
    """The blocks of one file, which share one way of numbering hours."""
    opened = []
    for block in blocks:
        header = block.header
        cells = Cells(block, log, settings, header.codes.values() or [header.columns["value"]])
        entity, code = cells.ids("entity"), None if header.codes else cells.texts("code", _code)
        series = entity.codes if code is None else entity.codes.astype(np.int64) * 100_000 + code.codes
        hourly = cells.has("hour_beginning") or cells.has("hour_ending")
        opened.append((cells, entity, code, Hours(cells, series, blank_is_daily=True) if hourly else None))
    parts = []
    for cells, entity, code, hours in opened:
        if hours is None:
            day, hour = cells.days("date"), np.full(len(cells), BLANK)
        else:
            hour = hours.starts(other for *_, other in opened if other and other is not hours)
            day = (
                hours.days if hours.numbered else np.where(hour == BLANK, getattr(hours, "days", BLANK), _days_of(hour))
            )
        rows = BillRows(entity, day, hour, cells.whole_numbers("version", "v"), cells.origin, {})
        if code is None:
            _read_stacked(cells, rows, known)
            parts.append(rows)
        else:
            parts += _read_long(cells, rows, code)
    return parts


def _code(text: str) -> str:
    match = re.fullmatch(r"(\d{3,4})\s+\D.*|.*\((\d{3,4})\)", text)
    return (match[1] or match[2]) if match else clean_id(text)


def _days_of(instants: Array) -> Array:
    distinct, row = np.unique(instants, return_inverse=True)
    return np.array([BLANK if at == BLANK else eastern(at).toordinal() for at in distinct.tolist()], np.int64)[row]


def _read_long(cells: Cells, rows: BillRows, code: pd.Categorical) -> list[BillRows]:
    at = cells.block.header.columns["value"]
    rows.amounts[""], bad = numbers.millionths(cells.column("value"), cells.decimal_mark, dash_is_zero=True)
    cells.refuse("number", bad, "value", "which is not a number.", _NOT_A_NUMBER)
    cells.check_last_number(at)
    cells.refuse("blank", code.codes < 0, "code", "an empty cell.", "Fill in the bill code.")
    blank = cells.origin[rows.amounts[""] == BLANK]
    cells.log.notice.rows("blank amounts", blank, "A line has no value, so it counts as absent from the bill.")
    return [rows.take(members, code.categories[number]) for number, members in groups(code.codes) if number >= 0]


def _read_stacked(cells: Cells, rows: BillRows, known: Collection[str]) -> None:
    block, log = cells.block, cells.log
    place = block.sheet.name, block.header_line
    for code, at in block.header.codes.items():
        column = block.column(at)
        values, bad = numbers.millionths(column, cells.decimal_mark, dash_is_zero=True)
        if len(bad):
            texts = [text.strip() for text in column.take(bad[:200]).to_pylist()]
            words = [text for text in texts if not NO_VALUE.fullmatch(text) and re.search(r"[^\W\d]", text)]
            others = np.count_nonzero(values != BLANK) - len(bad)
            if words and (others == 0 if code in known else len(bad) >= others):
                log.notice.add(Problem(f"The column headed {code} holds text, so it is not an amount.", "", *place))
                continue
            cause = f"Code {code} is {quoted(texts[0])}, which is not a number."
            log.refuse.rows("bill number", cells.origin[bad], cause, _NOT_A_NUMBER)
        cells.check_last_number(at)
        rows.amounts[code], rows.titles[code] = values, block.header.titles[code]
    if unused := [
        cell for at, cell in enumerate(block.header.cells) if cell in block.header.unused and _is_money(block, at)
    ]:
        remedy = f'If one is an amount, give its code under [columns] in shadow.toml: {json.dumps(unused[0])} = "504"'
        log.notice.add(
            Problem(f"No bill code heads {first_few(map(quoted, unused))}, so it is not used.", remedy, *place)
        )


def _is_money(block: Block, at: int) -> bool:
    values, bad = numbers.millionths(block.column(at)[:1000])
    return not len(bad) and bool((values != BLANK).any())


def for_gate(parts: Sequence[BillRows]) -> tuple[pd.DataFrame, Array]:
    """One row for each row of the bill, with its largest amount."""
    largest = []
    for part in parts:
        largest.append(np.zeros(len(part.origin), np.int64))
        for values in part.amounts.values():
            np.maximum(largest[-1], np.abs(values), out=largest[-1])  # abs(BLANK) is still negative
    columns = {
        "entity": np.concatenate([np.where(part.entity.codes < 0, np.nan, np.float32(1)) for part in parts]),
        "amount": np.concatenate(largest) / ONE,
        "version": as_floats(np.concatenate([part.version for part in parts])).astype(np.float32),
    }
    return pd.DataFrame(columns, copy=False), np.concatenate([part.origin for part in parts])


_NOT_A_NUMBER = "Put the billed amount in the cell, or leave it blank if there is no line."
