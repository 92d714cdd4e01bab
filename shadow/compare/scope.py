"""Sort a bill's codes into those that are compared, and those with no rule or out of scope."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shadow.account.account import Account, Entries
from shadow.common.amounts import total
from shadow.common.arrays import Array, distinct, find
from shadow.common.problems import InputError, Problem
from shadow.common.units import DOLLARS
from shadow.market.grain import LINE_GRAINS, Code, Codes, Grain
from shadow.model.bill import Bill, BilledCode
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.family import Family
from shadow.rules.language.declare import Rule


@dataclass(frozen=True)
class Unruled:
    """Billed lines that are not recomputed. `amount` is None for a code that we know nothing about."""

    code: str
    grain: Grain
    title: str
    unit: str
    lines: BilledCode
    amount: int | None
    reason: str
    is_declared: bool


class Scope:
    def __init__(self, bill: Bill, engine: Engine) -> None:
        book, facts = engine.book, engine.facts
        self.bill = bill
        self._book = book
        self._facts = facts
        self._payer = engine.companies.payer
        self._number = {name: n for n, name in enumerate(facts.positions.entities)}
        self._entries = book.settings.out_of_scope
        self._codes_out = {entry.code: entry.reason for entry in self._entries if entry.entity is None}
        self.unruled: list[Unruled] = []
        self.is_total_known = True
        self.has_level = {grain: self._days_with_lines(grain) for grain in LINE_GRAINS}
        self._kept: dict[Code, BilledCode] = {}
        for (code, grain), lines in bill.codes.items():
            if (code, grain) in book.codes:
                self._sort_ruled(code, grain, lines)
            else:
                self._add_unruled(code, grain, lines)

    def codes_of(self, family: Family, grain: Grain) -> dict[int, BilledCode]:
        keys = ((column.codes.at(grain), grain) for column in family.columns)
        return {n: self._kept[key] for n, key in enumerate(keys) if key in self._kept}

    def is_out(self, family: Family, column: int, grain: Grain) -> bool:
        """Whether the user has excused a column's dollars, which no billed code in scope holds, at this level.

        A code stands only for itself. One of the other level excuses them only if the bill has them under it.
        """
        codes = family.columns[column].codes
        other = family.grains[1 - family.grains.index(grain)]
        total_codes = Codes() if family.total is None else family.columns[family.total].codes
        if codes.at(grain) in self._codes_out or total_codes.at(grain) in self._codes_out:
            return True
        has_parts = any(part in self.codes_of(family, level) for part in family.parts for level in family.grains)
        holders = [codes.at(other)] if has_parts else [codes.at(other), total_codes.at(other)]
        return any(code in self._codes_out and (code, other) in self.bill.codes for code in holders)

    def entities_out(self, family: Family) -> list[int]:
        return [*self._reasons(family), *(entity for some in self._asleep(family).values() for entity in some)]

    def _asleep(self, family: Family) -> dict[Rule, list[int]]:
        """The positions whose own rule for these codes sleeps, and their companies, while another role's is awake."""
        found = {}
        for rule in (rule for other in self._book.sleeping if other.title == family.title for rule in other.rules):
            entities = list(self._facts.positions.rosters[rule.role].kinds)
            if family.has_companies:
                entities += self._payer[entities].tolist()
            found[rule] = entities
        return found

    def _reasons(self, family: Family | None, code: str = "") -> dict[int, str]:
        """An entry with both an entity and a code takes that entity's whole settlement, whose lines foot together."""
        codes = {code} if family is None else {code for column in family.columns for code in column.codes}
        entries = (e for e in self._entries if e.entity in self._number and (e.code is None or e.code in codes))
        return {self._number[str(entry.entity)]: entry.reason for entry in entries}

    def idle_entries(self) -> list[Problem]:
        known = {code for code, _ in (*self.bill.codes, *self._book.codes)}
        idle = (
            e for e in self._entries if (e.entity and e.entity not in self._number) or (e.code and e.code not in known)
        )
        return [
            Problem(f"[[out_of_scope]] matches nothing: {entry.entity or entry.code} ({entry.reason}).")
            for entry in idle
        ]

    def _days_with_lines(self, grain: Grain) -> Array:
        calendar = self._facts.calendar
        seen = np.zeros(calendar.hours, bool)
        for keys in {
            id(lines.keys): lines.keys for (_, level), lines in self.bill.codes.items() if level == grain
        }.values():
            seen[calendar.unkey(keys)[1]] = True
            if seen[: None if grain is Grain.HOUR else calendar.days].all():
                break
        return np.logical_or.reduceat(seen, calendar.first_hour) if grain is Grain.HOUR else seen[: calendar.days]

    def refuse_wrong_levels(self) -> None:
        """Not before the codes have had their chance to be recognised by their values."""
        problems = []
        for (code, grain), lines in self.bill.codes.items():
            ours = [own for own in LINE_GRAINS if (code, own) in self._book.codes]
            if ours and grain not in ours:
                kind = f"{'an' if ours[0] is Grain.HOUR else 'a'} {ours[0].adjective}"
                has = (
                    "an hour" if grain is Grain.HOUR else "no hour" if grain is Grain.DAY else "a month for their date"
                )
                cause = f"Code {code} is {kind} code, but {len(lines.keys):,} of its lines have {has}."
                remedy = "Check the hour column. If your bill numbers its codes another way, map them under [codes]."
                problems.append(Problem(cause, remedy, *self._facts.origins.locate(int(lines.origin.min()))))
        if problems:
            raise InputError(*problems)

    def _sort_ruled(self, code: str, grain: Grain, lines: BilledCode) -> None:
        family, number = self._book.codes[code, grain]
        column = family.columns[number]

        def set_aside(some: BilledCode, reason: str, is_declared: bool = True) -> None:
            if len(some.keys):
                self.unruled.append(
                    Unruled(code, grain, column.title, column.unit, some, total(some.amounts), reason, is_declared)
                )

        if code in self._codes_out:
            set_aside(lines, f"Out of scope: {self._codes_out[code]}")
            return
        for entity, reason in self._reasons(family).items():
            out = lines.keys // self._facts.calendar.hours == entity
            set_aside(lines.only(out), f"{self._facts.positions.entities[entity]} is out of scope: {reason}")
            lines = lines.only(~out)
        for rule, entities in self._asleep(family).items():
            out = np.isin(self._facts.calendar.entity_of(lines.keys), entities)
            reason = f"Add {self._book.how_to_wake(rule)} to have it recomputed for each {rule.role.noun}"
            set_aside(lines.only(out), reason, code in self._book.settings.other_codes)
            lines = lines.only(~out)
        if len(lines.keys):
            self._kept[code, grain] = lines

    def _add_unruled(self, code: str, grain: Grain, lines: BilledCode) -> None:
        about, why = self._book.settings.other_codes.get(code), self._codes_out.get(code)
        excused = self._reasons(None, code)
        asleep = self._book.sleeping_codes.get((code, grain))
        if why is None and np.isin(distinct(lines.keys // self._facts.calendar.hours), list(excused)).all():
            why = next(iter(excused.values()))
        if why:
            reason = f"Out of scope: {why}"
        elif about:
            reason = "Declared in [other_codes]" + ("" if about.is_answered else ", with no adds_to_total")
        elif code in self.bill.uncoded:
            reason = "No bill code heads this column. Map it to one under [columns], or declare it under [other_codes]"
        else:
            reason = "Not declared"
        if asleep and not why:
            needed = self._book.how_to_wake(asleep[0].rules[0])
            reason += f". If it is {asleep[0].columns[asleep[1]].title}, add {needed} to have it recomputed"
        title = about.name if about else self.bill.titles.get(code, "")
        unit = "" if about is None else DOLLARS if about.is_dollars else about.unit
        amount = total(lines.amounts) if about or why else None
        is_declared = about.is_answered if about else bool(why)
        self.unruled.append(Unruled(code, grain, title, unit, lines, amount, reason, is_declared))
        self.is_total_known &= about is not None and about.is_answered

    def not_recomputed(self, account: Account) -> list[Entries]:
        """The dollars with no rule or out of scope, unless a line that is compared holds them too."""
        found = []
        for entries in account.entries:
            charge, family = entries.charge, entries.charge.family
            is_out = np.ones(len(entries.keys), bool)
            if family:
                parts = [
                    family.columns[n].codes for n in family.parts if charge.line is charge and family.total is not None
                ]
                if any(
                    code in self._kept for codes in (charge.codes, charge.line.codes, *parts) for code in codes.items()
                ):
                    is_out = np.isin(self._facts.calendar.entity_of(entries.keys), self.entities_out(family))
            if is_out.any():
                found.append(entries.only(is_out))
        return found


def origins_of(code: BilledCode | None, keys: Array) -> Array:
    if code is None:
        return np.zeros(len(keys), np.int64)
    at, found = find(code.keys, keys)
    return code.origin[at] * found
