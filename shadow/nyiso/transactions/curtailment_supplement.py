from shadow.market.constants import BME_PROPOSAL
from shadow.model.products import Product
from shadow.nyiso.formulas import hourly_dollars
from shadow.nyiso.transactions.role import TRANSACTION, bme_bid_price, curtailed_by_iso, lost_mwh, source
from shadow.nyiso.transactions.schedules import IMPORT
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Applies, Line, rule
from shadow.rules.language.expr import Steps, greater


@rule(
    "Curtailment supplement",
    product=Product.GUARANTEES,
    applies=Applies(TRANSACTION, "imports", lambda case: case.category == IMPORT),
    only_where=curtailed_by_iso,
    books=(BME_PROPOSAL,),
    other_sources="The proposal of 9 January 2001, additional impacts",
)
def curtailment_supplement(r: Steps, case: Case) -> list[Line]:
    """An import that the ISO curtails is paid its margin over its bid on the MWh that did not flow."""
    case.rests_on("The curtailment supplement's floor at zero is ours.")
    r.lost_mwh = lost_mwh(case)
    r.supplement = r.lost_mwh * greater(source.bme.lbmp - bme_bid_price, 0)
    return [Line("curtailment_supplement", "curtailment_supplement", "", hourly_dollars(r.supplement, case))]
