"""Which of the lines that were wrong before a later run has checked again. The others stay as they were last seen."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from functools import cache

import numpy as np

from shadow.common.arrays import Ints, Mask, groups
from shadow.history.standing_bill import StandingBill, has_period
from shadow.record.bill_days import PositionDay
from shadow.record.lines import NO_HOUR, Lines
from shadow.record.run import Gap, Run


def checked_again(lines: Lines, seen_in: Sequence[Run], seen: Ints, later: Run, bill: StandingBill) -> Mask:
    """`seen` gives each line's run among `seen_in`. `bill` is what stood before the later run."""
    has_all_of_it = cache(lambda: bill.has_all_of_it(later))

    def is_compared(position: PositionDay, earlier: Run) -> bool:
        if not has_period(later, position) or any(one.doubts(position.day, True) for one in later.reservations):
            return False
        if position in bill.runs:
            return bill.replaces(later, bill.runs[position], position)
        if later.account is None or earlier.account is None:
            return position.period in later.periods_billed
        # A line that no bill has. It is gone if the data no longer has it, unless this run is about other positions.
        return position.entity in later.positions or has_all_of_it()

    is_checked, is_month = np.zeros(len(lines), bool), lines.is_month
    for _, rows in groups((lines.entity.astype(np.int64) << 21 | lines.day) * 2 + is_month):
        at = rows[0]
        position = PositionDay(lines.entities[lines.entity[at]], date.fromordinal(lines.day[at]), bool(is_month[at]))
        is_checked[rows] = is_compared(position, seen_in[seen[at]])
    for gap in later.gaps:
        is_checked &= ~_in_gap(lines, gap)
    return is_checked & ~_not_recomputed(lines, later)


def _in_gap(lines: Lines, gap: Gap) -> Mask:
    found = np.isin(lines.day, [day.toordinal() for day in gap.days]) & _settled_with(lines, gap.codes)
    if gap.entities is not None:
        found &= _of_entities(lines, gap.entities)
    for day, hours in (gap.hours or {}).items():
        is_other_hour = (lines.hour != NO_HOUR) & ~np.isin(lines.hour, hours)
        found &= ~(is_other_hour & (lines.day == date.fromisoformat(day).toordinal()))
    return found


def _not_recomputed(lines: Lines, later: Run) -> Mask:
    """Those that are now out of scope, or whose rule has lost its inputs."""
    scopes = later.settings.out_of_scope
    has_rule = {total.code for total in later.by_code}
    found = _settled_with(lines, [entry.code for entry in later.unruled if entry.code not in has_rule])
    for scope in scopes:
        of_entity = True if scope.entity is None else _of_entities(lines, [scope.entity])
        found |= of_entity & (True if scope.code is None else _settled_with(lines, [scope.code]))
    return found


def _settled_with(lines: Lines, codes: Sequence[str]) -> Mask:
    wanted = set(codes)
    return lines.where_code([not wanted.isdisjoint(code.settlement) for code in lines.codes])


def _of_entities(lines: Lines, ids: Sequence[str]) -> Mask:
    wanted = set(ids)
    return np.array([id in wanted for id in lines.entities], bool)[lines.entity]
