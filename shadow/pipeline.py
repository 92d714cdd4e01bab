"""Wires the rooms together, for the command line and the Python API alike."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

from shadow.account.account import with_every_rule
from shadow.account.beyond import Beyond, at_odds, days_lacking
from shadow.account.changes import Rebill
from shadow.account.estimated import Estimates
from shadow.account.versions import Versions
from shadow.common.arrays import distinct
from shadow.common.origins import Origins
from shadow.common.problems import InputError, Problem
from shadow.common.quoting import command_line
from shadow.common.reservations import Concern, Reservation, in_order, problems_of
from shadow.compare.added_up import CodeTotal, Summaries, unchecked_lines
from shadow.compare.comparison import Comparison
from shadow.diagnose.diagnosis import Diagnosis, diagnose
from shadow.disk.manifest import Kind, Written
from shadow.disk.publish import Result, publish
from shadow.history.both_sides import JournalRequest
from shadow.history.earlier import refuse_another_bill
from shadow.history.history import held_against
from shadow.history.journal import Journal
from shadow.history.matcher import refuse_unknown_columns
from shadow.history.months import months_in
from shadow.history.next_bill import Outline
from shadow.history.rebilled import RebilledFindings
from shadow.history.status import Status
from shadow.history.summary import Summary
from shadow.inputs.bill.issue_dates import ADVISORY, STATEMENT, called
from shadow.inputs.contents import TakenFor
from shadow.inputs.files.containers import DATA
from shadow.inputs.intake import Intake, Sources
from shadow.inputs.journals import read_journals
from shadow.inputs.kept import Kept
from shadow.inputs.settings.settings_file import parse_settings
from shadow.market.calendar import month_of, period_text
from shadow.model.bill import Bill
from shadow.model.postings import JournalEntry
from shadow.model.schema import Schema
from shadow.model.settings import Book, Settings
from shadow.nyiso.built_in import built_in, estimates
from shadow.record.bill_days import PositionDay
from shadow.record.folders import refuse_repeats
from shadow.record.record_file import NAME
from shadow.record.run import InputFile, Run
from shadow.record.stored import read_run
from shadow.report.diff_files import RebillReport, bill_name
from shadow.report.journal_file import journal_file
from shadow.report.line_tables import expected_file
from shadow.report.packet.dispute import Dispute
from shadow.report.reconciliation.results import Archive, write_results
from shadow.report.runs_compared import RunsCompared
from shadow.report.status_files import write_status
from shadow.report.summary.pack import write_summary
from shadow.rules.declared.compiler import with_charges
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.expected import ExpectedBill
from shadow.rules.engine.stand_ins import stand_ins
from shadow.rules.show.explain import Explained, explain_line, needs_the_month
from shadow.verdict.exhibits.traces import traces_of
from shadow.verdict.outcome import Circumstances, conclude
from shadow.verdict.recorded_findings import by_decision
from shadow.verdict.workings import add_workings

BILL, OLD, NEW = "bill", "old bill", "new bill"


@dataclass(frozen=True)
class Request:
    """What figures are computed from."""

    data: Any = ()
    settings: str | Path | Mapping[str, Any] | None = None
    rules: Book | None = None
    prefer: Any = ()
    first: date | None = None
    last: date | None = None
    progress: Callable[[str], None] = lambda stage: None
    strict: bool = True
    catalogue: Catalogue | None = None  # by default, the built-in roles and rules
    kept: Kept | None = None  # from the runs before, under --watch
    advisory: bool = False  # whether the bill is the month to date
    company: str | None = None

    @property
    def asked(self) -> tuple[date, date]:
        return self.first or date.min, self.last or date.max


def schema_under(catalogue: Catalogue, settings: Settings) -> Schema:
    catalogue = with_charges(catalogue, settings)
    refuse_unknown_columns(catalogue, settings)
    return catalogue.schema


class _Job:
    def __init__(self, request: Request, bills: Mapping[str, Any], bills_in_data: bool = False) -> None:
        self.request = request
        catalogue = request.catalogue or built_in()
        sources = Sources(bills, request.data, request.settings, request.prefer, request.company)
        self.intake = Intake(sources, partial(schema_under, catalogue), request.progress, request.kept)
        self.catalogue = with_charges(catalogue, self.intake.settings)
        self.settings = self.intake.settings.changed(rules=request.rules or self.intake.settings.rules)
        self.notices: list[Problem] = []
        try:
            codes = RuleBook(self.catalogue, self.settings).codes
        except InputError as refusal:
            self.intake.log.refuse.add(*refusal.problems)
            codes = RuleBook(self.catalogue, Settings()).codes
        self.intake.read_tables(codes, bills_in_data)

    @contextmanager
    def loaded(self, versions: Mapping[str, int | None] | None = None) -> Iterator[tuple[Engine, dict[str, Bill]]]:
        """The work inside runs beside the quality checks. Nothing leaves it unless they pass."""
        try:
            calendar = self.intake.calendar(
                self.request.first, self.request.last, self.request.advisory, versions or {}
            )
            book = RuleBook(self.catalogue, self.settings, self.intake.inputs_given(calendar))
            book.codes  # noqa: B018 (every command refuses codes that clash under these inputs)
            facts, bills = self.intake.load(calendar, book.prices_needed(calendar.dates), book.looks_back)
            self.request.progress("Settling")
            engine = Engine(book, facts)
            self.versions = Versions(engine)
            yield engine, {name: self.versions.latest(bill) for name, bill in bills.items()}
        except InputError as refusal:
            self.intake.log.refuse.add(*refusal.problems)
        except Exception:
            self.intake.finish()  # input that the checks refuse may break anything, and is the better message
            raise
        self.notices = self.intake.finish() + self.versions.notices

    @property
    def reservations(self) -> list[Reservation]:
        """Those about the data. Each bill has its own."""
        return in_order(self.intake.log.reservations)

    @property
    def inputs(self) -> list[InputFile]:
        return [InputFile(given.name, given.role, given.sha256) for given in self.intake.given]

    def concluded(self, diagnosis: Diagnosis, **options: Any) -> Run:
        """`options` are the rest of its `Circumstances`."""
        about = self.inputs, self.reservations, self.notices, self.request.asked, self.request.strict
        return conclude(diagnosis, Circumstances(*about, self.request.advisory, **options))

    @property
    def paths(self) -> list[Path]:
        """The files that no result may replace."""
        return [*(given.path for given in self.intake.given if given.path), *self.intake.arguments]


@dataclass
class Reconciled:
    run: Run
    diagnosis: Diagnosis
    _job: _Job
    _data_arguments: str = "DATA..."

    @property
    def _bill_has_data(self) -> bool:
        """Whether tables, prices or settings came from what was passed as the bill."""
        intake = self._job.intake
        return any(given.role == BILL and given.argument in intake.data_paths for given in intake.given)

    def cite(self, bill: Path, flags: Sequence[str]) -> None:
        """Let the report give the `explain` command for this run's data. `flags` are those that it needs."""
        data = self._job.request.data
        paths = [bill, *data] if self._bill_has_data or not data else data
        self._data_arguments = command_line([*map(Path.as_posix, paths), *flags])

    def refuse_if_changed(self) -> None:
        self._job.intake.refuse_if_changed()

    def write(
        self, folder: Path, archive: Path | None = None, flags: Sequence[str] = (), texts: Mapping[str, str] = {}
    ) -> None:
        """`flags` are the options that the archive's command needs besides its paths. `texts` go into it by name."""
        assert self.run.exhibits is not None
        add_workings(self.run, self.diagnosis)
        self.run.exhibits.traced = traces_of(self.diagnosis, self._data_arguments)
        kept = write_results(
            self.run, folder, self._job.paths, self._archive(archive, flags, texts) if archive else None
        )
        self.run.notices[:0], self.run.folder = kept, folder

    def _archive(self, path: Path, flags: Sequence[str], texts: Mapping[str, str]) -> Archive:
        intake = self._job.intake
        inputs, arguments = intake.to_archive()
        words = ["shadow", "reconcile", *(name for name, role in arguments if role in (BILL, DATA)), "--out", "rerun"]
        words += [f"--{role}={name}" for name, role in arguments if role not in (BILL, DATA)]
        texts = {"command.txt": command_line([*words, *flags]) + "\n", **texts}
        return Archive(path, inputs, texts, intake.refuse_if_changed)


def reconcile(
    bill: Any, request: Request, bill_version: int | None = None, since: Path | None = None, **options: Any
) -> Reconciled:
    """`since` is an earlier run's folder, and `options` are the rest of the run's `Circumstances`."""
    if since and not (since / NAME).is_file():
        remedy = "Give the --out folder of an earlier `shadow reconcile`. On a month's first day, leave --since out."
        cause = "It holds no results." if since.exists() else "There is no such folder."
        raise InputError(Problem(cause, remedy, str(since)))
    earlier = read_run(since) if since else None
    job = _Job(request, {BILL: bill})
    with job.loaded({BILL: bill_version}) as (engine, bills):
        if earlier:
            calendar, ids = engine.facts.calendar, engine.facts.positions.entities
            refuse_another_bill(earlier, job.settings.customer, ids, calendar.first, calendar.last)
        comparison = Comparison(engine, bills[BILL])
        request.progress("Diagnosing")
        diagnosis = diagnose(comparison, by_decision)
    return Reconciled(job.concluded(diagnosis, earlier=earlier, **options), diagnosis, job)


def outline(bill: Path, request: Request) -> Outline:
    """What a bill has of the period. One that is not wholly read, or is another month's or company's, is refused."""
    job = _Job(replace(request, data=(), advisory=False), {BILL: bill})
    with job.loaded() as (engine, bills):
        found, calendar, names = bills[BILL], engine.facts.calendar, engine.facts.positions.entities
    problems = [one.problem for one in found.reservations if one.kind in (Concern.UNREAD, Concern.OTHER_COMPANY)]
    if found.is_expected:
        problems.append(Problem("It is an expected bill, which Shadow wrote.", "Drop the bill that NYISO sent."))
    # A stray line or two do not make it this month's.
    if found.outside and not found.has_day.all() and found.outside.line_count > 10 * found.line_count:
        days = found.outside.calendar
        problems.append(Problem(f"It is a bill of {period_text(days.first, days.last)}.", "Drop it on Months."))
    if problems:
        raise InputError(*problems)
    entities, periods = (some.tolist() for some in calendar.unkey(found.position_days))
    positions = (
        PositionDay(names[entity], calendar.dates[period % calendar.days], period >= calendar.days)
        for entity, period in zip(entities, periods, strict=True)
    )
    files = {int(n) for lines in found.codes.values() for n in distinct(Origins.file_number(lines.origin))}
    kinds = {called(engine.facts.origins.files[number]) for number in files}
    versions = {calendar.iso_dates[day]: version for day, version in found.versions_by_day.items()}
    codes = frozenset(code for code, _ in found.codes)
    return Outline(frozenset(positions), codes, versions, kinds == {ADVISORY}, STATEMENT in kinds)


def try_codes(bill: Any, request: Request, codes: Collection[str]) -> tuple[list[CodeTotal], list[Problem]]:
    """How these codes' billed lines compare, with no diagnosis; and why any go unchecked."""
    with _Job(request, {BILL: bill}).loaded() as (engine, bills):
        comparison = Comparison(engine, bills[BILL])
        gaps = [one.as_problem(engine.facts) for one in unchecked_lines(comparison) if not one.codes.isdisjoint(codes)]
        return [total for total in Summaries(comparison).by_code if total.code in codes], gaps


def diff_results(old: Path, new: Path, folder: Path, strict: bool) -> RunsCompared:
    before, after = read_run(old), read_run(new)
    refuse_another_bill(before, after.settings.customer, after.positions or before.positions, after.first, after.last)
    report = RunsCompared(held_against(before, after).changes, after, strict)
    report.write(folder)
    return report


@dataclass
class Settled:
    expected: ExpectedBill
    reservations: list[Reservation]
    notices: list[Problem]
    paths: list[Path]  # those that the expected bill must not replace
    estimates: Estimates | None = None

    def write(self, out: Path) -> None:
        content = expected_file(self.expected, out, not self.reservations, self.estimates)
        self.notices[:0] = publish([Result(Kind.EXPECTED_BILL, {out: content})], self.paths)


def settle(request: Request) -> Settled:
    job = _Job(request, {})
    with job.loaded() as (engine, _):
        expected = ExpectedBill(engine)
        left_out = [] if request.first or request.last else engine.monthly_lines_left_out()
        reservations = in_order([*job.reservations, *expected.reservations(), *left_out])
    return Settled(expected, reservations, expected.notices() + job.notices, job.paths)


def estimate(request: Request) -> Settled:
    """Settle once to see what is missing, and again with rows that stand in for it."""
    import pandas as pd

    firm = settle(request := replace(request, kept=request.kept or Kept()))
    calendar, filled = firm.expected.facts.calendar, stand_ins(firm.expected.engine, estimates())
    data = [request.data, {name: pd.DataFrame(columns) for name, columns in filled.tables.items()}]
    settled = settle(replace(request, data=data, first=calendar.first, last=calendar.last)) if filled.tables else firm
    left_out = [] if request.first or request.last else firm.expected.engine.monthly_lines_left_out()
    settled.reservations = in_order([*settled.reservations, *filled.reservations, *left_out])
    settled.estimates = Estimates(settled.expected, firm.expected, filled.sentences)
    return settled


def explain(
    request: Request, entity: str, code: str, day: date, hour: int | None
) -> tuple[Explained, list[Reservation]]:
    job = _Job(request, {})
    first, last = month_of(day) if needs_the_month(RuleBook(job.catalogue, job.settings), code) else (day, day)
    job.request = replace(request, first=first, last=last)
    with job.loaded() as (engine, _):
        is_billed_id = entity in engine.facts.positions.entities
        explained = explain_line(
            engine, entity if is_billed_id else job.settings.ids.get(entity, entity), code, day, hour
        )
    return explained, job.reservations


def diff(
    old: Any, new: Any, request: Request, old_version: int | None, new_version: int | None, folder: Path
) -> RebillReport:
    request, versions = replace(request, kept=Kept()), {OLD: old_version, NEW: new_version}
    job = _Job(request, {OLD: old, NEW: new})
    has_positions = bool(job.intake.frames)
    with job.loaded(versions) as (engine, bills):
        book, restated = with_every_rule(engine.book), job.versions.restated(bills[OLD], bills[NEW])
        rebill = Rebill(bills[OLD], restated, bills[NEW].has_period, book)
    days = list(rebill.days_not_restated) if rebill.shares_a_day else []
    remedy = "Add the rest of the new bill. If it restates only some days, give those with --from and --to."
    reservations = [*job.reservations, *days_lacking(days, "which the old one has", remedy)]
    findings = None
    if has_positions and rebill.shares_a_day:
        # A finding may reach beyond the period, so the old bill is checked on all its days of these months.
        whole = _with_the_rest_of_its_months(bills[OLD])
        if whole == (engine.facts.calendar.first, engine.facts.calendar.last):
            before, after = _both_runs(job, engine, bills[OLD], restated)
        else:
            wider = _Job(replace(request, first=whole[0], last=whole[1]), {OLD: old, NEW: new})
            with wider.loaded(versions) as (wide_engine, wide):
                rebilled = wider.versions.restated(wide[OLD], wide[NEW].within(*request.asked))
            before, after = _both_runs(wider, wide_engine, wide[OLD], rebilled)
        findings = RebilledFindings(before, after, {code for code, _ in engine.book.codes})
        calendar = engine.facts.calendar
        its_days = {calendar.dates[period % calendar.days] for period in bills[NEW].has_period.nonzero()[0]}
        reservations += (one for one in after.reservations if one.kind is Concern.UNCHECKED and one.days & its_days)
    for account in rebill.accounts:
        beyond = Beyond(account.bill, book, engine.facts.origins)
        reservations += beyond.reservations(account.total)
        reservations += at_odds(account, engine.facts.origins) if rebill.changes else ()
        job.notices[:0] = [aside.problem for aside in beyond.asides]
    names = [bill_name(bills[role], [file.name for file in job.inputs if file.role == role]) for role in (OLD, NEW)]
    report = RebillReport(
        rebill,
        engine.facts,
        job.settings,
        findings,
        job.inputs,
        job.notices,
        in_order(reservations),
        names,
        request.strict,
    )
    job.notices[:0] = report.write(folder, job.paths)
    return report


def _with_the_rest_of_its_months(bill: Bill) -> tuple[date, date]:
    first, last, outside = bill.calendar.first, bill.calendar.last, bill.outside
    days = compress(outside.calendar.dates, outside.has_day) if outside else ()
    near = [first, last, *(day for day in days if month_of(first)[0] <= day <= month_of(last)[1])]
    return min(near), max(near)


def _both_runs(job: _Job, engine: Engine, old: Bill, new: Bill) -> tuple[Run, Run]:
    job.request.progress("Diagnosing")
    # What a rebill changed does not depend on the invoices.
    diagnoses = (diagnose(Comparison(engine, replace(bill, invoices=[])), by_decision) for bill in (old, new))
    before, after = map(job.concluded, diagnoses)
    return before, after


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
    job = _Job(request, {BILL: bill} if posted.less is None else {OLD: posted.less, BILL: bill})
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


@dataclass
class Checked:
    taken: list[TakenFor]
    problems: list[Problem]
    gaps: list[Problem]
    notices: list[Problem]
    our_ids: set[str]
    billed_ids: set[str]
    unknown_places: list[str]


def check(request: Request) -> Checked:
    job = _Job(request, {}, bills_in_data=True)
    gaps: list[Problem] = []
    problems: list[Problem] = []
    intake = job.intake
    ours, billed, places = intake.names_used()
    try:
        if request.first or intake.default_period:
            with job.loaded() as (engine, bills):
                gaps = ExpectedBill(engine).gaps
                for bill in bills.values():
                    Comparison(engine, bill).scope.refuse_wrong_levels()
                    gaps = gaps + problems_of(bill.reservations)
        else:
            gaps = intake.check_prices_alone()
            intake.finish()
    except InputError as refusal:
        problems = refusal.problems
    return Checked(
        sorted(set(intake.taken), key=lambda taken: (taken.file, taken.table)),
        problems,
        [*problems_of(job.reservations), *gaps],
        intake.log.notice.listed(),
        ours,
        billed,
        sorted(place for place in places if not intake.is_a_location(place)),
    )
