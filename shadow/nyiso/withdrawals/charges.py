"""Each charge is one rule for loads, and for most another for the transactions that leave New York."""

from shadow.common.units import DOLLARS, PRICE
from shadow.model.products import Product
from shadow.nyiso.formulas import UNCONFIRMED
from shadow.nyiso.loads.role import ANY_METERS, METERED_LOADS
from shadow.nyiso.transactions.role import TRANSACTION
from shadow.nyiso.transactions.schedules import EXPORT, WHEEL
from shadow.nyiso.withdrawals.quantity import SIGN_GROUP, withdrawal_mwh
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Applies, Line, Rule
from shadow.rules.language.expr import Expr, Steps, rounded
from shadow.rules.language.shared_tables import export_mwh, lse_load_mwh, market_hourly, rate

EXPORTS = Applies(TRANSACTION, "exports", lambda case: case.category == EXPORT)
EXPORTS_AND_WHEELS = Applies(TRANSACTION, "exports and wheels", lambda case: case.category in (EXPORT, WHEEL))
_PRODUCTS = {"ntac_charge": Product.TRANSMISSION, "schedule_1_charge": Product.FEES}


def _charge(code: str, title: str, applies: Applies, given: Expr, shared_over: Expr | None) -> Rule:
    """`given` is a rate, or a cost that is shared over some of the market's MWh."""

    def formula(r: Steps, case: Case) -> list[Line]:
        case.reconstructs(UNCONFIRMED)
        withdrawn = withdrawal_mwh(applies.role, case)
        r.charge = -given * withdrawn if shared_over is None else -given * withdrawn / shared_over
        return [Line(code, code, "", rounded(r.charge, 2))]

    how = "A rate on each MWh withdrawn" if shared_over is None else "A share of the hour's cost, by the MWh withdrawn"
    formula.__doc__ = f"{how}. For a company under `[billed_to]`, its members' dollars are added, and rounded once."
    is_for_loads = applies is METERED_LOADS
    return Rule(
        f"{title} on {'loads' if is_for_loads else applies.text}",
        formula,
        product=_PRODUCTS.get(code, Product.ANCILLARY),
        applies=applies,
        bills_as=title,
        other_sources="NYISO's 2023 training, for its base alone" if code == "ntac_charge" else "",
        wakes_with=[given, ANY_METERS] if is_for_loads else [given],
        signed_as=SIGN_GROUP,
        is_billed_to_companies=True,
    )


def _at_a_rate(code: str, title: str, name: str, label: str) -> list[Rule]:
    given = rate(name, PRICE, label)
    return [_charge(code, title, applies, given, None) for applies in (METERED_LOADS, EXPORTS_AND_WHEELS)]


def _as_a_share(code: str, title: str, name: str, label: str, shared_over: Expr, *payers: Applies) -> list[Rule]:
    given = market_hourly(name, label, DOLLARS)
    return [_charge(code, title, applies, given, shared_over) for applies in payers]


RULES = [
    *_at_a_rate("ntac_charge", "NTAC charge", "ntac_charge_rate", "NTAC rate on withdrawals"),
    *_at_a_rate("schedule_1_charge", "Schedule 1 charge", "schedule_1_rate", "Schedule 1 rate on withdrawals"),
    *_at_a_rate("voltage_support_charge", "Voltage support charge", "voltage_support_rate", "voltage support rate"),
    *_as_a_share(
        "reserve_charge",
        "Reserve charge",
        "reserve_cost",
        "market-wide reserve cost",
        lse_load_mwh + export_mwh,
        METERED_LOADS,
        EXPORTS,
    ),
    *_as_a_share(
        "regulation_charge",
        "Regulation charge",
        "regulation_cost",
        "market-wide regulation cost",
        lse_load_mwh,
        METERED_LOADS,
    ),
    *_as_a_share(
        "black_start_charge",
        "Black start charge",
        "black_start_cost",
        "market-wide black start cost",
        lse_load_mwh,
        METERED_LOADS,
    ),
]
