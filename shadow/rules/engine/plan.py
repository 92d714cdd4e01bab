"""One form of a rule: its formula for all the cases that answer its questions alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from shadow.common.units import DOLLARS
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.reach import BEFORE, Reach
from shadow.model.settings import CENTS
from shadow.rules.language.case import SETTING, Case
from shadow.rules.language.declare import Line, Rule, Total
from shadow.rules.language.expr import OVER_SLOTS, Expr, Steps, truncating

TOTAL = "total"
_HOURS = {Grain.HOUR: 1, Grain.DAY: 24, Grain.MONTH: 744}
ROUNDING = "Rounding is ours: each hour's component is rounded once, half away from zero, unless cents says otherwise."


@dataclass(frozen=True, eq=False)
class Plan:
    rule: Rule
    case: Case  # the first that it was made for
    written: tuple[Line, ...]
    is_share: bool = False  # of a company's line

    @classmethod
    def of(cls, rule: Rule, case: Case) -> Plan:
        case = case.afresh()
        lines: list[Line] = []
        for line in rule.formula(Steps(), case):
            if isinstance(line, Total):
                parts = [part.value for part in lines if part.unit == DOLLARS]
                line = Line(line.hourly, line.daily, TOTAL, sum(parts[1:], parts[0]))
            elif line.unit == DOLLARS and line.grain is Grain.HOUR and case.setting(CENTS) == "truncate":
                line = replace(line, value=truncating(line.value))
            lines.append(line)
        return cls(rule, case, tuple(lines))

    def serves(self, case: Case) -> bool:
        return all(case.answer(question) == answer for question, answer in self.case.asked.items())

    @cached_property
    def sums_hours(self) -> bool:
        return any(node.op == "hours" for line in self.written for node in line.value.walk())

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        """Each line's value in one row. Where a line has several rows, that is the row's unrounded share."""
        if self.sums_hours:
            return tuple(replace(line, value=line.value.args[0].args[0]) for line in self.written)
        if self.is_share:
            return tuple(
                line if line.part == TOTAL else replace(line, value=line.value.args[0]) for line in self.written
            )
        return self.written

    @cached_property
    def as_share(self) -> Plan:
        return replace(self, is_share=True)

    @cached_property
    def _nodes(self) -> list[Expr]:
        return list(dict.fromkeys(node for line in self.lines for node in line.value.walk(into_other_rows=False)))

    @cached_property
    def steps(self) -> list[Expr]:
        return [node for node in self._nodes if node.op == "step"]

    @cached_property
    def sums(self) -> list[Expr]:
        return [node for node in self._nodes if node.op in OVER_SLOTS]

    @cached_property
    def reaches(self) -> dict[Reach, list[Expr]]:
        """The values that come from other rows, by the rows that they read."""
        found: dict[Reach, list[Expr]] = {}
        for node in (node for node in self._nodes if node.op == "across"):
            found.setdefault(node.detail.reach, []).append(node)
        return found

    @cached_property
    def inner(self) -> dict[Reach, Plan]:
        """What is worked out on those other rows: one line for each of the values that come from them."""
        return {
            reach: Plan(self.rule, self.case, tuple(Line(None, None, "", node.args[0]) for node in nodes))
            for reach, nodes in self.reaches.items()
        }

    def at_every_depth(self) -> Iterator[Plan]:
        yield self
        for plan in self.inner.values():
            yield from plan.at_every_depth()

    def steps_back(self, by_month: bool) -> int:
        steps = (
            (reach.kind == BEFORE and (reach.period is Grain.MONTH) == by_month) + plan.steps_back(by_month)
            for reach, plan in self.inner.items()
        )
        return max(steps, default=0)

    @cached_property
    def values_in_a_row(self) -> int:
        """About how many values of one determinant a row may read."""
        within = (
            _HOURS[reach.period] // _HOURS[reach.step] * plan.values_in_a_row for reach, plan in self.inner.items()
        )
        return max(12 if self.reads_intervals else 1, *within, 1)

    @cached_property
    def leaves(self) -> list[Expr]:
        return [node for node in self._nodes if node.op in ("read", "pooled")]

    @cached_property
    def determinants(self) -> list[Determinant]:
        return [leaf.detail for leaf in self.leaves]

    @cached_property
    def all_determinants(self) -> list[Determinant]:
        """With those that only other rows, or the rule's `only_where`, read."""
        roots = [line.value for line in self.written]
        if self.rule.only_where is not None:
            roots.append(self.rule.only_where)
        return list(dict.fromkeys(n.detail for root in roots for n in root.walk() if n.op in ("read", "pooled")))

    @cached_property
    def reads(self) -> frozenset[str]:
        return frozenset(determinant.name for determinant in self.determinants)

    @cached_property
    def pooled_value(self) -> Expr | None:
        """This position's own share of a pool."""
        return next((leaf.args[0] for leaf in self.leaves if leaf.op == "pooled"), None)

    @cached_property
    def has_slots(self) -> bool:
        return any(determinant.has_slots for determinant in self.determinants)

    @cached_property
    def reads_intervals(self) -> bool:
        return any(determinant.grain is Grain.INTERVAL for determinant in self.determinants)

    @cached_property
    def decisions(self) -> list[str]:
        return list(dict.fromkeys(self.case.decisions))

    @cached_property
    def settings_read(self) -> list[str]:
        return [question.name for question in self.case.asked if question.about == SETTING]
