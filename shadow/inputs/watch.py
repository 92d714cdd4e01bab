"""Wait until an input changes.

The watcher only wakes us: the files themselves say whether anything that matters did.
"""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

import watchfiles

from shadow.inputs.files import limits
from shadow.inputs.files.containers import is_hidden, is_input
from shadow.inputs.files.file_stamps import Stamp, stamp_of

_LOOK_EVERY_MS = 1_000  # for drives that send no events, and paths that do not exist yet
_QUIET_MS = 100  # a save may take several writes


class Watcher:
    def __init__(self, arguments: Sequence[tuple[Path, str]], results: Sequence[Path]) -> None:
        """Each argument is a path and its role."""
        self._arguments = arguments
        self._results = {path.resolve() for path in results}
        self._judged: dict[tuple[Path, Stamp], bool] = {}
        self._inputs = self._look()

    def wait(self) -> list[Path]:
        """The inputs that were added, changed or removed since the last call, or since it was made."""
        while (now := self._look()) == self._inputs:
            self._sleep()
        changed = sorted({path for path, _ in now ^ self._inputs})
        self._inputs = now
        return changed

    def _sleep(self) -> None:
        # A new watch each time, as an editor that saves by renaming leaves the old one on a file that is gone.
        paths = [path for path, _ in self._arguments if path.exists()]
        events = watchfiles.watch(
            *paths, watch_filter=None, step=_QUIET_MS, rust_timeout=_LOOK_EVERY_MS, yield_on_timeout=True
        )
        try:
            with closing(events):
                next(events)
        except (OSError, RuntimeError):  # a path went away, or the system has no watches left
            time.sleep(_LOOK_EVERY_MS / 1000)

    def _look(self) -> set[tuple[Path, Stamp]]:
        judged = {}
        for argument, role in self._arguments:
            for path in _files(argument):
                with suppress(OSError):
                    key = path, stamp_of(path)
                    if key not in self._judged:
                        is_named = path == argument
                        self._judged[key] = path.resolve() not in self._results and (
                            is_named or is_input(path, role, argument)
                        )
                    judged[key] = self._judged[key]
        self._judged = judged
        return {key for key, counts in judged.items() if counts}


def _files(argument: Path) -> Iterator[Path]:
    if argument.is_file():
        yield argument
    seen = set()
    for folder, below, names in os.walk(argument, followlinks=True):
        is_too_deep = len(Path(folder).parts) - len(argument.parts) > limits.FOLDER_DEPTH
        is_new = os.path.realpath(folder) not in seen and not is_too_deep
        seen.add(os.path.realpath(folder))
        below[:] = [name for name in below if is_new and not is_hidden(name)]
        yield from (Path(folder, name) for name in names if is_new and not is_hidden(name))
