"""Close: the checklist, the journal, the close pack, a rebill and the sign-off."""

from __future__ import annotations

import shutil
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from flask import Blueprint, Response, request

from shadow import pipeline
from shadow.common.problems import InputError, Problem, counted
from shadow.disk.on_windows import rename
from shadow.model import arguments
from shadow.model.notes import SignOff
from shadow.record.run import Run
from shadow.workbench.desk import Month, free_path, now
from shadow.workbench.month_state import MonthState
from shadow.workbench.replies import ask, bench, field, go, month_called, page, review, state_of
from shadow.workbench.shown_results import files_of, hash_of, results_in, since
from shadow.workbench.toml_edits import merge
from shadow.workbench.uploads import Upload

routes = Blueprint("close", __name__)


def checklist(standing: MonthState) -> list[tuple[bool, str]]:
    """Each item: whether it is done, and its words."""
    results, changed = standing.results, standing.changed_since_the_run
    if results is None:
        return [(False, "The bill has not been checked.")]

    def item(is_done: bool, if_done: str, if_not: str) -> tuple[bool, str]:
        return is_done, if_done if is_done else if_not

    count = len(results.open_findings)
    doubts = sum(one.kind != "invoice" for one in results.reservations)
    items = [
        item(not changed, "The results are of today's files.", f"Since the last run, {changed} changed."),
        item(not doubts, "Nothing is missing or in doubt.", f"{counted(doubts, 'thing')} could make a figure wrong."),
        item(not count, "No finding is open.", f"{counted(count, 'finding')} {'is' if count == 1 else 'are'} open."),
    ]
    if any(one.statement is not None for one in results.invoices):
        agree = all(one.kind != "invoice" for one in results.reservations)
        items.append(item(agree, "Each invoice agrees with the statement.", "An invoice differs from the statement."))
    return items


@routes.get("/<name>/close")
def close(name: str) -> str:
    month = month_called(name)
    state, standing, rebill = state_of(month), MonthState(month, bench().store), None
    with suppress(InputError):
        earlier = results_in(month.earlier[-1] / "results") if month.earlier else None
        rebill = (
            since(earlier, standing.results)
            if earlier and standing.results and not standing.changed_since_the_run
            else None
        )
    return page(
        "close",
        month,
        state,
        checklist=checklist(standing),
        rebill=rebill,
        settings=bench().store.settings,
        journals=sorted(path.name for path in (month.folder / "journals").glob("*.*") if not path.name.startswith(".")),
        has_pack=(month.folder / "pack" / "summary.html").exists(),
    )


@routes.post("/accounts")
def accounts() -> Response:
    stated = {
        "counterparty": field("counterparty", "the account for NYISO"),
        "default": field("default", "the account for the charges"),
    }
    return review("Name your ledger's accounts", lambda values: merge(values, {"accounts": stated}))


@routes.post("/<name>/journal")
def journal(name: str) -> Response:
    month, own, by = month_called(name), bench(), field("by") or None
    less = month.earlier[-1] / pipeline.BILL if field("change") and month.earlier else None
    stem = f"{'change' if less else 'journal'} {name} bill {len(month.earlier) + 1}{' by group' * bool(by)}"
    out = free_path(month.folder / "journals" / f"{stem}.{'csv' if field('format') == 'csv' else 'xlsx'}")
    entry = own.jobs.wait_for(
        lambda: pipeline.journal(
            month.path_of(pipeline.BILL), pipeline.Posted(less=less), month.request(), None, None, by
        )
    )
    pipeline.write_journal(entry, out)
    return ask("journal", month=month, entry=entry, name=out.name)


@routes.post("/<name>/pack")
def pack(name: str) -> Response:
    """Of this month, and of those before it for as far back as each has results."""
    month, desk, folders = month_called(name), bench().desk, list[Path]()
    each = month
    while each.all_results:
        folders[:0] = each.all_results
        each = Month(desk, f"{arguments.month(each.name)[0] - timedelta(1):%Y-%m}")
    settings = desk.settings_path if desk.settings_path.exists() else None
    bench().jobs.wait_for(lambda: pipeline.summary(folders, settings, month.folder / "pack", strict=True))
    return go()


@routes.post("/<name>/rebill")
def rebill(name: str) -> Response:
    """The bill and its results so far are kept under earlier/."""
    month, received = month_called(name), Upload(bench().desk)
    bill, stands = month.path_of(pipeline.BILL), field("how") == "beside"
    try:
        received.receive(request.files.getlist("files"))
        with month.desk.locked():
            standing = MonthState(month, bench().store)
            if standing.results is None or standing.changed_since_the_run or bench().jobs.current:
                raise InputError(
                    Problem("Check the present bill first, so that the rebill has results to be held against.")
                )
            ready = month.desk.own / "earlier"
            shutil.rmtree(ready, ignore_errors=True)
            for path in (bill, month.results):
                shutil.copytree(path, ready / path.name)
            (month.folder / "earlier").mkdir(exist_ok=True)
            rename(
                ready, month.folder / "earlier" / str(1 + max((int(path.name) for path in month.earlier), default=0))
            )
            if stands:
                for path in list(received.folder.iterdir()):
                    rename(path, free_path(bill / path.name))
            else:
                rename(bill, ready)  # earlier/ has its copy
                rename(received.folder, bill)
                shutil.rmtree(ready, ignore_errors=True)
    finally:
        received.discard()
    bench().start_run(month)
    return go()


@routes.post("/<name>/sign")
def sign(name: str) -> Response:
    month, by, own = month_called(name), field("by", "your name"), bench()
    standing = MonthState(month, own.store)
    results = standing.results
    if results is None or standing.changed_since_the_run or results.id != field("run"):
        raise InputError(Problem("The results on this page are out of date.", "Check the bill again, and then sign."))
    if not all(is_done for is_done, _ in checklist(standing)) and not field("regardless"):
        raise InputError(Problem("The checklist is not complete.", "Finish it, or tick that you sign all the same."))
    at = now()
    archive = free_path(month.folder / "signed" / f"{name} signed {at[:10]}.zip")

    def approve(outcome: Run) -> None:
        shown = results.verdict.sentence, results.totals.difference, set(files_of(results).values())
        hashes = {file.sha256 for file in outcome.inputs if file.role != "settings"}
        if (outcome.verdict.sentence, outcome.totals.difference, hashes) != shown:
            raise InputError(
                Problem("A new run gives other results than those shown.", "Check the bill again, and then sign.")
            )

    outcome = own.jobs.wait_for(lambda: own.run(month, lambda stage: None, archive, approve))
    signed = SignOff(
        by=by,
        at=at,
        verdict=outcome.verdict.sentence,
        run=outcome.id,
        archive=f"signed/{archive.name}",
        files=files_of(results),
        settings=hash_of(outcome.settings),
    )
    month.change_notes(lambda notes: {"sign_offs": (*notes.sign_offs, signed)})
    return go()
