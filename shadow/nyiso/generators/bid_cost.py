"""What a generator's bid says that some MW cost, in dollars an hour. Declared charges read it as dam_cost(mw)."""

from functools import cache, partial

from shadow.common.units import DOLLARS
from shadow.model.roles import Input, Role
from shadow.model.sources.entities import ValueInRowFor
from shadow.model.tables import DA, RT, Quantity
from shadow.nyiso.generators.bid_table import STEPS
from shadow.nyiso.generators.role import BIDS, GENERATOR
from shadow.rules.language.case import Case
from shadow.rules.language.expr import Expr, Steps, greater, lesser, where
from shadow.rules.language.shorthand import Shorthand
from shadow.rules.language.terms import of_source

_MARKETS = {DA: ("dam", "day-ahead"), RT: ("rt", "real-time")}
_POINTS = ["min_gen_mw", *(f"mw_{n}" for n in STEPS)]
_PRICES = [f"price_{n}" for n in STEPS]


@cache
def _bid(market: str, column: str) -> Expr:
    """A step that a bid does not use repeats the one before, so it has no width and the last price goes on."""
    series = next((some[: some.index(column)] for some in (_POINTS, _PRICES) if column in some), [])
    quantity, (prefix, label) = BIDS.find(column, Quantity), _MARKETS[market]
    source = ValueInRowFor(BIDS, quantity, market, series[::-1])
    return of_source(source, f"{prefix}_{column}", quantity.unit, f"{label} bid's {quantity.label}")


def _cost(market: str, r: Steps, role: Role, case: Case, mw: Expr) -> Expr:
    count = case.count([Input(BIDS.name, name) for name in _PRICES])
    points = [_bid(market, name) for name in _POINTS[:count]]
    at_minimum = _bid(market, "min_gen_cost")
    above = at_minimum
    for n, name in enumerate(_PRICES[:count], 1):
        above += _bid(market, name) * greater((lesser(mw, points[n]) if n < count else mw) - points[n - 1], 0)
    return where(mw > 0, where(mw > points[0], above, at_minimum * mw / points[0]), 0)


def _startup(market: str, r: Steps, role: Role, case: Case) -> Expr:
    return _bid(market, "startup_cost")


SHORTHANDS = [
    Shorthand(f"{prefix}_{name}", unit, text.format(label), [GENERATOR.name], partial(value, market), argument=argument)
    for market, (prefix, label) in _MARKETS.items()
    for name, unit, text, value, argument in (
        ("cost", "$/h", "cost of an hour at these MW, by the {} bid", _cost, "mw"),
        ("startup_cost", DOLLARS, "{} bid's start-up cost", _startup, ""),
    )
]
