from shadow.common.units import MWH
from shadow.model.determinants import Determinant
from shadow.model.products import Product
from shadow.model.sources.entities import Pool
from shadow.nyiso.formulas import price_tuc, tuc_lines
from shadow.nyiso.transactions.role import (
    TRANSACTION,
    TUC_TRANSACTIONS,
    dam_profile_mw,
    dam_sched_mw,
    right_mw,
    right_sink,
    right_source,
    sink,
    source,
)
from shadow.nyiso.transactions.schedules import IMPORT
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total, rule
from shadow.rules.language.expr import Steps, lesser, pooled, where

UNDER_RIGHT = Determinant(
    "mwh_under_right",
    MWH,
    "DAM TUC MWh of all transactions under the right",
    Pool(TRANSACTION, TRANSACTION.references[0]),
)


@rule(
    "Day-ahead transmission usage charge",
    bills_as="DAM TUC",
    product=Product.TRANSMISSION,
    applies=TUC_TRANSACTIONS,
    tariff="OATT Schedule 7, Section 6.7.1.1",
    manual="Sections 7.1.1, 7.2.1, 7.3.1, 7.4.1 and 7.5, and Appendix K",
    report="Transaction Customer - Day Ahead Market Transmission Usage Charges",
    confirmed=[504, 751, 752, 753],
)
def dam_tuc(r: Steps, case: Case) -> list[Line | Total]:
    """Losses and congestion between source and sink, less the relief of a grandfathered right."""
    r.mwh = dam_profile_mw if case.category == IMPORT else dam_sched_mw
    price_tuc(r, source.dam, sink.dam)
    congestion = r.congestion
    if case.has_right:
        case.reconstructs(
            "The grandfathered-rights relief is our reconstruction: the sources give its terms, not a formula."
        )
        under_right = pooled(UNDER_RIGHT, r.mwh)
        r.relief_ratio = where(under_right > 0, lesser(1, right_mw / under_right), 0)
        r.relief = r.mwh * r.relief_ratio * -(right_sink.dam.congestion - right_source.dam.congestion)
        r.congestion_after_relief = r.congestion + r.relief
        congestion = r.congestion_after_relief
    return tuc_lines(r, case, hourly=range(501, 505), daily=range(750, 754), congestion=congestion)
