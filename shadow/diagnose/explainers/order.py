"""The explainers, in the order in which they are tried. Each takes pending line sets, and gives all that fits them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from shadow.common.arrays import Ints
from shadow.diagnose.explainers import (
    award,
    even_intervals,
    hourly_mw,
    interval_mw,
    market_price,
    prices,
    schedule_shift,
    true_up,
    whole_days,
)
from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.what_if import WhatIf

Explainer = Callable[[WhatIf, Ints], list[Explanation]]

# These can account for missing and unexpected lines too, so they come before those are set aside.
OF_SHAPE: Sequence[Explainer] = [schedule_shift.explain]
# These are cheap, and cover many lines, so they are tried however much differs.
OF_MANY_HOURS: Sequence[Explainer] = [even_intervals.explain, whole_days.explain, true_up.explain]
OF_A_LOCATION: Sequence[Explainer] = [market_price.explain, prices.explain]
# These are the dearest, and are tried on a limited number of hours.
OF_A_POSITION: Sequence[Explainer] = [hourly_mw.explain, interval_mw.explain, award.explain]


def explain(explainers: Sequence[Explainer], what_if: WhatIf, ids: Ints) -> list[Explanation]:
    return [explanation for explainer in explainers for explanation in explainer(what_if, ids)]
