"""Lay the tables that run in time on the period's calendar: hours, days, spans and the ISO's detail."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from shadow.common.arrays import Array, Ints, Mask, distinct, find, joined, spread
from shadow.common.origins import Origins
from shadow.common.reservations import Concern
from shadow.inputs.log import Log, quoted
from shadow.inputs.tables.join import Join, is_split, rows_giving
from shadow.inputs.tables.numbering import Numbering
from shadow.inputs.tables.reader import Frames, gives, is_blank, stored
from shadow.inputs.tables.unique_rows import unique_rows
from shadow.market.calendar import HOUR, Calendar, Intervals, dates_of, midnight
from shadow.market.grain import Grain
from shadow.model.roles import Role
from shadow.model.series import Keyed, Spans
from shadow.model.tables import Quantity, Table, Word

_SECONDS_EVER = 2**33


class SeriesBuilder:
    def __init__(
        self,
        frames: Frames,
        entities: Numbering,
        calendar: Calendar,
        intervals: Intervals,
        rt_defaults_to_dam: bool,
        log: Log,
    ) -> None:
        self._rt_defaults_to_dam = rt_defaults_to_dam
        self._frames = frames
        self._entities = entities
        self._calendar = calendar
        self._intervals = intervals
        self._log = log

    def keyed(self, table: Table, role: Role | None) -> Keyed:
        """An hourly, daily or monthly table. One of the whole market has no role."""
        if table.name not in self._frames:
            return Keyed()
        frame, calendar = self._frames[table.name], self._calendar
        if table.grain is Grain.DAY:
            keys = frame["date"].to_numpy() - calendar.first.toordinal()
            inside = (keys >= 0) & (keys < calendar.days)
        elif table.grain is Grain.MONTH:
            keys = frame["month"].to_numpy() - calendar.first.toordinal()
            inside = (keys > -calendar.first.day) & (keys < calendar.days)
            keys = np.maximum(keys, 0)
        else:
            keys = calendar.hour_at(frame["hour"].to_numpy())
            inside = (keys >= 0) & (keys < calendar.hours)
        what = str(table.grain)
        entity: Ints = np.zeros(len(frame), np.int64)
        if role:
            entity = self._entity(table, role)
            inside &= entity >= 0
            keys = calendar.key(entity, keys)
            what = f"{table.row_noun if table.each else role.noun} and {what}"
        distinct_keys = keys
        if table.row_names:
            places = _places_in_period(table, frame, keys)
            distinct_keys = keys * (places.max(initial=0) + 1) + places
            what = f"{table.one_row_per.name}, {what}" if table.one_row_per else what
        rows = np.flatnonzero(inside)
        if is_split(table, frame):
            in_spans = self._days_in_spans(table, role)
            join = Join(table, frame, entity, calendar, self._rt_defaults_to_dam, self._log, in_spans)
            return join.keyed(rows, keys[rows], what)
        rows, _ = unique_rows(table.name, frame, rows, distinct_keys[rows], what, self._log)
        return _keyed(table, frame, rows, keys[rows])

    def _days_in_spans(self, table: Table, role: Role | None) -> dict[str, Mask]:
        found: dict[str, Mask] = {}
        for finer in role.tables if role else ():
            if finer.refines and finer.refines.table.name == table.name and finer.name in self._frames:
                start, end = (self._frames[finer.name][name].to_numpy() for name in ("start", "end"))
                edges = np.array(
                    [midnight(self._calendar.first.toordinal() + n) for n in range(self._calendar.days + 1)]
                )
                begun, ended = (
                    np.searchsorted(np.sort(start), edges[1:]),
                    np.searchsorted(np.sort(end), edges[:-1], "right"),
                )
                found |= {column.name: begun > ended for column in finer.values}
        return found

    def _entity(self, table: Table, role: Role) -> Ints:
        """Each row's entity, or -1 where the role's register does not list it."""
        assert table.entity is not None
        frame, register = self._frames[table.name], role.register
        ids = frame[table.entity.name]
        entity = self._entities.of(ids)
        if register is None or register.entity is None:
            return entity
        listed = (
            self._frames[register.name][register.entity.name].cat.categories if register.name in self._frames else []
        )
        rows = np.flatnonzero(ids.isin(set(ids.cat.categories).difference(listed)).to_numpy())
        if len(rows):
            first = ids.iloc[rows[0]]
            twins = [text for text in listed if text.lstrip("0").casefold() == first.lstrip("0").casefold()]
            remedy = "Add it there."
            if twins:
                remedy = f"It has {quoted(twins[0])}: spell the id alike, in a column formatted as text."
            cause = f"{table.entity.header} {quoted(first)} is not in the {register.name} table."
            self._log.refuse.rows(f"{table.name} unlisted", frame["origin"].to_numpy()[rows], cause, remedy)
            entity[rows] = -1
        return entity

    def spans(self, table: Table, role: Role | None) -> Spans:
        if table.name not in self._frames:
            return Spans()
        frame, calendar = self._frames[table.name], self._calendar
        entity = self._entity(table, role) if role else np.zeros(len(frame), np.int64)
        start, end, origin = (frame[name].to_numpy() for name in ("start", "end", "origin"))
        inside = (entity >= 0) & (end > calendar.start) & (start < calendar.end)
        single = np.flatnonzero(inside & frame["is_interval"].to_numpy())
        if len(single):
            start = start.copy()
            start[single] = self._interval_starts(end[single], origin[single], entity[single])
        rows = np.flatnonzero(inside)
        keys = entity[rows] * _SECONDS_EVER + start[rows]
        what = f"{role.noun} and time" if role else "time"
        if not is_split(table, frame):
            return self._spans(
                table, frame, entity, start, unique_rows(table.name, frame, rows, keys, what, self._log)[0]
            )
        by_column = {
            column.name: self._spans(
                replace(table, values=[column]),
                frame,
                entity,
                start,
                rows_giving(table, frame, column, rows, keys, what, self._log)[0],
            )
            for column in table.values
            if gives(table, frame, column).any()
        }
        return Spans(hour_keys=distinct(joined([spans.hour_keys for spans in by_column.values()])), by_column=by_column)

    def _spans(self, table: Table, frame: pd.DataFrame, entity: Ints, start: Array, rows: Ints) -> Spans:
        calendar, end, origin = self._calendar, frame["end"].to_numpy(), frame["origin"].to_numpy()
        to_axis = entity[rows] * calendar.hours * HOUR - calendar.start
        first = np.maximum(start[rows], calendar.start) + to_axis
        last = np.minimum(end[rows], calendar.end) + to_axis
        clash = np.flatnonzero(first[1:] < last[:-1])
        if len(clash):
            cause = f"The span overlaps the one in {self._log.origins.describe(origin[rows[clash[0]]])}."
            self._log.refuse.rows(
                "spans overlap", origin[rows[clash + 1]], cause, "End each span before the next begins."
            )
        hours = distinct(spread(first // HOUR, (last - 1) // HOUR - first // HOUR + 1)[1])
        return Spans(first, last, origin[rows], hours, _values(table, frame, rows))

    def _interval_starts(self, end: Array, origin: Array, entity: Array) -> Array:
        """A row with interval_end covers the RTD interval that ends then."""
        intervals = self._intervals
        at, found = find(intervals.ends, end)
        trusted = intervals.gap[self._calendar.hour_at(end - 1)] == 0
        remedy = "Use the stamps of NYISO's realtime file, or give start and end columns in place of interval_end."
        self._log.refuse.rows(
            "no interval", origin[trusted & ~found], "No RTD interval ends at this interval_end.", remedy
        )
        keys = np.sort(entity * len(intervals.ends) + at)
        skipped = trusted & found & (at > 0) & (intervals.ends[at - 1] % 300 != 0)
        skipped &= ~find(keys, entity * len(intervals.ends) + at - 1)[1]
        cause = (
            "The RTD interval before this one ends off the five-minute grid and has no row, so it keeps the hour's MW."
        )
        self._log.reserve(Concern.ASSUMED, origin[skipped], cause, remedy, days=dates_of(end[skipped] - 1))
        return np.where(found, end - intervals.seconds[at], end - 1)

    def detail(self, table: Table, usable: Mask) -> Keyed:
        assert table.entity is not None
        frame, intervals = self._frames[table.name], self._intervals
        entity = self._entities.of(frame[table.entity.name])
        end = frame["end"].to_numpy()
        at, found = find(intervals.ends, end)
        inside = (entity >= 0) & self._calendar.holds(end - 1) & usable
        cause = "The ISO's detail has an interval that the RTD price files lack, so the row is not used."
        unknown = frame["origin"].to_numpy()[inside & ~found]
        self._log.notice.rows("detail stamp", unknown, cause, "Download the prices again.")
        rows = np.flatnonzero(inside & found)
        if not len(rows):
            return Keyed()
        keys = entity[rows] * len(intervals.ends) + at[rows]
        return _keyed(table, frame, *unique_rows(table.name, frame, rows, keys, "position and interval", self._log))


def _places_in_period(table: Table, frame: pd.DataFrame, keys: Ints) -> Ints:
    """What tells apart an entity's rows of one period. Rows that need no id also go by their order in a file."""
    if table.one_row_per:
        return stored(table.one_row_per, frame[table.one_row_per.name])
    names = table.row_names if table.row_names[0].optional else table.row_names[:1]
    labels = pd.DataFrame({column.name: frame[column.name].astype(object).fillna("") for column in names})
    if names[0].optional:
        in_file = labels.assign(key=keys, file=Origins.file_number(frame["origin"].to_numpy()))
        labels["order"] = in_file.groupby(list(in_file.columns)).cumcount()
    return labels.groupby(list(labels.columns)).ngroup().to_numpy()


def _keyed(table: Table, frame: pd.DataFrame, rows: Ints, keys: Ints) -> Keyed:
    texts = {
        column.name: [text if isinstance(text, str) else "" for text in frame[column.name].iloc[rows]]
        for column in table.each or ()
    }
    return Keyed(keys, frame["origin"].to_numpy()[rows], _values(table, frame, rows), texts)


def _values(table: Table, frame: pd.DataFrame, rows: Ints) -> dict[str, Array]:
    kept = (column for column in (*table.values, table.one_row_per) if isinstance(column, Quantity | Word))
    return {c.name: stored(c, frame[c.name])[rows] for c in kept if not is_blank(frame[c.name]).all()}
