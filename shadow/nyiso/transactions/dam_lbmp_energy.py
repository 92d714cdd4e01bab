from shadow.model.products import Product
from shadow.nyiso.formulas import energy_lines, price_energy
from shadow.nyiso.transactions.role import LBMP_TRANSACTIONS, dam_sched_mw, sink, source
from shadow.nyiso.transactions.schedules import IMPORT
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total, rule
from shadow.rules.language.expr import Steps


@rule(
    "Day-ahead LBMP energy",
    bills_as="DAM LBMP",
    product=Product.ENERGY,
    applies=LBMP_TRANSACTIONS,
    tariff="MST Article 4, Section 4.2",
    other_sources="MSR-0009 (a draft, not tariff)",
    manual="Section 4.3.1 and Appendix B (imports); Section 6.2.1 and Appendix J (exports)",
    report="Transaction Customer - Day Ahead Market LBMP Energy",
    confirmed=[*range(511, 516), *range(758, 763)],
)
def dam_lbmp_energy(r: Steps, case: Case) -> list[Line | Total]:
    """An import sells its day-ahead schedule at the proxy bus, and an export buys it there."""
    if case.category == IMPORT:
        r.mwh = dam_sched_mw
        price_energy(r, source.dam)
    else:
        r.mwh = -dam_sched_mw
        price_energy(r, sink.dam)
    return energy_lines(r, case, hourly=range(511, 516), daily=range(758, 763))
