"""A formula as plain data, so that a stored run can be worked out again whatever has become of its rule."""

from __future__ import annotations

from datetime import date
from fractions import Fraction
from typing import Any

from shadow.market.clock import is_summer
from shadow.market.grain import Codes, Grain
from shadow.model.determinants import Determinant, Source
from shadow.model.reach import Reach
from shadow.model.roles import Kind, Role
from shadow.model.settings import Settings
from shadow.rules.engine.family import Column, Family
from shadow.rules.engine.plan import Plan
from shadow.rules.language.case import Case, Regime
from shadow.rules.language.declare import Applies, Line, Rule
from shadow.rules.language.expr import Across, Expr

_A_WINTER_AND_A_SUMMER_DAY = date(2000, 1, 1), date(2000, 7, 1)
_READS = "read", "pooled"


def as_data(family: Family, plan: Plan) -> dict[str, Any]:
    """Each node names those that it depends on by their places in the list."""
    nodes = list(dict.fromkeys(node for line in plan.written for node in line.value.walk()))
    place = {node: n for n, node in enumerate(nodes)}
    return {
        "title": plan.rule.title,
        "tariff": plan.rule.tariff,
        "other_sources": plan.rule.other_sources,
        "is_share": plan.is_share,
        "is_reconstruction": plan.case.is_reconstruction or bool(plan.rule.declaration) or plan.rule.is_users,
        "family": {"title": family.title, "sums_hours": family.sums_hours, "has_companies": family.has_companies},
        "nodes": [
            {"op": n.op, "args": [place[arg] for arg in n.args], "detail": _detail(n), "unit": n.unit} for n in nodes
        ],
        "lines": [
            {
                "node": place[line.value],
                "codes": c.codes,
                "part": c.part,
                "title": c.title,
                "unit": c.unit,
                "sign": c.sign,
                "is_detail": c.is_detail,
            }
            for line, c in zip(plan.written, family.columns, strict=True)
        ],
    }


def _detail(node: Expr) -> Any:
    if node.op == "across":
        return [node.detail.how, *node.detail.reach]
    if node.op not in _READS:
        return str(node.detail) if node.op == "const" else node.detail
    about, source = node.detail, node.detail.source
    return {
        "name": about.name,
        "unit": about.unit,
        "label": about.label,
        "grain": str(source.grain),
        "has_items": source.has_items,
        "place": source.place,
        "lbmp_part": source.lbmp_part,
        "is_cited": source.is_cited,
        "columns": [source.column_on(day) for day in _A_WINTER_AND_A_SUMMER_DAY],
        "attach": source.attach,
    }


class _StoredSource(Source):
    """Its values are among the stored workings."""

    def __init__(self, stored: dict[str, Any]) -> None:
        self.grain = Grain[stored["grain"].upper()]
        self.has_items, self.place, self.is_cited = stored["has_items"], stored["place"], stored["is_cited"]
        self.lbmp_part = stored["lbmp_part"]
        self._columns, self._attach = stored["columns"], stored["attach"]

    def column_on(self, day: date) -> str:
        return self._columns[is_summer(day)]

    @property
    def attach(self) -> list[str]:
        return self._attach


def from_data(stored: dict[str, Any]) -> tuple[Family, Plan]:
    """They can be traced and worked out on stored values, but not applied to new ones."""
    nodes: list[Expr] = []
    for node in stored["nodes"]:
        detail = node["detail"]
        if node["op"] in _READS:
            detail = Determinant(detail["name"], detail["unit"], detail["label"], _StoredSource(detail))
        elif node["op"] == "across":
            detail = Across(detail[0], Reach(detail[1], *map(Grain, detail[2:])))
        elif node["op"] == "const":
            detail = Fraction(detail)
        nodes.append(Expr(node["op"], tuple(nodes[n] for n in node["args"]), detail, node["unit"]))
    columns = [
        Column(
            Codes(*n["codes"]),
            Codes(*n["codes"]),
            frozenset(),
            n["part"],
            n["title"],
            n["unit"],
            n["sign"],
            False,
            is_detail=n["is_detail"],
        )
        for n in stored["lines"]
    ]
    lines = [
        Line(*column.codes[:2], column.part, nodes[line["node"]], column.unit, monthly=column.codes.monthly)
        for line, column in zip(stored["lines"], columns, strict=True)
    ]
    applies = Applies(Role("stored", noun="position", tables=()), "")
    rule = Rule(
        stored["title"],
        lambda r, case: lines,
        applies=applies,
        tariff=stored["tariff"],
        other_sources=stored["other_sources"],
    )
    plan = Plan(rule, Case(Kind(), Regime("", date.min), Settings()), tuple(lines), stored["is_share"])
    plan.case.is_reconstruction = stored.get("is_reconstruction", False)
    return Family(0, columns=tuple(columns), rules=(rule,), **stored["family"]), plan
