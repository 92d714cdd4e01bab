from shadow.model.determinants import Section
from shadow.model.positions import IMPORT
from shadow.nyiso.formulas import hourly_dollars, lost_mwh
from shadow.rules.language.declare import BME_PROPOSAL, Applies, Case, Line, rule
from shadow.rules.language.expr import Steps, greater
from shadow.rules.language.terms import bme_bid_price, curtailed_by_iso, source


@rule(
    "Curtailment supplement",
    applies=Applies(Section.TRANSACTION, "imports", lambda case: case.category == IMPORT),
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
