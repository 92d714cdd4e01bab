"""Day-ahead and real-time MW, with their profiles, all at one other level: as when part of a bid cleared."""

from __future__ import annotations

from itertools import compress

from shadow.common.arrays import Ints, distinct, joined
from shadow.common.units import MW
from shadow.diagnose.explainers.hourly_mw import explain_hours, whole_hours
from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant, Source
from shadow.model.roles import Role
from shadow.model.tables import DA, RT


class Award(Source):
    """It takes its bounds and its advice from the day-ahead MW."""

    grain = Grain.HOUR

    def __init__(self, day_ahead: Source) -> None:
        self.table = day_ahead.table
        self.quantity = day_ahead.quantity


def explain(what_if: WhatIf, ids: Ints) -> list[Explanation]:
    found = []
    for role in what_if.facts.positions.rosters:
        if award := _award_of(what_if, role):
            keys: list[Ints] = [rows.keys for read, rows in what_if.readers(ids, role) if award.is_same(read)]
            if keys:
                found += explain_hours(what_if, award, distinct(joined(keys)), award.parts[:1])
    # It says that real time equals day-ahead, so it must leave no line of its hour, even one that it does not move.
    calendar = what_if.calendar
    first_keys = [(e.entity or 0) * calendar.hours + calendar.hour_at(e.start) for e in found]
    is_whole = whole_hours(what_if, first_keys, [e.line_sets for e in found])
    return list(compress(found, is_whole))


def only_where_no_one_mw_fits(found: list[Explanation]) -> list[Explanation]:
    covers: dict[int, list[frozenset[int]]] = {}
    for other in (e for e in found if not isinstance(e.determinant.source, Award) and e.entity is not None):
        for line_set in other.line_sets:
            covers.setdefault(line_set, []).append(other.line_sets)
    return [
        e
        for e in found
        if not isinstance(e.determinant.source, Award)
        or not any(e.line_sets <= c for c in covers.get(min(e.line_sets), ()))
    ]


def _award_of(what_if: WhatIf, role: Role) -> Determinant | None:
    plans = (plan for family in what_if.comparison.families for plan in what_if.engine.plans_in_use(family))
    read = dict.fromkeys(d for plan in plans if plan.rule.role is role for d in plan.determinants)
    markets = {d: d.source.quantity for d in read if d.source.quantity and d.source.quantity.market}
    # A meter is not awarded.
    parts = sorted(
        (d for d, q in markets.items() if not q.is_often_kilo), key=lambda d: (markets[d].market, markets[d].optional)
    )
    if {markets[part].market for part in parts} != {DA, RT}:
        return None
    return Determinant("award_mw", MW, "day-ahead and real-time award", Award(parts[0].source), tuple(parts))
