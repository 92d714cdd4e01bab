"""Compare two bills, or the results of two runs."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from itertools import compress
from pathlib import Path
from typing import Any

from shadow.account.account import with_every_rule
from shadow.account.beyond import Beyond, at_odds, days_lacking
from shadow.account.changes import Rebill
from shadow.common.reservations import Concern, in_order
from shadow.compare.comparison import Comparison
from shadow.diagnose.diagnosis import diagnose
from shadow.history.earlier import refuse_another_bill
from shadow.history.history import held_against
from shadow.history.rebilled import RebilledFindings
from shadow.inputs.kept import Kept
from shadow.market.calendar import month_of
from shadow.model.bill import Bill
from shadow.pipeline.job import NEW, OLD, Job, Request
from shadow.record.run import Run
from shadow.record.stored import read_run
from shadow.report.diff_files import RebillReport, bill_name
from shadow.report.runs_compared import RunsCompared
from shadow.rules.engine.engine import Engine
from shadow.verdict.recorded_findings import by_decision


def diff_results(old: Path, new: Path, folder: Path, strict: bool) -> RunsCompared:
    before, after = read_run(old), read_run(new)
    refuse_another_bill(before, after.settings.customer, after.positions or before.positions, after.first, after.last)
    report = RunsCompared(held_against(before, after).changes, after, strict)
    report.write(folder)
    return report


def diff(
    old: Any, new: Any, request: Request, old_version: int | None, new_version: int | None, folder: Path
) -> RebillReport:
    request, versions = replace(request, kept=Kept()), {OLD: old_version, NEW: new_version}
    job = Job(request, {OLD: old, NEW: new})
    has_positions = bool(job.intake.frames)
    with job.loaded(versions) as (engine, bills):
        book, restated = with_every_rule(engine.book), job.versions.restated(bills[OLD], bills[NEW])
        rebill = Rebill(bills[OLD], restated, bills[NEW].has_period, book)
    days = list(rebill.days_not_restated) if rebill.shares_a_day else []
    remedy = "Add the rest of the new bill. If it restates only some days, give those with --from and --to."
    reservations = [*job.reservations, *days_lacking(days, "which the old one has", remedy)]
    findings = None
    if has_positions and rebill.shares_a_day:
        # A finding may reach beyond the period, so the old bill is checked on all its days of these months.
        whole = _with_the_rest_of_its_months(bills[OLD])
        if whole == (engine.facts.calendar.first, engine.facts.calendar.last):
            before, after = _both_runs(job, engine, bills[OLD], restated)
        else:
            wider = Job(replace(request, first=whole[0], last=whole[1]), {OLD: old, NEW: new})
            with wider.loaded(versions) as (wide_engine, wide):
                rebilled = wider.versions.restated(wide[OLD], wide[NEW].within(*request.asked))
            before, after = _both_runs(wider, wide_engine, wide[OLD], rebilled)
        findings = RebilledFindings(before, after, {code for code, _ in engine.book.codes})
        calendar = engine.facts.calendar
        its_days = {calendar.dates[period % calendar.days] for period in bills[NEW].has_period.nonzero()[0]}
        reservations += (one for one in after.reservations if one.kind is Concern.UNCHECKED and one.days & its_days)
    for account in rebill.accounts:
        beyond = Beyond(account.bill, book, engine.facts.origins)
        reservations += beyond.reservations(account.total)
        reservations += at_odds(account, engine.facts.origins) if rebill.changes else ()
        job.notices[:0] = [aside.problem for aside in beyond.asides]
    names = [bill_name(bills[role], [file.name for file in job.inputs if file.role == role]) for role in (OLD, NEW)]
    report = RebillReport(
        rebill,
        engine.facts,
        job.settings,
        findings,
        job.inputs,
        job.notices,
        in_order(reservations),
        names,
        request.strict,
    )
    job.notices[:0] = report.write(folder, job.paths)
    return report


def _with_the_rest_of_its_months(bill: Bill) -> tuple[date, date]:
    first, last, outside = bill.calendar.first, bill.calendar.last, bill.outside
    days = compress(outside.calendar.dates, outside.has_day) if outside else ()
    near = [first, last, *(day for day in days if month_of(first)[0] <= day <= month_of(last)[1])]
    return min(near), max(near)


def _both_runs(job: Job, engine: Engine, old: Bill, new: Bill) -> tuple[Run, Run]:
    job.request.progress("Diagnosing")
    # What a rebill changed does not depend on the invoices.
    diagnoses = (diagnose(Comparison(engine, replace(bill, invoices=[])), by_decision) for bill in (old, new))
    before, after = map(job.concluded, diagnoses)
    return before, after
