"""Journals, dispute packets, the status and the summary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from shadow.common.problems import InputError, Problem
from shadow.disk.manifest import Kind, Written
from shadow.disk.publish import Result, publish
from shadow.history.both_sides import JournalRequest
from shadow.history.journal import Journal
from shadow.history.months import months_in
from shadow.history.status import Status
from shadow.history.summary import Summary
from shadow.inputs.journals import read_journals
from shadow.inputs.settings.settings_file import parse_settings
from shadow.model.postings import JournalEntry
from shadow.model.settings import Settings
from shadow.pipeline.job import BILL, OLD, Job, Request
from shadow.record.folders import refuse_repeats
from shadow.report.journal_file import journal_file
from shadow.report.packet.dispute import Dispute
from shadow.report.status_files import write_status
from shadow.report.summary.pack import write_summary


@dataclass(frozen=True)
class Posted:
    """What a journal is to take off: the entries in some files, or a bill that is taken to have been posted."""

    journals: Sequence[Path] = ()
    less: Any = None
    less_version: int | None = None
    is_the_standing_bill: bool = False  # whether the bill is known to be all that stands


def journal(
    bill: Any, posted: Posted, request: Request, version: int | None, day: date | None, by: str | None
) -> Journal:
    job = Job(request, {BILL: bill} if posted.less is None else {OLD: posted.less, BILL: bill})
    with job.loaded({BILL: version, OLD: posted.less_version}) as (engine, bills):
        read = read_journals(posted.journals, job.settings)
        asked = JournalRequest(
            read.entries, by, day, request.asked, request.strict, job.reservations, posted.is_the_standing_bill
        )
        entry = Journal(bills[BILL], bills.get(OLD), engine, job.versions, asked)
    entry.notices += [*read.notices, *job.notices]
    return entry


def write_journal(journal: Journal, out: Path) -> bool:
    """A journal that was written is never replaced by another entry. Returns whether the file is this one's."""
    written: list[JournalEntry] = []
    if out.is_file() and (manifest := Written(out.parent).under_the_name(out.name)) and manifest.kind is Kind.JOURNAL:
        written = read_journals([out], journal.settings).entries
    numbers = [[entry.number for entry in some] for some in (written, journal.entries, journal.posted)]
    if written and not journal.entries and set(numbers[0]) <= set(numbers[2]):
        return False  # the same command again
    if written and numbers[0] != numbers[1]:
        cause = f"It holds another entry, {written[0].number}, which may have been posted."
        raise InputError(
            Problem(cause, "Give this entry another name. If you never posted that one, delete it.", str(out))
        )
    content = journal_file(journal.entries, out, journal.by)
    journal.notices[:0] = publish([Result(Kind.JOURNAL, {out: content})], [])  # which replaces only a journal
    return True


def dispute(folder: Path, findings: Sequence[str], out: Path, strict: bool) -> tuple[Dispute, list[Problem]]:
    prepared = Dispute.prepare(folder, findings, strict)
    return prepared, prepared.write(out)


def _settings_among(paths: Sequence[Path], settings: Path | None) -> tuple[list[Path], Settings, list[Path]]:
    """The folders, the settings and their files: those named, or a shadow.toml among the paths or directly in one."""
    files = [path for path in paths if path.suffix.lower() == ".toml"]
    found = [*filter(None, [settings]), *files, *(p / "shadow.toml" for p in paths if (p / "shadow.toml").is_file())]
    stated = parse_settings(found[0].read_bytes(), str(found[0])) if found else Settings()
    return [path for path in paths if path not in files], stated, found


def status(paths: Sequence[Path], settings: Path | None, as_of: date, folder: Path | None, strict: bool) -> Status:
    folders, stated, files = _settings_among(paths, settings)
    standing = Status(*months_in(folders, stated), stated, as_of, strict)
    if folder is not None:
        standing.notices[:0] = write_status(standing, folder, files)
    return standing


def summary(paths: Sequence[Path], settings: Path | None, folder: Path, strict: bool) -> Summary:
    folders, stated, files = _settings_among(paths, settings)
    refuse_repeats(folders)
    found = Summary(Status(*months_in(folders, stated), stated, date.today(), strict), strict)
    found.notices[:0] = write_summary(found, folder, files)
    return found
