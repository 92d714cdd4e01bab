"""Everything that `shadow reconcile` leaves in its folder, and the archive of a run."""

from __future__ import annotations

import os
import shutil
import zipfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from shadow.common.problems import InputError, Problem
from shadow.disk.manifest import RECONCILIATION_FILES, Kind
from shadow.disk.publish import Result, publish
from shadow.record import record_file
from shadow.record.run import Run
from shadow.record.stored import record_of
from shadow.report.formats import plain_workbook
from shadow.report.reconciliation import discrepancies, findings_json, junit, page, sheets_of_results

# The workbook goes first: it is the one most likely to be held open, and then nothing needs undoing.
_WORKBOOK = "reconciliation.xlsx"


@dataclass
class Archive:
    path: Path
    inputs: Mapping[str, Callable[[], AbstractContextManager[IO[bytes]]]]  # by name in the archive
    texts: Mapping[str, str]  # its command, and the like, by name
    refuse_if_changed: Callable[[], None]


def result_files(folder: Path) -> list[Path]:
    return [folder / name for name in RECONCILIATION_FILES]


def write_results(run: Run, folder: Path, inputs: Iterable[Path], archive: Archive | None = None) -> list[Problem]:
    if archive and os.path.normcase(archive.path.resolve()) in map(os.path.normcase, result_files(folder.resolve())):
        raise InputError(Problem("It is also one of the results.", "Give the archive another name.", str(archive.path)))
    with ThreadPoolExecutor(1) as pool:
        book = pool.submit(plain_workbook.render, sheets_of_results.TITLE, sheets_of_results.tables(run))
        others = {
            "discrepancies.csv": discrepancies.render(run),
            "report.html": page.render(run),
            "junit.xml": junit.render(run),
            record_file.NAME: record_of(run),
            "findings.json": findings_json.render(run),
        }
        files = {_WORKBOOK: book.result(), **others}
    about = (run.first, run.last), run.settings.company or ""
    results = [Result(Kind.RECONCILIATION, {folder / name: content for name, content in files.items()}, *about)]
    if archive is not None:
        results.append(Result(Kind.ARCHIVE, {archive.path: lambda path: _write_archive(path, archive, files)}, *about))
    return publish(results, inputs)


def _write_archive(path: Path, archive: Archive, results: Mapping[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as packed:
        for name, text in archive.texts.items():
            packed.writestr(name, text)
        for name, opener in archive.inputs.items():
            with opener() as stream, packed.open(name, "w", force_zip64=True) as member:
                shutil.copyfileobj(stream, member)
        archive.refuse_if_changed()
        for name, content in results.items():
            packed.writestr(f"results/{name}", content)
