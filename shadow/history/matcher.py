"""Which lines an `[[accepted]]` entry is about. It matches lines and not a finding's id, so it outlives a rebill."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from functools import cache

import numpy as np

from shadow.common.arrays import Ints, Mask, distinct, groups, joined
from shadow.diagnose.edit_fields import OTHER_COLUMNS
from shadow.model.settings import Accepted, BadDeclaration, Settings, StatedEdit
from shadow.model.tables import Place, Trait
from shadow.record.finding import Finding, StatedExplanation
from shadow.record.lines import NO_HOUR, Lines
from shadow.rules.engine.catalogue import Catalogue

_BY_AN_AMOUNT = "set", "add", "scale"


class Matcher:
    """Entries may be thousands, so each narrows down the lines of its entities."""

    def __init__(self, lines: Lines, findings: Sequence[Finding] = ()) -> None:
        self._lines, self._findings = lines, findings
        self._rows_of = {lines.entities[entity]: rows for entity, rows in groups(lines.entity)}
        self._has_no_hours = np.array([not code.has_hours for code in lines.codes], bool)
        self._codes = cache(self._named_codes)

    def rows(self, entry: Accepted) -> Ints:
        rows = self._explained(entry) if entry.edit else self._of_entities(entry)
        day = self._lines.day[rows]
        if entry.first:
            rows, day = rows[day >= entry.first.toordinal()], day[day >= entry.first.toordinal()]
        if entry.last:
            rows = rows[day <= entry.last.toordinal()]
        if entry.hours is not None:
            hour = self._lines.hour[rows]
            # A charge that has no hours goes by its code alone.
            by_code = self._has_no_hours[self._lines.code[rows]] & bool(entry.codes)
            rows = rows[np.where(hour == NO_HOUR, by_code, np.isin(hour, entry.hours))]
        if entry.codes and len(rows):
            named, goes_with = self._codes(entry.codes)
            code, line_set = self._lines.code[rows], self._lines.line_set[rows]
            rows = rows[named[code] | (goes_with[code] & np.isin(line_set, line_set[named[code]]))]
        return rows

    def own_rows(self, entry: Accepted) -> Ints:
        """Less the days that only follow their hours."""
        rows = self.rows(entry)
        return rows[self._lines.is_own[rows]]

    def _of_entities(self, entry: Accepted) -> Ints:
        if entry.entity is None:
            return np.arange(len(self._lines))
        return distinct(joined([self._rows_of[name] for name in entry.entity if name in self._rows_of]))

    def _named_codes(self, codes: tuple[str, ...]) -> tuple[Mask, Mask]:
        """A total stands for its parts. A part's MWh and total go with it, as they hold no dollars of their own."""
        listed = set(codes)
        named = [not listed.isdisjoint(code.names) for code in self._lines.codes]
        goes_with = [not code.is_part and not listed.isdisjoint(code.settlement) for code in self._lines.codes]
        return np.array(named, bool), np.array(goes_with, bool)

    def _explained(self, entry: Accepted) -> Ints:
        """The lines of every finding that has this entry's edit."""
        numbers = []
        for number, finding in enumerate(self._findings):
            # The ISO's detail may report several determinants, and then they all differ.
            if finding.certainty == "proven" and len(finding.explanations) > 1:
                continue
            for explanation in (
                e for e in finding.explanations if e.edit and entry.edit and entry.edit.is_same(e.edit)
            ):
                own = self._lines[self._lines.finding == number]
                if entry.entity is None or set(whose(explanation, own)) <= set(entry.entity):
                    numbers.append(number)
        return np.flatnonzero(np.isin(self._lines.finding, numbers))

    def with_another_amount(self, entry: Accepted) -> Iterator[tuple[Ints, Fraction]]:
        """The lines of each finding whose cause is the entry's in all but its amount, and the share that it covers."""
        first, last = (day.toordinal() for day in (entry.first or date.min, entry.last or date.max))
        edit, lines = entry.edit, self._lines
        if edit is None or edit.operator not in _BY_AN_AMOUNT or entry.entity is None:
            return
        causes = ((n, one.explanations[0]) for n, one in enumerate(self._findings) if len(one.explanations) == 1)
        for number, cause in causes:
            is_alike = (
                cause.edit
                and cause.edit["operator"] in _BY_AN_AMOUNT
                and set(cause.edit["columns"]) == set(edit.columns)
            )
            if is_alike and cause.entity in entry.entity:
                is_its = (lines.finding == number) & lines.is_own & (lines.day >= first) & (lines.day <= last)
                yield np.flatnonzero(is_its), _share_covered(edit, cause)


def _share_covered(edit: StatedEdit, cause: StatedExplanation) -> Fraction:
    """0 unless the bill goes further the same way, and by the same share in every hour."""
    if not isinstance(edit.amount, Decimal):
        return Fraction(0)
    amount, shares = Fraction(edit.amount), set()
    for ours, theirs in ((Fraction(str(a)), Fraction(str(b))) for a, b in zip(cause.ours, cause.theirs, strict=False)):
        disputed = {"set": amount, "add": ours + amount, "scale": ours * amount}[edit.operator]
        shares.add((disputed - ours) / (theirs - ours) if theirs != ours else Fraction(0))
    return min(shares) if len(shares) == 1 and 0 < min(shares) < 1 else Fraction(0)


def whose(explanation: StatedExplanation, lines: Lines) -> list[str]:
    """An edit of one position may move another's lines, such as its company's."""
    return lines.names if explanation.entity is None else [explanation.entity]


def refuse_unknown_columns(catalogue: Catalogue, settings: Settings) -> None:
    if not (edits := {number: entry.edit for number, entry in enumerate(settings.accepted) if entry.edit}):
        return
    known = {determinant.name for rule in catalogue.rules for determinant in catalogue.determinants_of(rule)}
    known |= {place.header for table in catalogue.schema.tables.values() for place in table.columns_of(Place)}
    known |= {
        *OTHER_COLUMNS,
        *(trait.header for role in catalogue.roles for trait in role.traits.values() if isinstance(trait, Trait)),
    }
    for number, edit in edits.items():
        for column in (column for column in edit.columns if column not in known):
            remedy = (
                f"The nearest is {get_close_matches(column, sorted(known), 1, 0)[0]}. Copy the entry from the report."
            )
            raise BadDeclaration(("accepted", number, "edit"), f"No rule reads a column called '{column}'.", remedy)
