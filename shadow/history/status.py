"""Where each month stands, from its result folders and the settings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import Problem, counted
from shadow.common.reservations import exit_code
from shadow.history.deadlines import NEAR_DAYS, deadline
from shadow.history.disputes import Disputes, name_of
from shadow.history.months import ServiceMonth, Version
from shadow.market.calendar import day_text
from shadow.model import arguments
from shadow.model.settings import Settings
from shadow.record.changes import Followed
from shadow.record.run import Run


class Status:
    def __init__(
        self, months: Sequence[ServiceMonth], not_counted: list[Problem], settings: Settings, as_of: date, strict: bool
    ) -> None:
        """What `settings` leave unset is taken from the latest run that has it."""
        self.as_of, self.not_counted = as_of, not_counted
        self.months = {(month.name, month.company): month for month in months}
        self.runs = list(dict.fromkeys(run for month in months for run in month.runs))
        latest_first = [settings, *(version.run.settings for version in reversed(self.versions))]
        self.participant = next((some.participant for some in latest_first if some.participant), None)
        self._challenge_months = next((some.challenge_months for some in latest_first if some.challenge_months), None)

        self.named = next((some for some in latest_first if some.names or some.groups), settings)
        self.latest_first = latest_first

        of_each_month = [Disputes(month, settings.accepted) for month in months]
        self.disputes = [one for disputes in of_each_month for one in disputes]
        followed = {name for disputes in of_each_month for name, claims in disputes.claims.items() if claims}
        entries = (entry for some in latest_first for entry in some.accepted if entry.status == "disputed")
        self.notices = [
            Problem(f"The dispute with {name} matches no line of these runs.", "Add the run in which it was raised.")
            for name in dict.fromkeys(map(name_of, entries))
            if name not in followed
        ]
        self._strict = strict
        self.reservations = [
            replace(one, problem=Problem(str(one.problem), file=str(run.folder)))
            for run, one in dict.fromkeys(pair for month in self.months.values() for pair in month.reservations())
        ]
        self.warnings = list(self._deadline_warnings())

    @property
    def versions(self) -> list[Version]:
        return [version for month in self.months.values() for version in month.versions]

    @cached_property
    def findings(self) -> list[tuple[ServiceMonth, Followed, Run]]:
        """The open ones first, each with the last run that has it."""
        found = [(month, *pair) for month in self.months.values() for pair in month.latest_of_each_finding()]
        return sorted(found, key=lambda row: (row[1].open_dollars is None, row[1].now is None))

    @property
    def exit_code(self) -> Exit:
        return Exit.INCOMPLETE if self.not_counted else exit_code(self.reservations, self._strict)

    @property
    def headline(self) -> str:
        """Where things stand, in a sentence or two."""
        count = sum(month.findings.open_count for month in self.months.values())
        dollars = amounts.dollars(sum(month.findings.open for month in self.months.values()))
        unsettled = [dispute for dispute in self.disputes if dispute.is_open]
        said = [
            f"{counted(count, 'finding')} for {dollars} {'is' if count == 1 else 'are'} open."
            if count
            else "No finding is open."
        ]
        if unsettled:
            remaining = amounts.dollars(sum(abs(dispute.disputed) for dispute in unsettled))
            said.append(f"{remaining} is still in {counted(len(unsettled), 'dispute')}.")
        if self.reservations or self.not_counted:
            said.append("The record is incomplete.")
        return " ".join(said)

    def names_of(self, ids: Sequence[str]) -> list[str]:
        return [name for id in ids if (name := self.named.name_of(id))]

    def deadline_of(self, month: str) -> date | None:
        return deadline(arguments.month(month)[0], self._challenge_months) if self._challenge_months else None

    def _deadline_warnings(self) -> Iterator[Problem]:
        for (month, _), about in self.months.items():
            last_day = self.deadline_of(month)
            if last_day is None or (days := (last_day - self.as_of).days) > NEAR_DAYS:
                continue
            if (left := about.findings).open_count:
                when = f"passed on {day_text(last_day)}" if days < 0 else f"is near: {day_text(last_day)}"
                when += f", in {counted(days, 'day')}" if days > 0 else ""
                findings = f"{counted(left.open_count, 'open finding')} for {amounts.dollars(left.open)}"
                remedy = "Ask NYISO whether a late challenge is heard." if days < 0 else "Dispute or accept each one."
                cause = f"{month} has {findings}, and its challenge deadline {when}."
                yield Problem(cause, remedy, str(about.runs[-1].folder))
