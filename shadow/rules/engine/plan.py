"""A rule's formula for one kind of position, in one rule book, under one set of settings."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from shadow.model.amounts import DOLLARS
from shadow.model.determinants import Determinant, Grain
from shadow.rules.language.declare import Case, Line, Rule, Total
from shadow.rules.language.expr import Expr, Steps

TOTAL = "total"
ROUNDING = "Rounding is ours: each hour's component is rounded once, half away from zero."


@dataclass(frozen=True, eq=False)
class Plan:
    rule: Rule
    case: Case
    lines: tuple[Line, ...]

    @classmethod
    def of(cls, rule: Rule, case: Case) -> Plan:
        lines: list[Line] = []
        for line in rule.formula(Steps(), case):
            if isinstance(line, Total):
                parts = [part.value for part in lines if part.unit == DOLLARS]
                line = Line(line.hourly, line.daily, TOTAL, sum(parts[1:], parts[0]))
            lines.append(line)
        return cls(rule, case, tuple(lines))

    @cached_property
    def _nodes(self) -> list[Expr]:
        return list(dict.fromkeys(node for line in self.lines for node in line.value.walk(into_pools=False)))

    @cached_property
    def steps(self) -> list[Expr]:
        return [node for node in self._nodes if node.op == "step"]

    @cached_property
    def sums(self) -> list[Expr]:
        return [node for node in self._nodes if node.op == "sum"]

    @cached_property
    def leaves(self) -> list[Expr]:
        return [node for node in self._nodes if node.op in ("read", "pooled")]

    @cached_property
    def determinants(self) -> list[Determinant]:
        return [leaf.detail for leaf in self.leaves]

    @cached_property
    def reads(self) -> frozenset[str]:
        return frozenset(determinant.name for determinant in self.determinants)

    @cached_property
    def pooled_value(self) -> Expr | None:
        """This position's own share of a sum over a right."""
        return next((leaf.args[0] for leaf in self.leaves if leaf.op == "pooled"), None)

    @cached_property
    def slots(self) -> Grain | None:
        return next((d.grain for d in self.determinants if d.grain.has_slots), None)

    @cached_property
    def decisions(self) -> list[str]:
        return list(dict.fromkeys(self.case.decisions))
