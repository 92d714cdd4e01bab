"""The share of the billed dollars that was recomputed, for each role. Dollars are taken without their sign."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from shadow.account.account import Entries
from shadow.common import amounts
from shadow.common.arrays import Ints, starts
from shadow.common.problems import first_few
from shadow.compare.comparison import Comparison
from shadow.compare.tieout import MATCHED, MISMATCHED, UNCHECKED
from shadow.market.calendar import period_text
from shadow.record.run import Coverage, percent
from shadow.rules.engine.family import Family
from shadow.verdict.standing import Standing

OTHER = "other"  # an id in none of the tables, under a code that we do not know


def coverage_of(comparison: Comparison, standing: Standing) -> Coverage:
    scope, dollars, left_out = comparison.scope, comparison.dollars, standing.beyond.left_out
    gross_left_out = sum(aside.gross or 0 for aside in left_out)
    by_role = _shares_by_role(comparison, standing.not_recomputed, gross_left_out)
    unknown = "The share of billed dollars that was recomputed is unknown, because"
    if comparison.bill.unread or any(aside.gross is None for aside in left_out):
        return Coverage(None, dict.fromkeys(by_role), f"{unknown} part of the bill was not read.", scope.is_total_known)
    if not scope.is_total_known:
        codes = first_few(dict.fromkeys(one.code for one in scope.unruled if not one.unit or not one.is_declared))
        return Coverage(None, by_role, f"{unknown} of undeclared codes: {codes}.", is_total_known=False)
    no_rule = sum(amounts.total(np.abs(entries.dollars)) for entries in standing.not_recomputed)
    if not (whole := dollars.gross_checked + dollars.gross_unchecked + no_rule + gross_left_out):
        return Coverage(None, by_role, "The bill has no dollars to recompute.")
    share, which = Fraction(dollars.gross_checked, whole), "the billed dollars"
    if standing.beyond.outside_lines or comparison.bill.days_unbilled:
        which = f"the dollars billed for {period_text(comparison.calendar.first, comparison.calendar.last)}"
    return Coverage(share, by_role, f"{percent(share)} of {which} were recomputed.")


def _shares_by_role(
    comparison: Comparison, not_recomputed: Sequence[Entries], left_out: int
) -> dict[str, Fraction | None]:
    """For the roles that have dollars. None where a code that is not declared may hold some."""
    tally = _Tally(comparison)
    tally.others[-1] = left_out
    for tieout in comparison.tieouts:
        if len(tieout.keys):
            sizes = np.abs(tieout.billed)
            tally.add(tally.checked, tieout.family, tieout.keys, tieout.dollars(sizes, MATCHED, MISMATCHED))
            tally.add(tally.others, tieout.family, tieout.keys, tieout.dollars(sizes, UNCHECKED))
    book = comparison.engine.book
    families = {code: family for code, (family, _) in (book.sleeping_codes | book.codes).items()}
    for entries in not_recomputed:
        family = entries.charge.family or families.get(entries.charge.codes.items()[-1])
        tally.add(tally.others, family, entries.keys, np.abs(entries.dollars))
    for entry in comparison.scope.unruled:
        if not entry.unit or not (entry.is_declared or (entry.code, entry.grain) in book.codes):
            tally.add(
                tally.unknown, families.get((entry.code, entry.grain)), entry.lines.keys, entry.lines.amounts != 0
            )
    return {
        name: None if unknown else Fraction(checked, checked + others)
        for name, checked, others, unknown in zip(tally.names, tally.checked, tally.others, tally.unknown, strict=True)
        if checked or others or unknown
    }


class _Tally:
    def __init__(self, comparison: Comparison) -> None:
        self._calendar = comparison.calendar
        self._rosters = comparison.facts.positions.rosters
        self._payer = comparison.engine.companies.payer
        self._roles = list(self._rosters)
        self.names = [*(role.noun for role in self._roles), OTHER]
        self.checked, self.others, self.unknown = ([0] * len(self.names) for _ in range(3))

    def add(self, sums: list[int], family: Family | None, keys: Ints, sizes: Ints) -> None:
        if sizes.any():
            entity = self._calendar.entity_of(keys)
            first = starts(entity)
            by_entity = np.add.reduceat(sizes.astype(np.int64, copy=False), first)
            for role, size in zip(self._role_of(family)[entity[first]].tolist(), by_entity.tolist(), strict=True):
                sums[role] += size

    def _role_of(self, family: Family | None) -> Ints:
        """By entity. A company goes with its members, and an id that we do not know with the code's own role."""
        own = family.roles if family else []
        role_of = np.full(len(self._payer), self._roles.index(own[-1]) if own else len(self._roles))
        for role in (*reversed(self._roles), *own):
            entities = list(self._rosters[role].kinds)
            role_of[entities] = role_of[self._payer[entities]] = self._roles.index(role)
        return role_of
