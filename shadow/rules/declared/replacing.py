"""`replaces = true`: a declared charge takes over one of Shadow's lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from shadow.common.units import DOLLARS
from shadow.rules.declared.entry import Entry
from shadow.rules.language.case import Case
from shadow.rules.language.declare import Line, Rule, Total
from shadow.rules.language.expr import Steps


def replacing(entry: Entry, rules: Sequence[Rule], ours: dict[str, str]) -> list[Rule]:
    """`ours` gives our code for each one that `[codes]` has renumbered."""
    codes = [code and ours.get(code, code) for code in entry.charge.codes]
    replaced = {rule: lines for rule in entry.base.rules if (lines := _lines_with(entry, rule, codes))}
    if not replaced:
        raise entry.bad("replaces", "Shadow has no line with these codes", "`shadow rules` lists its codes.")
    first, lines = next(iter(replaced.items()))
    if sum(line.unit == DOLLARS for line in lines) > 1:
        cause = f"{first.title} has several dollar lines, and only a settlement with one can be replaced"
        raise entry.bad("replaces", cause, "Renumber ours under [codes], or list them under [[out_of_scope]].")
    if (grain := lines[0].grain) is not entry.charge.codes.items()[0][1]:
        raise entry.bad("replaces", f"{first.title} is settled by the {grain}", f"Give its {grain.adjective} code.")
    title = first.bills_as or first.title
    kept = []
    for rule in rules:
        if rule.has_users_codes or (rule.bills_as or rule.title) != title:
            kept.append(rule)
        else:
            kept += _what_is_left_of(entry, rule)
    for mine in entry.rules:
        kept.append(_in_place_of(entry, next((rule for rule in replaced if rule.role is mine.role), first), mine))
    return kept


def _lines_with(entry: Entry, rule: Rule, codes: list[str | None]) -> Sequence[Line]:
    lines = entry.base.forms[rule][0][1].written
    for line in lines:
        pairs = zip(codes, line.codes, strict=True)
        if line.unit == DOLLARS and all(code in (None, own) for code, own in pairs):
            return lines
    return ()


def _what_is_left_of(entry: Entry, rule: Rule) -> Iterator[Rule]:
    mine = [own.applies.test for own in entry.rules if own.role is rule.role]

    def test(case: Case) -> bool:
        return rule.applies.test(case) and not any(applies(case) for applies in mine)

    narrowed = replace(rule, applies=replace(rule.applies, test=test))
    if any(entry.base.each_form(narrowed)):
        yield narrowed


def _in_place_of(entry: Entry, built_in: Rule, mine: Rule) -> Rule:
    """It has the built-in line's codes, sign and companies, and keeps the settlement's MWh."""
    lines = entry.base.forms[built_in][0][1].written
    has_mwh = len(lines) > 1

    def formula(r: Steps, case: Case) -> list[Line | Total]:
        (own,) = mine.formula(r, case)
        assert isinstance(own, Line)
        others = built_in.formula(Steps(), case) if has_mwh else lines
        return [
            replace(line, value=own.value) if isinstance(line, Line) and line.unit == DOLLARS else line
            for line in others
        ]

    formula.__doc__ = mine.formula.__doc__
    same_role = built_in.role is mine.role
    applies = replace(mine.applies, when=built_in.presence) if same_role else mine.applies
    if has_mwh:
        applies = replace(applies, test=lambda case: mine.applies.test(case) and built_in.applies.test(case))
    return replace(
        mine,
        formula=formula,
        applies=applies,
        bills_as=built_in.bills_as or built_in.title,
        product=entry.charge.product or built_in.product,
        confirmed=built_in.confirmed,
        wakes_with=built_in.wakes_with if has_mwh else mine.wakes_with,
        signed_as=built_in.sign_group,
        is_billed_to_companies=built_in.is_billed_to_companies,
        has_users_codes=False,
    )
