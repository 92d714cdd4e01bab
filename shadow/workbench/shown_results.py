"""A month's last results, read from their record, and whether they still hold."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from shadow.disk.manifest import sha256_of
from shadow.history.history import held_against
from shadow.inputs.files.containers import is_input
from shadow.inputs.files.file_stamps import Stamp, stamp_of
from shadow.model.settings import Settings
from shadow.record.changes import Changes
from shadow.record.record_file import NAME
from shadow.record.run import Run
from shadow.record.stored import read_run
from shadow.workbench.desk import Month


def results_in(folder: Path, with_workings: bool = False) -> Run | None:
    return _results_in(folder, stamp_of(folder / NAME), with_workings) if (folder / NAME).is_file() else None


@lru_cache(maxsize=32)
def _results_in(folder: Path, stamp: Stamp, with_workings: bool) -> Run:
    return read_run(folder, with_workings)


@lru_cache(maxsize=32)
def since(earlier: Run, later: Run) -> Changes:
    return held_against(earlier, later).changes


def files_of(run: Run) -> dict[str, str]:
    return {file.name: file.sha256 for file in run.inputs if file.role != "settings"}


def hash_of(settings: Settings) -> str:
    """Comments and order play no part, and nor does a key that 0.4.0 lacked, while it is not set."""
    recorded = {key: value for key, value in settings.recorded().items() if value or key != "data_lag_days"}
    return hashlib.sha256(json.dumps(recorded, sort_keys=True).encode()).hexdigest()


def files_changed(month: Month, then: Mapping[str, str]) -> list[str]:
    """The names of the inputs that were added, changed or removed since they had these hashes."""
    hashes = ((file.name, _hash(file.path, file.part, stamp_of(file.path))) for file in month.files)
    current = {name: sha256 for name, sha256 in hashes if sha256}
    old, new = set(then.values()), set(current.values())
    return sorted({name for name, sha256 in (*then.items(), *current.items()) if (sha256 in old) != (sha256 in new)})


@lru_cache(maxsize=4096)
def _hash(path: Path, part: str, stamp: Stamp) -> str:
    """Blank for a file that no run reads, such as a PDF."""
    return sha256_of(path) if is_input(path, part, path.parent) else ""
