"""The report's map of differences by day and hour."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import distinct, groups
from shadow.record.lines import NO_HOUR
from shadow.record.run import Run

WHOLE_DAY = 25


@dataclass
class MapCell:
    day: int
    column: int  # the bill's hour, or WHOLE_DAY
    title: str
    findings: list[str] = field(default_factory=list)  # the largest first
    kind: str = ""  # short, over or even
    shade: int = 0
    has_unchecked: bool = False


def difference_map(run: Run) -> list[MapCell]:
    """Each day and hour with a mismatch, or with lines that were not checked."""
    cells: dict[tuple[int, int], MapCell] = {}

    def cell_at(day: int, column: int) -> MapCell:
        when = f"{run.dates[day]}, {'daily lines' if column == WHOLE_DAY else f'hour {column}'}"
        return cells.setdefault((day, column), MapCell(day, column, when))

    lines = run.lines[(run.lines.hour != NO_HOUR) | run.lines.is_own]
    columns = np.where(lines.hour == NO_HOUR, WHOLE_DAY, lines.hour)
    for place, rows in groups((lines.day - run.first.toordinal()) * (WHOLE_DAY + 1) + columns):
        cell, net = cell_at(*divmod(place, WHOLE_DAY + 1)), amounts.total(lines.counts[rows])
        cell.findings = [run.findings[number].id for number in distinct(lines.finding[rows]).tolist()]
        cell.kind = "short" if net < 0 else "over" if net else "even"
        cell.shade = min(3, max(1, int(math.log10(max(abs(net), 1) / amounts.ONE))))
        cell.title += f": {amounts.dollars(net)}" + f" in {len(cell.findings)} findings" * (len(cell.findings) > 1)

    by_day = (pair for gap in run.gaps for pair in (gap.hours or {}).items())
    unchecked = {(date.fromisoformat(day), hour) for day, hours in by_day for hour in hours}
    unchecked |= {(day, WHOLE_DAY) for gap in run.gaps for day in gap.whole_days}
    for cell in (cell_at((day - run.first).days, column) for day, column in unchecked):
        cell.has_unchecked = True
        cell.title += ", and some lines are unchecked" if cell.findings else ": some lines are unchecked"
    return [cells[place] for place in sorted(cells)]
