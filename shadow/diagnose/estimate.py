"""Floats that run through the same formulas, only to steer a search. Exact numbers have the last word."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from shadow.model.arrays import Array


class Estimate:
    """Unrounded values, with the most by which rounding can move each."""

    __slots__ = ("slop", "values")

    def __init__(self, values: Any, slop: Any = None) -> None:
        self.values, self.slop = values, slop

    @classmethod
    def constant(cls, value: Fraction) -> Estimate:
        return cls(float(value))

    def __add__(self, other: Estimate) -> Estimate:
        return Estimate(self.values + other.values, _plus(self.slop, other.slop))

    def __sub__(self, other: Estimate) -> Estimate:
        return Estimate(self.values - other.values, _plus(self.slop, other.slop))

    def __neg__(self) -> Estimate:
        return Estimate(-self.values, self.slop)

    def __mul__(self, other: Estimate) -> Estimate:
        mine = None if self.slop is None else self.slop * abs(other.values)
        theirs = None if other.slop is None else other.slop * abs(self.values)
        return Estimate(self.values * other.values, _plus(mine, theirs))

    def __truediv__(self, other: Estimate) -> Estimate:
        return self * Estimate(1 / np.where(other.values == 0, np.inf, other.values))

    def exceeds(self, other: Estimate) -> Estimate:
        # The margin keeps a tie, such as two equal LBMPs, from falling either way by binary noise.
        return Estimate(self.values > other.values + 1e-9)

    def choose(self, yes: Estimate, no: Estimate) -> Estimate:
        slop = None
        if yes.slop is not None or no.slop is not None:
            slop = np.maximum(0 if yes.slop is None else yes.slop, 0 if no.slop is None else no.slop)
        return Estimate(np.where(self.values, yes.values, no.values), slop)

    def rounded(self, places: int) -> Estimate:
        return Estimate(self.values, _plus(self.slop, 0.5 / 10**places))

    def summed(self) -> Estimate:
        slop = (
            None if self.slop is None else np.broadcast_to(self.slop, self.values.shape).sum(axis=1, keepdims=True)
        )
        return Estimate(np.einsum("ij->i", self.values)[:, None], slop)

    def gathered(self, into: Array, count: int) -> Estimate:
        return Estimate(np.bincount(into, self.values[:, 0], count)[:, None])


def _plus(one: Any, other: Any) -> Any:
    return other if one is None else one if other is None else one + other
