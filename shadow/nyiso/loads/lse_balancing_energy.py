from shadow.model.products import Product
from shadow.nyiso.formulas import UNCONFIRMED, energy_lines, interval_mwh, price_energy
from shadow.nyiso.loads.role import (
    ANY_METERS,
    INTERVAL_METERS,
    METERED_LOADS,
    bilateral_mw,
    bilateral_mwh,
    dam_load_mw,
    metered_mw,
    metered_mwh,
    zone,
)
from shadow.nyiso.loads.served import SERVED, served_mw
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total, rule
from shadow.rules.language.expr import Steps


@rule(
    "LSE balancing energy",
    bills_as="LSE balancing",
    product=Product.ENERGY,
    applies=METERED_LOADS,
    wakes_with=[ANY_METERS],
)
def lse_balancing_energy(r: Steps, case: Case) -> list[Line | Total]:
    """A load buys in real time what it used beyond its day-ahead schedule and bilaterals. There is no total code."""
    case.reconstructs(UNCONFIRMED)
    if case.has(INTERVAL_METERS):
        r.balancing_mw = -(metered_mw - dam_load_mw - (served_mw if case.has(SERVED) else bilateral_mw))
    else:
        case.rests_on(
            "Hourly MWh are taken as flat across the hour. From memory, NYISO shapes a load within the hour, so "
            "volatile hours may differ."
        )
        r.balancing_mw = -(metered_mwh - dam_load_mw - (served_mw if case.has(SERVED) else bilateral_mwh))
    r.mwh = interval_mwh(r.balancing_mw, case)
    price_energy(r, zone.rt)
    return energy_lines(r, case, hourly=[407, 409, 410, 411], daily=range(704, 708))
