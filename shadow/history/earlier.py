"""Whether a stored run is one that another can be held against."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date

from shadow.common.problems import InputError, Problem
from shadow.market.calendar import iso_month, period_text
from shadow.record.folders import folded
from shadow.record.run import Run


def refuse_another_bill(run: Run, customer: str | None, ids: Collection[str], first: date, last: date) -> None:
    """Refuse an earlier run of another month or company. The arguments describe the later run."""
    theirs, cause = run.settings.customer, ""
    if not any(iso_month(first) <= month <= iso_month(last) for month in run.months):
        cause = f"It holds the results of {run.period}, and this run is for {period_text(first, last)}."
    elif theirs and customer and folded(theirs) != folded(customer):
        cause = f"It holds the results of {theirs}, and this run is for {customer}."
    elif run.positions and run.positions.isdisjoint(ids):
        cause = "Its bill has none of this bill's positions, so it seems to be another company's."
    if cause:
        raise InputError(Problem(cause, "Name an earlier run of the same month and company.", str(run.folder)))
