"""Several renames that happen together or not at all, even if the process is killed between two of them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from shadow.disk.on_windows import rename
from shadow.disk.publish import write_whole


class Moves:
    """Its caller holds a lock on `root`, which has every path."""

    def __init__(self, root: Path, log: Path) -> None:
        self._root, self.log = root, log

    def make(self, moves: Sequence[tuple[Path, Path]]) -> None:
        """In order. Each source is there at the start, and each target is free when its turn comes."""
        names = [[path.relative_to(self._root).as_posix() for path in move] for move in moves]
        write_whole(self.log, json.dumps(names).encode())
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                rename(source, target)
            self.log.unlink()
        except OSError:
            self.undo_unfinished()
            raise

    def undo_unfinished(self) -> None:
        if not self.log.exists():
            return
        for names in reversed(json.loads(self.log.read_bytes())):
            source, target = (self._root / name for name in names)
            if target.exists() and not source.exists():
                source.parent.mkdir(parents=True, exist_ok=True)
                rename(target, source)
            with suppress(OSError):
                target.parent.rmdir()  # if it was made for this move, it is empty
        self.log.unlink()
