"""`diff.html` and `changes.csv`, for two result folders."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import Problem
from shadow.common.reservations import Reservation, exit_code
from shadow.disk.manifest import Kind
from shadow.disk.publish import Result, publish
from shadow.market.calendar import period_text
from shadow.record.stored_run import StoredRun
from shadow.report.formats import csv_text
from shadow.report.formats.templating import render_page
from shadow.verdict.since import Since, days_lost

_COLUMNS = ("month", "date", "entity", "old", "new", "change")


@dataclass
class RunsCompared:
    since: Since
    later: StoredRun
    strict: bool
    notices: list[Problem] = field(default_factory=list)

    @property
    def period(self) -> str:
        return period_text(self.later.first, self.later.last)

    @property
    def reservations(self) -> list[Reservation]:
        return [*self.later.reservations, *days_lost(self.since)]

    @property
    def exit_code(self) -> Exit:
        """1 for a restated day, or a new or grown finding. A new day alone is no change."""
        is_changed = self.since.news or self.since.restated
        return Exit.DISCREPANCIES if is_changed else exit_code(self.reservations, self.strict)

    @property
    def verdict(self) -> str:
        news = f"The later run has {self.since.news or 'no new finding'}."
        return " ".join(filter(None, (news, self.since.still_open, "It is incomplete." * bool(self.reservations))))

    def _rows(self) -> Iterator[tuple[str, ...]]:
        for one in self.since.restated or ():
            day, figures = one.position.day.isoformat(), map(amounts.text, (one.old, one.new, one.new - one.old))
            yield day[:7], "" if one.position.is_month else day, one.position.entity, *figures

    def write(self, folder: Path) -> None:
        files = {
            folder / "changes.csv": csv_text.rows(_COLUMNS, self._rows(), _COLUMNS[3:]),
            folder / "diff.html": render_page("runs-compared.html.j2", d=self),
        }
        self.notices = publish([Result(Kind.REBILL, files)], [])
