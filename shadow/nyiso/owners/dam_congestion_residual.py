from shadow.model.products import Product
from shadow.nyiso.owners.role import owners_with
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Steps, rounded
from shadow.rules.language.shared_tables import market_daily, rate

mw_mile_coefficient = rate("mw_mile_coefficient", "", "MW-mile coefficient", owned=True)
supplier_congestion = market_daily("supplier_congestion", "market-wide congestion paid to suppliers")
tcc_congestion = market_daily("tcc_congestion", "market-wide congestion paid to TCC holders")
lse_congestion = market_daily("lse_congestion", "market-wide congestion charged to LSEs")
lbmp_congestion = market_daily("lbmp_congestion", "market-wide congestion charged to LBMP transactions")
tuc_congestion = market_daily("tuc_congestion", "market-wide congestion charged to bilaterals")


@rule(
    "DAM congestion residual",
    product=Product.CONGESTION,
    applies=owners_with(mw_mile_coefficient),
    only_where=mw_mile_coefficient > 0,
    tariff="OATT Attachment N, Section 20.2.5",
    manual="Section 10",
    report="Transmission Owners - DAM Congestion Residual",
    confirmed=[1014],
)
def dam_congestion_residual(r: Steps, case: Case) -> list[Line]:
    """The owner's share of the day's imbalance in day-ahead congestion."""
    r.residual = supplier_congestion + tcc_congestion + lse_congestion + lbmp_congestion + tuc_congestion
    r.share = -mw_mile_coefficient * r.residual
    return [Line(None, 1014, "", rounded(r.share, 2))]
