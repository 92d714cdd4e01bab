"""Join a table whose columns come in several files, or in blocks and hours, column by column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shadow.common.arrays import BLANK, Ints, Mask, distinct, find, starts
from shadow.common.units import MW
from shadow.inputs.log import Log
from shadow.inputs.tables.block_deals import IN_SHAPE, OFF_SHAPE
from shadow.inputs.tables.reader import gives, is_blank, stored
from shadow.inputs.tables.unique_rows import OWN_ID, unique_rows
from shadow.market.calendar import Calendar
from shadow.model.series import Keyed
from shadow.model.tables import Absent, Column, Quantity, Table


def is_split(table: Table, frame: pd.DataFrame) -> bool:
    """Whether its rows differ in which columns they give, or some required column is in none."""
    stated = frame["gives"].to_numpy()
    if "rank" in frame or (len(stated) and (stated != stated[0]).any()):
        return True
    return not all(gives(table, frame[:1], column).all() for column in table.values if not column.optional)


def rows_giving(
    table: Table, frame: pd.DataFrame, column: Column, rows: Ints, keys: Ints, what: str, log: Log
) -> tuple[Ints, Ints]:
    """Of these rows, the one that gives the column for each key."""
    own = gives(table, frame, column)[rows]
    rows, keys = rows[own], keys[own]
    compared = frame[[column.name, *(name for name in ("end", OWN_ID) if name in frame), "origin"]]
    if "rank" not in frame:
        return unique_rows(table.name, compared, rows, keys, what, log)
    rank = frame["rank"].to_numpy()[rows]
    in_shape, by_the_hour = rank == IN_SHAPE, rank > IN_SHAPE
    ranked = [
        unique_rows(table.name, compared, rows[by_the_hour], keys[by_the_hour], what, log),
        unique_rows(table.name, compared, rows[in_shape], keys[in_shape], what, log, are_blocks=True),
        (rows[rank == OFF_SHAPE], keys[rank == OFF_SHAPE]),
    ]
    rows, keys = (np.concatenate(some) for some in zip(*ranked, strict=True))
    order = np.argsort(keys, kind="stable")
    first = order[starts(keys[order])]
    return rows[first], keys[first]


@dataclass
class Join:
    table: Table
    frame: pd.DataFrame
    entity: Ints  # of each row of the frame, in the period or not
    calendar: Calendar
    rt_defaults_to_dam: bool
    log: Log
    days_in_spans: Mapping[str, Mask]  # for a column that another table may give in spans

    def keyed(self, rows: Ints, keys: Ints, what: str) -> Keyed:
        table, origin = self.table, self.frame["origin"].to_numpy()
        keyed = Keyed(distinct(keys))
        keyed.origin = np.zeros(len(keyed.keys), np.int64)
        keyed.whole_days = np.ones(self.calendar.days, bool)
        day = self.calendar.day_of(keyed.keys, table.grain)
        given: dict[str, Mask] = {}
        for column in table.values:
            own_rows, own_keys = rows_giving(table, self.frame, column, rows, keys, what, self.log)
            at = find(keyed.keys, own_keys)[0]
            given[column.name] = np.zeros(len(keyed.keys), bool)
            given[column.name][at] = True
            keyed.columns[column.name] = np.full(len(keyed.keys), BLANK)
            keyed.columns[column.name][at] = stored(column, self.frame[column.name])[own_rows]
            keyed.origins[column.name] = np.zeros(len(keyed.keys), np.int64)
            keyed.origins[column.name][at] = origin[own_rows]
            keyed.origin = np.where(keyed.origin == 0, keyed.origins[column.name], keyed.origin)
        for quantity in table.columns_of(Quantity):
            has_day = np.bincount(day[keyed.columns[quantity.name] != BLANK], minlength=self.calendar.days) > 0
            if quantity.follows and self.rt_defaults_to_dam:
                continue
            if table.absent is Absent.ZERO and quantity.unit == MW:
                is_zero = ~given[quantity.name] & self._has_somewhere(quantity, keyed.keys) & has_day[day]
                keyed.columns[quantity.name][is_zero] = 0
            if not quantity.optional:
                keyed.whole_days &= has_day | self.days_in_spans.get(quantity.name, False)
        self._follow_day_ahead(keyed, given)
        keyed.columns = {name: values for name, values in keyed.columns.items() if (values != BLANK).any()}
        return keyed

    def _has_somewhere(self, quantity: Quantity, keys: Ints) -> Mask:
        return np.isin(self.calendar.entity_of(keys), self.entity[~is_blank(self.frame[quantity.name])])

    def _follow_day_ahead(self, keyed: Keyed, given: dict[str, Mask]) -> None:
        followers = [quantity for quantity in self.table.columns_of(Quantity) if quantity.follows]
        if not followers:
            return
        no_row = ~np.logical_or.reduce([given[quantity.name] for quantity in followers])
        if not self.rt_defaults_to_dam:
            scheduled = keyed.columns[followers[0].follows] > 0
            if followers[0].name in self.days_in_spans and no_row.all():
                return  # the hours that the spans leave out are unchecked, and say so
            cause = (
                "A day-ahead hour has no real-time row. It has 0 MW in real time, "
                "or is unchecked if its id or its day has no real-time row at all."
            )
            remedy = "If you export only the changes, say rt_defaults_to_dam = true in shadow.toml."
            self.log.notice.rows("no real time", keyed.origin[no_row & scheduled], cause, remedy)
            return
        for quantity in followers:
            follows = ~given[quantity.name] & (no_row | self._has_somewhere(quantity, keyed.keys))
            for values in (keyed.columns, keyed.origins):
                values[quantity.name][follows] = values[quantity.follows][follows]
