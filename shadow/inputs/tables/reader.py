"""Read the participant's tables, and the ISO's detail, into typed DataFrames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from shadow.inputs.log import Log
from shadow.inputs.parse import times
from shadow.inputs.parse.cells import Cells
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.layouts import DETAIL, HOURLY, PARTICIPANT_TABLES, Field, Holds, Layout
from shadow.model.amounts import ONE
from shadow.model.arrays import BLANK, Array
from shadow.model.settings import Settings
from shadow.model.tables import KW_PER_MW

LAYOUTS = {**PARTICIPANT_TABLES, DETAIL.name: DETAIL}
SCALES = {Holds.MW: KW_PER_MW, Holds.NUMBER: ONE}
_SYNONYMS = {
    "category": {"wheel_through": "wheel", "wheelthrough": "wheel", "internal_bilateral": "internal"},
    "hub": {"src": "source", "n": "", "no": "", "none": ""},
    "constrained": {"yes": "y", "true": "y", "1": "y", "no": "n", "false": "n", "0": "n"},
    "curtailed_by": {"nyiso": "iso"},
}


def read_table(block: Block, log: Log, settings: Settings) -> pd.DataFrame:
    """Numbers are integers with BLANK, texts are categoricals, and `origin` is each row's file and line."""
    layout, at = LAYOUTS[block.header.table], block.header.columns
    numeric = [at[f.name] for f in layout.fields if f.name in at and f.holds in (*SCALES, Holds.RATE)]
    cells = Cells(block, log, settings, numeric)
    columns = {field.name: _read(cells, field) for field in layout.fields}
    first = columns[layout.fields[0].name]
    series = first.codes if isinstance(first, pd.Categorical) else np.zeros(len(cells), np.int8)
    if layout.times == HOURLY:
        columns["hour"] = times.Hours(cells, series).starts()
    elif cells.has("start"):
        columns["start"], columns["end"] = times.spans(cells, series)
        columns["is_interval"] = np.zeros(len(cells), bool)
    elif layout.times[0]:
        columns["end"] = times.instants(cells, "interval_end", series)
        columns["start"] = np.where(columns["end"] == BLANK, BLANK, columns["end"] - 1)
        columns["is_interval"] = np.ones(len(cells), bool)
    return pd.DataFrame(columns | {"origin": cells.origin}, copy=False)


def _read(cells: Cells, field: Field) -> Any:
    name = field.name
    match field.holds:
        case Holds.ID | Holds.LOCATION:
            return cells.ids(name)
        case Holds.WORD:
            return cells.words(name, _SYNONYMS.get(name))
        case Holds.LABEL:
            return cells.texts(name)
        case Holds.MW:
            return cells.kilowatts(name)
        case Holds.NUMBER:
            return cells.numbers(name)
        case Holds.RATE:
            return pd.Series(cells.fractions(name), dtype=object)
    return cells.days(name)


def combined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table from its parts. pandas would turn unlike categoricals into objects."""
    if len(parts) == 1:
        return parts[0]
    columns = {}
    for name, dtype in parts[0].dtypes.items():
        pieces = [part[name] for part in parts]
        is_text = isinstance(dtype, pd.CategoricalDtype)
        columns[name] = (
            union_categoricals(pieces) if is_text else np.concatenate([piece.to_numpy() for piece in pieces])
        )
    return pd.DataFrame(columns, copy=False)


def as_floats(values: Array, scale: int = 1) -> Array:
    """For range checks alone."""
    return np.where(values == BLANK, np.nan, values / scale)


def for_gate(layout: Layout, table: pd.DataFrame) -> tuple[pd.DataFrame, Array]:
    """The table in the units of its expectation suite."""
    columns = {}
    for field in layout.fields:
        values, name = table[field.name], field.name.removeprefix("iso:")
        if field.holds is Holds.RATE:
            columns[name] = np.array([np.nan if value is None else float(value) for value in values])
        elif field.holds in (*SCALES, Holds.DAY):
            columns[name] = as_floats(values.to_numpy(), SCALES.get(field.holds, 1))
        else:
            columns[name] = values
    columns |= {name: as_floats(table[name].to_numpy()) for name in ("start", "end") if name in table}
    return pd.DataFrame(columns, copy=False), table["origin"].to_numpy()
