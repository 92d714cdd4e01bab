"""Which of the optional inputs the user has given: at all, and for each position."""

from __future__ import annotations

import numpy as np

from shadow.common.arrays import Mask
from shadow.inputs.tables.numbering import Numbering
from shadow.inputs.tables.reader import Frames, is_blank
from shadow.market.calendar import Calendar
from shadow.model.roles import IDS, Input
from shadow.model.schema import HOURLY_RATES, Schema
from shadow.model.series import WHOLE_MARKET, Rate
from shadow.model.tables import Absent, Link, Quantity


def given_at_all(schema: Schema, frames: Frames, calendar: Calendar) -> set[Input]:
    """A table with a row, a column with a value, and a rate that is in force on some day of the period."""
    given = set()
    for table in (table for table in schema.tables.values() if len(frames.get(table.name, ()))):
        frame = frames[table.name]
        given.add(Input(table.name))
        if table.named_by:
            first, last = calendar.first.toordinal(), calendar.last.toordinal()
            in_force = (frame["start_date"] <= last) & (frame["end_date"] >= first)
            given |= {Input(table.name, name) for name in frame[table.named_by.name][in_force]}
        else:
            name = schema.rates_table.name if table.name == HOURLY_RATES else table.name
            given |= {Input(name, c.name) for c in table.values if not is_blank(frame[c.name]).all()}
    return given


def given_by_entity(schema: Schema, frames: Frames, entities: Numbering, rates: list[Rate]) -> dict[Input, Mask]:
    """For the inputs that some rule asks about, the columns that have a default, and the schedules."""
    with_default = {
        Input(table.name, quantity.name)
        for table in schema.tables.values()
        for quantity in table.columns_of(Quantity)
        if quantity.default is not None
    }
    schedules = {Input(table.name) for table in schema.tables.values() if table.absent is Absent.ZERO}
    given = {
        wanted: np.isin(entities.names, wanted.name.splitlines()) for wanted in schema.asked if wanted.table == IDS
    }
    for wanted in (wanted for wanted in schema.asked | with_default | schedules if wanted.table in frames):
        table, frame = schema.tables[wanted.table], frames[wanted.table]
        if table.named_by:
            holders = np.array([rate.entity for rate in rates if wanted.name in ("", rate.name)], np.int64)
        elif any(link.name == wanted.name for link in table.columns_of(Link)):
            holders = entities.of(frame[wanted.name].dropna())
        else:
            holders = entities.of(frame[table.entity.name]) if table.entity else np.full(len(frame), WHOLE_MARKET)
            if wanted.name:
                holders = holders[~is_blank(frame[wanted.name])]
        is_everyones = (table.named_by or not table.entity) and (holders == WHOLE_MARKET).any()
        given[wanted] = np.full(len(entities.names), bool(is_everyones))
        given[wanted][holders[holders != WHOLE_MARKET]] = True
    return given
