"""The determinants that formulas are written in."""

from __future__ import annotations

from dataclasses import dataclass

from shadow.model.amounts import DOLLARS, MWH
from shadow.model.determinants import FLAG, MW, PRICE, SECONDS, Determinant, End, Grain, Market, price
from shadow.rules.language.expr import Expr, read


def _term(name: str, unit: str, grain: Grain, table: str, label: str) -> Expr:
    return read(Determinant(name, unit, grain, table, label))


def _scheduled(name: str, unit: str, label: str) -> Expr:
    return _term(name, unit, Grain.HOUR, "schedules", label)


def rate(name: str, unit: str, label: str) -> Expr:
    """A row of the rates table. Using one in a rule is all that it takes for the table to accept its name."""
    return _term(name, unit, Grain.DAY, "rates", label)


def market_hourly(name: str, label: str) -> Expr:
    return _term(name, MWH, Grain.HOUR, "market_hourly", label)


def market_daily(name: str, label: str) -> Expr:
    return _term(name, DOLLARS, Grain.DAY, "market_daily", label)


@dataclass(frozen=True)
class Price:
    energy: Expr
    loss: Expr
    congestion: Expr

    @property
    def lbmp(self) -> Expr:
        return self.energy + self.loss - self.congestion


class Location:
    """One end of a position, with its price in each market."""

    def __init__(self, end: End) -> None:
        self.name = str(end)
        self.dam, self.rt, self.bme = (
            Price(*(read(price(market, part, end)) for part in ("energy", "loss", "congestion"))) for market in Market
        )


source, sink, zone = Location(End.SOURCE), Location(End.SINK), Location(End.ZONE)
right_source, right_sink = Location(End.RIGHT_SOURCE), Location(End.RIGHT_SINK)

dam_profile_mw = _scheduled("dam_profile_mw", MW, "day-ahead profile")
dam_sched_mw = _scheduled("dam_sched_mw", MW, "day-ahead schedule")
rt_profile_mw = _scheduled("rt_profile_mw", MW, "real-time profile")
rt_sched_mw = _term("rt_sched_mw", MW, Grain.INTERVAL, "schedules", "real-time schedule")
bme_sched_mw = _scheduled("bme_sched_mw", MW, "BME schedule")
bme_bid_price = _scheduled("bme_bid_price", PRICE, "BME bid")
constrained = _scheduled("constrained", FLAG, "interface was constrained")
curtailed_by_participant = _scheduled("curtailed_by_participant", FLAG, "curtailed by the participant")
curtailed_by_iso = _scheduled("curtailed_by_iso", FLAG, "curtailed by the ISO")
failed_checkout = _scheduled("curtailed_by_failed", FLAG, "failed checkout")

interval_seconds = _term("interval_seconds", SECONDS, Grain.INTERVAL, "intervals", "length of the RTD interval")
hours_in_day = _term("hours_in_day", "h", Grain.DAY, "calendar", "hours in the day")
hours_in_month = _term("hours_in_month", "h", Grain.DAY, "calendar", "hours in the month")

right_mw = _term("right_mw", MW, Grain.DAY, "gtrs", "right's MW for the capability period")
tcc_mw = _term("tcc_mw", MW, Grain.DAY, "tccs", "TCC MW for the capability period")
dam_load_mw = _term("dam_load_mw", MW, Grain.HOUR, "loads", "day-ahead load")
net_recovery = _term("net_recovery", DOLLARS, Grain.PROJECT, "projects", "project's net recovery")
