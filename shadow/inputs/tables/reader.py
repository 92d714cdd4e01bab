"""Read a block of a declared table into a typed DataFrame."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from shadow.common.arrays import BLANK, Array, Mask
from shadow.inputs.log import Log
from shadow.inputs.parse import times
from shadow.inputs.parse.cells import Cells, clean_id
from shadow.inputs.parse.hours import Hours
from shadow.inputs.parse.quantities import read_quantity
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.spellings import BLOCK_COLUMNS
from shadow.inputs.tables import block_deals
from shadow.inputs.tables.numbering import Numbering
from shadow.inputs.tables.unique_rows import OWN_ID
from shadow.model.settings import Settings
from shadow.model.tables import Column, Day, Label, Link, Quantity, Reference, Table, Time, Word

Frames = Mapping[str, pd.DataFrame]  # by the table's name


def read_table(table: Table, block: Block, log: Log, settings: Settings) -> pd.DataFrame:
    """Numbers are integers with BLANK, texts are categoricals, and `origin` is each row's file and line.

    A table that runs in time also has `gives`: a bit for each of its values, set where the row speaks of that value.
    """
    at = block.header.columns
    cells = Cells(block, log, settings, [at[q.header] for q in table.columns_of(Quantity) if q.header in at])
    ids = None
    if table.entity:
        is_the_isos = table.time is Time.INTERVAL_ENDS
        ids = cells.ids(table.entity.header) if is_the_isos else _as_billed(cells, table.entity.header)
    series = np.zeros(len(cells), np.int8) if ids is None else ids.codes
    when = _times(cells, table, series)
    seconds = None
    if block.header.is_blocks:
        seconds = np.zeros(len(cells), np.int64)
    elif "is_interval" in when:
        seconds = np.where(when["is_interval"] | (when["start"] == BLANK), 0, when["end"] - when["start"])
    columns: dict[str, Any] = {c.name: ids if c is table.entity else _read(cells, c, seconds) for c in table.columns}
    for quantity in table.columns_of(Quantity):
        if quantity.is_per_interval and cells.has("start"):
            remedy = "Give one row for each RTD interval, with interval_end in place of start and end."
            cells.refuse("span", columns[quantity.name] != BLANK, quantity.header, "but its row is a span.", remedy)
    if table.is_timed:
        when["gives"] = _gives(cells, table, columns)
    if settings.ids and table.entity and table.time is not Time.NONE:
        when[OWN_ID] = cells.texts(table.entity.header, clean_id)
    frame = pd.DataFrame(columns | when | {"origin": cells.cited}, copy=False)
    # An export may state its positions again on every row.
    return frame.drop_duplicates(list(columns)) if table.time is Time.NONE and table.entity else frame


def _as_billed(cells: Cells, name: str) -> pd.Categorical:
    ids = cells.ids(name)
    if not cells.settings.ids:
        return ids
    billed_as = {clean_id(ours.strip()): clean_id(theirs.strip()) for ours, theirs in cells.settings.ids.items()}
    return cells.texts(name, lambda text: billed_as.get(clean_id(text), clean_id(text)))


def _times(cells: Cells, table: Table, series: Array) -> dict[str, Any]:
    if cells.block.header.is_blocks:
        return block_deals.terms(cells)
    if table.time is Time.HOURS:
        return {"hour": Hours(cells, series).starts()}
    if table.time not in (Time.INTERVALS, Time.INTERVAL_ENDS):
        return {}
    if cells.has("start"):
        start, end = times.spans(cells, series)
    else:
        end = times.instants(cells, "interval_end", series)
        is_metered = any(quantity.is_often_kilo for quantity in table.columns_of(Quantity))
        step = times.steady_step(end, series) if is_metered else 0
        start = np.where(end == BLANK, BLANK, end - (step or 1))
        if not step:
            return {"start": start, "end": end, "is_interval": np.ones(len(cells), bool)}
    return {"start": start, "end": end, "is_interval": np.zeros(len(cells), bool)}


def _read(cells: Cells, column: Column, seconds: Array | None) -> Any:
    name = column.header
    match column:
        case Word():
            return cells.words(name, column.synonyms)
        case Label():
            return cells.texts(name)
        case Quantity(keeps_all_digits=True):
            return pd.Series(cells.fractions(name), dtype=object)
        case Quantity():
            return read_quantity(cells, column, seconds)
        case Day():
            return cells.days(name)
        case Reference() | Link():
            return _as_billed(cells, name)
    return cells.ids(name)


def _gives(cells: Cells, table: Table, columns: Mapping[str, Any]) -> Array:
    gives = np.full(
        len(cells), sum(bit_of(table, column) for column in table.values if cells.has(column.header)), _bits(table)
    )
    for quantity in table.columns_of(Quantity):
        if quantity.follows and cells.settings.rt_defaults_to_dam and cells.has(quantity.header):
            gives[columns[quantity.name] == BLANK] -= bit_of(table, quantity)
    return gives


def _bits(table: Table) -> Any:
    return np.int16 if len(table.values) < 16 else np.int64 if len(table.values) < 64 else object


def bit_of(table: Table, column: Column) -> int:
    return 1 << list(table.values).index(column)


def gives(table: Table, frame: pd.DataFrame, column: Column) -> Mask:
    """Which rows come from a file that has this column."""
    if "gives" not in frame or column not in table.values:
        return np.ones(len(frame), bool)
    return frame["gives"].to_numpy() & bit_of(table, column) != 0


def combined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table from its parts. pandas would turn unlike categoricals into objects."""
    if len(parts) == 1:
        return parts[0]
    columns = {}
    for name, dtype in parts[0].dtypes.items():
        pieces = [part[name] for part in parts]
        if isinstance(dtype, pd.CategoricalDtype):
            # pandas retypes the categories of a column with no text, and joins only those of one type.
            alike = [piece.cat.rename_categories(piece.cat.categories.astype(object)) for piece in pieces]
            columns[name] = union_categoricals(alike)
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
            bad |= is_blank(frame[column.name]) & gives(table, frame, column)
        if isinstance(column, Word):
            bad |= ~(frame[column.name].isin(column.folded) | frame[column.name].isna()).to_numpy()
    for name in {"hour", "start", "end", *BLOCK_COLUMNS}.intersection(frame.columns):
        bad |= is_blank(frame[name])
    if "start" in frame:
        bad |= frame["end"].to_numpy() <= frame["start"].to_numpy()
    if not bad.any():
        return frame
    log.leave_out(table.name, frame["origin"].to_numpy()[bad])
    return frame[~bad]


def stored(column: Column, cells: pd.Series) -> Array:
    """A number as it is, and a word as its place among the column's words."""
    if not isinstance(column, Word):
        return cells.to_numpy()
    places = Numbering(column.folded).of(cells)
    return np.where(places < 0, BLANK, places)


def records(frame: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Each row as a dict, with None for a blank."""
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
                if column.is_required:
                    values[~gives(table, frame, column)] = 0
            case Day():
                values = as_floats(values.to_numpy())
        columns[column.name] = values
    columns |= {name: as_floats(frame[name].to_numpy()) for name in ("start", "end") if name in frame}
    return pd.DataFrame(columns, copy=False), frame["origin"].to_numpy()
