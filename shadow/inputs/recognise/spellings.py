"""Every way in which a column's header may be spelt, for each table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from shadow.market.constants import ANCILLARY, PRICE_FORMATS
from shadow.model.schema import Schema
from shadow.model.tables import Table, Time

BILL, GRIDSTATUS = "bill", "gridstatus"

TIME_ALIASES: dict[str, tuple[str, ...]] = {
    "date": ("day", "start day", "start date", "operating day", "service date", "market day", "trade date"),
    "hour_beginning": ("hb", "start hour", "hour begin", "hour start"),
    "hour_ending": ("he", "end hour", "hour end"),
    "start": ("start time", "interval start"),
    "end": ("end time",),
    "interval_end": ("rtd end time stamp", "interval ending"),
    "time_zone": ("tz", "est edt", "eastern date hour time zone", "rtd end time stamp time zone"),
}

BILL_ALIASES: dict[str, tuple[str, ...]] = {
    "entity": (
        *("id", "entity id", "transaction id", "transaction", "trans id", "tcc id", "tcc", "contract id"),
        *("load id", "load bus", "load bus id", "load", "owner", "owner id", "transmission owner", "provider"),
    ),
    "date": (*TIME_ALIASES["date"], "bill date"),
    "month": ("service month", "bill month", "billing month"),
    "grain": (),
    "hour_beginning": (*TIME_ALIASES["hour_beginning"], "hour", "hr"),
    "hour_ending": TIME_ALIASES["hour_ending"],
    "time_zone": TIME_ALIASES["time_zone"],
    "version": ("bill version", "invoice version", "billing version"),
    "issued": ("issue date", "date issued", "issued on", "advisory date"),
    "code": ("bill code", "billing code"),
    "value": ("amount",),
}

PRICE_ALIASES: dict[str, tuple[str, ...]] = {
    "time_stamp": ("eastern date hour", "rtd end time stamp", "rtc end time stamp"),
    "time_zone": TIME_ALIASES["time_zone"],
    "name": ("zone name", "gen name"),
    "ptid": ("zone ptid", "gen ptid"),
    "price_version": (),
}

BLOCK_COLUMNS = ("start_date", "end_date", "shape")  # in place of the hour
MARKET = "market"  # beside hours across
DELIVERY_DATES = ("flowdate", "deliverydate")  # they count where there is no date, or only that of the trade
GRIDSTATUS_COLUMNS = ("interval_start", "interval_end", "market", "location", "lmp", "congestion", "loss")


@lru_cache(maxsize=1 << 14)
def squeezed(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


class Spellings:
    def __init__(self, schema: Schema) -> None:
        self.declared = schema.readable
        entities = (table.entity for role in schema.roles for table in schema.tables_of(role) if table.entity)
        ids = [spelling for entity in entities for spelling in (entity.header, *entity.aliases)]
        # For each table, the column that each squeezed spelling stands for.
        self.columns = {name: _table_index(table) for name, table in self.declared.items()}
        self.columns[BILL] = _index(BILL_ALIASES | {"entity": (*BILL_ALIASES["entity"], *ids)})
        for name, prices in PRICE_FORMATS.items():
            self.columns[name] = _index(PRICE_ALIASES | {column.name: column.aliases for column in prices.columns})
        self.columns[ANCILLARY.name] |= _index({"interval_start": (), "interval_end": (), "name": ("zone",)})
        self.columns[GRIDSTATUS] = _index(dict.fromkeys((*GRIDSTATUS_COLUMNS, "time", "location_type", "energy"), ()))
        # A table that needs only an id and a place would match its neighbours' headers too, so it is tried last.
        self.vague = [name for name, table in self.declared.items() if _is_vague(table)]
        self.tables = sorted(self.columns, key=lambda name: name in self.vague)
        self.ids = {spelling for spelling, name in self.columns[BILL].items() if name == "entity"}
        self.fallbacks = {name: _fallbacks(table) for name, table in self.declared.items()}
        self.all = {spelling for index in self.columns.values() for spelling in index} | {"shape", *DELIVERY_DATES}
        self.role_of = {table.name: role for role in schema.roles for table in schema.tables_of(role)}

    def names_in(self, table: str) -> set[str]:
        """All that a layout of this table may call a column."""
        names = set(self.columns[table].values())
        if "hour_beginning" in names:
            names |= {MARKET, *BLOCK_COLUMNS}
        if table in self.declared and self.declared[table].time is Time.TERM:
            names.add("month")
        return names

    @property
    def column_names(self) -> set[str]:
        return {name for index in self.columns.values() for name in index.values()}


def _is_vague(table: Table) -> bool:
    needs_little = table.entity is None or sum(not column.optional for column in table.columns) <= 2
    return table.time is Time.NONE and needs_little


def _fallbacks(table: Table) -> dict[str, list[str]]:
    """The columns that each spelling may stand for, all at once."""
    found: dict[str, list[str]] = {}
    for column in table.columns:
        for spelling in column.fallbacks:
            found.setdefault(squeezed(spelling), []).append(column.header)
    return found


def _index(aliases: Mapping[str, Iterable[str]]) -> dict[str, str]:
    return {squeezed(spelling): name for name, spellings in aliases.items() for spelling in (name, *spellings)}


SPAN_COLUMNS = _index(
    {name: TIME_ALIASES.get(name, ()) for name in ("start", "end", "interval_end", "date", "end_date", "time_zone")}
)


def _table_index(table: Table) -> dict[str, str]:
    own = {column.header: column.aliases for column in table.columns}
    times = {name for option in table.time.value for name in option} - own.keys()
    if "hour_beginning" in times:
        times.add("date")
    if table.time is Time.INTERVALS:
        return SPAN_COLUMNS | _index(own)
    if times:
        times.add("time_zone")
    return _index({name: TIME_ALIASES[name] for name in sorted(times)} | own)
