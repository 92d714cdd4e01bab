"""The tables that Shadow reads, and the columns of each."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto


class Holds(Enum):
    ID = auto()
    WORD = auto()  # one of a few words, in any letter case
    LABEL = auto()
    LOCATION = auto()
    MW = auto()
    NUMBER = auto()
    RATE = auto()  # at any precision
    DAY = auto()


@dataclass(frozen=True)
class Field:
    name: str
    holds: Holds
    required: bool = True
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    name: str
    fields: tuple[Field, ...]
    times: tuple[tuple[str, ...], ...] = ((),)  # sets of columns, any one of which says when

    @property
    def header(self) -> list[str]:
        """The columns of a blank table: the ids and places, then the time, then the figures."""
        names = [field.name for field in self.fields]
        lead = sum(field.holds in (Holds.ID, Holds.LOCATION) for field in self.fields) if self.times[0] else 0
        return [*names[:lead], *self.times[0], *names[lead:]]

    @property
    def is_dated(self) -> bool:
        return bool(self.times[0]) or any(field.holds is Holds.DAY for field in self.fields)


def _optional(name: str, holds: Holds, *aliases: str) -> Field:
    return Field(name, holds, False, aliases)


HOURLY = (("hour_beginning",), ("hour_ending",))
TRANSACTION_ID = Field("transaction_id", Holds.ID, aliases=("transaction", "trans id"))
_ENDS = (
    Field("source", Holds.LOCATION, aliases=("source ptid",)),
    Field("sink", Holds.LOCATION, aliases=("sink ptid",)),
)
_CAPACITY = (*_ENDS, Field("summer_mw", Holds.MW), Field("winter_mw", Holds.MW))
_TERM = (Field("start_date", Holds.DAY), Field("end_date", Holds.DAY))
_DATE = Field("date", Holds.DAY, aliases=("day", "start day"))

PARTICIPANT_TABLES = {
    layout.name: layout
    for layout in (
        Layout(
            "transactions",
            (
                TRANSACTION_ID,
                Field("type", Holds.WORD, aliases=("transaction type",)),
                Field("category", Holds.WORD, aliases=("transaction category",)),
                *_ENDS,
                _optional("hub", Holds.WORD),
                _optional("gtr_id", Holds.ID),
            ),
        ),
        Layout(
            "schedules",
            (
                TRANSACTION_ID,
                Field("dam_sched_mw", Holds.MW),
                Field("rt_sched_mw", Holds.MW),
                _optional("dam_profile_mw", Holds.MW),
                _optional("rt_profile_mw", Holds.MW),
                _optional("bme_sched_mw", Holds.MW),
                _optional("bme_bid_price", Holds.NUMBER),
                _optional("constrained", Holds.WORD),
                _optional("curtailed_by", Holds.WORD),
            ),
            HOURLY,
        ),
        Layout("rt_schedules", (TRANSACTION_ID, Field("rt_sched_mw", Holds.MW)), (("start", "end"), ("interval_end",))),
        Layout("gtrs", (Field("gtr_id", Holds.ID), *_CAPACITY)),
        Layout("tccs", (Field("tcc_id", Holds.ID), *_CAPACITY, *_TERM, _optional("contract_type", Holds.LABEL))),
        Layout(
            "loads",
            (Field("load_id", Holds.ID), Field("location", Holds.LOCATION), Field("dam_load_mw", Holds.MW)),
            HOURLY,
        ),
        Layout("rates", (Field("name", Holds.WORD), Field("entity", Holds.ID), *_TERM, Field("value", Holds.RATE))),
        Layout(
            "market_hourly",
            tuple(Field(f"{name}_mwh", Holds.NUMBER) for name in ("lse_load", "storage_withdrawal", "export", "wheel")),
            HOURLY,
        ),
        Layout(
            "market_daily",
            (
                _DATE,
                *(Field(f"{name}_congestion", Holds.NUMBER) for name in ("supplier", "tcc", "lse", "lbmp", "tuc")),
            ),
        ),
        Layout(
            "projects",
            (
                _DATE,
                Field("owner", Holds.ID),
                Field("project_id", Holds.ID),
                Field("project_type", Holds.LABEL),
                Field("net_recovery", Holds.NUMBER),
            ),
        ),
    )
}

# The determinant labels of NYISO's 2021 training, as its Decision Support System prints them.
_DETAIL_LABELS: dict[str, tuple[str, ...]] = {
    "interval_seconds": ("RTD Interval Seconds",),
    "dam_profile_mw": ("Hr DAM Energy Profile (MW)", "DAM Energy Profile (MW)", "Hr DAM Internal Bilateral (MW)"),
    "dam_sched_mw": ("Hr DAM Sched Trans (MW): Trans", "Hr DAM Sched Trans: Trans (MW)"),
    "rt_profile_mw": ("Hr RT Energy Profile (MW)", "Hr RT Internal Bilateral (MW)"),
    "rt_sched_mw": ("RTD RT Sched Trans (MW): Trans", "RTD RT Sched Trans: Trans (MW)"),
    **{
        f"{end}.{market}_{part}_price": (f"{prefix} {word} Price: {side} ($/MWh)",)
        for market, prefix in (("dam", "Hr DAM"), ("rt", "RTD RT"))
        for part, word in (("energy", "Energy"), ("loss", "Loss"), ("congestion", "Cong"))
        for end, side in (("source", "Src"), ("sink", "Sink"))
    },
}
DETAIL = Layout(
    "iso_detail",
    (TRANSACTION_ID, *(_optional(f"iso:{key}", Holds.NUMBER, *labels) for key, labels in _DETAIL_LABELS.items())),
    (("interval_end",),),
)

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
    "hour_beginning": (*TIME_ALIASES["hour_beginning"], "hour", "hr"),
    "hour_ending": TIME_ALIASES["hour_ending"],
    "time_zone": TIME_ALIASES["time_zone"],
    "version": ("bill version", "invoice version", "billing version"),
    "code": ("bill code", "billing code"),
    "value": ("amount",),
}

PRICE_ALIASES: dict[str, tuple[str, ...]] = {
    "time_stamp": ("eastern date hour", "rtd end time stamp", "rtc end time stamp"),
    "time_zone": TIME_ALIASES["time_zone"],
    "name": ("zone name", "gen name"),
    "ptid": ("zone ptid", "gen ptid"),
    "lbmp": ("LBMP ($/MWHr)",),
    "losses": ("Marginal Cost Losses ($/MWHr)",),
    "congestion": ("Marginal Cost Congestion ($/MWHr)", "Marginal Cost Congestion ($/MWH"),
    "price_version": (),
}

GRIDSTATUS_COLUMNS = ("interval_start", "interval_end", "market", "location", "lmp", "congestion", "loss")
