from shadow.model.products import Product
from shadow.nyiso.formulas import energy_lines, price_energy
from shadow.nyiso.loads.role import LOADS, dam_load_mw, zone
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Total, rule
from shadow.rules.language.expr import Steps


@rule(
    "LSE day-ahead energy",
    bills_as="LSE DAM",
    product=Product.ENERGY,
    applies=LOADS,
    other_sources="MSR-0009 (a draft, not tariff; daily codes only)",
    confirmed=range(700, 704),
)
def lse_dam_energy(r: Steps, case: Case) -> list[Line | Total]:
    """A load buys its day-ahead schedule at its zone's price. There is no total code."""
    case.rests_on("The LSE formula is ours: draft MSR-0009 names its daily codes and gives no formula.")
    r.mwh = -dam_load_mw
    price_energy(r, zone.dam)
    return energy_lines(r, case, hourly=[402, 404, 405, 406], daily=range(700, 704))
