"""The stored run that `--since` or `diff` names."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date
from pathlib import Path

from shadow.common.problems import InputError, Problem
from shadow.market.calendar import period_text
from shadow.record.folders import folded
from shadow.record.record_file import NAME
from shadow.record.stored_run import StoredRun, month_of


def read_run(folder: Path) -> StoredRun:
    if not (folder / NAME).is_file():
        remedy = "Give the --out folder of an earlier `shadow reconcile`. On a month's first day, leave --since out."
        raise InputError(
            Problem("It holds no results." if folder.exists() else "There is no such folder.", remedy, str(folder))
        )
    return StoredRun.read(folder)


def refuse_another_bill(run: StoredRun, customer: str | None, ids: Collection[str], first: date, last: date) -> None:
    """Refuse an earlier run of another month or company. The arguments describe the later run."""
    theirs, cause = run.settings.customer, ""
    if not any(month_of(first) <= month <= month_of(last) for month in run.billed):
        before, now = period_text(run.first, run.last), period_text(first, last)
        cause = f"It holds the results of {before}, and this run is for {now}."
    elif theirs and customer and folded(theirs) != folded(customer):
        cause = f"It holds the results of {theirs}, and this run is for {customer}."
    elif run.entities and run.entities.isdisjoint(ids):
        cause = "Its bill has none of this bill's positions, so it seems to be another company's."
    if cause:
        raise InputError(Problem(cause, "Name an earlier run of the same month and company.", str(run.folder)))
