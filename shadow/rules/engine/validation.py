"""Check the rules when they load. Each of these faults would otherwise give wrong figures, or a crash."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from shadow.common.amounts import DECIMALS, PLACES
from shadow.market.grain import Codes, Grain
from shadow.model.determinants import Determinant
from shadow.model.reach import BEFORE, WITHIN
from shadow.model.roles import IDS, Role
from shadow.model.tables import DeclarationError
from shadow.rules.engine.plan import Plan
from shadow.rules.language.case import HAS, Case
from shadow.rules.language.declare import Line, Rule
from shadow.rules.language.expr import Expr

Forms = Sequence[tuple[Case, Plan]]


def check_rule(rule: Rule, forms: Forms, roles: Sequence[Role]) -> None:
    if rule.role not in roles:
        raise DeclarationError(f"its role, {rule.role.name}, is not in the catalogue")
    if not forms:
        raise DeclarationError("it applies to no position")
    plans = list(dict.fromkeys(plan for _, plan in forms))
    if len({codes_of(plan) for plan in plans}) > 1 or len({plan.sums_hours for plan in plans}) > 1:
        raise DeclarationError("its lines have other codes or units in some cases than in others")
    for plan in plans:
        _check_plan(plan)


def codes_of(plan: Plan) -> tuple[tuple[Codes, str], ...]:
    return tuple((line.codes, line.unit) for line in plan.written)


def _check_plan(plan: Plan) -> None:
    rule, grain = plan.rule, plan.written[0].grain if any(plan.written[0].codes) else Grain.DAY
    _check_rows(plan, rule.role)
    for line in plan.written:
        _check_line(line, grain, plan.sums_hours)
        if rule.is_billed_to_companies and line.value.op != "round":
            raise DeclarationError("a line that is billed to companies must be of the form rounded(...)")
    condition = rule.only_where
    if condition is not None and (condition.has_slots or condition.grain < grain):
        raise DeclarationError("only_where must have one value for each of its lines")


def _check_rows(plan: Plan, role: Role | None) -> None:
    """`role` is None on the rows of other positions."""
    own = (node for line in plan.written for node in line.value.walk(not plan.reaches) if node.op in ("read", "pooled"))
    for determinant in (node.detail for node in own):
        if role and (why := determinant.source.why_not_for(role)):
            raise DeclarationError(f"it reads {determinant.key}, but {why}")
    if len({d.source.table if d.source.has_items else None for d in plan.determinants if d.has_slots}) > 1:
        raise DeclarationError("it mixes the rows of a table with intervals, or with the rows of another")
    names = [step.detail for step in plan.steps] + [determinant.key for determinant in plan.determinants]
    if twice := next((name for name, count in Counter(names).items() if count > 1), None):
        raise DeclarationError(f"it has two values called {twice}")
    for reach, inner in plan.inner.items():
        _check_rows(inner, role if reach.kind in (WITHIN, BEFORE) else None)


def _check_line(line: Line, grain: Grain, sums_hours: bool) -> None:
    if not any(line.codes) or line.grain is not grain:
        raise DeclarationError("its lines must all be worked out at one grain")
    name = f"line {line.codes.finest}"
    if line.unit not in DECIMALS:
        raise DeclarationError(f"{name} is in {line.unit}, and a line can be in {', '.join(DECIMALS)}")
    if line.value.has_slots:
        raise DeclarationError(f"{name} has a value for each interval or item: use summed()")
    if line.value.grain < grain:
        raise DeclarationError(
            f"{name} is {grain.adjective}, but reads a value that changes by the {line.value.grain}: sum it"
        )
    if sums_hours:
        sums = [node for node in line.value.walk() if node.op == "hours"]
        if grain is Grain.HOUR or line.value.op != "round" or sums != [line.value.args[0]]:
            raise DeclarationError(f"{name} must be daily, and of the form rounded(sum_of_hours(...), places)")
    if not _is_rounded(line.value):
        raise DeclarationError(f"{name} is not rounded")


def _is_rounded(value: Expr) -> bool:
    if value.op == "round":
        return 0 <= value.detail <= PLACES
    if value.op == "const":
        return 10**PLACES % value.detail.denominator == 0
    if value.op == "where":
        return all(map(_is_rounded, value.args[1:]))
    return value.op in ("+", "-", "neg", "lesser", "greater", "sum", "step") and all(map(_is_rounded, value.args))


def check_together(forms: Mapping[Rule, Forms]) -> None:
    _check_names(plan for some in forms.values() for plan in dict.fromkeys(plan for _, plan in some))
    shapes = {rule: codes_of(some[0][1]) for rule, some in forms.items()}
    codes = {rule: {code for line in shape for code in line[0] if code} for rule, shape in shapes.items()}
    sums = {rule: {code for line in shape for code, _ in line[0].items()[1:]} for rule, shape in shapes.items()}
    for one, other in combinations(forms, 2):
        both = f"The rules '{one.title}' and '{other.title}'"
        # `[codes]` may move one of ours out of the way of a user's, so the rule book decides about those.
        codes_clash = one.has_users_codes == other.has_users_codes and not codes[one].isdisjoint(codes[other])
        if one.has_users_codes and (codes[one] & codes[other]) <= (sums[one] & sums[other]):
            codes_clash = False  # one code sums both
        if (
            codes_clash
            and shapes[one] == shapes[other]
            and forms[one][0][1].sums_hours == forms[other][0][1].sums_hours
        ):
            if one.role is other.role and _share_a_case(forms[one], forms[other]):
                raise DeclarationError(f"{both} have the same codes for the same positions.")
        elif codes_clash:
            raise DeclarationError(f"{both} share the code {min(codes[one] & codes[other])}, but their lines differ.")
        elif (one.bills_as or one.title) == (other.bills_as or other.title):
            raise DeclarationError(f"{both} bill under one name, but have other codes.")


def _share_a_case(one: Forms, other: Forms) -> bool:
    by_position: dict[object, list[Case]] = {}
    for case, _ in one:
        by_position.setdefault((case.kind, case.regime), []).append(case)
    return any(
        all(
            twin.asked.get(question, answer) == answer
            for question, answer in case.asked.items()
            if question.about == HAS
        )
        for case, _ in other
        for twin in by_position.get((case.kind, case.regime), ())
        if not (_ids(case) and _ids(twin) and _ids(case).isdisjoint(_ids(twin)))
    )


def _ids(case: Case) -> set[str]:
    """Those that the position is one of, where its rule lists ids."""
    lists = (question.name for question, answer in case.asked.items() if question.about == HAS and answer)
    return {id for wanted in lists if wanted.table == IDS for id in wanted.name.splitlines()}


def _check_names(plans: Iterable[Plan]) -> None:
    """A finding names a determinant, so a name must mean one thing. A price is the same wherever it is taken."""
    seen: dict[str, Determinant] = {}
    for plan in plans:
        for determinant in plan.all_determinants:
            first = seen.setdefault(determinant.name, determinant)
            if first is not determinant and not (first.source.place and determinant.source.place):
                raise DeclarationError(f"The rule '{plan.rule.title}' declares {determinant.name} a second time.")
