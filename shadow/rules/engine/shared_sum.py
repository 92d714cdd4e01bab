"""Settlements that one daily or monthly code sums. They become one family, with that code as its total."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from shadow.common.problems import InputError, Problem
from shadow.common.units import DOLLARS, FLAG
from shadow.market.grain import Code, Codes
from shadow.model.presence import HasLines
from shadow.rules.engine.family import Column, Family
from shadow.rules.engine.plan import TOTAL, Plan
from shadow.rules.language.declare import Line
from shadow.rules.language.expr import Expr, constant, rounded, where
from shadow.rules.language.terms import of_source


def with_shared_sums(families: Sequence[Family]) -> list[Family]:
    """Only codes that the user has stated are taken so. Any other clash is refused."""
    sharing: dict[Code, list[tuple[Family, int]]] = {}
    for family in families:
        for number, column in enumerate(family.columns):
            *finer, code = column.codes.items()
            if finer and column.unit == DOLLARS and code[1] in column.stated:
                sharing.setdefault(code, []).append((family, number))
    merged = {family: family for family in families}
    for code, columns in ((code, some) for code, some in sharing.items() if len(some) > 1):
        members = list(dict.fromkeys(family for family, _ in columns))
        _refuse_unlike(code[0], members, columns)
        merged |= dict.fromkeys(members, _merged(code, members))
    return [replace(family, number=number) for number, family in enumerate(dict.fromkeys(merged.values()))]


def _refuse_unlike(code: str, members: Sequence[Family], columns: Sequence[tuple[Family, int]]) -> None:
    shapes = {(f.grains, f.has_companies, f.columns[n].sign) for f, n in columns}
    if len(shapes) > 1 or set(columns) != {(family, n) for family in members for n in family.net}:
        cause = f"Code {code} is given to several lines, which cannot be summed as one."
        remedy = "They must have one grain, sign and payer, and hold all the dollars of their settlements."
        raise InputError(Problem(cause, remedy, "shadow.toml"))


def _merged(code: Code, members: Sequence[Family]) -> Family:
    columns: list[Column] = []
    for family in members:
        for n, column in enumerate(family.columns):
            if n in family.net:
                finer = Codes(*(None if own == code[0] else own for own in column.codes))
                columns.append(replace(column, codes=finer, part=column.title))
            else:
                columns.append(replace(column, is_detail=True))
    parts = [column for column in columns if not column.is_detail]
    title = f"Sum of {', '.join(column.codes.finest for column in parts)}"
    codes = Codes(**{code[1].adjective: code[0]})
    total = replace(parts[0], codes=codes, own_codes=codes, part=TOTAL, title=title, confirmed=frozenset([code[1]]))
    rules = tuple(rule for family in members for rule in family.rules)
    return replace(members[0], title=title, columns=(*columns, total), rules=rules, members=tuple(members))


def merged_plan(family: Family, plans: Sequence[Plan | None]) -> Plan | None:
    """`plans` has one for each member, or None where it does not apply, and its lines are then 0."""
    if not (present := [plan for plan in plans if plan]):
        return None
    is_alike = len({rule.presence for rule in family.rules if rule.role is present[0].rule.role}) == 1
    lines: list[Line] = []
    leaves: dict[str, Expr] = {}
    for member, plan in zip(family.members, plans, strict=True):
        values = _values(member, plan, is_alike, leaves) if plan else [rounded(constant(0), 2)] * len(member.columns)
        lines += [Line(None, None, "", value, c.unit) for value, c in zip(values, member.columns, strict=True)]
    parts = [lines[n].value for n in family.parts]
    lines.append(Line(None, None, TOTAL, sum(parts[1:], parts[0])))
    case = present[0].case.afresh()
    for plan in present:
        case.asked |= plan.case.asked
        case.decisions += plan.decisions
    tariff = "; ".join(dict.fromkeys(filter(None, (plan.rule.tariff for plan in present))))
    return Plan(replace(present[0].rule, title=family.title, tariff=tariff, only_where=None), case, tuple(lines))


def _values(member: Family, plan: Plan, is_alike: bool, leaves: dict[str, Expr]) -> list[Expr]:
    """Its steps get its code after their names, and it is 0 wherever it would have had no line."""
    code = member.columns[member.net[0]].codes.finest

    def kept_apart(node: Expr) -> Expr:
        if node.op == "read":
            return leaves.setdefault(node.detail.key, node)
        return replace(node, detail=f"{code}.{node.detail}") if node.op == "step" else node

    done: dict[Expr, Expr] = {}
    values = [line.value.rewritten(kept_apart, done) for line in plan.written]
    conditions = [] if plan.rule.only_where is None else [plan.rule.only_where.rewritten(kept_apart, done)]
    if not is_alike:
        source = HasLines(plan.rule.presence, member.grain)
        conditions.append(of_source(source, f"has_{code}", FLAG, f"the position has a line of {code}"))
    for condition in conditions:
        values = [_only_where(condition, value) for value in values]
    return values


def _only_where(condition: Expr, value: Expr) -> Expr:
    """Its rounding stays outermost, where a company's line looks for it."""
    if value.op in ("round", "truncate"):
        return replace(value, args=(where(condition, value.args[0], 0),))
    return where(condition, value, 0)
