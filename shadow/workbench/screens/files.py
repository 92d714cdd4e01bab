"""Files: what each was taken for, and what is still missing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from urllib.parse import urlencode

from flask import Blueprint, Response, request

from shadow.common.problems import InputError, Problem
from shadow.inputs.contents import TakenFor
from shadow.inputs.files.containers import DATA
from shadow.inputs.prices.fetch import Fetcher
from shadow.market import constants
from shadow.market.calendar import period_text
from shadow.model import arguments
from shadow.pipeline import BILL, Checked
from shadow.workbench import replies
from shadow.workbench.desk import MONTH, PARTS, DeskFile, Month, free_path
from shadow.workbench.filing import hashes_in
from shadow.workbench.jobs import CHECK, FETCH, Job, Progress
from shadow.workbench.replies import ask, bench, file_called, go, month_called, page, state_of, table_title
from shadow.workbench.screens.bills import show_effect
from shadow.workbench.uploads import Upload, set_aside_as

routes = Blueprint("files", __name__)
_TIMEOUT, _RETRIES = 30, 2


@dataclass
class Row:
    file: DeskFile
    taken: list[TakenFor] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notices: list[Problem] = field(default_factory=list)

    def is_called(self, name: str | None) -> bool:
        """A sheet or a member of an archive has its file's name in front."""
        return name is not None and (
            name == self.file.name or name.startswith((f"{self.file.name} [", f"{self.file.name}/"))
        )

    @property
    def undescribed(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.needs_layout]

    @property
    def query(self) -> str:
        """For the screen that describes it."""
        where = {"sheet": first.file, "line": first.line or 0} if (first := next(iter(self.undescribed), None)) else {}
        return urlencode({"file": self.file.key, **where})

    @property
    def tables(self) -> str:
        return ", ".join(dict.fromkeys(table_title(BILL if t.table.startswith(BILL) else t.table) for t in self.taken))

    @property
    def days(self) -> str:
        days = [day for taken in self.taken for day in (taken.first, taken.last) if day]
        return period_text(min(days), max(days)) if days else ""

    @property
    def count(self) -> int:
        return sum(taken.rows for taken in self.taken)


def _sorted_out(month: Month, checked: Checked | None) -> tuple[list[Row], list[Problem]]:
    """Each message beside its file, and then those that are about none."""
    rows, others = [Row(file) for file in month.files], []
    if checked:
        for taken in checked.taken:
            for row in (row for row in rows if row.is_called(taken.file)):
                row.taken.append(taken)
        for problem, is_a_notice in chain(
            ((p, False) for p in (*checked.problems, *checked.gaps)), ((p, True) for p in checked.notices)
        ):
            if own := next((row for row in rows if row.is_called(problem.file)), None):
                (own.notices if is_a_notice else own.problems).append(problem)
            elif not is_a_notice:
                others.append(problem)
    return rows, others


@routes.get("/<name>/files")
def files(name: str) -> str:
    month = month_called(name)
    state, checked = state_of(month), bench().checked(month)
    rows, others = _sorted_out(month, checked)
    failures = (
        job.problems for kind in (FETCH, CHECK) if (job := bench().jobs.latest(name, kind)) and not job.is_cancelled
    )
    unmatched = checked and (
        len(checked.our_ids - checked.billed_ids) * bool(checked.billed_ids) + len(checked.unknown_places)
    )
    return page(
        "files",
        month,
        state,
        rows=rows,
        others=others,
        checked=checked,
        unmatched=unmatched,
        failures=list(chain(*failures)),
        command=month.command(
            "check", *(path for part in PARTS if (path := month.path_of(part)).exists()), *month.flags
        ),
    )


@routes.post("/upload")
def upload() -> Response:
    return _receive(replies.field("month"), otherwise=DATA)


@routes.post("/<name>/bill")
def next_bill(name: str) -> Response:
    return _receive(month_called(name).name, otherwise=BILL)


def _receive(name: str, otherwise: str) -> Response:
    received = Upload(bench().staging.new())
    try:
        received.receive(request.files.getlist("files"))
        name = received.sort(bench().store.settings, name, otherwise)
    except BaseException:
        bench().staging.discard(received.stage)
        raise
    if not name:
        return ask("place", upload=received, month="", clashes=[])
    return _place(received, name, None)


@routes.post("/place")
def place() -> Response:
    received = Upload(bench().staging.called(request.form["upload"]))
    return _place(
        received, replies.field("month"), request.form.getlist("replace") if "asked" in request.form else None
    )


def _place(received: Upload, name: str, may_replace: Sequence[str] | None) -> Response:
    if not MONTH.fullmatch(name):
        raise InputError(Problem(f"'{name}' is not a month.", "Write it as 2024-11."))
    month = Month(bench().desk, name)
    if may_replace is None and (clashes := received.clashes(month)):
        return ask("place", upload=received, month=name, clashes=clashes)
    others = received.place(month, may_replace or ())
    # A whole folder may be dropped again, with the bill that is there already.
    if received.bill.exists() and not (others and hashes_in(received.bill) <= hashes_in(month.path_of(BILL))):
        return show_effect(month, received, others)
    bench().staging.discard(received.stage)
    return go(f"/{name}/files")


@routes.post("/<name>/move")
def move(name: str) -> Response:
    month = month_called(name)
    with month.desk.locked():
        file, part = file_called(month, request.form["file"]), request.form["to"]
        target = free_path(month.home_of(part) / file.path.name) if part in PARTS else set_aside_as(month, file.path)
        month.desk.moves.make([(file.path, target)])
    return go()


@routes.post("/<name>/advisory")
def advisory(name: str) -> Response:
    month_called(name).change_notes(lambda notes: {"advisory": "advisory" in request.form})
    return go()


@routes.post("/<name>/fetch")
def fetch(name: str) -> Response:
    month, downloads, has_buses = month_called(name), bench().downloads, "generators" in request.form

    def work(progress: Progress) -> None:
        fetcher = Fetcher(month.home_of("prices"), downloads, _TIMEOUT, _RETRIES, False, progress)
        results = fetcher.fetch([arguments.month(name)[0]], lambda first: constants.archives(first, has_buses))
        if problems := [result for _, result in results if isinstance(result, Problem)]:
            raise InputError(*problems)

    bench().jobs.start(Job(name, FETCH, f"Fetching the prices of {month.title}"), work)
    return go()
