"""`reconciliation.xlsx`: a summary, the findings, the mismatched lines, and a flat sheet for accounting."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from shadow.common.units import DOLLARS
from shadow.common.version import VERSION
from shadow.report.formats.plain_workbook import Table
from shadow.report.formats.spreadsheet import DAY, MONEY, MWH_FORMAT, TEXT, WHOLE, number, serial
from shadow.verdict.outcome import Outcome

MOST_LINES = 50_000
TITLE = "Shadow reconciliation"


def tables(outcome: Outcome) -> list[Table]:
    findings = [("Finding", 11, TEXT), ("Difference", 15, MONEY), ("Cause", 16, TEXT), ("Certainty", 12, TEXT)]
    findings += [("Status", 10, TEXT), ("Date", 12, DAY), ("Entity", 14, TEXT), ("Lines", 10, WHOLE)]
    findings += [("What differs", 110, TEXT), ("Next step", 90, TEXT), ("Rests on", 60, TEXT), ("Evidence", 10, TEXT)]
    findings += [("Owner", 16, TEXT), ("Note", 60, TEXT)]
    findings += [("Since the last run", 18, TEXT)] * bool(outcome.since)
    lines = [("Finding", 11, TEXT), ("Date", 12, DAY), ("Hour", 9, WHOLE), ("Entity", 14, TEXT), ("Code", 9, TEXT)]
    lines += [(title, 16, MONEY) for title in ("Billed", "Expected", "Difference", "Counted $")]
    accounting = [("Month", 11, "yyyy-mm"), ("Entity", 16, TEXT), ("Code", 9, TEXT)]
    accounting += [(title, 17, MONEY) for title in ("Billed", "Expected", "Unchecked", "Disputed")]
    accounting += [("Name", 26, TEXT), ("Charge", 30, TEXT)]
    inputs = [("File", 60, TEXT), ("Role", 10, TEXT), ("SHA-256", 70, TEXT)]
    return [
        ("Summary", [("Item", 30, TEXT), ("Value", 22, TEXT)], _summary(outcome)),
        ("Findings", findings, list(_findings(outcome))),
        ("Mismatched lines", lines, list(_lines(outcome))),
        ("Accounting", accounting, list(_accounting(outcome))),
        ("Inputs", inputs, [(file.name, file.role, file.sha256) for file in outcome.inputs]),
    ]


def _summary(outcome: Outcome) -> list[tuple[str, Any]]:
    def money(amount: int | None) -> tuple[float, str] | None:
        return None if amount is None else (number(amount), MONEY)

    calendar, cut = outcome.calendar, len(outcome.lines) > MOST_LINES
    rows: list[tuple[str, Any]] = [
        ("Verdict", outcome.verdict),
        ("Participant", outcome.settings.customer),
        ("From", (serial(calendar.first), DAY)),
        ("To", (serial(calendar.last), DAY)),
        ("Bill version", outcome.versions or None),
        ("Against you", money(outcome.short)),
        ("In your favour", money(outcome.overpaid)),
        ("Within tolerance", money(outcome.within_tolerance)),
        ("Net difference", money(outcome.difference)),
        ("Billed, recomputed codes", money(outcome.billed)),
        ("Expected, recomputed codes", money(outcome.expected)),
        ("Billed, unchecked", money(outcome.unchecked_billed)),
        ("Billed, no rule", money(outcome.no_rule_billed)),
        ("Statement total", money(outcome.statement_total)),
        *((f"{item.day} {item.description}", money(item.amount)) for item in outcome.standing.invoice_items),
        *(
            (f"Invoice {one.invoice.id} less its statement", None if one.statement is None else money(one.difference))
            for one in outcome.standing.invoices
        ),
        ("Invoice total", money(outcome.invoice_total)),
        (outcome.remainder_title, money(outcome.invoice_remainder)),
        ("Accepted", money(outcome.dollars_with_status("accepted"))),
        ("Disputed, still open", money(outcome.dollars_with_status("disputed"))),
        *((f"Lines {name.replace('_', ' ')}", (count, "#,##0")) for name, count in outcome.line_counts.items()),
        ("Coverage", f"{outcome.coverage} {outcome.coverage_by_role}".strip()),
        ("Sign", "A payment to you is positive. A negative difference is against you."),
        (
            "Left out",
            f"Only the first {MOST_LINES:,} mismatched lines are here. discrepancies.csv has all." if cut else None,
        ),
        *(("Not covered", str(problem)) for problem in outcome.not_covered),
        *((f"No rule: {entry.code}", f"{len(entry.lines.keys):,} lines. {entry.reason}") for entry in outcome.unruled),
        ("Settings", json.dumps(outcome.settings.recorded(), ensure_ascii=False)[:32_000]),
        ("Shadow version", VERSION),
    ]
    return [row for row in rows if row[1] is not None]


def _findings(outcome: Outcome) -> Iterator[list[Any]]:
    lines, entities = outcome.lines, outcome.facts.positions.entities
    for f in outcome.findings:
        who = lines.entity[f.lines]
        day = outcome.calendar.dates[lines.day[f.lines].min()]
        entity = entities[who[0]] if (who == who[0]).all() else "several"
        about = [serial(day), entity, f.line_count, f.sentence, f.next_step, " ".join(f.rests_on), f.evidence]
        about += [f.owner, f.note]
        about += [str(f.change)] * bool(outcome.since)
        yield [f.id, number(f.difference), str(f.cause), f.certainty, f.status, *about]


def _lines(outcome: Outcome) -> Iterator[list[Any]]:
    lines, codes, calendar = outcome.lines[:MOST_LINES], outcome.codes, outcome.calendar
    hours, first = np.where(lines.hour < 0, None, calendar.bill_hour[lines.hour]), serial(calendar.first)  # type: ignore[call-overload]
    columns = lines.group, lines.day, hours, lines.entity, lines.code, lines.billed, lines.expected, lines.counts
    for group, day, hour, entity, code, billed, expected, counts in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        values: list[Any] = [number(billed), number(expected), number(billed - expected)]
        if codes.units[code] != DOLLARS:
            values = [(value, MWH_FORMAT) for value in values]
        keys = [
            outcome.findings[group].id,
            first + day,
            hour,
            outcome.facts.positions.entities[entity],
            codes.codes[code],
        ]
        yield [*keys, *values, number(counts) if counts else None]


def _accounting(outcome: Outcome) -> Iterator[list[Any]]:
    months = {month: serial(date.fromisoformat(f"{month}-01")) for month in outcome.summaries.months}
    name_of = cache(outcome.settings.name_of)
    titles = {entries.charge.line.code: entries.charge.line.title for entries in outcome.standing.account.entries}
    for month, entity, code, *dollars in outcome.accounting:
        yield [
            months[month],
            entity,
            code,
            *(None if amount is None else number(amount) for amount in dollars),
            name_of(entity),
            titles.get(code, ""),
        ]
