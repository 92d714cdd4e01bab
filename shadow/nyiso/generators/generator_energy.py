from shadow.common.units import MWH
from shadow.model.products import Product
from shadow.nyiso.formulas import UNCONFIRMED, hourly_dollars, hourly_mwh, interval_mwh
from shadow.nyiso.generators.output import basis_mw
from shadow.nyiso.generators.role import (
    ACTUALS,
    METERS,
    RUNNING_GENERATORS,
    SCHEDULED_GENERATORS,
    SCHEDULES,
    bus,
    dam_gen_mw,
)
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Steps, rounded


@rule(
    "Generator day-ahead energy",
    bills_as="Generator DAM",
    product=Product.ENERGY,
    applies=SCHEDULED_GENERATORS,
    wakes_with=[SCHEDULES],
)
def day_ahead(r: Steps, case: Case) -> list[Line]:
    """A generator sells its award at its bus's day-ahead LBMP. Storage buys what it charges."""
    case.reconstructs(UNCONFIRMED)
    r.mwh = dam_gen_mw
    r.dollars = r.mwh * bus.dam.lbmp
    return [Line(202, 300, "MWh", hourly_mwh(r.mwh), MWH), Line(204, 301, "", rounded(r.dollars, 2))]


@rule(
    "Generator balancing energy",
    bills_as="Generator balancing",
    product=Product.ENERGY,
    applies=RUNNING_GENERATORS,
    wakes_with=[(ACTUALS, METERS)],
)
def balancing(r: Steps, case: Case) -> list[Line]:
    """The difference from the day-ahead award, at the real-time LBMP. Output far above the base point is not paid."""
    case.reconstructs(UNCONFIRMED)
    r.mwh = interval_mwh(basis_mw(r, case) - dam_gen_mw, case)
    r.dollars = r.lbmp_price * r.mwh
    return [Line(207, 303, "MWh", hourly_mwh(r.mwh), MWH), Line(209, 304, "", hourly_dollars(r.dollars, case))]
