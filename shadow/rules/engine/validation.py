"""Check the rules when they load. Each of these faults would otherwise give wrong figures, or a crash."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

from shadow.common.amounts import DECIMALS, PLACES
from shadow.market.grain import Codes, Grain
from shadow.model.determinants import Determinant
from shadow.model.roles import Role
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
    for determinant in plan.all_determinants:
        if why := determinant.source.why_not_for(rule.role):
            raise DeclarationError(f"it reads {determinant.key}, but {why}")
    for line in plan.written:
        _check_line(line, grain, plan.sums_hours)
        if rule.is_billed_to_companies and ((grain > Grain.HOUR) != plan.sums_hours or line.value.op != "round"):
            raise DeclarationError(
                "a line that is billed to companies must go by the hour, and be of the form rounded(...)"
            )
    itemised = (determinant for determinant in plan.all_determinants if determinant.source.has_items)
    if any(determinant.grain is not grain or plan.sums_hours for determinant in itemised):
        raise DeclarationError("a day's items can only be read in a daily line")
    condition = rule.only_where
    if condition is not None and (condition.has_slots or condition.grain < grain):
        raise DeclarationError("only_where must have one value for each of its lines")
    names = [step.detail for step in plan.steps] + [determinant.key for determinant in plan.determinants]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise DeclarationError(f"it has two values called {twice}")


def _check_line(line: Line, grain: Grain, sums_hours: bool) -> None:
    if not any(line.codes) or line.grain is not grain:
        raise DeclarationError("its lines must all have an hourly code, or all have only a daily one")
    name = f"line {line.codes.finest}"
    if line.unit not in DECIMALS:
        raise DeclarationError(f"{name} is in {line.unit}, and a line can be in {', '.join(DECIMALS)}")
    if line.value.has_slots:
        raise DeclarationError(f"{name} has a value for each interval or item: use summed()")
    if line.value.grain < grain:
        raise DeclarationError(f"{name} is daily, but reads a value that changes by the hour: use sum_of_hours()")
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
    for one, other in combinations(forms, 2):
        both = f"The rules '{one.title}' and '{other.title}'"
        # `[codes]` may move one of ours out of the way of a user's, so the rule book decides about those.
        codes_clash = one.has_users_codes == other.has_users_codes and bool(codes[one] & codes[other])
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
    )


def _check_names(plans: Iterable[Plan]) -> None:
    """A finding names a determinant, so a name must mean one thing. A price is the same wherever it is taken."""
    seen: dict[str, Determinant] = {}
    for plan in plans:
        for determinant in plan.all_determinants:
            first = seen.setdefault(determinant.name, determinant)
            if first is not determinant and not (first.source.place and determinant.source.place):
                raise DeclarationError(f"The rule '{plan.rule.title}' declares {determinant.name} a second time.")
