"""`status.html`, `months.csv`, `findings.csv` and `disputes.csv`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from shadow.common import amounts
from shadow.common.problems import Problem
from shadow.disk.manifest import Kind
from shadow.disk.publish import Result, publish
from shadow.history.months import Version
from shadow.history.status import Status
from shadow.record.folders import REPORT
from shadow.record.run import Run
from shadow.report.formats import csv_text
from shadow.report.formats.templating import render_page

PAGE = "status.html"
BAR_WIDTH = 140
_MONTH_DOLLARS = ("billed", "change", "open", "accepted", "disputed", "unchecked")
_MONTHS = (
    "month",
    "version",
    *_MONTH_DOLLARS,
    "open_findings",
    "from",
    "to",
    "deadline",
    "verdict",
    "report",
    "state",
    "month_billed",
    "company",
)
_DISPUTE_DOLLARS = ("claimed", "remaining", "recovered")
_DISPUTES = ("ticket", "month", "entity", *_DISPUTE_DOLLARS, "state", "deadline", "company")
_FINDINGS = (
    "month",
    "company",
    "finding",
    "change",
    "status",
    "difference",
    "open",
    "sentence",
    "report",
    "id_in_report",
)


def write_status(status: Status, folder: Path, inputs: Iterable[Path]) -> list[Problem]:
    page = render_page(
        "status.html.j2",
        s=status,
        links={run: _link(run.folder / REPORT, folder) for run in status.runs if (run.folder / REPORT).is_file()},
        bars=dict(zip(status.versions, _bars(status.versions), strict=True)),
        bar_width=BAR_WIDTH,
    )
    files = {
        folder / "months.csv": csv_text.rows(_MONTHS, _month_rows(status), (*_MONTH_DOLLARS, "month_billed")),
        folder / "disputes.csv": csv_text.rows(_DISPUTES, _dispute_rows(status), _DISPUTE_DOLLARS),
        folder / "findings.csv": csv_text.rows(_FINDINGS, _finding_rows(status), ("difference", "open")),
        folder / PAGE: page,
    }
    return publish([Result(Kind.STATUS, files)], inputs)


def _link(target: Path, folder: Path) -> str:
    """Relative where it can be, so that the folders can move together."""
    try:
        return quote(os.fsencode(Path(os.path.relpath(target.resolve(), folder.resolve())).as_posix()))
    except ValueError:  # on another drive
        return target.resolve().as_uri()


def _bars(versions: Sequence[Version]) -> list[list[tuple[str, float, float]]]:
    """For each version, the kind, start and width of each part, on one scale."""
    parts = [{name: getattr(v.findings, name) for name in ("open", "disputed", "accepted")} for v in versions]
    scale = BAR_WIDTH / (max(sum(some.values()) for some in parts) or 1)
    bars = []
    for some in parts:
        bar, start = [], 0.0
        for kind, dollars in some.items():
            if dollars:
                bar.append((kind, round(start, 1), max(round(dollars * scale, 1), 1)))
                start += dollars * scale
        bars.append(bar)
    return bars


def _month_rows(status: Status) -> Iterator[tuple[str, ...]]:
    for v in status.versions:
        dollars = v.billed, v.change, v.findings.open, v.findings.accepted, v.findings.disputed, v.unchecked
        yield (
            v.month,
            v.number,
            *("" if amount is None else amounts.text(amount) for amount in dollars),
            *map(str, (v.findings.open_count, v.first, v.last, status.deadline_of(v.month) or "")),
            v.run.verdict.sentence,
            _report_of(v.run),
            v.state,
            "" if (billed := status.months[v.month, v.company].billed) is None else amounts.text(billed),
            v.company,
        )


def _report_of(run: Run) -> str:
    return str(run.folder / REPORT).encode(errors="replace").decode()


def _finding_rows(status: Status) -> Iterator[tuple[str, ...]]:
    for month, one, run in status.findings:
        dollars = (amounts.text(amount or 0) for amount in (one.now, one.open_dollars))
        state = "" if one.now is None else one.state
        yield month.name, month.company, one.id, one.fate, state, *dollars, one.sentence, _report_of(run), one.id_in_run


def _dispute_rows(status: Status) -> Iterator[tuple[str, ...]]:
    for d in status.disputes:
        dollars = map(amounts.text, (d.claimed, d.remaining, d.recovered))
        yield (
            d.ticket,
            d.month,
            ", ".join(d.entities),
            *dollars,
            d.state,
            str(status.deadline_of(d.month) or ""),
            d.company,
        )
