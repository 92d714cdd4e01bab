from shadow.model.products import Product
from shadow.nyiso.formulas import interval_mwh, price_tuc, tuc_lines
from shadow.nyiso.open_settings import TUC_CREDIT
from shadow.nyiso.transactions.real_time_prices import balancing_tuc_price
from shadow.nyiso.transactions.role import (
    TUC_TRANSACTIONS,
    dam_profile_mw,
    dam_sched_mw,
    rt_profile_mw,
    rt_sched_mw,
    sink,
    source,
)
from shadow.nyiso.transactions.schedules import EXPORT, IMPORT, INTERNAL
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total, rule
from shadow.rules.language.expr import Steps, greater


@rule(
    "Balancing transmission usage charge",
    bills_as="Real-time TUC",
    product=Product.TRANSMISSION,
    applies=TUC_TRANSACTIONS,
    tariff="OATT Schedule 7, Section 6.7.1.2",
    other_sources="MSR-0020 (a draft, not tariff)",
    manual="Sections 7.1.2, 7.2.2, 7.3.2 and 7.4.2, and Appendix K",
    report="Transaction Customer - Balancing Market Transmission Usage Charges",
    confirmed=[*range(505, 509), *range(754, 758)],
)
def balancing_tuc(r: Steps, case: Case) -> list[Line | Total]:
    """Losses and congestion on MW added after the day-ahead market, in each RTD interval."""
    if case.category in (IMPORT, INTERNAL):
        r.change_mw = rt_profile_mw - dam_profile_mw
    else:
        r.change_mw = rt_sched_mw - dam_sched_mw
    if case.category == EXPORT:
        case.rests_on("An export's change is taken from its day-ahead schedule, where draft MSR-0020 says its bid.")
    stated = case.setting(TUC_CREDIT.name)
    credited = case.category in (TUC_CREDIT.default(case.book) if stated is None else stated)
    r.balancing_mw = r.change_mw if credited else greater(r.change_mw, 0)
    r.mwh = interval_mwh(r.balancing_mw, case)
    price_tuc(r, balancing_tuc_price(source, case), balancing_tuc_price(sink, case))
    return tuc_lines(r, case, hourly=range(505, 509), daily=range(754, 758), congestion=r.congestion)
