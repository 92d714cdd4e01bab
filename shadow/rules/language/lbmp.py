"""The LBMP at one of a role's places, in each market."""

from __future__ import annotations

from dataclasses import dataclass

from shadow.market.constants import BME, DAY_AHEAD, REAL_TIME
from shadow.market.price_sets import PriceSet
from shadow.model.roles import Role
from shadow.rules.language.expr import Expr
from shadow.rules.language.terms import price


@dataclass(frozen=True)
class Price:
    """In NYISO's sign."""

    energy: Expr
    loss: Expr
    congestion: Expr

    @property
    def lbmp(self) -> Expr:
        return self.energy + self.loss - self.congestion


class Location:
    def __init__(self, role: Role, place: str) -> None:
        def in_market(prices: PriceSet) -> Price:
            return Price(*(price(prices, part, role, place) for part in ("energy", "loss", "congestion")))

        self.name = place
        self.dam = in_market(DAY_AHEAD)
        self.rt = in_market(REAL_TIME)
        self.bme = in_market(BME)
