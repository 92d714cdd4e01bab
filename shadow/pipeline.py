"""Wires the rooms together, for the command line and the Python API alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from shadow.compare.comparison import Comparison
from shadow.compare.rebill import Rebill
from shadow.diagnose.diagnosis import diagnose
from shadow.diagnose.rebill import Movements
from shadow.inputs.contents import TakenFor
from shadow.inputs.files.containers import DATA, PREFER
from shadow.inputs.intake import Inbox
from shadow.model.bill import Bill
from shadow.model.problems import InputError, Problem, first_few
from shadow.model.quoting import command_line
from shadow.model.settings import Book, Settings
from shadow.report.rebill import RebillReport
from shadow.report.results import Archive, write_results
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.expected import ExpectedBill
from shadow.rules.show.explain import Explained, explain_line
from shadow.verdict.outcome import InputFile, Outcome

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


class _Run:
    def __init__(self, request: Request, bills: Mapping[str, Any], bills_in_data: bool = False) -> None:
        self.request = request
        self.inbox = Inbox(bills, request.data, request.settings, request.prefer, request.progress)
        self.notices: list[Problem] = []
        self.book = RuleBook(self.inbox.settings.changed(rules=request.rules or self.inbox.settings.rules))
        try:
            codes = self.book.codes
        except InputError as refusal:
            self.inbox.log.refuse.add(*refusal.problems)
            codes = RuleBook(Settings()).codes
        self.inbox.read_tables([code for code, _ in codes], self.book.rates, bills_in_data)

    @contextmanager
    def loaded(self, versions: Mapping[str, int | None] | None = None) -> Iterator[tuple[Engine, dict[str, Bill]]]:
        """The work inside runs beside the quality checks. Nothing leaves it unless they pass."""
        try:
            facts, bills = self.inbox.load(self.inbox.calendar(self.request.first, self.request.last), versions or {})
            self.request.progress("Settling")
            yield Engine(self.book, facts), bills
        except InputError as refusal:
            self.inbox.log.refuse.add(*refusal.problems)
        except Exception:
            self.inbox.verdict()  # input that the checks refuse may break anything, and is the better message
            raise
        self.notices = self.inbox.verdict()

    @property
    def inputs(self) -> list[InputFile]:
        return [InputFile(given.name, given.role, given.sha256) for given in self.inbox.given]

    @property
    def paths(self) -> list[Path]:
        """The files that no result may replace."""
        return [*(given.path for given in self.inbox.given if given.path), *self.inbox.arguments]


@dataclass
class Reconciled:
    outcome: Outcome
    _run: _Run

    @property
    def bill_has_data(self) -> bool:
        """Whether tables, prices or settings came from what was passed as the bill."""
        inbox = self._run.inbox
        return any(given.role == BILL and given.argument in inbox.data_paths for given in inbox.given)

    def write(self, folder: Path, archive: Path | None = None, flags: Sequence[str] = ()) -> None:
        """`flags` are the options that the archive's command needs besides its paths."""
        write_results(self.outcome, folder, self._run.paths, self._archive(archive, flags) if archive else None)

    def _archive(self, path: Path, flags: Sequence[str]) -> Archive:
        inputs: dict[str, tuple[Path, str]] = {}
        for given in self._run.inbox.given:
            name = f"{given.role}/{given.name}".replace("/../", "/")
            while name in inputs:
                name = name.replace("/", "/_/", 1)
            assert given.path is not None
            inputs[name] = given.path, given.sha256
        roles = {given.role for given in self._run.inbox.given}
        words = ["shadow", "reconcile", BILL]
        if DATA in roles:
            words.append(DATA)
        words += ["--out", "rerun"]
        if PREFER in roles:
            words += ["--prefer", PREFER]
        words += [word for name in inputs if name.startswith("settings/") for word in ("--settings", name)]
        return Archive(path, inputs, command_line([*words, *flags]) + "\n")


def reconcile(bill: Any, request: Request, bill_version: int | None = None, **options: Any) -> Reconciled:
    """`options` are those of `Outcome`."""
    run = _Run(request, {BILL: bill})
    with run.loaded({BILL: bill_version}) as (engine, bills):
        comparison = Comparison(engine, bills[BILL])
        request.progress("Diagnosing")
        outcome = Outcome(diagnose(comparison), **options)
    outcome.inputs, outcome.input_notices = run.inputs, run.notices
    return Reconciled(outcome, run)


@dataclass
class Settled:
    expected: ExpectedBill
    notices: list[Problem]
    paths: list[Path]  # those that the expected bill must not replace


def settle(request: Request) -> Settled:
    run = _Run(request, {})
    with run.loaded() as (engine, _):
        expected = ExpectedBill(engine)
    # An earlier expected bill among the data is no input, so it can be written again.
    earlier = {given.path for given in run.inbox.spare_bills}
    return Settled(expected, run.notices, [path for path in run.paths if path not in earlier])


def explain(request: Request, entity: str, code: str, day: date, hour: int | None) -> Explained:
    with _Run(replace(request, first=day, last=day), {}).loaded() as (engine, _):
        explained = explain_line(engine, entity, code, hour)
    return explained


def diff(
    old: Any, new: Any, request: Request, old_version: int | None, new_version: int | None, folder: Path
) -> RebillReport:
    run = _Run(request, {OLD: old, NEW: new})
    has_positions, movements = bool(run.inbox.tables), None
    with run.loaded({OLD: old_version, NEW: new_version}) as (engine, bills):
        rebill = Rebill(bills[OLD], bills[NEW], run.book, engine.facts.calendar)
        if has_positions:
            request.progress("Diagnosing")
            before, after = (diagnose(Comparison(engine, bills[name])) for name in (OLD, NEW))
            movements = Movements(before, after, bills[NEW].has_day)
    if rebill.days_not_restated:
        days = first_few(engine.facts.calendar.iso_dates[day] for day in rebill.days_not_restated)
        run.notices.insert(0, Problem(f"The new bill has no lines for {days}, so those days were not compared."))
    unread = list(dict.fromkeys(bills[OLD].unread + bills[NEW].unread))
    participant = run.book.settings.participant
    report = RebillReport(rebill, engine.facts, participant, movements, run.inputs, run.notices, unread)
    report.write(folder, run.paths)
    return report


@dataclass
class Checked:
    taken: list[TakenFor]
    problems: list[Problem]
    gaps: list[Problem]
    notices: list[Problem]


def check(request: Request) -> Checked:
    run, gaps, problems = _Run(request, {}, bills_in_data=True), [], []
    inbox = run.inbox
    try:
        if request.first or inbox.covered(BILL, "schedules", "loads"):
            with run.loaded() as (engine, bills):
                gaps = ExpectedBill(engine).gaps
                for bill in bills.values():
                    Comparison(engine, bill)
        else:
            gaps = inbox.check_prices_alone()
            inbox.verdict()
    except InputError as refusal:
        problems = refusal.problems
    return Checked(
        sorted(set(inbox.taken), key=lambda taken: (taken.file, taken.table)),
        problems,
        gaps,
        inbox.log.notice.listed(),
    )
