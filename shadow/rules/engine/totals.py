"""Monthly totals: those of MSR-0009 and MSR-0020, one for every code, and the net."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shadow.common.units import DOLLARS
from shadow.market.calendar import Calendar
from shadow.market.constants import NAMED_TOTALS
from shadow.rules.engine.family import Family

NET = "Net of recomputed codes"


@dataclass(frozen=True)
class Total:
    month: str
    code: str  # blank for a sum of codes
    title: str
    unit: str
    amount: int
    complete: bool


@dataclass(frozen=True)
class DailySums:
    """One column of a family, added over all entities, for each day of the period. In our sign."""

    family: Family
    column: int
    amounts: list[int]
    complete: list[bool]
    present: list[bool]


def monthly_totals(calendar: Calendar, sums: Iterable[DailySums]) -> list[Total]:
    """Each code is in the bill's sign, as `shadow settle` writes it. Sums of codes are in ours."""
    months = np.array([day[:7] for day in calendar.iso_dates])
    sums, totals = list(sums), []
    for month in dict.fromkeys(months.tolist()):
        days = np.flatnonzero(months == month).tolist()
        held = [s for s in sums if any(s.present[day] or not s.complete[day] for day in days)]
        for title, unit, codes in NAMED_TOTALS:
            if parts := [s for s in held if s.family.columns[s.column].own_codes.daily in codes]:
                totals.append(_total(month, "", title, unit, parts, days))
        for part in held:
            column = part.family.columns[part.column]
            code = column.codes.coarsest
            totals.append(_total(month, code, column.title, column.unit, [part], days, column.sign))
        totals.append(_total(month, "", NET, DOLLARS, [s for s in held if s.column in s.family.net], days))
    return totals


def _total(
    month: str, code: str, title: str, unit: str, parts: list[DailySums], days: list[int], sign: int = 1
) -> Total:
    amount = sum(part.amounts[day] for part in parts for day in days)
    return Total(month, code, title, unit, sign * amount, all(part.complete[day] for part in parts for day in days))
