"""A load with no meter is taken to have used what it bought day-ahead, with what its bilaterals brought."""

from shadow.market.grain import Grain
from shadow.model.reach import Reach
from shadow.nyiso.loads.role import (
    INTERVAL_METERS,
    SCHEDULES,
    bilateral_mw,
    bilateral_mwh,
    dam_load_mw,
    metered_mw,
    metered_mwh,
)
from shadow.nyiso.loads.served import SERVED
from shadow.nyiso.transactions.role import dam_profile_mw
from shadow.rules.language.estimate import Estimate
from shadow.rules.language.expr import SUM, across

_bought = dam_load_mw + across(SUM, dam_profile_mw, Reach(SERVED.name, Grain.HOUR, Grain.HOUR))
ESTIMATES = [
    Estimate(metered_mwh, _bought + bilateral_mwh, SCHEDULES, unless=INTERVAL_METERS),
    Estimate(metered_mw, _bought + bilateral_mw, SCHEDULES, only_if_given=True),
]
