from shadow.common.units import MWH
from shadow.model.products import Product
from shadow.nyiso.formulas import UNCONFIRMED, hourly_dollars, hourly_mwh, interval_mwh
from shadow.nyiso.virtuals.role import BIDS, VIRTUAL_LOAD, VIRTUAL_SUPPLY, dam_virtual_mw, zone
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Expr, Steps, rounded


def _day_ahead(r: Steps, case: Case, sold: Expr, hourly: int, daily: int) -> list[Line]:
    """The MWh are under these codes, and the dollars under the next."""
    case.reconstructs(UNCONFIRMED)
    r.mwh = sold
    r.dollars = r.mwh * zone.dam.lbmp
    return [Line(hourly, daily, "MWh", hourly_mwh(r.mwh), MWH), Line(hourly + 1, daily + 1, "", rounded(r.dollars, 2))]


def _balancing(r: Steps, case: Case, sold: Expr, hourly: int, daily: int) -> list[Line]:
    case.reconstructs(UNCONFIRMED)
    r.mwh = interval_mwh(sold, case)
    r.dollars = r.mwh * zone.rt.lbmp
    return [Line(hourly, daily, "", hourly_dollars(r.dollars, case))]


@rule(
    "Virtual supply, day-ahead",
    bills_as="Virtual supply DAM",
    product=Product.ENERGY,
    applies=VIRTUAL_SUPPLY,
    wakes_with=[BIDS],
)
def supply_day_ahead(r: Steps, case: Case) -> list[Line]:
    """Virtual supply sells its cleared MW at its zone's day-ahead LBMP."""
    return _day_ahead(r, case, dam_virtual_mw, hourly=414, daily=772)


@rule(
    "Virtual load, day-ahead",
    bills_as="Virtual load DAM",
    product=Product.ENERGY,
    applies=VIRTUAL_LOAD,
    wakes_with=[BIDS],
)
def load_day_ahead(r: Steps, case: Case) -> list[Line]:
    """Virtual load buys its cleared MW at its zone's day-ahead LBMP."""
    return _day_ahead(r, case, -dam_virtual_mw, hourly=412, daily=770)


@rule("Virtual supply balancing", product=Product.ENERGY, applies=VIRTUAL_SUPPLY, wakes_with=[BIDS])
def supply_balancing(r: Steps, case: Case) -> list[Line]:
    """Virtual supply buys its MW back at the real-time LBMP."""
    return _balancing(r, case, -dam_virtual_mw, hourly=417, daily=775)


@rule("Virtual load balancing", product=Product.ENERGY, applies=VIRTUAL_LOAD, wakes_with=[BIDS])
def load_balancing(r: Steps, case: Case) -> list[Line]:
    """Virtual load sells its MW back at the real-time LBMP."""
    return _balancing(r, case, dam_virtual_mw, hourly=416, daily=774)
