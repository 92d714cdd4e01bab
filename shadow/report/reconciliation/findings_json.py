"""`findings.json`. `findings.schema.json` describes it."""

from __future__ import annotations

import json
from fractions import Fraction
from typing import Any

from shadow.common import amounts
from shadow.common.problems import Problem
from shadow.common.reservations import Concern, Reservation
from shadow.common.version import VERSION
from shadow.market.grain import Grain
from shadow.model.advice import as_toml
from shadow.record.changes import Changes, Followed
from shadow.record.finding import Fate, Finding, StatedExplanation
from shadow.record.lines import Line
from shadow.record.run import Gap, Run, UnruledCode

SCHEMA = 1
MOST_LINES = 1_000
_MOST_ENTITIES = 100


def render(run: Run) -> bytes:
    """One finding to a line, which a diff shows well and which is quick to write."""
    findings = ",\n".join("    " + json.dumps(finding_entry(run, finding)) for finding in run.findings)
    return f'{json.dumps(head(run), indent=2)[:-2]},\n  "findings": [\n{findings}\n  ]\n}}\n'.encode()


def head(run: Run) -> dict[str, Any]:
    return {
        "schema": SCHEMA,
        "version": VERSION,
        "run": run.id,
        "participant": run.settings.customer,
        "period": {"from": str(run.first), "to": str(run.last)},
        "bill_versions": run.versions,
        "settings": run.settings.recorded(),
        "inputs": [{"file": file.name, "role": file.role, "sha256": file.sha256} for file in run.inputs],
        "summary": _summary(run),
        **(_since(run.since) if run.since else {}),
        "months": [
            {"month": month, **{name: amounts.text(dollars) for name, dollars in vars(total).items()}}
            for month, total in run.months.items()
        ],
        "invoice_items": [
            {"date": str(item.day), "description": item.description, "amount": amounts.text(item.amount)}
            for item in run.invoice_items
        ],
        "invoices": [
            {"id": one.invoice.id, "from": str(one.invoice.first), "to": str(one.invoice.last)}
            | {"version": one.invoice.version, "covers": one.covers, "invoiced": amounts.text(one.invoice.amount)}
            | {"statement": _dollars(one.statement)}
            for one in run.invoices
        ],
        "notices": [_problem(notice) for notice in (*run.not_covered, *run.notices)],
        "reservations": [_reservation(one) for one in run.reservations],
        "unread": [_problem(one.problem) for one in run.reservations if one.kind is Concern.UNREAD],
        "unchecked": [_gap(gap) for gap in run.gaps],
        "no_rule": [_unruled(entry) for entry in run.unruled],
    }


def _dollars(amount: int | None) -> str | None:
    return None if amount is None else amounts.text(amount)


def _since(since: Changes) -> dict[str, Any]:
    restated = [{"date": str(day), "change": amounts.text(change)} for day, _, change in since.restated_by_day]
    not_checked = [one for one in since.followed if not one.id_in_run and one.fate is not Fate.CLOSED]
    return {
        "since": {
            "new_days": list(map(str, since.new_days)),
            "new_dollars": amounts.text(since.new_dollars or 0),
            "restated": None if since.restated is None else restated,
            "not_checked": [_earlier_finding(one, one.now) | {"change": one.fate} for one in not_checked],
        },
        "closed": [_earlier_finding(one, one.before) for one in since.closed],
    }


def _earlier_finding(one: Followed, difference: int | None) -> dict[str, Any]:
    return {"id": one.id, "cause": one.cause, "difference": _dollars(difference), "sentence": one.sentence}


def _problem(problem: Problem) -> dict[str, Any]:
    return {"message": problem.message, "file": problem.file, "line": problem.line}


def _reservation(one: Reservation) -> dict[str, Any]:
    about = {"dollars": _dollars(one.dollars), "setting": one.setting or None, "dates": sorted(map(str, one.days))}
    return {"kind": one.kind, **_problem(one.problem), **about}


def _gap(gap: Gap) -> dict[str, Any]:
    entry = {
        "reason": gap.problem.cause,
        "remedy": gap.problem.remedy,
        "lines": gap.lines,
        "billed": amounts.text(gap.billed),
        "dates": list(map(str, gap.days)),
        "codes": gap.codes,
        "hours": gap.hours,
    }
    return entry | ({"entities": gap.entities} if gap.entities and len(gap.entities) <= _MOST_ENTITIES else {})


def _unruled(entry: UnruledCode) -> dict[str, Any]:
    return {
        "code": entry.code,
        "name": entry.title,
        "unit": entry.unit,
        "lines": entry.lines,
        "billed": None if entry.amount is None else amounts.text(entry.amount, entry.unit),
        "reason": entry.reason,
    } | ({"suggestion": str(entry.suggestion)} if entry.suggestion else {})


def _share(share: Fraction | None) -> str | None:
    return None if share is None else amounts.ratio_text(int(share * 10**6), 10**6, 4)


def _summary(run: Run) -> dict[str, Any]:
    totals = run.totals
    dollars = {
        "billed": totals.billed,
        "expected": totals.expected,
        "difference": totals.difference,
        "within_tolerance": totals.within_tolerance,
        "short": totals.short,
        "overpaid": totals.overpaid,
        "accepted": totals.accepted,
        "disputed": totals.disputed,
        "unchecked_billed": totals.unchecked_billed,
        "no_rule_billed": totals.no_rule_billed,
        "unfooted_billed": totals.unfooted_billed,
        "statement_total": totals.statement_total,
        "invoice_total": totals.invoice_total,
        "invoice_remainder": run.invoice_remainder,
        "outside_billed": totals.outside_billed,
        "left_out_billed": sum(aside.net for aside in run.left_out),
    }
    return {name: _dollars(value) for name, value in dollars.items()} | {
        "lines": totals.lines,
        "recomputed_share": _share(run.coverage.share),
        "recomputed_share_by_role": {role: _share(share) for role, share in run.coverage.by_role.items()},
        "outside_lines": totals.outside_lines,
        "days_unbilled": list(map(str, run.days_unbilled)),
        "reservations": list(dict.fromkeys(str(reservation.kind) for reservation in run.reservations)),
        "wholesale": run.is_wholesale,
        "verdict": run.verdict.sentence,
        "exit_code": int(run.verdict.exit_code),
    }


def finding_entry(run: Run, finding: Finding) -> dict[str, Any]:
    entry = {
        "id": finding.id,
        "cause": finding.cause,
        "certainty": finding.certainty,
        "evidence": finding.evidence,
        "difference": amounts.text(finding.difference),
        "short": amounts.text(finding.short),
        "overpaid": amounts.text(finding.overpaid),
        "line_count": finding.line_count,
        "status": finding.status,
        "sentence": finding.sentence,
        "next_step": finding.next_step,
        "rests_on": finding.rests_on,
        "lines": [_line(line) for line in run.lines_of(finding)[:MOST_LINES]],
        "explanations": [_explanation(explanation) for explanation in finding.explanations],
    }
    if_any = {
        "change": finding.change,
        "owner": finding.owner,
        "note": finding.note,
        "setting": "" if finding.is_slip else ", ".join(finding.advice),
        "toml": as_toml(finding.advice),
        "reason": finding.reason,
        "added": _dollars(finding.added),
    }
    return entry | {name: text for name, text in if_any.items() if text}


def _line(line: Line) -> dict[str, Any]:
    return {
        "date": line.day.isoformat(),
        "hour": line.hour,
        "entity": line.entity,
        "code": line.code.code,
        "billed": amounts.text(line.billed, line.code.unit),
        "expected": amounts.text(line.expected, line.code.unit),
    } | ({"grain": "month"} if line.code.grain is Grain.MONTH else {})


def _explanation(e: StatedExplanation) -> dict[str, Any]:
    entry = {
        "determinant": e.determinant,
        "entity": e.entity,
        "location": e.location,
        "intervals": e.intervals,
        "ours": e.ours,
        "theirs": e.theirs,
        "from": e.start,
        "to": e.end,
        "edit": e.edit,
        "bound": e.bound,
        "source": e.source,
        "effect": _dollars(e.effect),
        "sentence": e.sentence,
    }
    if_any = {"hours": e.hours, "item": e.item}
    return entry | {name: value for name, value in if_any.items() if value} | (vars(e.slip) if e.slip else {})
