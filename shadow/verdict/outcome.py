"""From a diagnosis to the record of its run."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import Problem
from shadow.common.reservations import Reservation, in_order
from shadow.common.version import VERSION
from shadow.compare.accounting import AccountingRow, accounting_rows
from shadow.compare.added_up import Summaries, Unchecked, as_reservations, unchecked_lines
from shadow.compare.comparison import Comparison
from shadow.diagnose.diagnosis import Diagnosis
from shadow.diagnose.suggestions import suggest
from shadow.history.decisions import Decisions
from shadow.history.found_lines import FoundLines
from shadow.history.history import continuing, days_lost, held_against
from shadow.history.notes import attach_notes
from shadow.model.notes import Note
from shadow.record.run import Gap, InputFile, MonthTotal, Run, Totals, UnruledCode, Verdict
from shadow.verdict.coverage import coverage_of
from shadow.verdict.exhibits.totals import exhibits_of
from shadow.verdict.recorded_account import monthly_outside, recorded_account, recorded_charge
from shadow.verdict.recorded_findings import recorded_finding, recorded_lines
from shadow.verdict.standing import Standing, take_stock
from shadow.verdict.verdict import decide


@dataclass(frozen=True)
class Circumstances:
    """What a run's record holds that the diagnosis does not know."""

    inputs: list[InputFile] = field(default_factory=list)
    reservations: Sequence[Reservation] = ()
    notices: Sequence[Problem] = ()
    asked: tuple[date, date] = (date.min, date.max)
    strict: bool = True
    as_advisory: bool = False
    fail_above: int | None = None
    invoice_total: int | None = None
    earlier: Run | None = None
    notes: Sequence[Note] = ()


def conclude(diagnosis: Diagnosis, given: Circumstances) -> Run:
    run = _recorded(diagnosis, given)
    if given.earlier:
        step = held_against(given.earlier, run)
        run = continuing(step)
        run.reservations = in_order([*run.reservations, *days_lost(step.changes)])
    attach_notes(given.notes, run.findings, run.lines)
    for finding in (finding for finding in run.findings if finding.is_partly_accepted):
        run.notices.append(Problem(f"[[accepted]] covers only some lines of finding {finding.id}, which stays open."))
    run.verdict, run.id = decide(run), _run_id(run)
    return run


def _recorded(diagnosis: Diagnosis, given: Circumstances) -> Run:
    """All but its id and its verdict."""
    comparison, facts = diagnosis.with_bill_codes, diagnosis.with_bill_conventions.facts
    bill, calendar, settings = comparison.bill, comparison.calendar, diagnosis.with_user_settings.settings
    lines = recorded_lines(diagnosis)
    found = FoundLines([recorded_finding(draft, facts, lines) for draft in diagnosis.findings], lines)
    decisions = Decisions(settings.accepted, found.findings, found.lines, calendar.first, calendar.last)
    standing = take_stock(comparison, given.invoice_total, has_period=given.asked != (date.min, date.max))
    unchecked, summaries = unchecked_lines(comparison), Summaries(comparison)
    accounting = list(accounting_rows(comparison, summaries, standing.account, standing.not_recomputed))
    return Run(
        id="",
        verdict=Verdict("", Exit.INCOMPLETE, []),
        first=calendar.first,
        last=calendar.last,
        asked=given.asked,
        is_advisory=bill.is_advisory,
        is_month_to_date=bill.is_month_to_date,
        as_advisory=given.as_advisory,
        versions={calendar.iso_dates[day]: version for day, version in sorted(bill.versions_by_day.items())},
        settings=settings,
        inputs=given.inputs,
        strict=given.strict,
        fail_above=given.fail_above,
        totals=_totals(diagnosis, standing, found, given.invoice_total),
        coverage=coverage_of(comparison, standing),
        months=_months(summaries.months, accounting),
        findings=found.findings,
        lines=found.lines,
        line_codes=found.lines.codes,
        entries=decisions.applied,
        is_wholesale=diagnosis.wholesale,
        reservations=in_order([*given.reservations, *standing.reservations, *as_reservations(unchecked, comparison)]),
        notices=[
            *(entry.as_problem(facts) for entry in unchecked if not entry.is_due),
            *diagnosis.notices,
            *comparison.notices(),
            *decisions.notices,
            *standing.notices,
            *given.notices,
        ],
        gaps=[_gap(entry, comparison) for entry in unchecked],
        unruled=list(_unruled(comparison)),
        by_code=summaries.by_code,
        invoices=standing.invoices,
        invoice_items=standing.invoice_items,
        left_out=standing.beyond.left_out,
        other_days=standing.beyond.other_days,
        days_unbilled=bill.days_unbilled,
        monthly_outside=monthly_outside(comparison),
        months_unsettled=comparison.engine.months_in_part,
        entities=facts.positions.entities,
        origins=facts.origins,
        charges=[recorded_charge(entries.charge) for entries in standing.account.entries],
        account=recorded_account(standing.account, comparison),
        exhibits=exhibits_of(diagnosis, summaries, standing.account, accounting),
    )


def _totals(diagnosis: Diagnosis, standing: Standing, found: FoundLines, invoice_total: int | None) -> Totals:
    dollars, tally = diagnosis.with_bill_codes.dollars, found.tally
    return Totals(
        billed=dollars.billed,
        expected=dollars.expected,
        within_tolerance=diagnosis.within_tolerance,
        short=sum(finding.short for finding in found.findings),
        overpaid=sum(finding.overpaid for finding in found.findings),
        accepted=tally.accepted,
        disputed=tally.disputed,
        matched_billed=dollars.matched,
        unchecked_billed=dollars.unchecked,
        no_rule_billed=sum(amounts.total(entries.dollars) for entries in standing.not_recomputed),
        statement_total=standing.account.total,
        invoice_total=invoice_total,
        outside_billed=standing.beyond.outside_dollars,
        outside_lines=standing.beyond.outside_lines,
        compared_lines=standing.compared,
        lines=_line_counts(diagnosis),
    )


def _line_counts(diagnosis: Diagnosis) -> dict[str, int]:
    as_billed, as_stated, wrong = diagnosis.with_bill_codes, diagnosis.with_user_settings, len(diagnosis.lines)
    counts = (as_billed if as_billed.settings.codes != as_stated.settings.codes else as_stated).line_counts
    return counts | {"matched": max(counts["matched"] + counts["mismatched"] - wrong, 0), "mismatched": wrong}


def _months(months: list[str], accounting: list[AccountingRow]) -> dict[str, MonthTotal]:
    sums = {month: [0, 0] for month in months}
    for row in accounting:
        sums[row.month][0] += row.billed
        sums[row.month][1] += row.unchecked
    return {month: MonthTotal(*both) for month, both in sums.items()}


def _gap(entry: Unchecked, comparison: Comparison) -> Gap:
    calendar, names = comparison.calendar, comparison.facts.positions.entities
    hours: dict[str, list[int]] = {}
    for hour in sorted(entry.hours):
        hours.setdefault(calendar.iso_dates[calendar.day_of_hour[hour]], []).append(int(calendar.bill_hour[hour]))
    days, whole_days = ([calendar.dates[day] for day in sorted(some)] for some in (entry.days, entry.whole_days))
    ids = [names[entity] for entity in sorted(entry.entities)]
    return Gap(entry.gap, entry.lines, entry.billed, days, sorted(entry.codes), ids, hours, whole_days, entry.is_due)


def _unruled(comparison: Comparison) -> Iterator[UnruledCode]:
    suggestions = suggest(comparison)
    for one in comparison.scope.unruled:
        sums = len(one.lines.keys), one.amount, amounts.total(one.lines.amounts)
        suggestion = suggestions.get((one.code, one.grain))
        yield UnruledCode(one.code, one.grain, one.title, one.unit, *sums, one.reason, one.is_declared, suggestion)


def _run_id(run: Run) -> str:
    """Equal for equal inputs and options. It shows whether two files in a folder are from one run."""
    about: list[object] = [
        [file.sha256 for file in run.inputs],
        run.settings.recorded(),
        run.period,
        run.versions_text,
        VERSION,
    ]
    about += [[finding.change for finding in run.findings]] * bool(run.since)
    return hashlib.sha256(json.dumps(about).encode()).hexdigest()[:16]
