"""What Shadow wrote in a folder. That, and nothing else, is passed over as input and may be replaced."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import date
from enum import StrEnum
from pathlib import Path

OWN_FOLDER = ".shadow"  # beside the results: a manifest for each, the lock, and files on their way
_FINDINGS = "findings.json"
RECONCILIATION_FILES = (
    "reconciliation.xlsx",
    "discrepancies.csv",
    "report.html",
    "junit.xml",
    "evidence.npz",
    _FINDINGS,
)


class Kind(StrEnum):
    RECONCILIATION = "reconciliation"
    ARCHIVE = "archive"
    EXPECTED_BILL = "expected bill"
    JOURNAL = "journal"
    PACKET = "dispute packet"
    REBILL = "rebill comparison"
    STATUS = "status"
    SUMMARY = "summary"


# Shadow chooses these results' names, so a file that has one is a result even when edited.
_NAMED_BY_SHADOW = {Kind.RECONCILIATION, Kind.REBILL, Kind.STATUS, Kind.SUMMARY}


@dataclass
class Manifest:
    """Of one result, which may be several files."""

    kind: Kind
    files: dict[str, str]  # by name, the SHA-256; blank where it is not known
    period: list[str] = field(default_factory=list)  # its first and last day
    kept: list[str] = field(default_factory=list)  # the names under which edited files were kept
    written: float = 0  # when, in seconds since 1970
    company: str = ""

    def content(self) -> bytes:
        return json.dumps(asdict(self), indent=2).encode()

    def hash_of(self, name: str) -> str | None:
        return next((sha for own, sha in self.files.items() if os.path.normcase(own) == os.path.normcase(name)), None)


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def manifest_path(first_file: Path) -> Path:
    return first_file.parent / OWN_FOLDER / f"{first_file.name[:200]}.json"


class Written:
    """The results in one folder."""

    def __init__(self, folder: Path) -> None:
        self.damaged: list[Path] = []  # they prove nothing, so their files count as the user's
        self._manifests = list(_read(folder, self.damaged))

    def under_the_name(self, name: str) -> Manifest | None:
        return next((manifest for manifest in self._manifests if manifest.hash_of(name) is not None), None)

    def kind_of(self, path: Path) -> Kind | None:
        """A result that was renamed is still one. A table that the user saved under a journal's name is none."""
        for manifest in self._manifests:
            if path.name in manifest.kept or (
                manifest.kind in _NAMED_BY_SHADOW and manifest.hash_of(path.name) is not None
            ):
                return manifest.kind
        sha256 = sha256_of(path) if self._manifests else ""
        return next((manifest.kind for manifest in self._manifests if sha256 in manifest.files.values()), None)


def _read(folder: Path, damaged: list[Path]) -> Iterator[Manifest]:
    damage = OSError, ValueError, LookupError, TypeError, RecursionError, OverflowError
    kinds = set()
    for path in sorted((folder / OWN_FOLDER).glob("*.json")):
        try:
            stored = json.loads(path.read_bytes())
            files, kept = {str(name): str(sha) for name, sha in stored["files"].items()}, list(map(str, stored["kept"]))
            about = _period(stored["period"]), kept, float(stored["written"]), str(stored.get("company", ""))
            manifest = Manifest(Kind(stored["kind"]), files, *about)
        except (*damage, AttributeError):
            damaged.append(path)
        else:
            kinds.add(manifest.kind)
            yield manifest
    if Kind.RECONCILIATION not in kinds:  # 0.1.0 and 0.2.0 wrote none
        with suppress(*damage):
            run = json.loads((folder / _FINDINGS).read_bytes())
            if run["run"] and run["schema"]:
                period = _period([run["period"]["from"], run["period"]["to"]])
                yield Manifest(Kind.RECONCILIATION, dict.fromkeys(RECONCILIATION_FILES, ""), period)


def _period(days: list[str]) -> list[str]:
    if days:
        first, last = map(date.fromisoformat, days)
        if last < first:
            raise ValueError("it ends before it starts")
    return list(days)
