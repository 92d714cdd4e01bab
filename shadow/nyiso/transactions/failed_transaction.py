from datetime import date

from shadow.market.constants import BME_PROPOSAL, SCD
from shadow.model.products import Product
from shadow.nyiso.formulas import hourly_dollars
from shadow.nyiso.transactions.role import (
    TRANSACTION,
    bme_bid_price,
    failed_checkout,
    lost_mwh,
    sink,
    source,
)
from shadow.nyiso.transactions.schedules import EXPORT, IMPORT, INTERNAL, WHEEL
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Applies, Line, rule
from shadow.rules.language.expr import Steps, greater

ECA_A_BEGINS = date(2000, 9, 7)


@rule(
    "Failed transaction",
    product=Product.FEES,
    applies=Applies(TRANSACTION, "imports, exports and wheels", lambda case: case.category != INTERNAL),
    only_where=failed_checkout,
    books=(SCD, BME_PROPOSAL),
    since={SCD: ECA_A_BEGINS},
    other_sources="ECA20000907A; rules C and D of the proposal of 9 January 2001",
)
def failed_transaction(r: Steps, case: Case) -> list[Line]:
    """A transaction that fails checkout pays what it would otherwise gain on the MWh that did not flow."""
    if case.book == SCD:
        case.rests_on("ECA A's floor at zero, and its use of BME prices for a wheel, are our reading.")
        case.rests_on("ECA A's first day, 7 September 2000, is taken from its number.")
    against_bme = case.book == BME_PROPOSAL or case.category == WHEEL
    r.lost_mwh = lost_mwh(case)
    legs = []
    if case.category != EXPORT:
        r.import_price = greater(source.rt.lbmp - (source.bme.lbmp if against_bme else bme_bid_price), 0)
        legs.append(r.import_price)
    if case.category != IMPORT:
        r.export_price = greater((sink.bme.lbmp if against_bme else bme_bid_price) - sink.rt.lbmp, 0)
        legs.append(r.export_price)
    r.charge = -r.lost_mwh * sum(legs[1:], legs[0])
    return [Line("failed_transaction", "failed_transaction", "", hourly_dollars(r.charge, case))]
