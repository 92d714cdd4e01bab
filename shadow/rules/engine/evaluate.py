"""Work a formula out, on any kind of number that has the closed set of operations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from shadow.common.arrays import Ints, starts
from shadow.rules.language.expr import GREATEST, LAST, LEAST, SUM, Expr

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "neg": lambda a: -a,
    ">": lambda a, b: a.exceeds(b),
    "lesser": lambda a, b: a.exceeds(b).choose(b, a),
    "greater": lambda a, b: a.exceeds(b).choose(a, b),
    "where": lambda condition, a, b: condition.choose(a, b),
    "each": lambda a, seconds, zero: seconds.choose(a, zero),
    SUM: lambda a, in_use=None: (a if in_use is None else in_use.choose(a, type(a).constant(Fraction(0)))).summed(),
    GREATEST: lambda a, in_use: _over_slots(a, in_use, _OPERATIONS["greater"]),
    LEAST: lambda a, in_use: _over_slots(a, in_use, _OPERATIONS["lesser"]),
    LAST: lambda a, in_use: _over_slots(a, in_use, lambda so_far, next: next),
    "shift": lambda a, before: _shifted(a, before),
    "call": lambda a, *shown: a,
    "hours": lambda a: a,  # an hour's share: the engine adds the shares up
    "step": lambda a: a,
}


def _over_slots(values: Any, in_use: Any, keep: Callable[[Any, Any], Any]) -> Any:
    first = np.zeros(1, int)
    kept = in_use.slots(first).choose(values.slots(first), type(values).constant(Fraction(0)))
    for slot in range(1, in_use.width):
        kept = in_use.slots(first + slot).choose(keep(kept, values.slots(first + slot)), kept)
    return kept


def _shifted(values: Any, before: Any) -> Any:
    slots = np.arange(values.width)
    return type(values).of(slots[None] > 0).choose(values.slots(slots - 1), before)


def across_rows(how: str, parts: Sequence[tuple[Any, Ints]], period: Ints, gap: Ints, number: Any) -> Any:
    """One value for each row that asked. Each part has the values of some rows reached, and their periods."""
    result = number.of(np.zeros((len(gap), 1), np.int64), 1, gap[:, None])
    for values, into in parts:
        values = values + number.of(np.zeros((len(into), 1), np.int64))  # a constant has one value for all
        if how != SUM:
            first = starts(into)
            last, kept = np.r_[first[1:], len(into)] - 1, values.take(first)
            for step in range(1, (last - first).max() + 1):
                kept = _OPERATIONS["greater" if how == GREATEST else "lesser"](
                    kept, values.take(np.minimum(first + step, last))
                )
            values, into = kept, into[first]
        result = result + values.gathered(into, len(gap))
    return result.take(period)


def to_places(value: Any, like: Expr) -> Any:
    """Rounded or truncated, as that node of a formula is."""
    return value.truncated(like.detail) if like.op == "truncate" else value.rounded(like.detail)


class Evaluation:
    """Values of formulas on one batch, each worked out once. `leaf` supplies determinants, and what other rows give."""

    def __init__(
        self,
        number: Any,
        leaf: Callable[[Expr], Any],
        known: dict[Expr, Any] | None = None,
        of_other_rows: Sequence[Evaluation] = (),
    ) -> None:
        self._number, self._leaf = number, leaf
        self.known: dict[Expr, Any] = known or {}
        self._of_other_rows = of_other_rows

    def forget(self, names: frozenset[str]) -> None:
        """Drop all that was worked out from these determinants, so that they are read again."""
        self.known = {e: value for e, value in self.known.items() if names.isdisjoint(e.reads) and not e.is_pooled}
        for other in self._of_other_rows:
            other.forget(names)

    def __call__(self, expr: Expr) -> Any:
        if expr not in self.known:
            if expr.op == "const":
                value = self._number.constant(expr.detail)
            elif expr.op in ("read", "pooled", "across"):
                value = self._leaf(expr)
            elif expr.op in ("round", "truncate"):
                value = to_places(self(expr.args[0]), expr)
            else:
                value = _OPERATIONS[expr.op](*map(self, expr.args))
            self.known[expr] = value
        return self.known[expr]
