"""The gate: every table must pass its Great Expectations suite before any result is written."""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shadow.common.problems import InputError, Problem

if TYPE_CHECKING:
    from shadow.inputs.log import Log

_SMALL_JOB = 1 << 19


class _Worker:
    """One subprocess for the life of this one, so that a second run does not pay for the import again."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self.queue = ThreadPoolExecutor(1)
        self._remembered = lru_cache(maxsize=64)(self._exchange)

    def ask(self, suite: dict[str, Any], frame: Any) -> list[dict[str, Any]]:
        """A small table that has been checked before, as in a notebook's second run, is not checked again."""
        job = pickle.dumps((suite, frame), pickle.HIGHEST_PROTOCOL)
        return self._exchange(job) if len(job) > _SMALL_JOB else self._remembered(job)

    def _exchange(self, job: bytes) -> list[dict[str, Any]]:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        try:
            self.process.stdin.write(job)
            self.process.stdin.flush()
            answer = pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self._errors.seek(0)
            last_words = self._errors.read().decode(errors="replace").strip().splitlines() or ["it gave no reason"]
            cause = f"The process that checks the input has stopped ({last_words[-1][:200]})."
            remedy = "Run again. If it stops again, check the free memory and disk, and see the README on installing."
            raise InputError(Problem(cause, remedy)) from error
        if isinstance(answer, str):
            raise RuntimeError(f"the input checks could not run: {answer}")
        return answer


_worker: _Worker | None = None
_lock = threading.Lock()


def start_worker() -> _Worker:
    """Call this early: the subprocess then imports while the files are read."""
    global _worker
    with _lock:
        if _worker is None or _worker.owner != os.getpid() or _worker.process.poll() is not None:
            _worker = _Worker()
        return _worker


@atexit.register
def stop_worker() -> None:
    if _worker is not None and _worker.owner == os.getpid():
        _worker.process.kill()
        _worker.process.wait()


class Gate:
    def __init__(self, log: Log, suites: Mapping[str, dict[str, Any]]) -> None:
        self._log = log
        self._suites = suites
        self._worker = start_worker()
        self._checks: list[Future[None]] = []

    def check(self, name: str, table: Callable[[], tuple[Any, Any]]) -> None:
        """Queue a table. `table` gives its DataFrame and each row's origin, and is called when its turn comes."""
        self._checks.append(self._worker.queue.submit(self._run, name, table))

    def wait(self) -> None:
        """Block until every verdict is in the log."""
        for check in self._checks:
            check.result()

    def _run(self, name: str, table: Callable[[], tuple[Any, Any]]) -> None:
        from shadow.inputs.log import quoted

        frame, origin = table()
        for failure in self._worker.ask(self._suites[name], frame) if len(frame) else []:
            value = frame[failure["column"]].iloc[failure["rows"][0]]
            shown = quoted(f"{value:.15g}" if hasattr(value, "is_integer") else value)
            cause, remedy = failure["cause"].replace("{value}", shown), failure["remedy"]
            self._log.refuse.rows(
                f"{name} {failure['cause']}", origin[failure["rows"]], cause, remedy, failure["count"]
            )
