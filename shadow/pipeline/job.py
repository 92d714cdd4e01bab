"""One command's inputs, read and checked, and the engine that settles them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from shadow.account.versions import Versions
from shadow.common.problems import InputError, Problem
from shadow.common.reservations import Reservation, in_order
from shadow.diagnose.diagnosis import Diagnosis
from shadow.history.matcher import refuse_unknown_columns
from shadow.inputs.intake import Intake, Sources
from shadow.inputs.kept import Kept
from shadow.model.bill import Bill
from shadow.model.schema import Schema
from shadow.model.settings import Book, Settings
from shadow.nyiso.built_in import built_in
from shadow.record.run import InputFile, Run
from shadow.rules.declared.compiler import with_charges
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.engine.engine import Engine
from shadow.verdict.outcome import Circumstances, conclude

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


class Job:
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
