"""`shadow.settle` and `shadow.reconcile`. Heavy imports wait for the call, which keeps `shadow --help` quick."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from shadow.common.problems import InputError, Problem
from shadow.model import arguments

if TYPE_CHECKING:
    from pandas import DataFrame

    from shadow.pipeline import Request

__all__ = ["InputError", "reconcile", "settle"]

SettingsSource = str | PathLike[str] | Mapping[str, Any] | None
Day = str | date | None
Dollars = str | int | Decimal | None


def request(
    data: Any,
    settings: SettingsSource,
    rules: str | None,
    prefer: Any,
    period: tuple[str | None, Day, Day],
    progress: Callable[[str], None] = lambda stage: None,
    strict: bool = True,
    advisory: bool = False,
    company: str | None = None,
) -> Request:
    """For the commands too. It starts the quality checks' subprocess, so that it imports while we do."""
    from shadow.inputs.quality.gate import start_worker

    book, days = arguments.book(rules), arguments.period(*period)
    start_worker()
    from shadow.pipeline import Request

    stated = Path(settings) if isinstance(settings, str | PathLike) else settings
    return Request(
        data or (),
        stated,
        book,
        () if prefer is None else prefer,
        *days,
        progress,
        strict,
        advisory=advisory,
        company=company,
    )


def settle(
    *data: Any,
    month: str | None = None,
    start: Day = None,
    end: Day = None,
    settings: SettingsSource = None,
    rules: str | None = None,
    prefer: Any = None,
    company: str | None = None,
    estimate: bool = False,
) -> DataFrame:
    """The expected bill: date, hour, entity, code, an exact decimal value and its grain.

    Each of `data` is a path, a DataFrame, a list of them, or a dict of DataFrames by file name. With no period, it is
    that of the schedules and loads. A line that cannot be worked out is left out, never 0: `attrs["gaps"]` says why,
    and `attrs` also has "complete", "totals" and "notices". With `estimate`, a column and `attrs` are called
    "estimated". Bad input raises `InputError`.
    """
    asked = request(data, settings, rules, prefer, (month, start, end), company=company)
    from shadow import pipeline
    from shadow.common import amounts
    from shadow.report.line_tables import expected_frame

    settled = pipeline.estimate(asked) if estimate else pipeline.settle(asked)
    expected = settled.expected
    frame = expected_frame(expected, settled.estimates)
    frame.attrs = {
        "complete": not settled.reservations,
        "gaps": [str(reservation.problem) for reservation in settled.reservations],
        "notices": [str(notice) for notice in settled.notices],
        "totals": [vars(total) | {"amount": amounts.text(total.amount, total.unit)} for total in expected.totals()],
    }
    if settled.estimates:
        frame.attrs["estimated"] = amounts.text(settled.estimates.total)
    return frame


def reconcile(
    bill: Any,
    *data: Any,
    month: str | None = None,
    start: Day = None,
    end: Day = None,
    settings: SettingsSource = None,
    rules: str | None = None,
    prefer: Any = None,
    bill_version: int | None = None,
    strict: bool = True,
    fail_above: Dollars = None,
    invoice_total: Dollars = None,
    out: str | PathLike[str] | None = None,
    table: Literal["lines", "findings"] = "lines",
    advisory: bool = False,
    since: str | PathLike[str] | None = None,
    company: str | None = None,
) -> DataFrame:
    """Every line with its billed and expected amounts, status and finding; or, with `table="findings"`, the findings.

    `attrs["summary"]` and `attrs["notices"]` are those of findings.json, and the summary has the command's exit code.
    With `since`, an earlier run's folder, `attrs` also has "since" and "closed", and each finding a `change`.
    With `out`, the result files are written too. Bad input raises `InputError`.
    """
    if table not in ("lines", "findings"):
        raise InputError(Problem(f"There is no table '{table}'.", 'Ask for "lines" or "findings".'))
    limits = {
        "fail_above": arguments.dollars("fail_above", fail_above),
        "invoice_total": arguments.dollars("invoice_total", invoice_total, True),
    }
    arguments.apart(since, out)
    asked = request(
        data, settings, rules, prefer, (month, start, end), strict=strict, advisory=advisory, company=company
    )
    import pandas as pd

    from shadow import pipeline
    from shadow.report import line_tables
    from shadow.report.reconciliation import findings_json

    reconciled = pipeline.reconcile(bill, asked, bill_version, None if since is None else Path(since), **limits)
    run = reconciled.run
    if out is not None:
        reconciled.write(Path(out))
    if table == "lines":
        frame = line_tables.reconciled_frame(reconciled.diagnosis, run)
    else:
        entries = [findings_json.finding_entry(run, finding) for finding in run.findings]
        columns = (
            "id cause certainty difference line_count status sentence next_step rests_on setting explanations lines "
            "evidence toml" + " change" * (since is not None)
        )
        frame = pd.DataFrame(
            [entry | {"difference": Decimal(entry["difference"])} for entry in entries], columns=columns.split()
        )
    head = findings_json.head(run)
    frame.attrs = {"summary": head["summary"], "notices": head["notices"]}
    frame.attrs |= {name: head[name] for name in ("since", "closed") if name in head}
    return frame
