"""The named inputs of a formula, with their units and the table that each comes from."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Grain(StrEnum):
    INTERVAL = "interval"
    PROJECT = "project"
    HOUR = "hour"
    DAY = "day"

    @property
    def has_slots(self) -> bool:
        """Whether one bill line has several values of it."""
        return self in (Grain.INTERVAL, Grain.PROJECT)


class Section(StrEnum):
    """A part of the bill, by the kind of entity in it."""

    TRANSACTION = "transaction"
    LOAD = "lse"
    TCC = "tcc"
    OWNER = "owner"


class Market(StrEnum):
    DAM = "dam"
    RT = "rt"
    BME = "bme"


class End(StrEnum):
    """Which of a position's locations a price is taken at."""

    SOURCE = "source"
    SINK = "sink"
    ZONE = "zone"
    RIGHT_SOURCE = "right_source"
    RIGHT_SINK = "right_sink"


MW, PRICE, SECONDS, FLAG = "MW", "$/MWh", "s", "yes/no"
MARKET_NAMES = {Market.DAM: "day-ahead", Market.RT: "real-time", Market.BME: "BME"}


@dataclass(frozen=True)
class Determinant:
    name: str
    unit: str
    grain: Grain
    table: str
    label: str
    end: End | None = None

    @property
    def key(self) -> str:
        return f"{self.end}.{self.name}" if self.end else self.name

    @property
    def market(self) -> Market:
        return Market(self.name.split("_")[0])

    @property
    def component(self) -> str:
        return self.name.split("_")[1]


def price(market: Market, component: str, end: End) -> Determinant:
    """The energy, loss or congestion component, in NYISO's sign: LBMP = energy + loss - congestion."""
    grain = Grain.INTERVAL if market is Market.RT else Grain.HOUR
    label = f"{MARKET_NAMES[market]} {component} price"
    return Determinant(f"{market}_{component}_price", PRICE, grain, "prices", label, end)
