"""`diff.html` and `changes.csv`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from shadow.account.changes import Rebill
from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import Problem, counted, first_few
from shadow.common.reservations import Reservation, clauses, exit_code
from shadow.disk.manifest import Kind
from shadow.disk.publish import Result, publish
from shadow.history.rebilled import RebilledFindings
from shadow.market.calendar import days_text, period_text
from shadow.market.grain import Grain
from shadow.model.bill import Bill
from shadow.model.facts import Facts
from shadow.model.settings import Settings
from shadow.record.run import InputFile
from shadow.report.formats import csv_text
from shadow.report.formats.templating import render_page

MOST_LINES = 2_000
_COLUMNS = ("month", "date", "hour", "entity", "code", "name", "unit", "old", "new", "change", "finding", "why")


def bill_name(bill: Bill, files: Sequence[str]) -> str:
    """'version 2 (statement.csv)'."""
    versions, names = ", ".join(map(str, sorted(set(bill.versions.values())))), first_few(files, most=2)
    return f"version {versions} ({names})" if versions else names


@dataclass
class RebillReport:
    rebill: Rebill
    facts: Facts
    settings: Settings
    findings: RebilledFindings | None
    inputs: Sequence[InputFile]
    notices: Sequence[Problem]
    reservations: Sequence[Reservation]
    names: Sequence[str]  # of the old bill and the new
    strict: bool

    @property
    def period(self) -> str:
        return period_text(self.rebill.calendar.first, self.rebill.calendar.last)

    @property
    def exit_code(self) -> Exit:
        if self.rebill.changes:
            return Exit.DISCREPANCIES
        return exit_code(self.reservations, self.strict) if self.rebill.shares_a_day else Exit.INCOMPLETE

    @property
    def verdict(self) -> str:
        but = f", but {', and '.join(clauses(self.reservations))}" if self.reservations else ""
        if self.rebill.changes:
            return f"The new bill changes {counted(self.rebill.line_count, 'line')}{but}."
        if not self.rebill.shares_a_day:
            return "The two bills have no day in common, so there is no net change."
        return f"Nothing changed in the lines that were compared{but}." if but else "Nothing changed."

    @property
    def about_the_net(self) -> str:
        said = []
        if len(days := self.rebill.new_days):
            dollars = amounts.dollars(self.rebill.net_of_new_days)
            said.append(f"{dollars} of it is for {days_text(days)}, which the old bill lacks.")
        if any(not change.unit for change in self.rebill.changes):
            said.append("It leaves out the codes that are not declared under [other_codes].")
        return " ".join(said)

    def lines(self, commas: bool = False) -> Iterator[tuple[str, ...]]:
        calendar, names = self.rebill.calendar, self.facts.positions.entities
        for change in self.rebill.changes:
            columns = change.day, *calendar.unkey(change.keys), change.old, change.new
            for day, entity, time, old, new in zip(*(column.tolist() for column in columns), strict=True):
                hour = int(calendar.bill_hour[time]) if change.grain is Grain.HOUR else None
                why = self.findings.why(names[entity], calendar.dates[day], hour, change) if self.findings else ("", "")
                keys = (
                    calendar.iso_dates[day],
                    "month" * (change.grain is Grain.MONTH) if hour is None else str(hour),
                    names[entity],
                    change.code,
                )
                figures = (amounts.text(value, change.unit, commas) for value in (old, new, new - old))
                yield keys[0][:7], *keys, change.title, change.unit, *figures, *why

    def write(self, folder: Path, inputs: Iterable[Path]) -> list[Problem]:
        page = render_page("diff.html.j2", d=self, lines=list(islice(self.lines(commas=True), MOST_LINES)))
        changes = csv_text.rows(_COLUMNS, self.lines(), ("old", "new", "change"))
        return publish([Result(Kind.REBILL, {folder / "changes.csv": changes, folder / "diff.html": page})], inputs)
