"""`diff.html` and `changes.csv`, for two result folders."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import Problem
from shadow.common.reservations import Reservation, exit_code, in_order
from shadow.disk.manifest import Kind
from shadow.disk.publish import Result, publish
from shadow.history.history import days_lost
from shadow.record.changes import Changes
from shadow.record.run import Run
from shadow.report.formats import csv_text
from shadow.report.formats.templating import render_page

_COLUMNS = ("month", "date", "entity", "old", "new", "change")


@dataclass
class RunsCompared:
    since: Changes
    later: Run
    strict: bool
    notices: list[Problem] = field(default_factory=list)

    @property
    def period(self) -> str:
        return self.later.period

    @property
    def reservations(self) -> list[Reservation]:
        return in_order([*self.later.reservations, *days_lost(self.since)])

    @property
    def exit_code(self) -> Exit:
        """1 for a restated day, or a finding that is new, grown or changed. A new day alone is no change."""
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
