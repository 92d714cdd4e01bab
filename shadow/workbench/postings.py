"""A month's journals. Each one in journals/ is taken to be in the ledger."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from shadow import pipeline
from shadow.common.problems import InputError, Problem
from shadow.disk.manifest import OWN_FOLDER
from shadow.history.journal import Journal
from shadow.history.posted import debits_of
from shadow.inputs.journals import read_journals
from shadow.model.postings import JournalEntry
from shadow.workbench.bench import Bench, unheard
from shadow.workbench.desk import REMOVED, Month, files_under, fingerprint, stamps
from shadow.workbench.jobs import POSTING, Job, Progress

TAKEN_BACK = "journals.json"  # beside a bill that was taken back: the names of those that were written for it


@dataclass(frozen=True)
class Written:
    name: str
    bill: int  # the number of the one that it follows, or 0 if its name does not say
    is_for_one_taken_back: bool
    net: int | None = None  # none if it counts for nothing


def journals_of(month: Month) -> list[Written]:
    """The oldest first. A bill that is filed after one was taken back has that one's number."""
    taken_back, found = set[str](), []
    for path in (month.folder / REMOVED).glob(f"*/{OWN_FOLDER}/{TAKEN_BACK}"):
        with suppress(OSError, ValueError, TypeError):
            taken_back.update(json.loads(path.read_bytes()))
    for entry in sorted(files_under(month.journals), key=lambda entry: entry.stat().st_mtime_ns):
        name, bill = Path(entry.path).relative_to(month.journals).as_posix(), re.search(r"bill (\d+)", entry.name)
        found.append(Written(name, int(bill[1]) - (name in taken_back) if bill else 0, name in taken_back))
    return found


class Postings:
    def __init__(self, bench: Bench, month: Month) -> None:
        self._bench, self._month = bench, month
        self._paths = [Path(entry.path) for entry in files_under(month.journals)]
        self.entries, self.problems, self.groups = list[JournalEntry](), list[Problem](), list[str]()
        self.has_accounts = False
        try:
            settings = bench.store.settings
            own = settings.companies.get(settings.company or "")
            self.has_accounts, self.groups = bool(settings.accounts or (own and own.accounts)), list(settings.groups)
            read = read_journals([month.journals], settings).entries if self._paths else []
            self.entries = [entry for entry in read if entry.memo.month == month.name]
        except InputError as refusal:
            self.problems = refusal.problems

    @property
    def written(self) -> list[Written]:
        found = []
        for journal in journals_of(self._month):
            own = [one.net for one in self.entries if one.file.partition("/")[2].partition(" [")[0] == journal.name]
            found.append(replace(journal, net=sum(own) if own else None))
        return found

    @property
    def net(self) -> int:
        return sum(entry.net for entry in self.entries)

    @property
    def split_by(self) -> str:
        """The kind of group that the ledger has its dollars by, or blank."""
        lines = (line for line, debit in debits_of(self.entries).items() if debit)
        return min({kind for line in lines for kind, _ in line.groups}.intersection(self.groups), default="")

    @property
    def command(self) -> str:
        month, by = self._month, ["--by", self.split_by] * bool(self.split_by)
        posted: list[str | Path] = ["--posted", month.journals] if self._paths else []
        bill = month.path_of(pipeline.BILL)
        return month.command("journal", bill, *month.data, *month.flags, *posted, *by, "--out", "left to post.csv")

    def entry(self, by: str, day: date | None = None, progress: Progress = unheard) -> Journal:
        """What is left to post."""
        month, posted = self._month, [self._month.journals] * bool(self._paths)
        asked = pipeline.Posted(posted, is_the_standing_bill=True), self._bench.request(month, progress)
        return pipeline.journal(month.path_of(pipeline.BILL), *asked, None, day, by or None)

    def left(self) -> tuple[Journal | None, list[Problem]]:
        """For a screen. Both are empty while a job works it out."""
        month = self._month
        if self.problems or not self.has_accounts:
            return None, self.problems
        about = fingerprint(month), month.notes.advisory, stamps(month.journals)
        job = Job(month.name, POSTING, "Working out what is left to post", about)
        entry = self._bench.answer(job, lambda progress: self.entry(self.split_by, progress=progress))
        last = self._bench.jobs.latest(month.name, POSTING)
        return entry, last.problems if last and last.about == about else []
