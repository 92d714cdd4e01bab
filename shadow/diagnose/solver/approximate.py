"""Floats that run through the same formulas, only to steer a search. Exact numbers have the last word."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from shadow.common.arrays import Array

_NONE_YET = 0.0
# Keeps an exact tie, such as half a cent or two equal LBMPs, from falling either way by binary noise.
_NOISE = 1e-9


class Estimate:
    """What moves with a trial's amount is left unrounded, so that it has a slope.

    Its `rounding` is the most by which rounding can move it. What does not move has none, and is rounded as usual.
    """

    __slots__ = ("rounding", "values")

    def __init__(self, values: Any, rounding: Any = None) -> None:
        self.values, self.rounding = values, rounding

    @classmethod
    def constant(cls, value: Fraction) -> Estimate:
        return cls(float(value))

    @classmethod
    def of(cls, numerators: Array, denominator: int = 1, gap: Array | None = None) -> Estimate:
        return cls(numerators / denominator)

    @classmethod
    def moving(cls, values: Array) -> Estimate:
        return cls(values, _NONE_YET)

    def __add__(self, other: Estimate) -> Estimate:
        return Estimate(self.values + other.values, _plus(self.rounding, other.rounding))

    def __sub__(self, other: Estimate) -> Estimate:
        return Estimate(self.values - other.values, _plus(self.rounding, other.rounding))

    def __neg__(self) -> Estimate:
        return Estimate(-self.values, self.rounding)

    def __mul__(self, other: Estimate) -> Estimate:
        return Estimate(self.values * other.values, _plus(self._scaled(other.values), other._scaled(self.values)))

    def __truediv__(self, other: Estimate) -> Estimate:
        return self * Estimate(1 / np.where(other.values == 0, np.inf, other.values), other._moves)

    def exceeds(self, other: Estimate) -> Estimate:
        return Estimate(self.values > other.values + _NOISE, _plus(self._moves, other._moves))

    def choose(self, yes: Estimate, no: Estimate) -> Estimate:
        return Estimate(
            np.where(self.values, yes.values, no.values), _plus(self._moves, _plus(yes.rounding, no.rounding))
        )

    def rounded(self, places: int) -> Estimate:
        unit = 10**places
        if self.rounding is None:
            return Estimate(np.sign(self.values) * np.floor((np.abs(self.values) + _NOISE) * unit + 0.5) / unit)
        return Estimate(self.values, self.rounding + 0.5 / unit)

    def truncated(self, places: int) -> Estimate:
        unit = 10**places
        if self.rounding is None:
            return Estimate(np.sign(self.values) * np.floor((np.abs(self.values) + _NOISE) * unit) / unit)
        return Estimate(self.values, self.rounding + 1 / unit)

    def summed(self) -> Estimate:
        rounding = self.rounding
        if rounding is not None and rounding is not _NONE_YET:
            rounding = np.broadcast_to(rounding, self.values.shape).sum(axis=1, keepdims=True)
        return Estimate(np.einsum("ij->i", self.values)[:, None], rounding)

    def gathered(self, into: Array, count: int) -> Estimate:
        return Estimate(np.bincount(into, self.values[:, 0], count)[:, None], self._moves)

    def take(self, rows: Array) -> Estimate:
        values = np.atleast_2d(self.values)
        return Estimate(values[rows % len(values)], self._moves)

    def slots(self, which: Array) -> Estimate:
        return Estimate(np.atleast_2d(self.values)[:, which % self.width], self._moves)

    @property
    def width(self) -> int:
        return np.atleast_2d(self.values).shape[1]

    @property
    def _moves(self) -> float | None:
        return None if self.rounding is None else _NONE_YET

    def _scaled(self, by: Any) -> Any:
        return self.rounding if self.rounding is None or self.rounding is _NONE_YET else self.rounding * abs(by)


def _plus(one: Any, other: Any) -> Any:
    if one is None or (one is _NONE_YET and other is not None):
        return other
    return one if other is None or other is _NONE_YET else one + other
