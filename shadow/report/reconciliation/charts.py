"""The geometry of the report's small charts. Floats here only place marks on a page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import distinct, groups
from shadow.market.calendar import HOUR, clock
from shadow.verdict.outcome import Outcome

LEFT, WIDTH, TOP, HEIGHT = 58, 420, 8, 72


@dataclass
class StepChart:
    """One value over an hour's intervals: ours, and the ISO's where it differs."""

    title: str
    ours: str
    theirs: str
    bands: list[tuple[float, float]]
    levels: list[tuple[float, str]]
    times: list[tuple[float, str]]


def step_chart(
    title: str, start: int, ends: Sequence[int], ours: Sequence[float], theirs: dict[int, float]
) -> StepChart:
    low, high = min(*ours, *theirs.values(), ours[0]), max(*ours, *theirs.values(), ours[0])

    def x(instant: int) -> float:
        return round(LEFT + WIDTH * (instant - start) / HOUR, 1)

    def y(value: float) -> float:
        return round(TOP + HEIGHT * (0.5 if high == low else (high - value) / (high - low)), 1)

    edges = list(zip([start, *ends], ends, ours, strict=False))
    return StepChart(
        title,
        f"M{LEFT} {y(ours[0])}" + "".join(f"V{y(value)}H{x(end)}" for _, end, value in edges),
        "".join(f"M{x(begin)} {y(theirs[end])}H{x(end)}" for begin, end, _ in edges if end in theirs),
        [(x(begin), round(x(end) - x(begin), 1)) for begin, end, _ in edges if end in theirs],
        [(y(value), f"{value:,.2f}".removesuffix(".00")) for value in dict.fromkeys((high, low))],
        [(x(start + n * 900), clock(start + n * 900)) for n in range(5)],
    )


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


def difference_map(outcome: Outcome) -> list[MapCell]:
    """Each day and hour with a mismatch, or with lines that were not checked."""
    calendar = outcome.calendar
    cells: dict[tuple[int, int], MapCell] = {}

    def cell_at(day: int, column: int) -> MapCell:
        when = f"{calendar.iso_dates[day]}, {'daily lines' if column == WHOLE_DAY else f'hour {column}'}"
        return cells.setdefault((day, column), MapCell(day, column, when))

    lines = outcome.lines[(outcome.lines.hour >= 0) | outcome.diagnosis.is_own_line]
    columns = np.where(lines.hour < 0, WHOLE_DAY, calendar.bill_hour[lines.hour])
    for place, rows in groups(lines.day * (WHOLE_DAY + 1) + columns):
        cell, net = cell_at(*divmod(place, WHOLE_DAY + 1)), amounts.total(lines.counts[rows])
        cell.findings = [outcome.findings[number].id for number in distinct(lines.group[rows]).tolist()]
        cell.kind = "short" if net < 0 else "over" if net else "even"
        cell.shade = min(3, max(1, int(math.log10(max(abs(net), 1) / amounts.ONE))))
        cell.title += f": {amounts.dollars(net)}" + f" in {len(cell.findings)} findings" * (len(cell.findings) > 1)

    hours = {hour for entry in outcome.unchecked for hour in entry.hours}
    unchecked = {(int(calendar.day_of_hour[hour]), int(calendar.bill_hour[hour])) for hour in hours}
    unchecked |= {(day, WHOLE_DAY) for entry in outcome.unchecked for day in entry.whole_days}
    for cell in (cell_at(*place) for place in unchecked):
        cell.has_unchecked = True
        cell.title += ", and some lines are unchecked" if cell.findings else ": some lines are unchecked"
    return [cells[place] for place in sorted(cells)]
