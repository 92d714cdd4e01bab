"""The tables that run in time: schedules, spans, loads, market totals and the ISO's detail."""

from __future__ import annotations

import numpy as np
import pandas as pd

from shadow.inputs.log import Log, quoted
from shadow.inputs.recognise.layouts import DETAIL, PARTICIPANT_TABLES, Layout
from shadow.inputs.tables.numbering import Numbering
from shadow.inputs.tables.positions import Tables
from shadow.inputs.tables.reader import SCALES
from shadow.inputs.tables.unique_rows import unique_rows
from shadow.model.amounts import ratio_text
from shadow.model.arrays import BLANK, Array, distinct, find, spread
from shadow.model.calendar import HOUR, Calendar, Intervals, span_text
from shadow.model.positions import Positions
from shadow.model.tables import KW_PER_MW, Keyed, Spans


class Schedules:
    def __init__(self, tables: Tables, entities: Numbering, calendar: Calendar, intervals: Intervals, log: Log) -> None:
        self._tables, self._entities, self._log = tables, entities, log
        self._calendar, self._intervals = calendar, intervals

    def keyed(self, name: str) -> Keyed:
        if name not in self._tables:
            return Keyed()
        table, layout, calendar = self._tables[name], PARTICIPANT_TABLES[name], self._calendar
        if name == "market_daily":
            time = np.maximum(table["date"].to_numpy(), 0) - calendar.first.toordinal()
            inside, what = (time >= 0) & (time < calendar.days), "day"
        else:
            hour = table["hour"].to_numpy()
            inside, time, what = calendar.holds(hour), calendar.hour_at(np.maximum(hour, 0)), "hour"
        if name in ("schedules", "loads"):
            entity = self._transactions(name) if name == "schedules" else self._entities.of(table["load_id"])
            inside &= entity >= 0
            time, what = calendar.key(entity, time), f"{'transaction' if name == 'schedules' else 'load'} and hour"
        rows = np.flatnonzero(inside)
        keyed, rows = self._numbers(layout, table, *unique_rows(name, table, rows, time[rows], what, self._log))
        if name == "schedules":
            keyed.columns["constrained"] = (table["constrained"] == "y").to_numpy()[rows]
            for who in ("participant", "iso", "failed"):
                keyed.columns[f"curtailed_by_{who}"] = (table["curtailed_by"] == who).to_numpy()[rows]
        return keyed

    def _numbers(self, layout: Layout, table: pd.DataFrame, rows: Array, keys: Array) -> tuple[Keyed, Array]:
        keyed = Keyed(keys, table["origin"].to_numpy()[rows])
        for field in layout.fields:
            if field.holds in SCALES and ((values := table[field.name].to_numpy()) != BLANK).any():
                name = field.name.removeprefix("iso:")
                keyed.columns[name], keyed.scales[name] = values[rows], SCALES[field.holds]
        return keyed, rows

    def _transactions(self, name: str) -> Array:
        """Each row's entity, or -1 where the transactions table does not have it."""
        column = self._tables[name]["transaction_id"]
        listed = set(
            self._tables["transactions"]["transaction_id"].cat.categories if "transactions" in self._tables else ()
        )
        entity = self._entities.of(column)
        if strangers := [text for text in column.cat.categories if text not in listed]:
            rows = np.flatnonzero(column.isin(strangers).to_numpy())
            first = column.iloc[rows[0]]
            twin = [text for text in listed if text.lstrip("0").casefold() == first.lstrip("0").casefold()]
            remedy = (
                f"It has {quoted(twin[0])}: spell the id alike, in a column formatted as text."
                if twin
                else "Add it there."
            )
            cause = f"transaction_id {quoted(first)} is not in the transactions table."
            self._log.refuse.rows(f"{name} stranger", self._tables[name]["origin"].to_numpy()[rows], cause, remedy)
            entity[rows] = -1
        return entity

    def spans(self) -> Spans:
        if "rt_schedules" not in self._tables:
            return Spans()
        table, calendar = self._tables["rt_schedules"], self._calendar
        entity, origin = self._transactions("rt_schedules"), table["origin"].to_numpy()
        start, end, kw = (table[name].to_numpy() for name in ("start", "end", "rt_sched_mw"))
        inside = (
            (entity >= 0)
            & (start != BLANK)
            & (end > start)
            & (kw != BLANK)
            & (end > calendar.start)
            & (start < calendar.end)
        )
        if (single := np.flatnonzero(inside & table["is_interval"].to_numpy())).size:
            start = start.copy()
            start[single] = self._interval_starts(end[single], origin[single], entity[single])
        rows = np.flatnonzero(inside)
        base = entity * calendar.hours * HOUR - calendar.start
        rows, _ = unique_rows(
            "rt_schedules", table, rows, start[rows] + entity[rows] * 2**33, "transaction and time", self._log
        )
        first = np.maximum(start[rows], calendar.start) + base[rows]
        last = np.minimum(end[rows], calendar.end) + base[rows]
        if (clash := np.flatnonzero(first[1:] < last[:-1])).size:
            cause = f"The span overlaps the one in {self._log.origins.describe(origin[rows[clash[0]]])}."
            self._log.refuse.rows(
                "spans overlap", origin[rows[clash + 1]], cause, "End each span before the next begins."
            )
        hours = distinct(spread(first // HOUR, (last - 1) // HOUR - first // HOUR + 1)[1])
        return Spans(first, last, kw[rows], origin[rows], hours)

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
        self._log.notice.rows("short interval", origin[skipped], cause, remedy)
        return np.where(found, end - intervals.seconds[at], end - 1)

    def detail(self) -> Keyed:
        if DETAIL.name not in self._tables:
            return Keyed()
        table, intervals = self._tables[DETAIL.name], self._intervals
        entity, end = self._entities.of(table["transaction_id"]), table["end"].to_numpy()
        at, found = find(intervals.ends, end)
        inside = (entity >= 0) & self._calendar.holds(np.maximum(end, 1) - 1)
        cause = "The ISO's detail has an interval that the RTD price files lack, so the row is not used."
        self._log.notice.rows(
            "detail stamp", table["origin"].to_numpy()[inside & ~found], cause, "Download the prices again."
        )
        rows = np.flatnonzero(inside & found)
        keys = entity[rows] * len(intervals.ends) + at[rows]
        return self._numbers(
            DETAIL, table, *unique_rows(DETAIL.name, table, rows, keys, "transaction and interval", self._log)
        )[0]


def check_hub_balance(schedules: Keyed, positions: Positions, calendar: Calendar, log: Log) -> None:
    """NYISO requires as many MW out of a hub as into it."""
    legs: dict[int, list[tuple[int, int]]] = {}
    for entity, held in positions.transactions.items():
        for end, location, sign in (("sink", held.sink, 1), ("source", held.source, -1)):
            if held.hub in (end, "both"):
                legs.setdefault(location, []).append((entity, sign))
    for location, members in sorted(legs.items()):
        for name, market in (("dam_sched_mw", "day-ahead"), ("rt_profile_mw", "real-time")):
            net, origin = np.zeros(calendar.hours, np.int64), np.zeros(calendar.hours, np.int64)
            for entity, sign in members if name in schedules.columns else ():
                rows = slice(*np.searchsorted(schedules.keys, [entity * calendar.hours, (entity + 1) * calendar.hours]))
                hours = schedules.keys[rows] % calendar.hours
                net[hours] += sign * np.maximum(schedules.columns[name][rows], 0)
                origin[hours] = schedules.origin[rows]
            if (off := np.flatnonzero(net)).size:
                start = calendar.hour_start(off[0])
                cause = (
                    f"The hub at {positions.location_text(location)} is out of balance: its {market} MW in and out "
                    f"differ by {ratio_text(abs(int(net[off[0]])), KW_PER_MW)} {span_text(start, start + HOUR)}."
                )
                log.notice.rows(
                    f"hub {location}", origin[off], cause, "Check that every leg of the hub is in the schedules."
                )
                break
