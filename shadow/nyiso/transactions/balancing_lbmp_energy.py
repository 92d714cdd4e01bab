from shadow.model.products import Product
from shadow.nyiso.formulas import energy_lines, interval_mwh, price_energy
from shadow.nyiso.transactions.real_time_prices import ECA_B_BEGINS, balancing_energy_price
from shadow.nyiso.transactions.role import LBMP_TRANSACTIONS, dam_sched_mw, rt_sched_mw, sink, source
from shadow.nyiso.transactions.schedules import IMPORT
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total, rule
from shadow.rules.language.expr import Steps


@rule(
    "Balancing LBMP energy",
    bills_as="Real-time LBMP",
    product=Product.ENERGY,
    applies=LBMP_TRANSACTIONS,
    tariff="MST Article 4, Section 4.5",
    manual="Section 4.3.3 and Appendix B (imports); Section 6.2.2 and Appendix J (exports)",
    report="Transaction Customer - Balancing Market LBMP Energy",
    confirmed=[520, 765, 766, 767],
    changes_on=(ECA_B_BEGINS,),
)
def balancing_lbmp_energy(r: Steps, case: Case) -> list[Line | Total]:
    """The change from the day-ahead schedule is sold or bought at the proxy bus, in each RTD interval."""
    if case.category == IMPORT:
        r.balancing_mw = rt_sched_mw - dam_sched_mw
        proxy_bus = source
    else:
        r.balancing_mw = -(rt_sched_mw - dam_sched_mw)
        proxy_bus = sink
    r.mwh = interval_mwh(r.balancing_mw, case)
    price_energy(r, balancing_energy_price(proxy_bus, case))
    return energy_lines(r, case, hourly=range(516, 521), daily=range(763, 768))
