"""Formulas as trees. The operations are a closed set, so every use of a formula can be derived from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from shadow.market.grain import Grain
from shadow.model.determinants import Determinant


@dataclass(frozen=True, eq=False)
class Expr:
    op: str
    args: tuple[Expr, ...] = ()
    detail: Any = None  # a constant's value, a determinant, a step's name, or the places to round to
    unit: str | None = None  # a step's, where its name does not give it

    def __add__(self, other: Operand) -> Expr:
        return _node("+", self, other)

    def __radd__(self, other: int) -> Expr:
        return _node("+", other, self)

    def __sub__(self, other: Operand) -> Expr:
        return _node("-", self, other)

    def __rsub__(self, other: int) -> Expr:
        return _node("-", other, self)

    def __mul__(self, other: Operand) -> Expr:
        return _node("*", self, other)

    def __rmul__(self, other: int) -> Expr:
        return _node("*", other, self)

    def __rtruediv__(self, other: int) -> Expr:
        return _node("/", other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return _node("/", self, other)

    def __neg__(self) -> Expr:
        return _node("neg", self)

    def __gt__(self, other: Operand) -> Expr:
        return _node(">", self, other)

    def __lt__(self, other: Operand) -> Expr:
        return _node(">", other, self)

    def __bool__(self) -> bool:
        raise TypeError("a formula has no single truth value: use where()")

    def walk(self, into_pools: bool = True) -> Iterator[Expr]:
        """Every node once, each after those that it depends on."""
        return iter(self._all_nodes if into_pools else self._own_nodes)

    @cached_property
    def _all_nodes(self) -> dict[Expr, None]:
        return dict.fromkeys([*(node for arg in self.args for node in arg._all_nodes), self])

    @cached_property
    def _own_nodes(self) -> dict[Expr, None]:
        args = () if self.op == "pooled" else self.args
        return dict.fromkeys([*(node for arg in args for node in arg._own_nodes), self])

    @cached_property
    def grain(self) -> Grain:
        """That of the finest value that it reads, unless a sum takes that away."""
        if self.op in ("read", "pooled"):
            return self.detail.grain
        finest = min((arg.grain for arg in self.args), default=Grain.MONTH)
        return max(finest, {"sum": Grain.HOUR, "hours": Grain.DAY}.get(self.op, finest))

    @cached_property
    def has_items(self) -> bool:
        if self.op == "read":
            return self.detail.source.has_items
        return self.op != "sum" and any(arg.has_items for arg in self.args)

    @property
    def has_slots(self) -> bool:
        """Whether one bill line has several values of it."""
        return self.grain is Grain.INTERVAL or self.has_items

    @cached_property
    def reads(self) -> frozenset[str]:
        own = {self.detail.name} if self.op in ("read", "pooled") else set()
        return frozenset(own.union(*(arg.reads for arg in self.args)))

    @cached_property
    def is_pooled(self) -> bool:
        return self.op == "pooled" or any(arg.is_pooled for arg in self.args)


Operand = Expr | int | Fraction


def _node(op: str, *operands: Operand, detail: Any = None) -> Expr:
    if any(isinstance(operand, float) for operand in operands):
        raise TypeError("a formula takes whole numbers and fractions, not floats")
    return Expr(op, tuple(o if isinstance(o, Expr) else constant(o) for o in operands), detail)


def constant(value: int | Fraction) -> Expr:
    return Expr("const", (), Fraction(value))


def read(determinant: Determinant) -> Expr:
    return Expr("read", (), determinant)


def step(name: str, value: Operand, unit: str | None = None) -> Expr:
    """Name a value. It becomes a line of the trace and a column of the dispute workbook."""
    return replace(_node("step", value, detail=name), unit=unit)


def lesser(one: Operand, other: Operand) -> Expr:
    return _node("lesser", one, other)


def greater(one: Operand, other: Operand) -> Expr:
    return _node("greater", one, other)


def where(condition: Expr, then: Operand, otherwise: Operand) -> Expr:
    return _node("where", condition, then, otherwise)


def rounded(value: Expr, places: int) -> Expr:
    """Half away from zero."""
    return _node("round", value, detail=places)


def truncating(value: Expr) -> Expr:
    """The same formula, with its last rounding of each part cut towards zero instead."""
    if value.op == "round":
        return replace(value, op="truncate")
    return (
        replace(value, args=tuple(map(truncating, value.args)))
        if value.op in ("+", "-", "neg", "greater", "sum", "step")
        else value
    )


def summed(value: Expr) -> Expr:
    """The sum of a named step or a determinant over the hour's intervals, or the day's items."""
    if value.op not in ("step", "read") or not value.has_slots:
        raise TypeError("only a named value per interval or item can be summed")
    return _node("sum", value)


def in_each_interval(value: Expr, seconds: Expr) -> Expr:
    """For a value that is not in proportion to `seconds`. Hours differ in length, and their spare slots must be 0."""
    return _node("each", value, seconds, 0)


def sum_of_hours(value: Expr) -> Expr:
    """The sum of an hourly step over the day. It stands only in a daily line, as `rounded(sum_of_hours(...), 2)`."""
    return _node("hours", value)


def pooled(determinant: Determinant, value: Expr) -> Expr:
    """The sum of `value` over all the positions in a pool, each by its own formula."""
    return _node("pooled", value, detail=determinant)


class Steps:
    """`r.name = formula` names a step, and `r.name` uses it."""

    def __setattr__(self, name: str, value: Operand) -> None:
        self.__dict__[name] = step(name, value)

    def __getattr__(self, name: str) -> Expr:
        raise AttributeError(f"the step {name} is used before it is set")
