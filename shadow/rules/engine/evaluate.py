"""Work a formula out, on any kind of number that has the closed set of operations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from shadow.rules.language.expr import Expr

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
    "sum": lambda a: a.summed(),
    "hours": lambda a: a,  # an hour's share: the engine adds the shares up
    "step": lambda a: a,
}


def to_places(value: Any, like: Expr) -> Any:
    """Rounded or truncated, as that node of a formula is."""
    return value.truncated(like.detail) if like.op == "truncate" else value.rounded(like.detail)


class Evaluation:
    """Values of formulas on one batch. `leaf` supplies determinants, and each node is worked out once."""

    def __init__(self, number: Any, leaf: Callable[[Expr], Any], known: dict[Expr, Any] | None = None) -> None:
        self._number, self._leaf = number, leaf
        self.known: dict[Expr, Any] = known or {}

    def __call__(self, expr: Expr) -> Any:
        if expr not in self.known:
            if expr.op == "const":
                value = self._number.constant(expr.detail)
            elif expr.op in ("read", "pooled"):
                value = self._leaf(expr)
            elif expr.op in ("round", "truncate"):
                value = to_places(self(expr.args[0]), expr)
            else:
                value = _OPERATIONS[expr.op](*map(self, expr.args))
            self.known[expr] = value
        return self.known[expr]
