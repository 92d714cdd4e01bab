from shadow.model.products import Product
from shadow.nyiso.formulas import hourly_dollars
from shadow.nyiso.owners.role import owners_with
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import Expr, Steps
from shadow.rules.language.shared_tables import rate
from shadow.rules.language.terms import hours_in_month

ramapo_par_monthly_cost = rate("ramapo_par_monthly_cost", "$", "Ramapo PAR monthly cost", owned=True)
station_80_monthly_cost = rate("station_80_monthly_cost", "$", "Station 80 monthly cost", owned=True)

TARIFF = "OATT Sections 6.1.2.2.3 and 6.1.6.1"


def _payment(r: Steps, case: Case, monthly_cost: Expr) -> Expr:
    r.hourly_cost = monthly_cost / hours_in_month
    return hourly_dollars(r.hourly_cost, case)


@rule(
    "Ramapo PAR",
    product=Product.TRANSMISSION,
    applies=owners_with(ramapo_par_monthly_cost),
    tariff=TARIFF,
    confirmed=[1005, 1015],
)
def ramapo_par(r: Steps, case: Case) -> list[Line]:
    """The month's cost of the phase angle regulators, spread evenly over its hours."""
    return [Line(1005, 1015, "", _payment(r, case, ramapo_par_monthly_cost))]


@rule(
    "Station 80",
    product=Product.TRANSMISSION,
    applies=owners_with(station_80_monthly_cost),
    tariff=TARIFF,
    confirmed=[1006, 1016],
)
def station_80(r: Steps, case: Case) -> list[Line]:
    """The month's cost of the capacitor bank, spread evenly over its hours."""
    return [Line(1006, 1016, "", _payment(r, case, station_80_monthly_cost))]
