"""Journals: name the accounts, write what is left to post, and take back one that was not posted."""

from __future__ import annotations

from datetime import date
from pathlib import Path

from flask import Blueprint, Response

from shadow import pipeline
from shadow.common.problems import InputError, Problem
from shadow.history.journal import Journal
from shadow.workbench.desk import REMOVED, Month, free_path
from shadow.workbench.postings import Postings, Written
from shadow.workbench.replies import ask, bench, field, go, month_called, review
from shadow.workbench.toml_edits import merge

routes = Blueprint("journals", __name__)


@routes.post("/accounts")
def accounts() -> Response:
    stated = {
        "counterparty": field("counterparty", "the account for NYISO"),
        "default": field("default", "the account for the charges"),
    }
    return review("Name your ledger's accounts", lambda values: merge(values, {"accounts": stated}))


@routes.post("/<name>/journal")
def write(name: str) -> Response:
    month, own, by, ending = month_called(name), bench(), field("by"), "csv" if field("format") == "csv" else "xlsx"
    try:
        day = date.fromisoformat(field("date")) if field("date") else None
    except ValueError:
        raise InputError(Problem(f"'{field('date')}' is not a date.", "Write it as 2025-11-30.")) from None

    def work() -> tuple[Journal, Path]:
        with month.desk.locked():
            entry = Postings(own, month).entry(by, day)
            out = _new_name(month, f"journal {name} bill {month.bill_number}", ending)
            if entry.entries:
                pipeline.write_journal(entry, out)
        return entry, out

    entry, out = own.jobs.wait_for(work)
    return ask("journal", month=month, entry=entry, name=out.name)


def _new_name(month: Month, stem: str, ending: str) -> Path:
    """One that no journal has had, so that two downloads cannot be mistaken for each other."""
    used = {path.stem for folder in (month.journals, month.folder / REMOVED) for path in folder.glob("*")}
    names = (f"{stem} ({number})" if number > 1 else stem for number in range(1, len(used) + 2))
    return month.journals / f"{next(name for name in names if name not in used)}.{ending}"


@routes.post("/<name>/journal/take-back")
def take_back(name: str) -> Response:
    month = month_called(name)
    with month.desk.locked():
        written = _written(month, field("journal"))
        if not field("agreed"):
            return ask("journal-back", month=month, journal=written)
        path = month.journals / written.name
        month.desk.moves.make([(path, free_path(month.folder / REMOVED / path.name))])
    return go()


def _written(month: Month, name: str) -> Written:
    if found := next((one for one in Postings(bench(), month).written if one.name == name), None):
        return found
    raise InputError(Problem("This journal is no longer among the month's.", "Reload the page.", name))
