"""An hour's withdrawals. They are never rounded, whatever the settings."""

from shadow.common.units import MWH
from shadow.model.roles import Role
from shadow.nyiso.loads.role import ANY_METERS, INTERVAL_METERS, LOAD, metered_mw, metered_mwh
from shadow.nyiso.transactions.role import rt_sched_mw
from shadow.nyiso.transactions.schedules import EXPORT, WHEEL
from shadow.rules.language.case import Case
from shadow.rules.language.expr import Expr, greater, step, summed
from shadow.rules.language.shorthand import Shorthand
from shadow.rules.language.terms import interval_seconds

NAME = "withdrawal_mwh"
SIGN_GROUP = "withdrawal"


def _over_the_hour(mw: Expr) -> Expr:
    return summed(step("interval_mwh", mw * interval_seconds / 3600))


def withdrawal_mwh(role: Role, case: Case) -> Expr:
    if role is not LOAD:
        return step(NAME, _over_the_hour(rt_sched_mw))
    return step(NAME, greater(_over_the_hour(metered_mw) if case.has(INTERVAL_METERS) else metered_mwh, 0))


WITHDRAWALS = Shorthand(
    NAME,
    MWH,
    "withdrawals of a load, an export or a wheel",
    (LOAD.name, EXPORT, WHEEL),
    lambda r, role, case: withdrawal_mwh(role, case),
    reads={LOAD: ANY_METERS},
    company_sign_group=SIGN_GROUP,
)
