"""`shadow layout`: the entries that Shadow would propose for a file, and its first rows as they would be read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from shadow.common import amounts
from shadow.common.arrays import BLANK
from shadow.common.problems import InputError, Problem
from shadow.common.units import MW
from shadow.inputs.bill.bill_file import MONTHLY, BillRows
from shadow.inputs.contents import Contents, ContentsReader
from shadow.inputs.files.chunks import Chunk
from shadow.inputs.files.containers import DATA, Collection, File
from shadow.inputs.log import Log
from shadow.inputs.recognise.draft import Draft, Proposal, propose_for
from shadow.inputs.recognise.hour_headers import hours_across
from shadow.inputs.recognise.proposer import Seen, seen_columns
from shadow.inputs.recognise.sheets import first_rows
from shadow.inputs.recognise.spellings import BILL
from shadow.inputs.settings.find_settings import SchemaFor, find_settings
from shadow.inputs.tables.parts import Part
from shadow.inputs.tables.reader import is_blank
from shadow.inputs.tables.unique_rows import OWN_ID
from shadow.market.calendar import HOUR, clock, day_of_each, eastern, zone
from shadow.market.shapes import SHAPES
from shadow.model.tables import Quantity

_ROWS_SHOWN = 3
_TOTALS_SHOWN = 8
_ROWS_SEEN = 300_000


@dataclass
class Preview:
    table: str
    header: list[str]
    rows: list[list[str]]
    totals: list[list[str]] = field(default_factory=list)  # by id and day, under a header of their own


@dataclass
class LayoutHelp:
    file: str
    drafts: list[Draft]
    doubtful: list[Proposal]  # the sheets of which it is not clear which table they give
    previews: list[Preview] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notices: list[Problem] = field(default_factory=list)


def propose(path: Path, table: str | None, settings_file: Path | None, schema_for: SchemaFor) -> list[LayoutHelp]:
    collection = Collection(Log())
    collection.add(path, DATA)
    settings = find_settings(collection, settings_file, schema_for)
    collection.log.stop_if_refused()
    schema = schema_for(settings)
    if table not in (None, BILL, *schema.readable):
        raise InputError(
            Problem(f"There is no table '{table}'.", f"Choose one of {', '.join([*schema.readable, BILL])}.")
        )
    found = []
    for file in (file for file in collection.files if file.form not in ("settings", "unreadable")):
        reader = ContentsReader(schema, settings, schema.graded_codes, Log())
        proposals = []
        if not reader.sheets.layouts_of(file.name):
            proposals = list(_proposals(file, reader, table or ""))
        proposed = [draft for proposal in proposals for draft in proposal.drafts]
        log = Log()
        tried = settings.changed(layouts=(*settings.layouts, *(draft.layout for draft in proposed)))
        contents = ContentsReader(schema, tried, schema.graded_codes, log).read(
            file, is_bill=False, bills_in_data=True, log=log
        )
        notices = [*log.notice.listed(), *(part.as_notice for part in contents.passed_over)]
        doubtful = [proposal for proposal in proposals if proposal.tables]
        found.append(
            LayoutHelp(file.name, proposed, doubtful, list(previews_of(contents)), log.refuse.listed(), notices)
        )
    if not found:
        raise InputError(Problem("It holds no table.", "Give a CSV file, a workbook or a Parquet file.", str(path)))
    return found


def _proposals(file: File, reader: ContentsReader, table: str) -> Iterator[Proposal]:
    blocks = reader.sheets.read(file).blocks
    for sheet, chunks in reader.sheets.open(file):
        tables = {block.header.table: block.header for block in blocks if block.sheet.name == sheet.name}
        if any(header.is_prices or header.codes for header in tables.values()) or len(tables) > 1:
            continue  # a layout has nothing to add to these
        only = table or next((name for name in tables if name not in reader.headers.spellings.role_of), "")
        proposal = propose_for(sheet.name, columns_of(chunks), reader.headers, only)
        is_read = bool(tables) and all(draft.says_nothing for draft in proposal.drafts if draft.table in tables)
        if not is_read or not all(draft.table in tables or not (draft.is_whole or table) for draft in proposal.drafts):
            yield proposal


def columns_of(chunks: list[Chunk]) -> list[Seen]:
    """Under the first row of words that is about as wide as the rows below it."""
    rows = list(first_rows(chunks, _ROWS_SEEN))
    width = max((len(row.filled) for row in rows[:60]), default=0)
    for number, row in enumerate(rows[:60]):
        is_words = not row.has_number_or_date or row.is_like_a_header or hours_across(row.cells)
        if is_words and len(row.filled) >= max(2, 0.7 * width):
            below = [r for r in rows[number + 1 :] if not (r.is_total or r.is_comment or r.cells == row.cells)]
            cells = [r.cells for r in below if len(r.filled) > 2 or not (r.is_like_a_footer or len(r.filled) == 1)]
            return seen_columns(row.cells, cells)
    return []


def previews_of(contents: Contents) -> Iterator[Preview]:
    yield from (_of_table(part) for part in contents.tables if len(part.frame))
    if contents.bill_rows:
        yield _of_bill(contents.bill_rows[0])
    if contents.prices:
        yield Preview("prices", [], [])


def _of_table(part: Part) -> Preview:
    frame = part.frame[:_ROWS_SHOWN]
    declared = {column.name: column for column in part.table.columns}
    shown = {}
    for name in frame.columns.drop(["origin", "gives", "is_interval", OWN_ID], errors="ignore"):
        if is_blank(part.frame[name]).all():
            continue
        column = declared.get(name)
        if isinstance(column, Quantity) and not column.keeps_all_digits:
            values = np.abs(frame[name].to_numpy()) if part.is_unsigned else frame[name].to_numpy()
            shown[column.header] = ["" if v == BLANK else amounts.ratio_text(v, column.scale) for v in values.tolist()]
        else:
            title = column.header if column else name.replace("hour", "hour_beginning")
            shown[title] = [_text(name, value) for value in frame[name].tolist()]
    return Preview(
        part.table.name, list(shown), [list(row) for row in zip(*shown.values(), strict=True)], _totals_of(part)
    )


def _totals_of(part: Part) -> list[list[str]]:
    """The MWh of each id's first days: a wrong unit or a lost row shows there."""
    table, frame = part.table, part.frame
    if "hour" not in frame and ("start" not in frame or frame["is_interval"].any()):
        return []
    start = frame["hour" if "hour" in frame else "start"].to_numpy()
    seconds = HOUR if "hour" in frame else frame["end"].to_numpy() - start
    sums = {}
    for quantity in (one for one in table.power_columns if not is_blank(frame[one.name]).all()):
        values = frame[quantity.name].to_numpy()
        values = np.where(values == BLANK, 0, np.abs(values) if part.is_unsigned else values)
        weight = seconds if quantity.unit == MW else HOUR
        sums[f"{quantity.header} (MWh)"] = values.astype(object) * weight * (amounts.ONE // quantity.scale)
    ids = frame[table.entity.name].astype(object) if table.entity else ""
    known = start != BLANK
    days = day_of_each(start)
    return _by_id_and_day(pd.DataFrame({"id": ids, "day": days, **sums})[known], HOUR) if sums else []


def _by_id_and_day(frame: pd.DataFrame, divisor: int = 1) -> list[list[str]]:
    totals = frame.groupby(["day", "id"]).sum()[:_TOTALS_SHOWN]
    rows = (
        [str(name), _text("date", int(day)), *(amounts.ratio_text(int(n), divisor * amounts.ONE, 2, 4) for n in sums)]
        for (day, name), *sums in totals.itertuples()
    )
    return [["id", "day", *totals.columns], *rows]


def _of_bill(rows: BillRows) -> Preview:
    code, values = next(iter(rows.amounts.items()))
    lines = [
        [
            _text("", rows.entity[n]),
            _text("date", int(rows.day[n])),
            _text("hour", int(rows.hour[n])) if rows.hour[n] != MONTHLY else "",
            code,
            amounts.text(values[n]),
        ]
        for n in np.flatnonzero(values != BLANK)[:_ROWS_SHOWN].tolist()
    ]
    sums = {name: np.where(some == BLANK, 0, some).astype(object) for name, some in rows.amounts.items()}
    totals = _by_id_and_day(pd.DataFrame({"id": rows.entity.astype(object), "day": rows.day, **sums}))
    return Preview(BILL, ["entity", "date", "hour_beginning", "code", "value"], lines, totals)


def _text(name: str, value: object) -> str:
    if pd.isna(value) or value == BLANK:
        return ""
    if not isinstance(value, int):
        return str(value)
    if name == "shape":
        return list(SHAPES)[value]
    if name.endswith("date"):
        return date.fromordinal(value).isoformat()
    return f"{eastern(value).date()} {clock(value)} {zone(value)}"
