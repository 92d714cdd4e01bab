"""The geometry of the report's small charts. Floats here only place marks on a page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shadow.model import amounts
from shadow.model.arrays import starts
from shadow.model.calendar import HOUR, clock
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


@dataclass
class MapCell:
    day: int
    column: int  # the bill's hour, or 25 for the daily lines
    kind: str  # short, over or even
    shade: int
    finding: str
    title: str


def difference_map(outcome: Outcome) -> list[MapCell]:
    """Each day and hour with a mismatch, leading to its largest finding."""
    lines, calendar = outcome.lines, outcome.calendar
    lines = lines[(lines.hour >= 0) | (lines.counts != 0)]
    if not len(lines):
        return []
    place = lines.day * 26 + np.where(lines.hour < 0, 25, calendar.bill_hour[lines.hour])
    order = np.lexsort((lines.group, place))
    place, group, first = place[order], lines.group[order], starts(place[order])
    nets = np.add.reduceat(lines.counts[order], first).tolist()
    counts = np.add.reduceat((np.r_[True, (np.diff(place) != 0) | (np.diff(group) != 0)]).astype(int), first).tolist()
    cells = []
    for at, finding, net, count in zip(place[first].tolist(), group[first].tolist(), nets, counts, strict=True):
        day, column = divmod(at, 26)
        when = f"{calendar.iso_dates[day]}, {'daily lines' if column == 25 else f'hour {column}'}"
        shade = min(3, max(1, int(math.log10(max(abs(net), 1) / amounts.ONE))))
        title = f"{when}: {amounts.dollars(net)}" + (f" in {count} findings" if count > 1 else "")
        cells.append(
            MapCell(
                day,
                column,
                "short" if net < 0 else "over" if net else "even",
                shade,
                outcome.findings[finding].id,
                title,
            )
        )
    return cells
