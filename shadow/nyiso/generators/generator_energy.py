from fractions import Fraction

from shadow.common.units import MWH
from shadow.nyiso.formulas import UNCONFIRMED, hourly_dollars, hourly_mwh, interval_mwh
from shadow.nyiso.generators.role import (
    ACTUALS,
    RUNNING_GENERATORS,
    SCHEDULED_GENERATORS,
    SCHEDULES,
    actual_mw,
    base_point_mw,
    bus,
    dam_gen_mw,
    upper_limit_mw,
)
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Steps, lesser, rounded, where

PAID_BEYOND_BASE_POINT = Fraction("0.03")  # of the upper limit


@rule("Generator day-ahead energy", bills_as="Generator DAM", applies=SCHEDULED_GENERATORS, wakes_with=[SCHEDULES])
def day_ahead(r: Steps, case: Case) -> list[Line]:
    """A generator sells its award at its bus's day-ahead LBMP. Storage buys what it charges."""
    case.rests_on(UNCONFIRMED)
    r.mwh = dam_gen_mw
    r.dollars = r.mwh * bus.dam.lbmp
    return [Line(202, 300, "MWh", hourly_mwh(r.mwh), MWH), Line(204, 301, "", rounded(r.dollars, 2))]


@rule("Generator balancing energy", bills_as="Generator balancing", applies=RUNNING_GENERATORS, wakes_with=[ACTUALS])
def balancing(r: Steps, case: Case) -> list[Line]:
    """The difference from the day-ahead award, at the real-time LBMP. Output far above the base point is not paid."""
    case.rests_on(UNCONFIRMED)
    r.lbmp_price = bus.rt.lbmp
    if case.has(base_point_mw):
        case.rests_on(
            "From memory, wind and solar are paid their actual output, so they should give no base point, and a "
            "regulating unit's base point is its AGC signal."
        )
        r.most_paid_mw = base_point_mw + upper_limit_mw * PAID_BEYOND_BASE_POINT
        r.basis_mw = where(r.lbmp_price < 0, actual_mw, lesser(actual_mw, r.most_paid_mw))
    else:
        r.basis_mw = actual_mw
    r.mwh = interval_mwh(r.basis_mw - dam_gen_mw, case)
    r.dollars = r.lbmp_price * r.mwh
    return [Line(207, 303, "MWh", hourly_mwh(r.mwh), MWH), Line(209, 304, "", hourly_dollars(r.dollars, case))]
