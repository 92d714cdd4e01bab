"""Vectors of exact rational numbers: an integer numerator over a positive denominator."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from shadow.common.arrays import Array, magnitude
from shadow.common.problems import Gaps

_LIMIT = 2**63 - 1
_ROOMY = 2**47  # a product up to this leaves room in 64 bits for the steps that usually follow


class _Whole:
    """Integers, or one integer, with a bound on their size. They widen to Python integers before they can wrap."""

    __slots__ = ("bound", "values")

    def __init__(self, values: Any, bound: int | None = None) -> None:
        self.values = values
        self.bound = max(1, magnitude(values) if bound is None else bound)

    @property
    def is_scalar(self) -> bool:
        return isinstance(self.values, int)

    def wide(self) -> Any:
        return self.values if self.is_scalar else self.values.astype(object)

    def tighten(self) -> None:
        self.bound = max(1, magnitude(self.values))

    def combine(self, other: _Whole, how: Callable[[Any, Any], Any], grows: Callable[[int, int], int]) -> _Whole:
        if grows(self.bound, other.bound) > _LIMIT:
            self.tighten()
            other.tighten()
        bound = grows(self.bound, other.bound)
        if bound > _LIMIT:
            return _Whole(how(self.wide(), other.wide()), bound)
        return _Whole(how(self.values, other.values), bound)

    def __add__(self, other: _Whole) -> _Whole:
        return self.combine(other, operator.add, operator.add)

    def __sub__(self, other: _Whole) -> _Whole:
        return self.combine(other, operator.sub, operator.add)

    def __floordiv__(self, other: _Whole) -> _Whole:
        quotient = self.combine(other, operator.floordiv, max)
        return _Whole(quotient.values, self.bound // other.values if other.is_scalar else self.bound)

    def __mul__(self, other: _Whole) -> _Whole:
        if other.is_scalar and other.values == 1:
            return self
        return self.combine(other, operator.mul, operator.mul)

    def choose(self, mask: Array, other: _Whole) -> _Whole:
        def pick(mine: Any, theirs: Any) -> Any:
            wide = max(self.bound, other.bound) > _LIMIT
            return np.where(mask, np.asarray(mine, object if wide else None), theirs)

        return self.combine(other, pick, max)

    def narrowed(self) -> _Whole:
        if self.is_scalar or self.values.dtype != object:
            return self
        self.tighten()
        return self if self.bound > _LIMIT else _Whole(self.values.astype(np.int64), self.bound)


def _first_gap(one: Array | None, other: Array | None) -> Array | None:
    if one is None or other is None:
        return other if one is None else one
    return np.where(one != 0, one, other)


class Exact:
    """Rows by slots of exact numbers. `gap` says, where it is not 0, why a value is missing."""

    __slots__ = ("_den", "_num", "gap")

    def __init__(self, num: _Whole, den: _Whole, gap: Array | None = None) -> None:
        self._num, self._den, self.gap = num, den, gap

    @classmethod
    def of(cls, numerators: Array, denominator: Any = 1, gap: Array | None = None, bound: int | None = None) -> Exact:
        if numerators.dtype != object:
            numerators = numerators.astype(np.int64, copy=False)
        missing = gap if gap is not None and gap.any() else None
        return cls(_Whole(numerators, bound).narrowed(), _Whole(denominator).narrowed(), missing)

    @classmethod
    def constant(cls, value: Fraction) -> Exact:
        return cls(_Whole(value.numerator), _Whole(value.denominator))

    @property
    def numerators(self) -> Array:
        return np.atleast_2d(self._num.values)

    @property
    def denominators(self) -> Any:
        """One integer, or an array after a division."""
        return self._den.values

    @property
    def _has_one_denominator_a_row(self) -> bool:
        return self._den.is_scalar or self._den.values.shape[1] == 1

    def _reduced(self) -> Exact:
        """Without the factor that all its numbers share. Cents that are kept to six decimals have a large one."""
        if self._num.is_scalar or self._num.bound > _LIMIT or self._den.bound > _LIMIT:
            return self
        shared = int(np.gcd.reduce(self._den.values, axis=None))
        if shared > 1 and (shared := math.gcd(shared, int(np.gcd.reduce(self._num.values.flat[:64])))) > 1:
            shared = math.gcd(shared, int(np.gcd.reduce(self._num.values % shared, axis=None)))
        if shared == 1:
            return self
        return Exact(_Whole(self._num.values // shared), _Whole(self._den.values // shared), self.gap)

    def _aligned(self, other: Exact) -> tuple[_Whole, _Whole, _Whole]:
        if self._den.is_scalar and other._den.is_scalar:
            mine, theirs = self._den.values, other._den.values
            both = math.lcm(mine, theirs)
            return self._num * _Whole(both // mine), other._num * _Whole(both // theirs), _Whole(both)
        shared = self._den.combine(other._den, np.gcd, max)
        to_mine, to_theirs = (other._den // shared).narrowed(), (self._den // shared).narrowed()
        return self._num * to_mine, other._num * to_theirs, self._den * to_mine

    def __add__(self, other: Exact) -> Exact:
        mine, theirs, den = self._aligned(other)
        return Exact(mine + theirs, den, _first_gap(self.gap, other.gap))

    def __sub__(self, other: Exact) -> Exact:
        mine, theirs, den = self._aligned(other)
        return Exact(mine - theirs, den, _first_gap(self.gap, other.gap))

    def __neg__(self) -> Exact:
        return Exact(_Whole(-self._num.values, self._num.bound), self._den, self.gap)

    def __mul__(self, other: Exact) -> Exact:
        a, b = (self._reduced(), other._reduced()) if self._num.bound * other._num.bound > _ROOMY else (self, other)
        return Exact(a._num * b._num, a._den * b._den, _first_gap(self.gap, other.gap))

    def __truediv__(self, other: Exact) -> Exact:
        divisor, gap = other._num.values, other.gap
        if other._num.is_scalar:
            return self * Exact(other._den * _Whole(1 if divisor > 0 else -1), _Whole(abs(divisor)), gap)
        zero = divisor == 0
        if zero.any():
            gap = _first_gap(gap, np.where(zero, Gaps.ZERO_DIVISOR, 0))
        sign = _Whole(np.where(divisor < 0, -1, 1), 1)
        return self * Exact(other._den * sign, _Whole(np.where(zero, 1, abs(divisor)), other._num.bound), gap)

    def exceeds(self, other: Exact) -> Exact:
        """1 where this is the greater, else 0."""
        mine, theirs, _ = self._aligned(other)
        above = mine.combine(theirs, operator.gt, max).values
        return Exact.of(np.atleast_2d(above).astype(np.int64), 1, _first_gap(self.gap, other.gap), 1)

    def choose(self, yes: Exact, no: Exact) -> Exact:
        """`yes` where this is not 0, else `no`. Only the side that is taken can leave a gap."""
        mask = self.numerators != 0
        gap = None
        if yes.gap is not None or no.gap is not None:
            gap = np.where(mask, 0 if yes.gap is None else yes.gap, 0 if no.gap is None else no.gap)
        if yes._has_one_denominator_a_row and no._has_one_denominator_a_row:
            first, second, den = yes._aligned(no)
        else:
            first, second, den = yes._num, no._num, yes._den.choose(mask, no._den)
        return Exact(first.choose(mask, second), den, _first_gap(self.gap, gap))

    def rounded(self, places: int) -> Exact:
        """Half away from zero."""
        scale = 10**places
        shared = math.gcd(scale, self._den.values) if self._den.is_scalar else 1
        den = self._den // _Whole(shared)
        size = _Whole(abs(self._num.values), self._num.bound) * _Whole(scale // shared)
        units = ((size + den // _Whole(2)) // den).narrowed()
        sign = _Whole(np.where(self.numerators < 0, -1, 1), 1)
        return Exact(units * sign, _Whole(scale), self.gap)

    def truncated(self, places: int) -> Exact:
        """Towards zero."""
        size = _Whole(abs(self._num.values), self._num.bound) * _Whole(10**places)
        sign = _Whole(np.where(self.numerators < 0, -1, 1), 1)
        return Exact((size // self._den).narrowed() * sign, _Whole(10**places), self.gap)

    def summed(self) -> Exact:
        """The sum over each row's slots."""
        gap = None if self.gap is None else self.gap.max(axis=1, keepdims=True)
        if self._has_one_denominator_a_row:
            slots = _Whole(self.numerators.shape[1])
            total = self._num.combine(slots, lambda values, _: np.einsum("ij->i", values)[:, None], operator.mul)
            return Exact(total, self._den, gap)
        nums, dens = np.broadcast_arrays(self.numerators, self._den.values)
        result = Exact.constant(Fraction(0))
        for slot in range(nums.shape[1]):
            result += Exact.of(nums[:, slot : slot + 1], dens[:, slot : slot + 1])
        return Exact(result._num, result._den, gap)

    def take(self, rows: Array) -> Exact:
        return self._picked(lambda values: values[rows % len(values)])

    def slots(self, which: Array) -> Exact:
        """These of its columns."""
        return self._picked(lambda values: values[:, which % values.shape[1]])

    def _picked(self, pick: Callable[[Array], Array]) -> Exact:
        num, den = (w if w.is_scalar else _Whole(pick(w.values), w.bound) for w in (self._num, self._den))
        return Exact(num, den, None if self.gap is None else pick(self.gap))

    @property
    def width(self) -> int:
        return self.numerators.shape[1]

    def gathered(self, into: Array, count: int) -> Exact:
        """Add each row into row `into` of `count` new rows."""
        if not self._den.is_scalar:
            return self._gathered_quotients(into, count)
        wide = self._num.bound * max(1, len(into)) > _LIMIT
        sums = np.zeros((count, self.numerators.shape[1]), object if wide else np.int64)
        np.add.at(sums, into, self._num.wide() if wide else self.numerators)
        gap = None
        if self.gap is not None:
            gap = np.zeros((count, self.gap.shape[1]), np.int64)
            np.maximum.at(gap, into, self.gap)
        return Exact.of(sums, self._den.values, gap)

    def _gathered_quotients(self, into: Array, count: int) -> Exact:
        """Rows that are added together often share their divisor, and then need no other."""
        numerators, divisors = np.broadcast_arrays(self.numerators, self._den.values)
        common = np.ones((count, divisors.shape[1]), divisors.dtype)
        common[into] = divisors
        if (common[into] != divisors).any():
            common, divisors = common.astype(object), divisors.astype(object)
            np.lcm.at(common, into, divisors)
            numerators = numerators.astype(object) * (common[into] // divisors)
        sums = Exact.of(numerators, 1, self.gap).gathered(into, count)
        return Exact(sums._num, _Whole(common).narrowed(), sums.gap)

    def floats(self) -> Array:
        """An approximation, to steer a search. No amount is ever taken from it."""
        return np.asarray(self.numerators / self._den.values, np.float64)

    def ratios(self, rows: int) -> tuple[list[list[int]], list[list[int]]]:
        """Numerators and denominators as nested lists of one shape."""
        nums, dens, _ = np.broadcast_arrays(self.numerators, np.asarray(self._den.values, object), np.zeros((rows, 1)))
        return nums.tolist(), dens.tolist()
