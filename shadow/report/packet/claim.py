"""One finding as it is put to the ISO."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from functools import cached_property
from itertools import compress
from typing import Any

from shadow.common import amounts
from shadow.common.exact import Exact
from shadow.common.problems import first_few, runs_of
from shadow.common.units import MW
from shadow.diagnose.finding import CAUSES, Cause
from shadow.market.grain import Grain
from shadow.model.positions import ends_text
from shadow.record.finding import Finding
from shadow.record.lines import Line
from shadow.record.run import Run
from shadow.rules.engine.evaluate import to_places
from shadow.rules.show.notation import capitalised, in_plain_words
from shadow.rules.show.workings import Workings

_MOST_WITH_ENDS = 3


@dataclass
class ClaimLine:
    date: str
    hour: int | None
    entity: str
    code: str
    unit: str
    billed: int
    expected: int
    counts: int
    origin: int
    column: int
    rows: list[tuple[Workings, int]]  # its hour, or all the hours of its day
    is_month: bool = False
    is_worked: bool = True  # whether the packet shows its workings

    @property
    def sign(self) -> int:
        """-1 where the bill has the opposite sign to ours, and otherwise 1."""
        if self.rows:
            return self.rows[0][0].family.columns[self.column].sign
        return -1 if self.counts == self.expected - self.billed != 0 else 1

    @property
    def hours_worked(self) -> int:
        return sum(max(workings.plan.values_in_a_row // 12, 1) for workings, _ in self.rows)

    @property
    def rounded_together(self) -> list[list[int]]:
        """Its rows by the hour, or all at once if it has no hourly code."""
        together: dict[int, list[int]] = {}
        for number, (workings, row) in enumerate(self.rows):
            together.setdefault(0 if workings.family.sums_hours else int(workings.arrays["start"][row]), []).append(
                number
            )
        return list(together.values())

    @property
    def recomputed(self) -> Fraction:
        """From its rows, in millionths and in the bill's sign."""
        family = self.rows[0][0].family
        shares = [w.fractions(w.plan.lines[self.column].value, row)[0] or Fraction(0) for w, row in self.rows]
        values = [sum((shares[row] for row in rows), Fraction(0)) for rows in self.rounded_together]
        if family.has_shares:
            written = self.rows[0][0].plan.written[self.column].value
            exact = (to_places(Exact.constant(value), written) for value in values)
            values = [Fraction(int(value.numerators[0, 0]), value.denominators) for value in exact]
        return sum(values, Fraction(0)) * amounts.ONE * family.columns[self.column].sign


@dataclass
class Claim:
    finding: Finding
    lines: list[ClaimLine]
    explanations: list[str]
    ends: dict[str, str]  # of each position, where the run recorded them

    @property
    def id(self) -> str:
        return self.finding.id

    @property
    def difference(self) -> int:
        return self.finding.difference

    @property
    def billed(self) -> int:
        """Each dollar of its lines once, in our sign."""
        return sum(line.billed * line.sign for line in self.lines if line.counts)

    @property
    def expected(self) -> int:
        return self.billed - self.difference

    @property
    def reconstructed(self) -> int:
        """The part of its difference that rests on a formula which no NYISO document gives."""
        if self.finding.cause in (Cause.FOOTING, Cause.DUPLICATE, Cause.UNEXPECTED):  # they need no formula
            return 0
        is_ours = [any(workings.plan.case.is_reconstruction for workings, _ in line.rows) for line in self.lines]
        return self.difference if all(is_ours) else sum(line.counts for line in compress(self.lines, is_ours))

    @property
    def days(self) -> str:
        runs = runs_of(date.fromisoformat(line.date).toordinal() for line in self.lines if not line.is_month)
        months = sorted({line.date[:7] for line in self.lines if line.is_month})
        return _ranges([*([date.fromordinal(day) for day in run] for run in runs), *([month] for month in months)])

    @property
    def hours(self) -> str:
        return _ranges(runs_of(self.listed("hour")))

    @property
    def positions(self) -> str:
        """'700101, from H Q (61844) to WEST (61752)', or only the ids of many."""
        ids = self.listed("entity")
        if len(ids) > _MOST_WITH_ENDS:
            return first_few(ids, most=10)
        return "; ".join(", ".join(filter(None, (id, self.ends.get(id) or self._priced_at(id)))) for id in ids)

    def _priced_at(self, entity: str) -> str:
        places = {
            about.source.place: workings.text("place", about, row)
            for workings, row in self.all_rows
            if workings.arrays["entity"][row] == entity
            for about in workings.plan.determinants
            if about.source.place
        }
        return ends_text(places)

    @property
    def values(self) -> tuple[str, str, str]:
        """What differs, our value, and the one that the bill implies."""
        finding = self.finding
        if finding.certainty not in ("inferred", "proven"):
            return "Several causes fit" if finding.explanations else CAUSES[finding.cause], "", ""
        known = {about.name: about for workings, _ in self.all_rows for about in workings.plan.all_determinants}
        rows = []
        for e in finding.explanations[:3]:
            about = known.get(e.determinant)
            unit = about.unit if about else MW if e.determinant.endswith("_mw") else ""
            ours, theirs = (e.slip.ours_text, e.slip.theirs_text) if e.slip else ("", "")
            ours, theirs = ours or _span(e.ours, unit), theirs or _span(e.theirs, unit)
            rows.append(
                (
                    capitalised(about.label) if about else in_plain_words(e.determinant),
                    ours,
                    f"{e.bound or ''} {theirs}".strip(),
                )
            )
        what, ours, theirs = ("; ".join(column) for column in zip(*rows, strict=True))
        return what, ours, theirs

    @cached_property
    def all_rows(self) -> list[tuple[Workings, int]]:
        return list(
            {(id(workings), row): (workings, row) for line in self.lines for workings, row in line.rows}.values()
        )

    @cached_property
    def worked_rows(self) -> list[tuple[Workings, int]]:
        """With the other rows that they read."""
        rows = replace(self, lines=[line for line in self.lines if line.is_worked]).all_rows
        return [inner for workings, row in rows for inner in workings.at_every_depth(row)]

    @property
    def tariff(self) -> list[str]:
        return list(
            dict.fromkeys(workings.plan.rule.tariff for workings, _ in self.all_rows if workings.plan.rule.tariff)
        )

    def listed(self, name: str) -> list[Any]:
        """The distinct dates, hours, entities or codes."""
        return [value for value in dict.fromkeys(getattr(line, name) for line in self.lines) if value is not None]


def claims_of(run: Run, findings: Sequence[Finding]) -> list[Claim]:
    """Each with its own lines. A day that differs only because its hours do is left out."""
    rows_of: dict[int, list[tuple[Workings, int]]] = {}  # the rows that settle each line set
    for workings in run.workings:
        for row, line_set in enumerate(workings.arrays["tag"].tolist()):
            rows_of.setdefault(line_set, []).append((workings, row))

    def claimed(line: Line) -> ClaimLine:
        where = line.day.isoformat(), line.hour, line.entity, line.code.code, line.code.unit
        figures = line.billed, line.expected, line.counts, line.origin
        rows = rows_of.get(line.line_set, [])
        return ClaimLine(*where, *figures, line.code.column, rows, line.code.grain is Grain.MONTH)

    own = ((finding, lines[lines.is_own]) for finding in findings for lines in [run.lines_of(finding)])
    return [Claim(finding, list(map(claimed, lines)), finding.claims or [], run.ends) for finding, lines in own]


@dataclass
class Side:
    """The items that are owed to the participant, or those that favour it."""

    title: str
    items: list[tuple[int, Claim]]  # each with its number

    def total(self, name: str, skip: int = 0) -> int:
        return sum(getattr(claim, name) for _, claim in self.items[skip:])


def sides(claims: Sequence[Claim]) -> list[Side]:
    ordered = sorted(claims, key=lambda claim: (claim.difference > 0, -abs(claim.difference)))
    numbered = list(enumerate(ordered, 1))
    both = (
        Side("Owed to us", [item for item in numbered if item[1].difference <= 0]),
        Side("Billed in our favour", [item for item in numbered if item[1].difference > 0]),
    )
    return [side for side in both if side.items]


def _ranges(runs: Sequence[Sequence[object]]) -> str:
    texts = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    if len(texts) <= 8:
        return ", ".join(texts)
    return f"{sum(map(len, runs))} from {runs[0][0]} to {runs[-1][-1]}"


def _span(values: Sequence[float], unit: str) -> str:
    low, high = (amounts.fraction_text(Fraction(str(value)), 2 * ("$" in unit)) for value in (min(values), max(values)))
    return f"{low if low == high else f'{low} to {high}'} {unit}".strip()
