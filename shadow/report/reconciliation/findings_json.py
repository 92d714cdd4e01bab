"""`findings.json`. `findings.schema.json` describes it."""

from __future__ import annotations

import json
import tomllib
from fractions import Fraction
from typing import Any

from shadow.common import amounts
from shadow.common.problems import Problem
from shadow.common.version import VERSION
from shadow.compare.added_up import Unchecked
from shadow.diagnose.advised_settings import toml_of
from shadow.diagnose.edit_fields import as_number, edit_fields
from shadow.diagnose.explanation_words import describe
from shadow.diagnose.finding import DraftFinding, Explanation
from shadow.market.calendar import iso_time
from shadow.market.grain import Grain
from shadow.verdict.outcome import Outcome
from shadow.verdict.since import Since

SCHEMA = 1
MOST_LINES = 1_000
_MOST_ENTITIES = 100


def render(outcome: Outcome, entries: list[dict[str, Any]]) -> bytes:
    """One finding to a line, which a diff shows well and which is quick to write."""
    findings = ",\n".join("    " + json.dumps(entry) for entry in entries)
    return f'{json.dumps(head(outcome), indent=2)[:-2]},\n  "findings": [\n{findings}\n  ]\n}}\n'.encode()


def without_lines(outcome: Outcome, entries: list[dict[str, Any]]) -> dict[str, Any]:
    """For the record, which keeps all lines apart."""
    findings = []
    for finding, entry in zip(outcome.findings, entries, strict=True):
        first_day = outcome.lines.day[finding.lines].min() if finding.line_count else 0
        more = {"first_date": outcome.calendar.iso_dates[first_day], "accept": outcome.entries_to_accept(finding)}
        findings.append(entry | more | {"lines": [], "advised": _advised_settings(finding)})
    codes = [
        {"code": t.code, "name": t.title, "unit": t.unit, "grain": str(t.grain), "lines": t.lines}
        | {"mismatched": t.mismatched, "billed": amounts.text(t.billed + t.unchecked, t.unit)}
        | {"is_unchecked": any(t.code in entry.codes for entry in outcome.unchecked)}
        for t in outcome.summaries.by_code
    ]
    unruled = [
        {
            "grain": str(entry.grain),
            "is_declared": entry.is_declared,
            "sum": amounts.text(amounts.total(entry.lines.amounts)),
        }
        | (vars(hint) if (hint := outcome.suggestions.get((entry.code, entry.grain))) else {})
        for entry in outcome.unruled
    ]
    return head(outcome) | {"findings": findings, "by_code": codes, "about_no_rule": unruled}


def _advised_settings(finding: DraftFinding) -> dict[str, Any]:
    """What would settle it, as the keys of shadow.toml. None takes a key out."""
    if finding.slip:
        return tomllib.loads(finding.slip.toml)
    return tomllib.loads(toml_of(finding)) | {name: None for name, value in finding.settings.items() if value is None}


def head(outcome: Outcome) -> dict[str, Any]:
    calendar = outcome.calendar
    return {
        "schema": SCHEMA,
        "version": VERSION,
        "run": outcome.run_id,
        "participant": outcome.settings.customer,
        "period": {"from": calendar.iso_dates[0], "to": calendar.iso_dates[-1]},
        "bill_versions": {
            calendar.iso_dates[day]: version for day, version in sorted(outcome.comparison.bill.versions_by_day.items())
        },
        "settings": outcome.settings.recorded(),
        "inputs": [{"file": file.name, "role": file.role, "sha256": file.sha256} for file in outcome.inputs],
        "summary": summary(outcome),
        **(_since(outcome.since) if outcome.since else {}),
        "months": _months(outcome),
        "invoice_items": [
            {"date": str(item.day), "description": item.description, "amount": amounts.text(item.amount)}
            for item in outcome.standing.invoice_items
        ],
        "invoices": [
            {"id": one.invoice.id, "from": str(one.invoice.first), "to": str(one.invoice.last)}
            | {"version": one.invoice.version, "covers": one.covers, "invoiced": amounts.text(one.invoice.amount)}
            | {"statement": None if one.statement is None else amounts.text(one.statement)}
            for one in outcome.standing.invoices
        ],
        "notices": [_problem(notice) for notice in (*outcome.not_covered, *outcome.notices)],
        "reservations": [
            {"kind": one.kind, **_problem(one.problem)}
            | {"dollars": None if one.dollars is None else amounts.text(one.dollars), "setting": one.setting or None}
            | {"dates": [day.isoformat() for day in sorted(one.days)]}
            for one in outcome.reservations
        ],
        "unread": [_problem(problem) for problem in outcome.unread],
        "unchecked": [
            {
                "reason": entry.gap.cause,
                "remedy": entry.gap.remedy,
                "lines": entry.lines,
                "billed": amounts.text(entry.billed),
                "dates": [calendar.iso_dates[day] for day in sorted(entry.days)],
                "codes": sorted(entry.codes),
            }
            | _whose_and_when(outcome, entry)
            for entry in outcome.unchecked
        ],
        "no_rule": [
            {
                "code": entry.code,
                "name": entry.title,
                "unit": entry.unit,
                "lines": len(entry.lines.keys),
                "billed": None if entry.amount is None else amounts.text(entry.amount, entry.unit),
                "reason": entry.reason,
            }
            | ({"suggestion": str(hint)} if (hint := outcome.suggestions.get((entry.code, entry.grain))) else {})
            for entry in outcome.unruled
        ],
    }


def _since(since: Since) -> dict[str, Any]:
    restated = [{"date": str(day), "change": amounts.text(change)} for day, _, change in since.restated_by_day]
    return {
        "since": {
            "new_days": list(map(str, since.new_days)),
            "new_dollars": amounts.text(since.new_dollars),
            "restated": None if since.restated is None else restated,
        },
        "closed": [
            {"id": id, "cause": f.cause, "difference": amounts.text(f.difference), "sentence": f.sentence}
            for id, f in since.closed.items()
        ],
    }


def _months(outcome: Outcome) -> list[dict[str, str]]:
    sums = {month: [0, 0] for month in outcome.summaries.months}
    for month, _, _, billed, _, unchecked, _ in outcome.accounting:
        sums[month][0] += billed
        sums[month][1] += unchecked
    return [
        {"month": month, "statement_total": amounts.text(billed), "not_recomputed": amounts.text(unchecked)}
        for month, (billed, unchecked) in sums.items()
    ]


def _whose_and_when(outcome: Outcome, entry: Unchecked) -> dict[str, Any]:
    calendar = outcome.calendar
    hours: dict[str, list[int]] = {}
    for hour in sorted(entry.hours):
        hours.setdefault(calendar.iso_dates[calendar.day_of_hour[hour]], []).append(int(calendar.bill_hour[hour]))
    if len(entry.entities) > _MOST_ENTITIES:
        return {"hours": hours}
    return {"hours": hours, "entities": [outcome.facts.positions.entities[n] for n in sorted(entry.entities)]}


def _problem(problem: Problem) -> dict[str, Any]:
    return {"message": problem.message, "file": problem.file, "line": problem.line}


def _share(share: Fraction | None) -> str | None:
    return None if share is None else amounts.ratio_text(int(share * 10**6), 10**6, 4)


def summary(outcome: Outcome) -> dict[str, Any]:
    dollars = {
        "billed": outcome.billed,
        "expected": outcome.expected,
        "difference": outcome.difference,
        "within_tolerance": outcome.within_tolerance,
        "short": outcome.short,
        "overpaid": outcome.overpaid,
        "accepted": outcome.dollars_with_status("accepted"),
        "disputed": outcome.dollars_with_status("disputed"),
        "unchecked_billed": outcome.unchecked_billed,
        "no_rule_billed": outcome.no_rule_billed,
        "unfooted_billed": outcome.unfooted_billed,
        "statement_total": outcome.statement_total,
        "invoice_total": outcome.invoice_total,
        "invoice_remainder": outcome.invoice_remainder,
        "outside_billed": outcome.beyond.outside_dollars,
        "left_out_billed": sum(aside.net for aside in outcome.beyond.left_out),
    }
    return {name: None if value is None else amounts.text(value) for name, value in dollars.items()} | {
        "lines": outcome.line_counts,
        "recomputed_share": _share(outcome.recomputed_share),
        "recomputed_share_by_role": {role: _share(share) for role, share in outcome.shares_by_role.items()},
        "outside_lines": outcome.beyond.outside_lines,
        "days_unbilled": [day.isoformat() for day in outcome.comparison.bill.days_unbilled],
        "reservations": list(dict.fromkeys(str(reservation.kind) for reservation in outcome.reservations)),
        "wholesale": outcome.diagnosis.wholesale,
        "verdict": outcome.verdict,
        "exit_code": int(outcome.exit_code),
    }


def finding_entry(outcome: Outcome, finding: DraftFinding) -> dict[str, Any]:
    lines = outcome.lines[finding.lines.start : min(finding.lines.stop, finding.lines.start + MOST_LINES)]
    codes = outcome.codes
    calendar = outcome.calendar
    entities, hours = outcome.facts.positions.entities, calendar.bill_hour[lines.hour].tolist()
    rows = zip(
        *(
            column.tolist()
            for column in (lines.day, lines.hour, lines.entity, lines.code, lines.billed, lines.expected)
        ),
        hours,
        strict=True,
    )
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
        "lines": [
            {
                "date": calendar.iso_dates[day],
                "hour": None if hour < 0 else label,
                "entity": entities[entity],
                "code": codes.codes[code],
                "billed": amounts.text(billed, codes.units[code]),
                "expected": amounts.text(expected, codes.units[code]),
            }
            | ({"grain": "month"} if codes.grains[code] is Grain.MONTH else {})
            for day, hour, entity, code, billed, expected, label in rows
        ],
        "explanations": [_explanation(outcome, explanation) for explanation in finding.explanations],
    }
    entry |= {name: text for name in ("change", "owner", "note") if (text := getattr(finding, name))}
    if finding.settings:
        entry["setting"] = ", ".join(finding.settings)
    if toml := toml_of(finding):
        entry["toml"] = toml
    return entry | ({"reason": finding.reason} if finding.reason else {})


def _explanation(outcome: Outcome, explanation: Explanation) -> dict[str, Any]:
    e, positions = explanation, outcome.facts.positions
    location = None if e.location is None else positions.locations[e.location]
    entry: dict[str, Any] = {
        "determinant": e.determinant.name,
        "entity": None if e.entity is None else positions.entities[e.entity],
        "location": int(location) if location and location.isascii() and location.isdigit() else location,
        "intervals": [iso_time(end) for end in outcome.facts.intervals.ends[e.intervals].tolist()],
        "ours": [as_number(value) for value in e.ours],
        "theirs": [as_number(value) for value in e.theirs],
        "from": iso_time(e.reach[0] if e.reach else e.start),
        "to": iso_time(e.reach[1] if e.reach else e.end),
        "edit": edit_fields(e),
        "bound": e.bound or None,
        "source": "reported" if e.reported else "implied",
        "effect": None if e.effect is None else amounts.text(e.effect),
        "sentence": describe(e, outcome.facts),
    }
    if e.hours:
        entry["hours"] = [iso_time(outcome.calendar.hour_start(hour)) for hour in e.hours]
    if e.item:
        entry["item"] = e.item
    if e.slip:
        file, line = outcome.facts.origins.locate(e.slip.origin)
        entry |= {"ours_text": e.slip.ours, "theirs_text": e.slip.theirs, "file": file, "line": line}
    return entry
