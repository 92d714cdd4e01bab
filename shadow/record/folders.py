"""Find the result folders of one participant."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from shadow.common.problems import InputError, Problem
from shadow.disk.manifest import Written
from shadow.record.record_file import NAME
from shadow.record.run import Run
from shadow.record.stored import read_run

FINDINGS, LINES, REPORT = "findings.json", "discrepancies.csv", "report.html"
_SIGNS_OF_A_RUN = {FINDINGS, NAME}
_MOST_DEPTH = 50


@dataclass(frozen=True)
class Folder:
    run: Run
    argument: Path  # the path under which it was found
    written: float  # when it was run


def read_folders(paths: Sequence[Path], participant: str | None) -> tuple[list[Folder], list[Problem]]:
    """The runs as given, and the folders that do not count. With no participant, it is the one that most runs name."""
    if absent := [path for path in paths if not path.exists()]:
        raise InputError(*(Problem("There is no such folder.", "Check the path.", str(path)) for path in absent))
    runs: dict[Path, Folder] = {}
    left_out = []
    for path in paths:
        folders = list(_folders(path.parent if path.name == FINDINGS else path))
        if not folders:
            left_out.append(Problem("It holds no results.", "Give the --out folder of `shadow reconcile`.", str(path)))
        for folder in (folder for folder in folders if folder.resolve() not in runs):
            try:
                runs[folder.resolve()] = Folder(read_run(folder), path, _written(folder))
            except InputError as damage:
                left_out += damage.problems
    names = Counter(
        folded(run.settings.participant) for run in (folder.run for folder in runs.values()) if run.settings.participant
    )
    ours = folded(participant) or max(names, key=names.__getitem__, default="")
    kept = []
    for found in runs.values():
        run = found.run
        if folded(run.settings.participant) in ("", ours):
            kept.append(found)
        else:
            cause = f"It belongs to another participant, {run.settings.participant}."
            left_out.append(Problem(cause, "Give each participant a status of its own.", str(run.folder)))
    return kept, list(dict.fromkeys(left_out))


def refuse_repeats(paths: Sequence[Path]) -> None:
    seen: set[Path] = set()
    for folder in (folder for path in paths for folder in _folders(path.parent if path.name == FINDINGS else path)):
        if folder.resolve() in seen:
            raise InputError(Problem("This result folder is given twice.", "Name each folder once.", str(folder)))
        seen.add(folder.resolve())


def _written(folder: Path) -> float:
    """A copy may have lost its files' times, but keeps its manifest."""
    manifest = Written(folder).under_the_name(NAME)
    return (manifest and manifest.written) or (folder / NAME).stat().st_mtime


def folded(name: str | None) -> str:
    return " ".join((name or "").split()).casefold()


def _folders(path: Path) -> Iterator[Path]:
    for folder, below, files in os.walk(path):
        if len(Path(folder).parts) - len(path.parts) > _MOST_DEPTH:
            raise InputError(
                Problem(f"Its folders are nested more than {_MOST_DEPTH} deep.", "Flatten them.", str(path))
            )
        below[:] = sorted((name for name in below if not name.startswith(".")), key=_v2_before_v10)
        if _SIGNS_OF_A_RUN.intersection(files) or {LINES, REPORT} <= set(files):
            yield Path(folder)


def _v2_before_v10(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())
