"""A transaction with no real-time MW is taken to have flowed as it was scheduled day-ahead."""

from shadow.nyiso.transactions.role import dam_profile_mw, dam_sched_mw, rt_profile_mw
from shadow.nyiso.transactions.schedules import SCHEDULES
from shadow.rules.language.estimate import Estimate
from shadow.rules.language.terms import term

ESTIMATES = [
    Estimate(term(SCHEDULES, "rt_sched_mw"), dam_sched_mw, SCHEDULES),
    Estimate(rt_profile_mw, dam_profile_mw, SCHEDULES),
]
