from shadow.model.products import Product
from shadow.nyiso.tccs.role import TCCS, tcc_mw
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Expr, Steps, rounded
from shadow.rules.language.shared_tables import rate
from shadow.rules.language.terms import hours_in_day

tcc_budget_rate = rate("tcc_budget_rate", "$/MWh", "Schedule 1 budget rate")
tcc_ferc_rate = rate("tcc_ferc_rate", "$/MWh", "Schedule 1 FERC fee rate")

TARIFF = "OATT Rate Schedule 1"
REPORT = "Transmission Congestion Contract Customer - TCC OATT Schedule 1"


def _charge(r: Steps, per_mwh: Expr) -> Expr:
    r.tcc_mwh = tcc_mw * hours_in_day
    r.charge = -per_mwh * r.tcc_mwh
    return rounded(r.charge, 2)


@rule("TCC Schedule 1 budget", product=Product.FEES, applies=TCCS, tariff=TARIFF, report=REPORT, confirmed=[904])
def tcc_budget(r: Steps, case: Case) -> list[Line]:
    """A share of NYISO's budget, on the day's TCC MWh, rounded once per contract."""
    return [Line(None, 904, "", _charge(r, tcc_budget_rate))]


@rule("TCC Schedule 1 FERC fee", product=Product.FEES, applies=TCCS, tariff=TARIFF, report=REPORT, confirmed=[905])
def tcc_ferc_fee(r: Steps, case: Case) -> list[Line]:
    """A share of FERC's fees, on the day's TCC MWh, rounded once per contract."""
    return [Line(None, 905, "", _charge(r, tcc_ferc_rate))]
