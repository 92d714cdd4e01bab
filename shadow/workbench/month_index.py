"""What the screens say of a month at a glance. It is worked out once, and kept for as long as no file changes."""

from __future__ import annotations

import zipfile
from contextlib import suppress
from dataclasses import dataclass, field

from pydantic import TypeAdapter, ValidationError

from shadow.common.exits import Exit
from shadow.common.problems import InputError, Problem, counted
from shadow.common.version import VERSION
from shadow.disk.manifest import OWN_FOLDER
from shadow.disk.publish import write_whole
from shadow.inputs.files.containers import DATA
from shadow.model.notes import Notes, SignOff
from shadow.pipeline import BILL
from shadow.record.record_file import NAME
from shadow.record.run import Run
from shadow.workbench.covered import Bearing, Scope, files_changed, files_of, outcome_of
from shadow.workbench.desk import NOTES, RESULTS, Month, digest, stamps
from shadow.workbench.examine import PRICES
from shadow.workbench.jobs import problems_in
from shadow.workbench.month_history import MonthHistory, results_in, was_an_advisory

_ADVISORY_BOX = "whether it is an advisory"


@dataclass(frozen=True)
class NextStep:
    words: str
    screen: str  # blank where it is to run


@dataclass(frozen=True)
class Covered:
    """What a run read, beside what the folder has now."""

    changed: list[str]  # the files
    scope: Scope
    settings: Bearing
    outcome: str


@dataclass(frozen=True)
class LastCheck:
    covered: Covered
    key: str  # equal for the same files and the same outcome
    verdict: str
    exit_code: Exit
    statement_total: int
    disputed: int
    open_count: int
    news: str
    next_step: NextStep


@dataclass(frozen=True)
class Signed:
    by: str
    is_qualified: bool
    covered: Covered | None  # none if its archive has gone


@dataclass(eq=False)
class MonthIndex:
    key: str
    lacking: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    is_advisory: bool = False
    check: LastCheck | None = None
    signed: Signed | None = None

    @property
    def is_damaged(self) -> bool:
        """Then it is worked out each time, to notice the repair."""
        return bool(self.problems or (self.signed and not self.signed.covered))


_STORED = TypeAdapter(MonthIndex)
_known: dict[tuple[object, str], MonthIndex] = {}


def index_of(month: Month, has_shared_prices: bool) -> MonthIndex:
    folder, prices = f"{month.desk.folder}/{month.name}", f"{month.desk.folder}/{PRICES}"
    own = (f"{folder}/{name}" for name in (BILL, DATA, NOTES, f"{RESULTS}/{NAME}"))
    key = VERSION + stamps(*own, prices if has_shared_prices else f"{prices}/{month.name}")
    index = _known.get((month.desk, month.name))
    if index is None or index.key != key or index.is_damaged:
        index = _known[month.desk, month.name] = _stored_or_made(month, key)
    return index


def _stored_or_made(month: Month, key: str) -> MonthIndex:
    path = month.folder / OWN_FOLDER / "index.json"
    with suppress(OSError, ValidationError):
        if (index := _STORED.validate_json(path.read_bytes())).key == key:
            return index
    index, notes, results = MonthIndex(key), Notes(), None
    # Whatever is wrong with one month, the others must still show.
    try:
        parts = {file.part for file in month.files}
        names = (BILL, "the bill"), (DATA, "your own files"), (PRICES, "prices")
        index.lacking, notes = [words for part, words in names if part not in parts], month.notes
    except Exception as error:
        index.problems += problems_in(error)
    try:
        if results := results_in(month.results):
            index.check = _last_check(month, notes, results)
    except Exception as error:
        index.problems += problems_in(error)
    try:
        if signed := notes.sign_off:
            run = results if results and results.id == signed.run else _in_archive(month, signed)
            index.signed = Signed(signed.by, bool(signed.despite), _covered(month, notes, run) if run else None)
    except Exception as error:
        index.problems += problems_in(error)
    index.is_advisory = notes.advisory
    with suppress(OSError, ValueError):  # it is only a copy
        if not index.is_damaged:
            write_whole(path, _STORED.dump_json(index))
    return index


def _covered(month: Month, notes: Notes, run: Run) -> Covered:
    changed, scope = files_changed(month, files_of(run)), Scope.of(month.name, run)
    is_in_doubt = run.as_advisory is None and notes.advisory  # 0.4.0's record of an advisory of the whole month
    changed += [_ADVISORY_BOX] * (notes.advisory != was_an_advisory(run) and not is_in_doubt)
    return Covered(changed, scope, Bearing.of(run.settings, scope), outcome_of(run))


def _in_archive(month: Month, signed: SignOff) -> Run | None:
    folder = month.folder / OWN_FOLDER / "signed" / digest((signed.run, signed.at))
    with suppress(OSError, KeyError, zipfile.BadZipFile, InputError):
        if not (folder / NAME).exists():
            with zipfile.ZipFile(month.folder / signed.archive) as archive:
                write_whole(folder / NAME, archive.read(f"{RESULTS}/{NAME}"))
        return results_in(folder)
    return None


def _last_check(month: Month, notes: Notes, run: Run) -> LastCheck:
    covered, changes = _covered(month, notes, run), MonthHistory(month).news
    news = f"Since the last bill: {changes.all_news or 'no new finding'}. {changes.about_the_bill}" if changes else ""
    return LastCheck(
        covered,
        digest((covered.outcome, sorted(run.bill_hashes), [path.name for path in month.earlier])),
        run.verdict.sentence,
        run.verdict.exit_code,
        run.totals.statement_total,
        run.totals.disputed,
        len(run.open_findings),
        news,
        _next_step(run, notes),
    )


def _next_step(run: Run, notes: Notes) -> NextStep:
    kinds = {reservation.kind for reservation in run.reservations}
    if kinds & {"unread", "data_unread"}:
        return NextStep("Describe the files that were not read", "files")
    if any(finding.advice for finding in run.open_findings):
        return NextStep("Look at the advised settings", "findings")
    if "undeclared" in kinds:
        return NextStep("Say what the unknown bill codes are", "codes")
    if count := len(run.open_findings):
        return NextStep(f"Work through {counted(count, 'open finding')}", "findings")
    if kinds:
        return NextStep("See what is missing", "files")
    return NextStep("Add the next bill" if notes.advisory else "Close the month", "close")
