"""One open desk: its settings, its jobs, and the calls to the pipeline that the screens share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from shadow import pipeline
from shadow.history.notes import following
from shadow.inputs.kept import Kept
from shadow.record.run import Run
from shadow.workbench.desk import Desk, Month, fingerprint
from shadow.workbench.jobs import CHECK, RUN, Job, Jobs, Progress
from shadow.workbench.month_history import keep_the_check
from shadow.workbench.month_state import MonthState, Today
from shadow.workbench.settings_store import SettingsStore
from shadow.workbench.staging import Staging

T = TypeVar("T")


def unheard(stage: str) -> None:
    """For work whose answer a button waits for."""


class Bench:
    def __init__(self, folder: Path, downloads: str) -> None:
        """`downloads` is the address of NYISO's prices."""
        self.desk, self.downloads, self.jobs = Desk(folder), downloads, Jobs()
        self.store, self.staging = SettingsStore(self.desk), Staging(self.desk)
        self._kept: tuple[str, Kept] = "", Kept()
        self._answers: dict[tuple[str, str], tuple[object, Any]] = {}

    def state_of(self, month: Month) -> MonthState:
        return Today(self.store).state_of(month)

    def request(self, month: Month, progress: Progress = unheard) -> pipeline.Request:
        """The files of the month that is being worked on stay in memory, which makes a rerun quick."""
        if self._kept[0] != month.name:
            self._kept = month.name, Kept()
        return replace(month.request(), progress=progress, kept=self._kept[1])

    def start_run(self, month: Month) -> None:
        self.jobs.start(
            Job(month.name, RUN, f"Checking the bill of {month.title}"), lambda progress: self.run(month, progress)
        )

    def reconcile(self, month: Month, bill: Path, request: pipeline.Request) -> pipeline.Reconciled:
        """`bill` is the month's, or one that is to take its place."""
        reconciled = pipeline.reconcile(bill, request, notes=month.notes.notes)
        settings = [f"--settings={self.desk.settings_path.as_posix()}"] * self.desk.settings_path.exists()
        reconciled.cite(month.path_of(pipeline.BILL), settings)
        return reconciled

    def run(self, month: Month, progress: Progress = unheard) -> Run:
        reconciled = self.reconcile(month, month.path_of(pipeline.BILL), self.request(month, progress))
        progress("Writing the results")
        self.write(month, reconciled)
        return reconciled.run

    def write(self, month: Month, reconciled: pipeline.Reconciled, **archive: Any) -> None:
        with self.desk.locked():
            reconciled.refuse_if_changed()  # as when another workbench has filed a bill
            keep_the_check(month.results, reconciled.run)
            reconciled.write(month.results, **archive)
            if (notes := following(month.notes.notes, reconciled.run)) != month.notes.notes:
                month.change_notes(lambda _: {"notes": notes})

    def answer(self, job: Job, work: Callable[[Progress], T]) -> T | None:
        """For a screen. If it is not known for the state that the job is about, the job finds it out."""
        about, known = self._answers.get((job.month, job.kind), (None, None))
        if about == job.about:
            return known

        def find_out(progress: Progress) -> None:
            self._answers[job.month, job.kind] = job.about, work(progress)

        last = self.jobs.latest(job.month, job.kind)
        has_failed = last is not None and last.about == job.about and bool(last.problems)
        if not self.jobs.current and not has_failed:
            self.jobs.start(job, find_out)
        return None

    def checked(self, month: Month) -> pipeline.Checked | None:
        """What each file is taken for."""

        def check(progress: Progress) -> pipeline.Checked:
            bill = [path for path in [month.path_of(pipeline.BILL)] if path.exists()]
            return pipeline.check(replace(month.request(), data=[*bill, *month.data], progress=progress))

        about = fingerprint(month), month.notes.advisory
        job = Job(month.name, CHECK, f"Reading the files of {month.title}", about)
        return self.answer(job, check) if month.files else None
