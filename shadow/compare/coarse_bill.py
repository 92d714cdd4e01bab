"""Notices for a bill that says less than it could: days without their hours, or amounts without their decimals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from shadow.common.amounts import DECIMALS, ONE, ratio_text
from shadow.common.arrays import joined
from shadow.common.problems import Problem, counted, first_few
from shadow.common.units import DOLLARS
from shadow.compare.scope import Scope
from shadow.compare.tieout import MISMATCHED, Tieout
from shadow.market.calendar import Calendar
from shadow.market.grain import Grain

_LEAST_LINES = 10


def days_without_hours(scope: Scope, calendar: Calendar) -> Iterator[Problem]:
    hourly = scope.has_level[Grain.HOUR]
    if hourly.any() and (days := np.flatnonzero(scope.has_level[Grain.DAY] & ~hourly).tolist()):
        cause = f"The bill has only daily lines for {first_few(calendar.iso_dates[day] for day in days)}."
        yield Problem(cause, "Those days were compared as wholes. Add their hourly statement to check each hour.")


def lost_decimals(tieouts: Sequence[Tieout]) -> Iterator[Problem]:
    """Excel saves a CSV with the decimals that it shows, which can make most lines differ by a trifle."""
    for unit, places in DECIMALS.items():
        columns = [(s, n) for s in tieouts for n in s.codes if s.family.columns[n].unit == unit]
        off = joined([(s.billed[n, at] - s.expected[n, at]) for s, n in columns for at in [s.status[n] == MISMATCHED]])
        for kept in range(places) if len(off) >= _LEAST_LINES else ():
            step = ONE // 10**kept
            trifles = int(np.count_nonzero((off != 0) & (np.abs(off) <= step // 2)))
            if trifles >= max(_LEAST_LINES, len(off) / 2) and not any((s.billed[n] % step).any() for s, n in columns):
                name, key = ("dollars", "dollars") if unit == DOLLARS else (unit, "mwh")
                cause = (
                    f"The bill's {name} have {counted(kept, 'decimal')} at most, "
                    f"and {trifles:,} lines differ by no more than that rounding."
                )
                remedy = (
                    "If it went through Excel, use the original. If it comes this way, put this under [tolerance] in "
                    f"shadow.toml: {key} = {ratio_text(step // 2, ONE)}"
                )
                yield Problem(cause, remedy)
                break
