from shadow.common.units import PRICE
from shadow.model.products import Product
from shadow.nyiso.formulas import UNCONFIRMED
from shadow.nyiso.virtuals.role import BIDS, VIRTUALS, dam_virtual_mw
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Steps, rounded
from shadow.rules.language.shared_tables import rate

budget_rate = rate("virtual_budget_rate", PRICE, "Schedule 1 rate on virtuals")
ferc_rate = rate("virtual_ferc_rate", PRICE, "FERC fee rate on virtuals")


@rule("Virtual Schedule 1", product=Product.FEES, applies=VIRTUALS, wakes_with=[BIDS, budget_rate])
def schedule_1(r: Steps, case: Case) -> list[Line]:
    """A share of NYISO's budget, on each cleared MWh."""
    case.reconstructs(UNCONFIRMED)
    return [Line(418, 778, "", rounded(-budget_rate * dam_virtual_mw, 2))]


@rule("Virtual FERC fee", product=Product.FEES, applies=VIRTUALS, wakes_with=[BIDS, ferc_rate])
def ferc_fee(r: Steps, case: Case) -> list[Line]:
    """A share of FERC's fees, on each cleared MWh."""
    case.reconstructs(UNCONFIRMED)
    return [Line(419, 779, "", rounded(-ferc_rate * dam_virtual_mw, 2))]
