"""Formulas as trees. The operations are a closed set, so every use of a formula can be derived from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.reach import Reach

SUM, GREATEST, LEAST, LAST = OVER_SLOTS = "sum", "greatest", "least", "last"


class Across(NamedTuple):
    """How the values of other rows are made one."""

    how: str  # SUM, GREATEST or LEAST
    reach: Reach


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

    def walk(self, into_other_rows: bool = True) -> Iterator[Expr]:
        """Every node once, each after those that it depends on."""
        return iter(self._all_nodes if into_other_rows else self._own_nodes)

    def rewritten(self, change: Callable[[Expr], Expr], done: dict[Expr, Expr]) -> Expr:
        """With each node changed, after those that it depends on. `done` keeps shared nodes shared."""
        for node in (node for node in self.walk() if node not in done):
            done[node] = change(replace(node, args=tuple(done[arg] for arg in node.args)) if node.args else node)
        return done[self]

    @cached_property
    def _all_nodes(self) -> dict[Expr, None]:
        return dict.fromkeys([*(node for arg in self.args for node in arg._all_nodes), self])

    @cached_property
    def _own_nodes(self) -> dict[Expr, None]:
        args = () if self.op in ("pooled", "across") else self.args
        return dict.fromkeys([*(node for arg in args for node in arg._own_nodes), self])

    @cached_property
    def grain(self) -> Grain:
        """That of the finest value that it reads, unless a sum takes that away."""
        if self.op in ("read", "pooled"):
            return self.detail.grain
        if self.op == "across":
            return self.detail.reach.period
        finest = min((arg.grain for arg in self.args), default=Grain.MONTH)
        return max(finest, Grain.HOUR if self.op in OVER_SLOTS else Grain.DAY if self.op == "hours" else finest)

    @cached_property
    def has_items(self) -> bool:
        if self.op == "read":
            return self.detail.source.has_items
        return self.op not in OVER_SLOTS and any(arg.has_items for arg in self.args)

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
    return over_slots(SUM, value)


def over_slots(how: str, value: Expr, *in_use: Expr) -> Expr:
    """`in_use` is 0 in the spare slots. A sum of what is 0 there anyway can do without it."""
    if value.op not in ("step", "read") or not value.has_slots:
        raise TypeError("only a named value per interval or item can be summed")
    return _node(how, value, *in_use)


def across(how: str, value: Expr, reach: Reach) -> Expr:
    """`value` is worked out on other rows, such as the hours of the day."""
    return _node("across", value, detail=Across(how, reach))


def called(name: str, value: Expr, *args: Expr) -> Expr:
    """`value`, which people read as name(args)."""
    return _node("call", value, *args, detail=name)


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
