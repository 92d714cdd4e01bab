"""Who a settlement applies to."""

from __future__ import annotations

from shadow.model.determinants import Section
from shadow.model.positions import IMPORT, LBMP, TUC
from shadow.rules.language.declare import Applies
from shadow.rules.language.expr import Expr

LBMP_TRANSACTIONS = Applies(Section.TRANSACTION, "LBMP imports and exports", lambda case: case.type == LBMP)
TUC_TRANSACTIONS = Applies(
    Section.TRANSACTION, "TUC imports, exports, wheels and internal bilaterals", lambda case: case.type == TUC
)
TUC_IMPORTS = Applies(Section.TRANSACTION, "TUC imports", lambda case: case.type == TUC and case.category == IMPORT)
HUB_TRANSACTIONS = Applies(Section.TRANSACTION, "bilaterals to or from a trading hub", lambda case: bool(case.hub))
LOADS = Applies(Section.LOAD, "loads with a day-ahead schedule")
TCCS = Applies(Section.TCC, "TCCs, on the days that the contract is held")


def owners_with(determinant: Expr) -> Applies:
    return Applies(Section.OWNER, f"transmission owners that have a {determinant.detail.name}", needs=determinant)
