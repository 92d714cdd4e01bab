"""Check a bill, or only see what it and the files beside it hold."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from shadow.common.arrays import distinct
from shadow.common.origins import Origins
from shadow.common.problems import InputError, Problem
from shadow.common.quoting import command_line
from shadow.common.reservations import Concern, problems_of
from shadow.compare.added_up import CodeTotal, Summaries, unchecked_lines
from shadow.compare.comparison import Comparison
from shadow.diagnose.diagnosis import Diagnosis, diagnose
from shadow.history.earlier import refuse_another_bill
from shadow.history.next_bill import Outline
from shadow.inputs.bill.issue_dates import ADVISORY, STATEMENT, called
from shadow.inputs.contents import TakenFor
from shadow.inputs.files.containers import DATA
from shadow.market.calendar import period_text
from shadow.pipeline.job import BILL, Job, Request
from shadow.record.bill_days import PositionDay
from shadow.record.record_file import NAME
from shadow.record.run import Run
from shadow.record.stored import read_run
from shadow.report.reconciliation.results import Archive, write_results
from shadow.rules.engine.expected import ExpectedBill
from shadow.verdict.exhibits.traces import traces_of
from shadow.verdict.recorded_findings import by_decision
from shadow.verdict.workings import add_workings


@dataclass
class Reconciled:
    run: Run
    diagnosis: Diagnosis
    _job: Job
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
    job = Job(request, {BILL: bill})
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
    job = Job(replace(request, data=(), advisory=False), {BILL: bill})
    with job.loaded() as (engine, bills):
        found, calendar, names = bills[BILL], engine.facts.calendar, engine.facts.positions.entities
    problems = [one.problem for one in found.reservations if one.kind in (Concern.UNREAD, Concern.OTHER_COMPANY)]
    if found.is_expected:
        problems.append(Problem("It is an expected bill, which Shadow wrote.", "Drop the bill that NYISO sent."))
    if found.outside and not found.line_count:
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
    with Job(request, {BILL: bill}).loaded() as (engine, bills):
        comparison = Comparison(engine, bills[BILL])
        gaps = [one.as_problem(engine.facts) for one in unchecked_lines(comparison) if not one.codes.isdisjoint(codes)]
        return [total for total in Summaries(comparison).by_code if total.code in codes], gaps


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
    job = Job(request, {}, bills_in_data=True)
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
