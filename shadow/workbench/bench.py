"""One open desk: its settings, its jobs, and the calls to the pipeline that the screens share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from shadow import pipeline
from shadow.disk.publish import write_whole
from shadow.inputs.kept import Kept
from shadow.record.record_file import NAME
from shadow.record.run import Run
from shadow.workbench.desk import Desk, Month, fingerprint
from shadow.workbench.jobs import CHECK, RUN, Job, Jobs, Progress
from shadow.workbench.settings_store import SettingsStore


class Bench:
    def __init__(self, folder: Path, downloads: str) -> None:
        """`downloads` is the address of NYISO's prices."""
        self.desk, self.downloads, self.jobs = Desk(folder), downloads, Jobs()
        self.store = SettingsStore(self.desk)
        self._kept: tuple[str, Kept] = "", Kept()
        self._checked: dict[str, tuple[object, pipeline.Checked]] = {}

    def request(self, month: Month, progress: Progress = lambda stage: None) -> pipeline.Request:
        """The files of the month that is being worked on stay in memory, which makes a rerun quick."""
        if self._kept[0] != month.name:
            self._kept = month.name, Kept()
        return replace(month.request(), progress=progress, kept=self._kept[1])

    def start_run(self, month: Month) -> None:
        self.jobs.start(
            Job(month.name, RUN, f"Checking the bill of {month.title}"), lambda progress: self.run(month, progress)
        )

    def run(
        self,
        month: Month,
        progress: Progress,
        archive: Path | None = None,
        approve: Callable[[Run], None] | None = None,
    ) -> Run:
        bill = month.path_of(pipeline.BILL)
        reconciled = pipeline.reconcile(bill, self.request(month, progress), notes=month.notes.notes)
        if approve:
            approve(reconciled.run)
        reconciled.cite(bill, [f"--settings={self.desk.settings_path.as_posix()}"] * self.desk.settings_path.exists())
        progress("Writing the results")
        before = (month.results / NAME).read_bytes() if (month.results / NAME).is_file() else None
        reconciled.write(month.results, archive, month.flags)
        if before and not archive:
            write_whole(month.previous / NAME, before)
        return reconciled.run

    def checked(self, month: Month, may_start: bool = True) -> pipeline.Checked | None:
        """What each file is taken for. If that is not known yet, a job finds it out."""
        state = fingerprint(self.desk, month), month.notes.advisory
        if month.name in self._checked and self._checked[month.name][0] == state:
            return self._checked[month.name][1]

        def check(progress: Progress) -> None:
            bill = [path for path in [month.path_of(pipeline.BILL)] if path.exists()]
            request = replace(month.request(), data=[*bill, *month.data], progress=progress)
            self._checked[month.name] = state, pipeline.check(request)

        last = self.jobs.latest(month.name, CHECK)
        has_failed = last is not None and last.about == state and bool(last.problems)
        if may_start and month.files and not self.jobs.current and not has_failed:
            self.jobs.start(Job(month.name, CHECK, f"Reading the files of {month.title}", about=state), check)
        return None
