from collections.abc import Callable

from shadow.model.products import Product
from shadow.nyiso.formulas import Codes, energy_lines, price_energy
from shadow.nyiso.transactions.role import (
    HUB_TRANSACTIONS,
    dam_profile_mw,
    dam_sched_mw,
    rt_profile_mw,
    sink,
    source,
)
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total, rule
from shadow.rules.language.expr import Expr, Steps, greater, step, summed
from shadow.rules.language.lbmp import Location, Price
from shadow.rules.language.terms import interval_seconds

MANUAL = "Section 7.7 and Appendix K"


def _legs(
    r: Steps, case: Case, price_at: Callable[[Location], Price], hourly: Codes, daily: Codes
) -> list[Line | Total]:
    """A hub as sink sells `r.hub_mw`, and a hub as source buys it. Two legs are added before rounding."""
    if case.hub != "both":
        r.mwh = r.hub_mw if case.hub == "sink" else -r.hub_mw
        price_energy(r, price_at(sink if case.hub == "sink" else source))
        return energy_lines(r, case, hourly, daily)
    sold, bought = price_at(sink), price_at(source)
    r.mwh = r.hub_mw - r.hub_mw
    r.energy = r.hub_mw * (sold.energy - bought.energy)
    r.losses = r.hub_mw * (sold.loss - bought.loss)
    r.congestion = -r.hub_mw * (sold.congestion - bought.congestion)
    return energy_lines(r, case, hourly, daily, gross=greater(r.hub_mw, -r.hub_mw))


def _time_weighted(end: Location) -> Price:
    def mean(part: str) -> Expr:
        weighted = step(f"{end.name}_weighted_{part}_price", getattr(end.rt, part) * interval_seconds / 3600)
        return step(f"{end.name}_hourly_{part}_price", summed(weighted))

    return Price(mean("energy"), mean("loss"), mean("congestion"))


@rule(
    "Day-ahead trading hub energy",
    bills_as="DAM trading hub",
    product=Product.ENERGY,
    applies=HUB_TRANSACTIONS,
    tariff="MST Article 4, Section 4.2.7",
    manual=MANUAL,
    report="Transaction Customer - Day Ahead Market Trading Hub LBMP Energy",
    confirmed=[544, 783],
)
def dam_trading_hub(r: Steps, case: Case) -> list[Line | Total]:
    """The day-ahead schedule, at the price of the hub's zone."""
    r.hub_mw = dam_sched_mw
    return _legs(r, case, lambda end: end.dam, hourly=range(540, 545), daily=[None, 780, 781, 782, 783])


@rule(
    "Real-time trading hub energy",
    bills_as="Real-time trading hub",
    product=Product.ENERGY,
    applies=HUB_TRANSACTIONS,
    tariff="MST Article 4, Sections 4.5.7 and 4.5.8",
    manual=MANUAL,
    report="Transaction Customer - Real Time Market Trading Hub LBMP Energy",
    confirmed=[549, 787],
)
def rt_trading_hub(r: Steps, case: Case) -> list[Line | Total]:
    """The change from the day-ahead bid, at the zone's time-weighted hourly price, which is not rounded."""
    case.rests_on("A hub transaction with no day-ahead schedule is still settled in real time.")
    r.hub_mw = rt_profile_mw if case.setting("hub_rt") == "whole" else rt_profile_mw - dam_profile_mw
    return _legs(r, case, _time_weighted, hourly=range(545, 550), daily=[None, 784, 785, 786, 787])
