"""The inputs once they are read: integer arrays on the period's calendar, each value with its origin."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from shadow.model.arrays import Array, magnitude

KW_PER_MW = 1000


def _empty() -> Array:
    return np.zeros(0, np.int64)


@dataclass
class Keyed:
    """Rows in order of their key. A value is its integer over `scale`, or BLANK."""

    keys: Array = field(default_factory=_empty)
    origin: Array = field(default_factory=_empty)
    columns: dict[str, Array] = field(default_factory=dict)
    scales: dict[str, int] = field(default_factory=dict)


@dataclass
class Spans:
    """Real-time MW that replace the hour's, in order, on an axis of `entity * period's seconds + second`."""

    start: Array = field(default_factory=_empty)
    end: Array = field(default_factory=_empty)
    kw: Array = field(default_factory=_empty)
    origin: Array = field(default_factory=_empty)
    hour_keys: Array = field(default_factory=_empty)  # the entity-hours that they reach into

    @cached_property
    def _before(self) -> tuple[Array, Array]:
        length = self.end - self.start
        return np.cumsum(length) - length, np.cumsum(length * self.kw) - length * self.kw

    def accrued(self, points: Array) -> tuple[Array, Array]:
        """Seconds covered, and kW-seconds scheduled, up to each point. Only differences have meaning."""
        at = np.maximum(np.searchsorted(self.start, points, "right") - 1, 0)
        start = self.start[at]
        inside = np.clip(points, start, self.end[at]) - start
        seconds, energy = self._before
        return seconds[at] + inside, energy[at] + inside * self.kw[at]

    def overlapping(self, start: Array, end: Array) -> tuple[Array, Array]:
        """The first span that each stretch overlaps, and how many it does."""
        first = np.searchsorted(self.end, start, "right")
        return first, np.maximum(np.searchsorted(self.start, end, "left") - first, 0)


@dataclass
class PriceGrid:
    """One market's prices: location by hour, or location by RTD interval."""

    row: Array  # per location; locations that this market has no prices for share one empty row
    components: dict[str, Array]  # energy, loss, congestion
    scale: int
    origin: Array
    gap: Array  # location by hour

    @cached_property
    def bound(self) -> int:
        return max(magnitude(values) for values in self.components.values())


@dataclass(frozen=True)
class Rate:
    """Days are ordinals. A market-wide rate has entity -1."""

    name: str
    entity: int
    first_day: int
    last_day: int
    value: Fraction
    origin: int


@dataclass
class Projects:
    """Daily net recoveries, in order of owner and day."""

    keys: Array = field(default_factory=_empty)
    recovery: Array = field(default_factory=_empty)
    origin: Array = field(default_factory=_empty)
    ids: list[str] = field(default_factory=list)
    types: list[str] = field(default_factory=list)
