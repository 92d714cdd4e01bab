"""A price that no file gives as it is: energy, which comes from the LBMP that a trace cites."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from shadow.market.constants import LBMP
from shadow.rules.engine.plan import Plan
from shadow.rules.language.expr import Expr
from shadow.rules.show.workings import Workings

FORMULA = "{} - {} + {}"  # the LBMP, loss and congestion


@dataclass(frozen=True)
class DerivedEnergy:
    energy: Expr
    loss: Expr
    congestion: Expr

    @property
    def lbmp_name(self) -> str:
        return self.energy.detail.key.replace("energy_price", "lbmp")

    @property
    def formula(self) -> str:
        return FORMULA.format(self.lbmp_name, self.loss.detail.key, self.congestion.detail.key)

    def lbmps(self, workings: Workings, row: int) -> list[Fraction | None]:
        parts = zip(*(workings.fractions(leaf, row) for leaf in (self.energy, self.loss, self.congestion)), strict=True)
        return [None if e is None or loss is None or c is None else e + loss - c for e, loss, c in parts]


def derived_energy(plan: Plan) -> list[DerivedEnergy]:
    by_place: dict[object, dict[str, Expr]] = {}
    for leaf in plan.leaves:
        if part := leaf.detail.source.lbmp_part:
            by_place.setdefault((part[0], leaf.detail.source.place), {})[part[1]] = leaf
    return [DerivedEnergy(**parts) for parts in by_place.values() if len(parts) == len(LBMP.components)]
