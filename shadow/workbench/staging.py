"""Hidden folders, where a step is made ready. Each workbench has its own, and clears only those of stopped ones."""

from __future__ import annotations

import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from shadow.common.problems import InputError, Problem
from shadow.workbench.desk import Desk


class Staging:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._folder = desk, desk.own / "uploads" / secrets.token_hex(4)
        with desk.locked():
            for other in (path for path in self._folder.parent.glob("*") if path.is_dir()):
                with suppress(Timeout, OSError):
                    with FileLock(other / "lock", timeout=0):
                        pass
                    shutil.rmtree(other)
            self._folder.mkdir(parents=True)
            self._held = FileLock(self._folder / "lock", thread_local=False)
            self._held.acquire()

    def new(self) -> Path:
        (stage := self._folder / secrets.token_hex(4)).mkdir(parents=True)
        return stage

    def called(self, name: str) -> Path:
        """One that has waited for the user's answer."""
        if not (re.fullmatch(r"[0-9a-f]{8}", name) and (self._folder / name).is_dir()):
            raise InputError(Problem("These files are no longer waiting.", "Drop them again."))
        return self._folder / name

    def discard(self, stage: Path) -> None:
        self._desk.recover()  # which may need what is in it
        shutil.rmtree(stage, ignore_errors=True)

    @contextmanager
    def for_a_moment(self) -> Iterator[Path]:
        stage = self.new()
        try:
            yield stage
        finally:
            self.discard(stage)
