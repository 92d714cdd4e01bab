"""One finding as it is put to the ISO."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from shadow.model import amounts
from shadow.model.exact import Exact
from shadow.rules.engine.evaluate import to_places
from shadow.rules.show.workings import Workings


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

    @property
    def rounded_together(self) -> list[list[int]]:
        """Its rows by the hour, or all at once if it has no hourly code."""
        together: dict[int, list[int]] = {}
        for number, (workings, row) in enumerate(self.rows):
            together.setdefault(0 if workings.family.is_daily else int(workings.arrays["start"][row]), []).append(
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
    finding: dict[str, Any]
    lines: list[ClaimLine]
    explanations: list[str]

    @property
    def id(self) -> str:
        return self.finding["id"]

    @property
    def difference(self) -> int:
        return amounts.from_decimal(Decimal(self.finding["difference"]))

    @property
    def all_rows(self) -> list[tuple[Workings, int]]:
        return list(
            {(id(workings), row): (workings, row) for line in self.lines for workings, row in line.rows}.values()
        )

    @property
    def tariff(self) -> list[str]:
        return list(
            dict.fromkeys(workings.plan.rule.tariff for workings, _ in self.all_rows if workings.plan.rule.tariff)
        )

    def listed(self, name: str) -> list[Any]:
        """The distinct dates, hours, entities or codes."""
        return [value for value in dict.fromkeys(getattr(line, name) for line in self.lines) if value is not None]
