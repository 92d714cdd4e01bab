"""Block deals: dates and a shape in place of the hour. They become hours only within the period."""

from __future__ import annotations

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from shadow.common.arrays import BLANK, Array, spread
from shadow.common.units import MW, MWH
from shadow.inputs.parse.cells import Cells
from shadow.inputs.text.header_text import PREVAILING
from shadow.market.calendar import HOUR, Calendar, eastern
from shadow.market.shapes import SHAPE_SYNONYMS, SHAPES
from shadow.model.tables import Quantity, Table

# Which row wins, where several give one column in one hour.
OFF_SHAPE, IN_SHAPE, BY_THE_HOUR = 0, 1, 2


def terms(cells: Cells) -> dict[str, Any]:
    first, last = cells.days("start_date"), cells.days("end_date")
    remedy = "Correct start_date or end_date. End dates are inclusive."
    cells.refuse("order", (last < first) & (last != BLANK), "end_date", "which is before the block starts.", remedy)
    if cells.zone("start_date", "end_date") not in ("", PREVAILING):
        cells.refuse_header(
            "A block's hours go by the Eastern clock, but another zone is stated.", "Leave the zone out."
        )
    words = cells.words("shape", SHAPE_SYNONYMS)
    tidy = (word.replace("×", "x").replace("_x_", "x") for word in words.categories)
    shape = np.array([list(SHAPES).index(word) if word in SHAPES else BLANK for word in tidy] + [BLANK])[words.codes]
    remedy = "Use 7x24, 5x16, on-peak, off-peak, 2x16 or 7x8. A layout's `words` can translate yours."
    cells.refuse("shape", shape == BLANK, "shape", "which Shadow does not know.", remedy)
    return {"start_date": first, "end_date": last, "shape": shape}


def days_within(blocks: pd.DataFrame, first: date, last: date) -> Array:
    """The ordinals that any block has, between these days."""
    days = np.arange(first.toordinal(), last.toordinal() + 1)[:, None]
    return days[((blocks["start_date"].to_numpy() <= days) & (days <= blocks["end_date"].to_numpy())).any(axis=1), 0]


def as_hours(table: Table, blocks: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """A row for every hour of each block's days. Outside its shape, that has 0 MW."""
    edges = np.r_[calendar.first_hour, calendar.hours]
    first, stop = (
        edges[np.clip(blocks[name].to_numpy() - calendar.first.toordinal() + after, 0, calendar.days)]
        for name, after in (("start_date", 0), ("end_date", 1))
    )
    row, hour = spread(first, np.maximum(stop - first, 0))
    clocks = [eastern(calendar.hour_start(n)) for n in range(calendar.hours)]
    covers = np.array([[covered(clock.date(), clock.hour) for clock in clocks] for covered in SHAPES.values()])
    inside = covers[blocks["shape"].to_numpy()[row], hour]
    frame = blocks.drop(columns=["start_date", "end_date", "shape"]).iloc[row].reset_index(drop=True)
    for column in table.values:
        values = frame[column.name]
        if isinstance(column, Quantity):
            otherwise = np.where(values == BLANK, BLANK, 0) if column.unit in (MW, MWH) else BLANK
            frame[column.name] = np.where(inside, values, otherwise)
        else:
            frame[column.name] = values.where(inside)
    return frame.assign(hour=calendar.start + hour * HOUR, rank=np.where(inside, IN_SHAPE, OFF_SHAPE).astype(np.int8))
