"""Reserves and regulation. An hour with no award in a product needs no price for it."""

from shadow.market.constants import DAY_AHEAD_ANCILLARY, REAL_TIME_ANCILLARY
from shadow.model.presence import Presence
from shadow.model.products import Product
from shadow.nyiso.formulas import UNCONFIRMED
from shadow.nyiso.generators.role import (
    GENERATOR,
    IN_REAL_TIME,
    PRODUCTS,
    dam_award_mw,
    movement_mw,
    performance_factor,
    rt_award_mw,
)
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Applies, Line, Rule, rule
from shadow.rules.language.expr import Expr, Steps, greater, rounded, summed, where
from shadow.rules.language.terms import interval_seconds, price


def _with(column: Expr, when: Presence | None = None) -> Applies:
    return Applies(GENERATOR, f"generators that have a {column.detail.name}", lambda case: case.has(column), when)


def _day_ahead(product: str, label: str) -> Rule:
    award = dam_award_mw[product]
    its_price = price(DAY_AHEAD_ANCILLARY, product, GENERATOR, "zone", label)

    @rule(f"Day-ahead {label}", product=Product.ANCILLARY, applies=_with(award), wakes_with=[award])
    def formula(r: Steps, case: Case) -> list[Line]:
        """The day-ahead award, at the product's day-ahead price in the generator's zone."""
        case.reconstructs(UNCONFIRMED)
        r.dollars = where(award > 0, award * its_price, 0)
        return [Line(f"{product}_dam", f"{product}_dam", "", rounded(r.dollars, 2))]

    return formula


def _real_time(product: str, label: str) -> Rule:
    award = rt_award_mw[product]
    its_price = price(REAL_TIME_ANCILLARY, product, GENERATOR, "zone", label)

    @rule(f"Real-time {label}", product=Product.ANCILLARY, applies=_with(award, IN_REAL_TIME), wakes_with=[award])
    def formula(r: Steps, case: Case) -> list[Line]:
        """The change from the day-ahead award, at the product's real-time price in the generator's zone."""
        case.reconstructs(UNCONFIRMED)
        r.change_mw = award - dam_award_mw[product]
        r.dollars = where(greater(r.change_mw, -r.change_mw) > 0, r.change_mw * its_price * interval_seconds / 3600, 0)
        return [Line(f"{product}_rt", f"{product}_rt", "", rounded(summed(r.dollars), 2))]

    return formula


RULES = [market(product, label) for product, label in PRODUCTS.items() for market in (_day_ahead, _real_time)]
movement_price = price(REAL_TIME_ANCILLARY, "movement", GENERATOR, "zone", "regulation movement", unit="$/MW")


@rule(
    "Regulation movement", product=Product.ANCILLARY, applies=_with(movement_mw, IN_REAL_TIME), wakes_with=[movement_mw]
)
def regulation_movement(r: Steps, case: Case) -> list[Line]:
    """Each interval's movement at its price, scaled by how well the unit followed its signal."""
    case.reconstructs(UNCONFIRMED)
    r.dollars = where(movement_mw > 0, movement_mw * movement_price * performance_factor, 0)
    return [Line("regulation_movement", "regulation_movement", "", rounded(summed(r.dollars), 2))]
