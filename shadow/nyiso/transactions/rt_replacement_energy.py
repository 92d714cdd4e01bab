from shadow.model.products import Product
from shadow.nyiso.formulas import energy_lines, interval_mwh, price_energy
from shadow.nyiso.transactions.dam_replacement_energy import shortfall_mw
from shadow.nyiso.transactions.real_time_prices import real_time_price
from shadow.nyiso.transactions.role import TUC_IMPORTS, dam_profile_mw, dam_sched_mw, rt_profile_mw, rt_sched_mw, source
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total, rule
from shadow.rules.language.expr import Steps, where


@rule(
    "Real-time replacement energy",
    bills_as="Real-time LBMP",
    product=Product.ENERGY,
    applies=TUC_IMPORTS,
    tariff="MST Attachment B, Section 17.3.3.5",
    manual="Section 7.2.2.1 and Attachment K",
    report="Transaction Customer - Balancing Market Replacement Energy",
    confirmed=[520, 765, 766, 767],
)
def rt_replacement_energy(r: Steps, case: Case) -> list[Line | Total]:
    """A bilateral import buys what did not flow, less what it already replaced day-ahead."""
    case.rests_on("The day-ahead shortfall is subtracted as a positive number: the training leaves its sign open.")
    r.shortfall_mw = shortfall_mw
    r.replaced_mw = where(
        dam_profile_mw > rt_profile_mw,
        dam_sched_mw - rt_sched_mw,
        rt_profile_mw - rt_sched_mw - r.shortfall_mw,
    )
    r.mwh = interval_mwh(-r.replaced_mw, case)
    price_energy(r, real_time_price(source, case))
    return energy_lines(r, case, hourly=range(516, 521), daily=range(763, 768))
