"""The geometry of a trace's small chart. Floats here only place marks on a page."""

from __future__ import annotations

from collections.abc import Sequence

from shadow.market.calendar import HOUR, clock
from shadow.record.exhibits import StepChart

LEFT, WIDTH, TOP, HEIGHT = 58, 420, 8, 72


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
