"""An hour's withdrawals. They are never rounded, whatever the settings."""

from shadow.model.roles import Role
from shadow.nyiso.loads.role import INTERVAL_METERS, LOAD, metered_mw, metered_mwh
from shadow.nyiso.transactions.role import rt_sched_mw
from shadow.rules.language.case import Case
from shadow.rules.language.expr import Expr, greater, step, summed
from shadow.rules.language.terms import interval_seconds

NAME = "withdrawal_mwh"
SIGN_GROUP = "withdrawal"


def _over_the_hour(mw: Expr) -> Expr:
    return summed(step("interval_mwh", mw * interval_seconds / 3600))


def withdrawal_mwh(role: Role, case: Case) -> Expr:
    if role is not LOAD:
        return step(NAME, _over_the_hour(rt_sched_mw))
    return step(NAME, greater(_over_the_hour(metered_mw) if case.has(INTERVAL_METERS) else metered_mwh, 0))
