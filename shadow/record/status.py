"""Where each month stands, from its result folders and the settings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import InputError, Problem, counted
from shadow.common.reservations import exit_code
from shadow.market.calendar import day_text
from shadow.model import arguments
from shadow.model.settings import Settings
from shadow.record.deadlines import NEAR_DAYS, deadline
from shadow.record.disputes import Disputes, name_of
from shadow.record.folders import read_folders
from shadow.record.months import Version, standing, versions_by_month
from shadow.rules.engine.catalogue import Catalogue


class Status:
    def __init__(
        self, paths: Sequence[Path], settings: Settings, as_of: date, catalogue: Catalogue, strict: bool
    ) -> None:
        """What `settings` leave unset is taken from the latest run that has it."""
        self.as_of = as_of
        self.runs, self.not_counted = read_folders(paths, settings.participant)
        if not self.runs:
            raise InputError(*self.not_counted or [Problem("No result folder was given.", "Name one or more.")])
        self.months = versions_by_month(self.runs)
        latest_first = [settings, *(version.run.settings for version in reversed(self.versions))]
        self.participant = next((some.participant for some in latest_first if some.participant), None)
        self._challenge_months = next((some.challenge_months for some in latest_first if some.challenge_months), None)

        followed = Disputes(catalogue, settings.accepted)
        self.disputes = [
            dispute
            for month, versions in self.months.items()
            for dispute in followed.in_month(month, [version.run for version in versions])
        ]
        entries = (entry for some in latest_first for entry in some.accepted if entry.status == "disputed")
        self.notices = [
            Problem(f"The dispute with {name} matches no line of these runs.", "Add the run in which it was raised.")
            for name in dict.fromkeys(map(name_of, entries))
            if name not in followed.followed
        ]
        self._strict = strict
        self.reservations = [
            replace(one, problem=Problem(str(one.problem), file=str(run.folder)))
            for run in dict.fromkeys(version.run for some in self.months.values() for version in standing(some))
            for one in run.reservations
        ]
        self.warnings = list(self._deadline_warnings())

    @property
    def versions(self) -> list[Version]:
        return [version for versions in self.months.values() for version in versions]

    @property
    def exit_code(self) -> Exit:
        return Exit.INCOMPLETE if self.not_counted else exit_code(self.reservations, self._strict)

    def deadline_of(self, month: str) -> date | None:
        return deadline(arguments.month(month)[0], self._challenge_months) if self._challenge_months else None

    def _deadline_warnings(self) -> Iterator[Problem]:
        for month, versions in self.months.items():
            last_day = self.deadline_of(month)
            if last_day is None or (days := (last_day - self.as_of).days) > NEAR_DAYS:
                continue
            for version in (version for version in standing(versions) if version.open_findings):
                when = f"passed on {day_text(last_day)}" if days < 0 else f"is near: {day_text(last_day)}"
                when += f", in {counted(days, 'day')}" if days > 0 else ""
                findings = f"{counted(version.open_findings, 'open finding')} for {amounts.dollars(version.open)}"
                remedy = "Ask NYISO whether a late challenge is heard." if days < 0 else "Dispute or accept each one."
                yield Problem(
                    f"{month} has {findings}, and its challenge deadline {when}.", remedy, str(version.run.folder)
                )
