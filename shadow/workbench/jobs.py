"""Long work runs on one thread, in turn, and a page asks how far it has come. A download has a thread of its own."""

from __future__ import annotations

import gc
import os
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

from filelock import Timeout

from shadow.common.problems import InputError, Problem

T = TypeVar("T")
Progress = Callable[[str], None]
RUN, CHECK, POSTING, FETCH = "run", "check", "posting", "fetch"
_FOR_A_SCREEN = CHECK, POSTING


class _Cancelled(BaseException):
    """Not an Exception, so that nothing on the way takes it for bad input."""


def problems_in(error: Exception) -> list[Problem]:
    if isinstance(error, InputError):
        return error.problems
    if isinstance(error, Timeout):
        return [Problem("Another workbench is at work in this folder.", "Try again when it is done.")]
    if os.environ.get("SHADOW_DEBUG"):
        traceback.print_exception(error)
    if isinstance(error, MemoryError):
        return [Problem("There is not enough memory for this.", "Close other programs, and try again.")]
    if isinstance(error, OSError):
        remedy = "If the file is open in Excel, close it. Otherwise check its permissions and the disk."
        return [Problem(f"{error.strerror or error}.", remedy, str(error.filename or "") or None)]
    return [
        Problem(f"This is a bug in Shadow: {error!r}.", "Please report it. Your files and results are as they were.")
    ]


@dataclass(eq=False)
class Job:
    month: str
    kind: str
    title: str
    about: object = None  # the state of the files that it was started for
    stage: str = "Waiting"
    is_done: bool = False
    is_cancelled: bool = False
    problems: list[Problem] = field(default_factory=list)

    def progress(self, stage: str) -> None:
        """Work can be cancelled wherever it says how far it has come."""
        if self.is_cancelled:
            raise _Cancelled
        self.stage = stage


class Jobs:
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._latest: dict[tuple[str, str], Job] = {}
        self.finished = 0

    @property
    def current(self) -> Job | None:
        return next((job for job in list(self._latest.values()) if not job.is_done and job.kind != FETCH), None)

    @property
    def download(self) -> Job | None:
        fetches = (job for job in list(self._latest.values()) if job.kind == FETCH)
        return next((job for job in fetches if not (job.is_done or job.is_cancelled)), None)

    def latest(self, month: str, kind: str) -> Job | None:
        return self._latest.get((month, kind))

    def start(self, job: Job, work: Callable[[Progress], object]) -> None:
        """It takes the place of the same job, and of one that is only for a screen."""
        for other in list(self._latest.values()):
            gives_way = other.kind in _FOR_A_SCREEN and job.kind != FETCH
            if not other.is_done and (gives_way or (other.month, other.kind) == (job.month, job.kind)):
                other.is_cancelled = True
        self._latest.pop((job.month, job.kind), None)
        self._latest[job.month, job.kind] = job
        if job.kind == FETCH:
            threading.Thread(target=self._do, args=(job, work), daemon=True).start()
        else:
            self._thread.submit(self._in_turn, job, work)

    def _in_turn(self, job: Job, work: Callable[[Progress], object]) -> None:
        gc.disable()  # a run makes many objects and few cycles, so they are collected once, when it is over
        self._do(job, work)
        gc.enable()

    def _do(self, job: Job, work: Callable[[Progress], object]) -> None:
        try:
            job.progress("Starting")
            work(job.progress)
            job.is_cancelled = False  # it was too late
        except _Cancelled:
            pass
        except Exception as error:
            job.problems = problems_in(error)
        job.is_done = True
        self.finished += 1

    def cancel(self, downloads: bool = False) -> None:
        """Either the downloads or the other jobs."""
        for job in list(self._latest.values()):
            job.is_cancelled |= not job.is_done and (job.kind == FETCH) == downloads

    def wait_for(self, work: Callable[[], T]) -> T:
        """For work of a few seconds, whose answer a button waits for."""
        return self._thread.submit(work).result()
