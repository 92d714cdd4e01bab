from shadow.model.products import Product
from shadow.nyiso.formulas import energy_lines, price_energy
from shadow.nyiso.transactions.role import TUC_IMPORTS, dam_profile_mw, dam_sched_mw, source
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total, rule
from shadow.rules.language.expr import Steps, greater

shortfall_mw = greater(dam_profile_mw - dam_sched_mw, 0)


@rule(
    "Day-ahead replacement energy",
    bills_as="DAM LBMP",
    product=Product.ENERGY,
    applies=TUC_IMPORTS,
    tariff="MST Attachment B, Section 17.3.3.5",
    manual="Section 7.2.1.1 and Appendix K",
    report="Transaction Customer - Day Ahead Market Replacement Energy",
    confirmed=[*range(511, 516), *range(758, 763)],
)
def dam_replacement_energy(r: Steps, case: Case) -> list[Line | Total]:
    """A bilateral import that is scheduled below its bid buys the rest in the day-ahead market."""
    r.shortfall_mw = shortfall_mw
    r.mwh = -r.shortfall_mw
    price_energy(r, source.dam)
    return energy_lines(r, case, hourly=range(511, 516), daily=range(758, 763))
