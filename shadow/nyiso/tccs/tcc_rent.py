from shadow.model.products import Product
from shadow.nyiso.formulas import hourly_dollars
from shadow.nyiso.tccs.role import TCCS, sink, source, tcc_mw
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Steps


@rule(
    "TCC rent",
    product=Product.CONGESTION,
    applies=TCCS,
    tariff="OATT Attachment M",
    manual="Section 9 and Appendix L",
    report="Transmission Congestion Contract Customer - TCC Rent",
    confirmed=[901, 903],
)
def tcc_rent(r: Steps, case: Case) -> list[Line]:
    """The day-ahead congestion between the contract's source and sink."""
    r.rent = tcc_mw * (source.dam.congestion - sink.dam.congestion)
    return [Line(901, 903, "", hourly_dollars(r.rent, case))]
