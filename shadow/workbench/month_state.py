"""Where a month stands, and the one thing to do next."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from shadow.common.problems import InputError, Problem, counted, first_few
from shadow.inputs.files.containers import DATA
from shadow.model.notes import Notes
from shadow.pipeline import BILL
from shadow.record.changes import Changes
from shadow.record.run import Run
from shadow.workbench.desk import Month
from shadow.workbench.examine import PRICES
from shadow.workbench.settings_store import SettingsStore
from shadow.workbench.shown_results import files_changed, files_of, hash_of, results_in, since


@dataclass(frozen=True)
class NextStep:
    words: str
    screen: str  # blank where it is to run


class MonthState:
    def __init__(self, month: Month, store: SettingsStore) -> None:
        self.month, self.problems = month, list[Problem]()
        self.results: Run | None = None
        self.notes, self._settings = Notes(), ""
        for read in (self._read_results, self._read_notes, lambda: self._read_settings(store)):
            try:
                read()
            except InputError as refusal:
                self.problems += refusal.problems

    def _read_results(self) -> None:
        self.results = results_in(self.month.results)

    def _read_notes(self) -> None:
        self.notes = self.month.notes

    def _read_settings(self, store: SettingsStore) -> None:
        self._settings = hash_of(store.settings)

    @cached_property
    def lacking(self) -> list[str]:
        parts = {file.part for file in self.month.files}
        return [
            words
            for part, words in ((BILL, "the bill"), (DATA, "your own files"), (PRICES, "prices"))
            if part not in parts
        ]

    def _changes(self, files: dict[str, str], settings: str) -> str:
        names = [name.rpartition("/")[2] for name in files_changed(self.month, files)]
        return first_few([*["the settings"] * (settings != self._settings), *names], most=3)

    @cached_property
    def changed_since_the_run(self) -> str:
        """What has changed, or blank."""
        return self._changes(files_of(self.results), hash_of(self.results.settings)) if self.results else ""

    @cached_property
    def changed_since_signing(self) -> str:
        if not self.notes.sign_offs:
            return ""
        last = self.notes.sign_offs[-1]
        return self._changes(last.files, last.settings)

    @cached_property
    def since_the_run_before(self) -> Changes | None:
        try:
            before = results_in(self.month.previous)
        except InputError:  # it is only a copy
            return None
        return since(before, self.results) if before and self.results else None

    @property
    def is_signed(self) -> bool:
        return bool(self.notes.sign_offs) and not self.changed_since_signing

    @property
    def tone(self) -> int:
        """The exit code whose colour the month is shown in."""
        if self.results is None or self.changed_since_the_run:
            return 3
        return self.results.verdict.exit_code

    @cached_property
    def next_step(self) -> NextStep:
        if self.is_signed:
            return NextStep("See the close", "close")
        if self.lacking and self.results is None:
            return NextStep(f"Add {' and '.join(self.lacking)}", "files")
        if self.results is None or self.changed_since_the_run:
            return NextStep("Check the bill" if self.results is None else "Check it again", "")
        kinds = {reservation.kind for reservation in self.results.reservations}
        if kinds & {"unread", "data_unread"}:
            return NextStep("Describe the files that were not read", "files")
        if any(finding.advice for finding in self.results.open_findings):
            return NextStep("Look at the advised settings", "findings")
        if "undeclared" in kinds:
            return NextStep("Say what the unknown bill codes are", "codes")
        if count := len(self.results.open_findings):
            return NextStep(f"Work through {counted(count, 'open finding')}", "findings")
        return NextStep("See what is missing", "files") if kinds else NextStep("Close the month", "close")
