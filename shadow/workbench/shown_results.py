"""A month's last results, read from their record, and whether they still hold."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from shadow.disk.manifest import sha256_of
from shadow.inputs.files.containers import is_input
from shadow.inputs.files.file_stamps import Stamp, stamp_of
from shadow.model.settings import Settings
from shadow.record.migrations import read_record
from shadow.record.record_file import NAME, refusing_damage
from shadow.record.stored_run import StoredRun
from shadow.record.stored_workings import StoredWorkings
from shadow.verdict.since import Earlier, Since
from shadow.verdict.snapshot import Line, Snapshot
from shadow.workbench.desk import Month


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with refusing_damage(folder):
            self.run: dict[str, Any] = read_record(folder, lambda group: False)[0]["run"]
            self.summary: dict[str, Any] = self.run["summary"]
            self.findings: dict[str, dict[str, Any]] = {finding["id"]: finding for finding in self.run["findings"]}
            self.files = {file["file"]: file["sha256"] for file in self.run["inputs"] if file["role"] != "settings"}
            self.settings = hash_of(Settings.model_validate(self.run["settings"]))

    @cached_property
    def open_findings(self) -> list[dict[str, Any]]:
        return [f for f in self.findings.values() if f["status"] == "open" and f["cause"] != "rounding"]

    @cached_property
    def stored(self) -> StoredRun:
        return StoredRun.read(self.folder)

    @cached_property
    def snapshot(self) -> Snapshot:
        return self.stored.snapshot

    @cached_property
    def lines(self) -> dict[str, list[Line]]:
        """The mismatched lines of each finding."""
        found: dict[str, list[Line]] = {id: [] for id in self.findings}
        for line, (id, _) in self.snapshot.lines.items():
            found[id].append(line)
        return found

    @cached_property
    def workings(self) -> StoredWorkings:
        with refusing_damage(self.folder):
            return StoredWorkings(self.folder)


def results_in(folder: Path) -> Results | None:
    return _results_in(folder, stamp_of(folder / NAME)) if (folder / NAME).is_file() else None


@lru_cache(maxsize=32)
def _results_in(folder: Path, stamp: Stamp) -> Results:
    return Results(folder)


@lru_cache(maxsize=32)
def since(earlier: Results, later: Results) -> Since:
    return Since(
        Earlier(earlier.snapshot, earlier.folder.name, (later.stored.first, later.stored.last)), later.snapshot
    )


def hash_of(settings: Settings) -> str:
    """Comments and order play no part."""
    return hashlib.sha256(json.dumps(settings.recorded(), sort_keys=True).encode()).hexdigest()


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
