"""A generator's output in each interval, and the part of it that is paid for."""

from fractions import Fraction

from shadow.common.units import MW, MWH
from shadow.market.grain import Grain
from shadow.nyiso.generators.role import (
    ACTUALS,
    GENERATOR,
    INTERMITTENT,
    METERS,
    actual_mw,
    agc_base_point_mw,
    base_point_mw,
    bus,
    injected_mwh,
    output_limited,
    rt_award_mw,
    upper_limit_mw,
    withdrawn_mwh,
)
from shadow.rules.language.case import Case
from shadow.rules.language.expr import Expr, Steps, greater, in_each_interval, lesser, rounded, step, summed, where
from shadow.rules.language.shorthand import Shorthand
from shadow.rules.language.terms import interval_seconds

PAID_BEYOND_BASE_POINT = Fraction("0.03")  # of the upper limit


def output_mw(r: Steps, case: Case) -> Expr:
    """A revenue meter gives the hour's MWh, and telemetry only their shape within it."""
    if not case.has(METERS):
        return actual_mw
    if "output_mw" not in vars(r):
        case.reconstructs(
            "Spreading a revenue meter's MWh over the hour in the shape of telemetry is our reconstruction."
        )
        if case.has(actual_mw):
            shaped = _shaped("in", actual_mw, injected_mwh) - _shaped("out", -actual_mw, withdrawn_mwh)
            r.output_mw = rounded(shaped, 6)
        else:
            r.output_mw = in_each_interval(injected_mwh - withdrawn_mwh, interval_seconds)
    return r.output_mw


def _shaped(way: str, telemetry: Expr, metered: Expr) -> Expr:
    mw = greater(telemetry, 0)
    whole = step(f"telemetry_{way}", summed(step(f"{way}_mwh", mw * interval_seconds / 3600)), MWH)
    return where(whole > 0, mw * metered / whole, metered)


def basis_mw(r: Steps, case: Case) -> Expr:
    if "basis_mw" in vars(r):
        return r.basis_mw
    r.lbmp_price = bus.rt.lbmp
    paid = output = output_mw(r, case)
    if case.has(base_point_mw):
        case.rests_on("Which output is paid for, beyond a base point, is from memory.")
        r.most_paid_mw = base_point_mw + upper_limit_mw * PAID_BEYOND_BASE_POINT
        paid = lesser(output, r.most_paid_mw)
    if case.has(agc_base_point_mw) and case.has(rt_award_mw["regulation"]):
        paid = where(rt_award_mw["regulation"] > 0, lesser(output, agc_base_point_mw), paid)
    if paid is not output and case.generator_kind == INTERMITTENT:
        paid = where(output_limited, paid, output)
    r.basis_mw = output if paid is output else where(r.lbmp_price < 0, output, paid)
    return r.basis_mw


SHORTHANDS = [
    Shorthand(name, MW, label, [GENERATOR.name], value, grain=Grain.INTERVAL, reads={GENERATOR: (ACTUALS, METERS)})
    for name, label, value in (
        ("output_mw", "output, from the revenue meter if there is one", lambda r, role, case: output_mw(r, case)),
        ("basis_mw", "output that balancing energy pays for", lambda r, role, case: basis_mw(r, case)),
    )
]
