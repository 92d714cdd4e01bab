"""The changes to `[[accepted]]` that make, edit, turn or withdraw the decision on one finding."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from shadow.common.arrays import joined
from shadow.common.problems import InputError, Problem
from shadow.history.entries_to_accept import EntriesToAccept
from shadow.history.matcher import Matcher
from shadow.market.calendar import month_of
from shadow.model.settings import Accepted, Settings
from shadow.record.finding import DISPUTED, Finding
from shadow.record.run import Run
from shadow.workbench.toml_edits import Values

WORDS = "reason", "by", "ticket"


class Decision:
    def __init__(self, run: Run, finding: Finding, settings: Settings) -> None:
        self._run, self._finding = run, finding
        self.entries: dict[int, Accepted] = {}  # those that match its lines, by their place in the settings
        self._own: set[int] = set()  # those that match no other line, of this month or any other
        matcher, place = Matcher(run.lines, run.findings), run.findings.index(finding)
        first, last = month_of(run.first)
        for number, entry in enumerate(settings.accepted):
            moved = matcher.with_another_amount(entry) if entry.status == DISPUTED else ()
            is_its = run.lines.finding[joined([matcher.own_rows(entry), *(rows for rows, _ in moved)])] == place
            if np.any(is_its):
                self.entries[number] = entry
                if np.all(is_its) and entry.first and entry.last and first <= entry.first and entry.last <= last:
                    self._own.add(number)

    @property
    def entry(self) -> Accepted | None:
        """The one that speaks for it."""
        return min(self.entries.values(), key=lambda entry: entry.status != DISPUTED, default=None)

    @property
    def is_shared(self) -> bool:
        return len(self._own) < len(self.entries)

    @property
    def has_lasting_cause(self) -> bool:
        return bool(EntriesToAccept(self._run).for_its_cause(self._finding))

    def make(self, values: Values, status: str, words: Mapping[str, str], for_its_cause: bool) -> None:
        """For the finding as it is now. It takes the place of its own entries, and goes before those that it shares."""
        offered = EntriesToAccept(self._run)
        by_lines = partial(
            offered.for_its_lines, by_day=status == DISPUTED
        )  # an acceptance is for exact dollars anyway
        offers = offered.for_its_cause(self._finding) if for_its_cause else by_lines(self._finding)
        about = {key: text for key, text in words.items() if text} | ({"status": status} if status == DISPUTED else {})
        entries = values.setdefault("accepted", [])
        at = min(self.entries, default=len(entries))
        entries[at:] = [
            *(offer | about for offer in offers),
            *(entry for number, entry in enumerate(entries[at:], at) if number not in self._own),
        ]

    def edit(self, values: Values, words: Mapping[str, str]) -> None:
        shown = self._shown()
        for number in (
            n for n, one in self.entries.items() if (one.status, one.reason) == (shown.status, shown.reason)
        ):
            entry = values["accepted"][number]
            entry.update({key: text for key, text in words.items() if text})
            for key in (key for key, text in words.items() if not text):
                entry.pop(key, None)

    def withdraw(self, values: Values) -> None:
        self._shown()
        values["accepted"] = [entry for number, entry in enumerate(values["accepted"]) if number not in self.entries]
        if not values["accepted"]:
            del values["accepted"]

    def _shown(self) -> Accepted:
        if self.entry is None:
            raise InputError(Problem("Your settings no longer have this decision.", "Check the bill again."))
        return self.entry
