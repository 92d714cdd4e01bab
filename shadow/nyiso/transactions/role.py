"""The transaction role, and the terms that its settlements are written in."""

from shadow.model.roles import Role
from shadow.nyiso.formulas import interval_mwh
from shadow.nyiso.transactions.checks import has_an_odd_end, notices, wrong_shape
from shadow.nyiso.transactions.detail_labels import DETAIL_LABELS
from shadow.nyiso.transactions.schedules import (
    EXPORT,
    IMPORT,
    INTERNAL,
    INTERVAL_SCHEDULES,
    LBMP,
    RIGHTS,
    SCHEDULES,
    TRANSACTIONS,
    TUC,
    WHEEL,
)
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Applies
from shadow.rules.language.expr import Expr, greater
from shadow.rules.language.lbmp import Location
from shadow.rules.language.terms import flag, seasonal, term

TRANSACTION: Role = Role(
    "transaction",
    noun="transaction",
    tables=[TRANSACTIONS, SCHEDULES, INTERVAL_SCHEDULES, RIGHTS],
    order=10,
    sign_group="transaction",
    named_by="category",
    combinations=[
        *({"type": LBMP, "category": category} for category in (IMPORT, EXPORT)),
        *(
            {"type": TUC, "category": category, "has_right": has_right}
            for has_right in (False, True)
            for category in (IMPORT, EXPORT, WHEEL, INTERNAL)
        ),
        *(
            {"type": TUC, "category": INTERNAL, "hub": hub, "has_right": has_right}
            for has_right in (False, True)
            for hub in ("sink", "source", "both")
        ),
    ],
    called=lambda traits: "bilateral" if traits["category"] == INTERNAL else traits["category"],
    refuse=wrong_shape,
    notices=lambda facts: notices(facts, facts.positions.rosters[TRANSACTION]),
    is_odd=has_an_odd_end,
    detail_labels=DETAIL_LABELS,
)

LBMP_TRANSACTIONS = Applies(TRANSACTION, "LBMP imports and exports", lambda case: case.type == LBMP)
TUC_TRANSACTIONS = Applies(
    TRANSACTION, "TUC imports, exports, wheels and internal bilaterals", lambda case: case.type == TUC
)
TUC_IMPORTS = Applies(TRANSACTION, "TUC imports", lambda case: case.type == TUC and case.category == IMPORT)
HUB_TRANSACTIONS = Applies(TRANSACTION, "bilaterals to or from a trading hub", lambda case: bool(case.hub))

source = Location(TRANSACTION, "source")
sink = Location(TRANSACTION, "sink")
right_source = Location(TRANSACTION, "right_source")
right_sink = Location(TRANSACTION, "right_sink")

dam_profile_mw = term(SCHEDULES, "dam_profile_mw")
dam_sched_mw = term(SCHEDULES, "dam_sched_mw")
rt_profile_mw = term(SCHEDULES, "rt_profile_mw")
rt_sched_mw = term(INTERVAL_SCHEDULES, "rt_sched_mw")
bme_sched_mw = term(SCHEDULES, "bme_sched_mw")
bme_bid_price = term(SCHEDULES, "bme_bid_price")
constrained = flag(SCHEDULES, "constrained", "y", "constrained", "interface was constrained")
curtailed_by_participant = flag(
    SCHEDULES, "curtailed_by", "participant", "curtailed_by_participant", "curtailed by the participant"
)
curtailed_by_iso = flag(SCHEDULES, "curtailed_by", "iso", "curtailed_by_iso", "curtailed by the ISO")
failed_checkout = flag(SCHEDULES, "curtailed_by", "failed", "curtailed_by_failed", "failed checkout")
right_mw = seasonal(RIGHTS, "right_mw", "grandfathered quantity", "summer_mw", "winter_mw")


def lost_mwh(case: Case) -> Expr:
    """What BME scheduled and did not flow, in one interval."""
    return interval_mwh(greater(bme_sched_mw - rt_sched_mw, 0), case)
