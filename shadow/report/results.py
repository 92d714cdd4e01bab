"""Everything that `shadow reconcile` leaves in its folder, and the archive of a run."""

from __future__ import annotations

import hashlib
import os
import zipfile
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from shadow.model.problems import InputError, Problem
from shadow.report import discrepancies, evidence, findings_json, junit, page, plain_workbook, workbook
from shadow.report.folder import Content, publish
from shadow.verdict.outcome import Outcome

# The workbook goes first: it is the one most likely to be held open, and then nothing needs undoing.
_WORKBOOK = "reconciliation.xlsx"
_RESULTS = {
    "discrepancies.csv": discrepancies.render,
    "report.html": page.render,
    "junit.xml": junit.render,
    evidence.NAME: evidence.render,
    "findings.json": findings_json.render,
}


@dataclass
class Archive:
    path: Path
    inputs: Mapping[str, tuple[Path, str]]  # by name in the archive: the file and its SHA-256 when it was read
    command: str


def result_files(folder: Path) -> list[Path]:
    return [folder / name for name in (_WORKBOOK, *_RESULTS)]


def write_results(outcome: Outcome, folder: Path, inputs: Iterable[Path], archive: Archive | None = None) -> None:
    if archive and os.path.normcase(archive.path.resolve()) in map(os.path.normcase, result_files(folder.resolve())):
        raise InputError(Problem("It is also one of the results.", "Give the archive another name.", str(archive.path)))
    with ThreadPoolExecutor(1) as pool:
        book = pool.submit(plain_workbook.render, workbook.TITLE, workbook.tables(outcome))
        others = {name: render(outcome) for name, render in _RESULTS.items()}
        results = {_WORKBOOK: book.result(), **others}
    files: dict[Path, Content] = {folder / name: content for name, content in results.items()}
    if archive is not None:
        files[archive.path] = lambda path: _write_archive(path, archive, results)
    publish(files, inputs)


def _write_archive(path: Path, archive: Archive, results: Mapping[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as packed:
        packed.writestr("command.txt", archive.command)
        for name, (source, sha256) in archive.inputs.items():
            digest = hashlib.sha256()
            with source.open("rb") as stream, packed.open(name, "w", force_zip64=True) as member:
                while chunk := stream.read(1 << 20):
                    digest.update(chunk)
                    member.write(chunk)
            if digest.hexdigest() != sha256:
                raise InputError(Problem("It changed while Shadow was running.", "Run again.", str(source)))
        for name, content in results.items():
            packed.writestr(f"results/{name}", content)
