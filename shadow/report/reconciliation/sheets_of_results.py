"""`reconciliation.xlsx`: a summary, the findings, the mismatched lines, and a flat sheet for accounting."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from shadow.common.units import DOLLARS
from shadow.common.version import VERSION
from shadow.market.calendar import iso_month
from shadow.record.finding import DISPUTED
from shadow.record.run import Run
from shadow.report.formats.plain_workbook import Table
from shadow.report.formats.spreadsheet import DAY, MONEY, MWH_FORMAT, TEXT, WHOLE, number, serial

MOST_LINES = 50_000
TITLE = "Shadow reconciliation"


def tables(run: Run) -> list[Table]:
    findings = [("Finding", 11, TEXT), ("Difference", 15, MONEY), ("Cause", 16, TEXT), ("Certainty", 12, TEXT)]
    findings += [("Status", 10, TEXT), ("Date", 12, DAY), ("Entity", 14, TEXT), ("Lines", 10, WHOLE)]
    findings += [("What differs", 110, TEXT), ("Next step", 90, TEXT), ("Rests on", 60, TEXT), ("Evidence", 10, TEXT)]
    findings += [("Owner", 16, TEXT), ("Note", 60, TEXT)]
    findings += [("Since the last run", 18, TEXT)] * bool(run.since)
    lines = [("Finding", 11, TEXT), ("Date", 12, DAY), ("Hour", 9, WHOLE), ("Entity", 14, TEXT), ("Code", 9, TEXT)]
    lines += [(title, 16, MONEY) for title in ("Billed", "Expected", "Difference", "Counted $")]
    accounting = [("Month", 11, "yyyy-mm"), ("Entity", 16, TEXT), ("Code", 9, TEXT)]
    accounting += [(title, 17, MONEY) for title in ("Billed", "Expected", "Unchecked", "Disputed")]
    accounting += [("Name", 26, TEXT), ("Charge", 30, TEXT)]
    inputs = [("File", 60, TEXT), ("Role", 10, TEXT), ("SHA-256", 70, TEXT)]
    return [
        ("Summary", [("Item", 30, TEXT), ("Value", 22, TEXT)], _summary(run)),
        ("Findings", findings, list(_findings(run))),
        ("Mismatched lines", lines, list(_lines(run))),
        ("Accounting", accounting, list(_accounting(run))),
        ("Inputs", inputs, [(file.name, file.role, file.sha256) for file in run.inputs]),
    ]


def _summary(run: Run) -> list[tuple[str, Any]]:
    def money(amount: int | None) -> tuple[float, str] | None:
        return None if amount is None else (number(amount), MONEY)

    cut = len(run.lines) > MOST_LINES
    rows: list[tuple[str, Any]] = [
        ("Verdict", run.verdict.sentence),
        ("Participant", run.settings.customer),
        ("From", (serial(run.first), DAY)),
        ("To", (serial(run.last), DAY)),
        ("Bill version", run.versions_text or None),
        ("Against you", money(run.totals.short)),
        ("In your favour", money(run.totals.overpaid)),
        ("Within tolerance", money(run.totals.within_tolerance)),
        ("Net difference", money(run.totals.difference)),
        ("Billed, recomputed codes", money(run.totals.billed)),
        ("Expected, recomputed codes", money(run.totals.expected)),
        ("Billed, unchecked", money(run.totals.unchecked_billed)),
        ("Billed, no rule", money(run.totals.no_rule_billed)),
        ("Statement total", money(run.totals.statement_total)),
        *((f"{item.day} {item.description}", money(item.amount)) for item in run.invoice_items),
        *(
            (f"Invoice {one.invoice.id} less its statement", None if one.statement is None else money(one.difference))
            for one in run.invoices
        ),
        ("Invoice total", money(run.totals.invoice_total)),
        (run.remainder_title, money(run.invoice_remainder)),
        ("Accepted", money(run.totals.accepted)),
        ("Disputed, still open", money(run.totals.disputed)),
        *((f"Lines {name.replace('_', ' ')}", (count, "#,##0")) for name, count in run.totals.lines.items()),
        ("Coverage", run.coverage.in_words),
        ("Sign", "A payment to you is positive. A negative difference is against you."),
        (
            "Left out",
            f"Only the first {MOST_LINES:,} mismatched lines are here. discrepancies.csv has all." if cut else None,
        ),
        *(("Not covered", str(problem)) for problem in run.not_covered),
        *((f"No rule: {entry.code}", f"{entry.lines:,} lines. {entry.reason}") for entry in run.unruled),
        ("Settings", json.dumps(run.settings.recorded(), ensure_ascii=False)[:32_000]),
        ("Shadow version", VERSION),
    ]
    return [row for row in rows if row[1] is not None]


def _findings(run: Run) -> Iterator[list[Any]]:
    for f in run.findings:
        lines = run.lines_of(f)
        day, (entity, *others) = date.fromordinal(lines.day.min()), lines.names
        about = [serial(day), "several" if others else entity, f.line_count, f.sentence, f.next_step]
        about += [" ".join(f.rests_on), f.evidence, f.owner, f.note]
        about += [str(f.change)] * bool(run.since)
        yield [f.id, number(f.difference), str(f.cause), f.certainty, f.state, *about]


def _lines(run: Run) -> Iterator[list[Any]]:
    lines = run.lines[:MOST_LINES]
    for finding, line in zip(lines.finding.tolist(), lines, strict=True):
        values: list[Any] = [number(line.billed), number(line.expected), number(line.billed - line.expected)]
        if line.code.unit != DOLLARS:
            values = [(value, MWH_FORMAT) for value in values]
        keys = run.findings[finding].id, serial(line.day), line.hour, line.entity, line.code.code
        yield [*keys, *values, number(line.counts) if line.counts else None]


def _accounting(run: Run) -> Iterator[list[Any]]:
    assert run.exhibits is not None
    months = {month: serial(date.fromisoformat(f"{month}-01")) for month in run.months}
    name_of, disputed = cache(run.settings.name_of), _in_dispute(run)
    for row in run.exhibits.accounting:
        dollars = row.billed, row.expected, row.unchecked, disputed[row.month, row.entity, row.code]
        figures = (None if amount is None else number(amount) for amount in dollars)
        names = name_of(row.entity), run.exhibits.charge_titles.get(row.code, "")
        yield [months[row.month], row.entity, row.code, *figures, *names]


def _in_dispute(run: Run) -> Counter[tuple[str, str, str]]:
    """By month, position and charge."""
    is_disputed = np.array([finding.status == DISPUTED for finding in run.findings], bool)
    lines, sums = run.lines[is_disputed[run.lines.finding] & (run.lines.counts != 0)], Counter[tuple[str, str, str]]()
    for line, undecided in zip(lines, lines.undecided.tolist(), strict=True):
        sums[iso_month(line.day), line.entity, line.code.charge] += line.counts - undecided
    return sums
