"""The names that one entry's formula may read: terms, shorthands and its own steps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from shadow.market.grain import Grain
from shadow.model.determinants import Source
from shadow.model.roles import Role
from shadow.rules.declared.formula_text import BadFormula, Names, parse
from shadow.rules.language.case import Case
from shadow.rules.language.expr import Expr, Steps, called, step
from shadow.rules.language.shorthand import Shorthand
from shadow.rules.language.terms import of_source

_MOST_STEPS_DEEP = 12


class BadStep(ValueError):
    def __init__(self, name: str, error: BadFormula) -> None:
        self.name, self.error = name, error


class EntryNames(Names):
    """With no case, each shorthand is only a stand-in of its grain, which is enough to learn the formula's shape."""

    def __init__(
        self,
        terms: Mapping[str, Expr],
        steps: Mapping[str, str],
        offered: Sequence[Shorthand],
        role: Role,
        case: Case | None = None,
    ) -> None:
        super().__init__(terms)
        self._steps, self._role, self._case = steps, role, case
        self._shorthands = {one.name: one for one in offered if not one.argument}
        self.functions = {one.name: partial(self._expanded, one) for one in offered if one.argument}
        self.used: dict[Shorthand, None] = {}
        self._made: dict[str, Expr] = {}
        self._making: list[str] = []
        self._inner_steps = Steps()

    def all(self) -> Iterable[str]:
        return *self.terms, *self._shorthands, *self._steps

    def term(self, name: str) -> Expr | None:
        if name not in self._made and name in self._steps:
            self._made[name] = self._step(name)
        elif name not in self._made and name in self._shorthands:
            self._made[name] = self._expanded(self._shorthands[name])
        return self._made[name] if name in self._made else super().term(name)

    def _step(self, name: str) -> Expr:
        try:
            if name in self._making:
                circle = " needs ".join([*self._making[self._making.index(name) :], name])
                raise BadFormula(f"the steps form a circle: {circle}", "A step cannot be worked out from itself.")
            if len(self._making) == _MOST_STEPS_DEEP:
                raise BadFormula(f"steps build on each other over {_MOST_STEPS_DEEP} deep", "Join some of them.")
            self._making.append(name)
            value = parse(self._steps[name], self)
        except BadFormula as error:
            raise BadStep(name, error) from error
        self._making.pop()
        return step(name, value, "" if _is_a_condition(value) else None)

    def _expanded(self, shorthand: Shorthand, *argument: Expr) -> Expr:
        self.used[shorthand] = None
        if self._case is None:
            stand_in = of_source(_StandIn(shorthand.grain), shorthand.name, shorthand.unit, "")
            return sum(argument, stand_in)
        value = shorthand.value(self._inner_steps, self._role, self._case, *argument)
        return called(shorthand.name, value, *argument) if argument else value


class _StandIn(Source):
    def __init__(self, grain: Grain) -> None:
        self.grain = grain


def _is_a_condition(value: Expr) -> bool:
    if value.op in ("where", "*"):
        return all(map(_is_a_condition, value.args[value.op == "where" :]))
    return value.detail in (0, 1) if value.op == "const" else value.op == "step" and value.unit == ""
