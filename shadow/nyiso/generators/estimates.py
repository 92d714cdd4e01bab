"""A generator with no actuals is taken to have done just what it was awarded day-ahead."""

from shadow.nyiso.generators import role
from shadow.nyiso.generators.role import METERS, SCHEDULES, dam_gen_mw
from shadow.rules.language.estimate import Estimate
from shadow.rules.language.expr import greater

_NONE = dam_gen_mw * 0
_WHERE_GIVEN = {
    role.actual_mw: dam_gen_mw,
    role.injected_mwh: greater(dam_gen_mw, 0),
    role.withdrawn_mwh: greater(-dam_gen_mw, 0),
    role.base_point_mw: dam_gen_mw,
    role.agc_base_point_mw: dam_gen_mw,
    role.output_limited: _NONE,
    role.movement_mw: _NONE,
    role.performance_factor: _NONE + 1,
    **{award: role.dam_award_mw[product] for product, award in role.rt_award_mw.items()},
}
ESTIMATES = [
    Estimate(role.actual_mw, dam_gen_mw, SCHEDULES, unless=METERS),
    *(Estimate(missing, value, SCHEDULES, only_if_given=True) for missing, value in _WHERE_GIVEN.items()),
]
