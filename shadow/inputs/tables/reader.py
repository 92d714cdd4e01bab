"""Read a block of a declared table into a typed DataFrame."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from shadow.inputs.log import Log
from shadow.inputs.parse import times
from shadow.inputs.parse.cells import Cells
from shadow.inputs.recognise.blocks import Block
from shadow.model.arrays import BLANK, Array, Mask
from shadow.model.settings import Settings
from shadow.model.tables import Column, Day, Label, Quantity, Table, Time, Word

Frames = Mapping[str, pd.DataFrame]  # by the table's name


def read_table(table: Table, block: Block, log: Log, settings: Settings) -> pd.DataFrame:
    """Numbers are integers with BLANK, texts are categoricals, and `origin` is each row's file and line."""
    at = block.header.columns
    cells = Cells(block, log, settings, [at[q.header] for q in table.columns_of(Quantity) if q.header in at])
    columns = {column.name: _read(cells, column) for column in table.columns}
    series = columns[table.entity.name].codes if table.entity else np.zeros(len(cells), np.int8)
    if table.time is Time.HOURS:
        columns["hour"] = times.Hours(cells, series).starts()
    elif table.time in (Time.INTERVALS, Time.INTERVAL_ENDS):
        has_spans = cells.has("start")
        if has_spans:
            columns["start"], columns["end"] = times.spans(cells, series)
            for quantity in (quantity for quantity in table.columns_of(Quantity) if quantity.is_per_interval):
                remedy = "Give one row for each RTD interval, with interval_end in place of start and end."
                cells.refuse("span", columns[quantity.name] != BLANK, quantity.header, "but its row is a span.", remedy)
        else:
            columns["end"] = times.instants(cells, "interval_end", series)
            columns["start"] = np.where(columns["end"] == BLANK, BLANK, columns["end"] - 1)
        columns["is_interval"] = np.full(len(cells), not has_spans)
    return pd.DataFrame(columns | {"origin": cells.origin}, copy=False)


def _read(cells: Cells, column: Column) -> Any:
    name = column.header
    match column:
        case Word():
            return cells.words(name, column.synonyms)
        case Label():
            return cells.texts(name)
        case Quantity(keeps_all_digits=True):
            return pd.Series(cells.fractions(name), dtype=object)
        case Quantity():
            return cells.to_places(name, column.places)
        case Day():
            return cells.days(name)
    return cells.ids(name)


def combined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table from its parts. pandas would turn unlike categoricals into objects."""
    if len(parts) == 1:
        return parts[0]
    columns = {}
    for name, dtype in parts[0].dtypes.items():
        pieces = [part[name] for part in parts]
        if isinstance(dtype, pd.CategoricalDtype):
            columns[name] = union_categoricals(pieces)
        else:
            columns[name] = np.concatenate([piece.to_numpy() for piece in pieces])
    return pd.DataFrame(columns, copy=False)


def is_blank(column: pd.Series) -> Mask:
    return column.to_numpy() == BLANK if column.dtype == np.int64 else column.isna().to_numpy()


def usable_rows(table: Table, frame: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Without the rows that cannot be placed, so that the others' problems can be found in the same run."""
    bad = np.zeros(len(frame), bool)
    for column in table.columns:
        if column.is_required:
            bad |= is_blank(frame[column.name])
        if isinstance(column, Word):
            bad |= ~(frame[column.name].isin(column.folded) | frame[column.name].isna()).to_numpy()
    for name in {"hour", "start", "end"}.intersection(frame.columns):
        bad |= is_blank(frame[name])
    if "start" in frame:
        bad |= frame["end"].to_numpy() <= frame["start"].to_numpy()
    if not bad.any():
        return frame
    log.leave_out(table.name, frame["origin"].to_numpy()[bad])
    return frame[~bad]


def records(frame: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """A blank text is None."""
    yield from frame.astype(object).where(frame.notna(), None).to_dict("records")


def as_floats(values: Array, scale: int = 1) -> Array:
    """For range checks alone."""
    return np.where(values == BLANK, np.nan, values / scale)


def for_gate(table: Table, frame: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """The table in the units of its expectation suite."""
    columns = {}
    for column in table.columns:
        values = frame[column.name]
        match column:
            case Quantity(keeps_all_digits=True):
                values = np.array([np.nan if value is None else float(value) for value in values])
            case Quantity():
                values = as_floats(values.to_numpy(), column.scale)
            case Day():
                values = as_floats(values.to_numpy())
        columns[column.name] = values
    columns |= {name: as_floats(frame[name].to_numpy()) for name in ("start", "end") if name in frame}
    return pd.DataFrame(columns, copy=False), frame["origin"].to_numpy()
