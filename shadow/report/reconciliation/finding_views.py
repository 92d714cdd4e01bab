"""Findings as the page shows them, with as many traces as keep it light."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import Array, joined
from shadow.common.problems import runs_of
from shadow.common.quoting import command_line
from shadow.compare.comparison import Comparison
from shadow.compare.tieout import MATCHED
from shadow.diagnose.advised_settings import toml_of
from shadow.diagnose.edits.trial import settled_where_held
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.explanation_words import describe
from shadow.diagnose.finding import DraftFinding
from shadow.market.grain import Grain
from shadow.record.write_record import workings_of
from shadow.report.reconciliation.trace_views import TraceView, trace_view
from shadow.rules.engine.engine import Engine
from shadow.rules.show.workings import Workings
from shadow.verdict.outcome import Outcome

MOST_FINDINGS = 6_000
MOST_TRACES, TRACES_EACH = 400, 8
LINES_EACH, LINES_EACH_UNTRACED = 10, 3
CANDIDATES_EACH, CANDIDATES_UNTRACED = 20, 3
HOURS_BOTH_WAYS = 4
_OPEN_FIRST = 1
_ROWS_OF_A_SUM = 25  # a trace that opens down to its hours weighs as much as these


@dataclass
class FindingView:
    finding: DraftFinding
    is_open: bool
    date: str
    entity: str
    search: str
    days: str  # as ranges: "2024-11-02..2024-11-05"
    shares: str  # JSON: each entity's dollars, where it has several
    explanations: list[tuple[str, str, int | None]]
    lines: list[tuple[str, ...]]
    paste: str
    paste_cause: str
    toml: str
    traces: list[TraceView] = field(default_factory=list)
    both_ways: list[tuple[str, ...]] = field(default_factory=list)
    untraced: int = 0
    command: str = ""


def finding_views(outcome: Outcome) -> list[FindingView]:
    findings, diagnosis = outcome.findings[:MOST_FINDINGS], outcome.diagnosis
    ranked = _traceable(outcome, findings)
    # Every finding gets one trace before any gets a second.
    in_use = (outcome.comparison.engine.plans_in_use(tieout.family) for tieout in outcome.comparison.tieouts)
    sizes = [_ROWS_OF_A_SUM if any(plan.values_in_a_row > 12 for plan in plans) else 1 for plans in in_use]
    chosen, room = [0] * len(findings), MOST_TRACES
    for depth in range(TRACES_EACH):
        for n in (n for n, ids in enumerate(ranked) if len(ids) > depth and not (depth and findings[n].slip)):
            if chosen[n] == depth and (size := sizes[outcome.comparison.ids.tieout(ranked[n][depth])]) <= room:
                chosen[n], room = depth + 1, room - size
    views = [_view(outcome, finding, n, n < MOST_TRACES) for n, finding in enumerate(findings)]
    for comparison, own in diagnosis.by_comparison(findings):
        picked = [ranked[n][: chosen[n]] for n in own]
        line_sets = comparison.line_sets(joined(picked))
        rows: dict[int, list[tuple[Workings, int]]] = {}
        for workings in workings_of(comparison, line_sets.ids):
            for row, tag in enumerate(workings.arrays["tag"].tolist()):
                rows.setdefault(tag, []).append((workings, row))
        owners = np.repeat(own, [len(ids) for ids in picked]).astype(int)
        for at in np.lexsort((line_sets.tieout, line_sets.entity, line_sets.time, line_sets.grain)).tolist():
            view = views[owners[at]]
            view.traces.append(trace_view(comparison, view.finding, line_sets, at, rows[int(line_sets.ids[at])]))
    for view, ids, count in zip(views, ranked, chosen, strict=True):
        if view.finding.slip and view.finding.corrected and count:
            _show_both_ways(view, diagnosis.with_bill_conventions, view.finding.corrected())
        if len(ids) > count:
            view.untraced, view.command = len(ids) - count, _command(outcome, int(ids[count]))
    return views


def _traceable(outcome: Outcome, findings: list[DraftFinding]) -> list[Array]:
    """Each finding's line sets that have a formula of ours behind them, the largest first."""
    found: dict[int, Array] = {}
    for comparison, own in outcome.diagnosis.by_comparison(findings):
        owner = np.repeat(own, [len(findings[n].line_sets) for n in own])
        line_sets = comparison.line_sets(joined([findings[n].line_sets for n in own]))
        keep = np.flatnonzero(line_sets.ours & ~line_sets.follows_hours)
        keep = keep[np.lexsort((-np.abs(line_sets.difference[keep]), owner[keep]))]
        found |= zip(own, np.split(line_sets.ids[keep], np.searchsorted(owner[keep], own[1:])), strict=True)
    return [found[n] for n in range(len(findings))]


def _show_both_ways(view: FindingView, comparison: Comparison, engine: Engine) -> None:
    """A few of a slip's hours as booked and as corrected, and the largest of them traced as corrected."""
    calendar, what_if = comparison.calendar, WhatIf(comparison).under(engine)
    sets = comparison.line_sets(view.finding.line_sets)
    sets = sets[~sets.follows_hours]
    largest = sets[np.argsort(-np.abs(sets.difference), kind="stable")]
    times = list(dict.fromkeys(zip(largest.grain.tolist(), largest.time.tolist(), strict=True)))[:HOURS_BOTH_WAYS]
    for number, time in sorted(times):
        grain = Grain(number)
        before = sets[(sets.grain == number) & (sets.time == time)][:LINES_EACH]
        after = settled_where_held(what_if, before.ids)
        when = (
            calendar.iso_dates[calendar.day_of(time, grain)],
            str(calendar.bill_hour[time] if grain is Grain.HOUR else grain),
        )
        for n, number in enumerate(before.tieout.tolist()):
            family = comparison.tieouts[number].family
            for at in family.net:
                column, entity = family.columns[at], comparison.facts.positions.entities[before.entity[n]]
                figures = (
                    amounts.figure(side[n, at] * column.sign) for side in (before.expected, after, before.billed)
                )
                view.both_ways.append((*when, entity, f"{column.codes.at(grain) or ''} {column.title}", *figures))
    corrected = largest[np.flatnonzero(largest.billed.any(axis=1))[:1]]
    expected = settled_where_held(what_if, corrected.ids)
    rows = [(one, row) for one in workings_of(comparison, corrected.ids, engine) for row in range(len(one))]
    if (
        rows
        and what_if.fits(corrected, expected).all()
        and not view.finding.explanations[0].determinant.name.endswith(("_price", "_lbmp"))
    ):
        corrected = replace(corrected, expected=expected, status=np.minimum(corrected.status, MATCHED))
        view.traces[0].title = "As booked"
        view.traces.append(replace(trace_view(comparison, view.finding, corrected, 0, rows), title="As corrected"))


def _view(outcome: Outcome, finding: DraftFinding, rank: int, in_full: bool) -> FindingView:
    lines, codes, calendar, facts = outcome.lines[finding.lines], outcome.codes, outcome.calendar, outcome.facts
    # A long finding shows the lines that hold its dollars. Its traces have their parts.
    most = LINES_EACH if in_full else LINES_EACH_UNTRACED
    shown = lines[(lines.hour >= 0) | (lines.counts != 0)] if lines.hour[0] >= 0 else lines
    shown = (shown[shown.counts != 0] if len(shown) > most and shown.counts.any() else shown)[:most]
    rows = []
    columns = shown.day, shown.hour, shown.entity, shown.code, shown.billed, shown.expected, shown.origin
    for day, hour, entity, code, billed, expected, origin in zip(*(column.tolist() for column in columns), strict=True):
        figures = (amounts.figure(value, codes.units[code]) for value in (billed, expected, billed - expected))
        keys = (
            calendar.iso_dates[day][: 7 if codes.grains[code] is Grain.MONTH else None],
            str(codes.grains[code]) if hour < 0 else str(calendar.bill_hour[hour]),
            facts.positions.entities[entity],
        )
        rows.append(
            (
                *keys,
                f"{codes.codes[code]} {codes.titles[code]}",
                *figures,
                facts.origins.describe(origin, "value") if origin else "not on the bill",
            )
        )
    entities, whose = np.unique(lines.entity, return_inverse=True)
    names = [facts.positions.entities[entity] for entity in entities.tolist()]
    shares = amounts.totals_by(whose, lines.counts, len(names)) if len(names) > 1 else []
    days = sorted(set(lines.day.tolist()))
    listed = finding.explanations if len(finding.explanations) > 1 or finding.certainty == "proven" else []
    return FindingView(
        finding,
        rank < _OPEN_FIRST and finding.fails_check and not outcome.since,
        f"{calendar.iso_dates[days[0]]} {calendar.bill_hour[lines.hour[0]] if lines.hour[0] >= 0 else 25:02d}",
        names[0],
        " ".join(
            [
                *{amounts.text(abs(dollars)): 0 for dollars in shown.counts.tolist() if dollars},
                *(codes.codes[code] for code in sorted(set(lines.code.tolist()))),
                *{e.determinant.name: 0 for e in finding.explanations},
            ]
        ),
        " ".join(f"{calendar.iso_dates[run[0]]}..{calendar.iso_dates[run[-1]]}" for run in runs_of(days)),
        json.dumps(dict(zip(names, map(str, shares), strict=True)), separators=(",", ":")) if len(names) > 1 else "",
        [
            (describe(e, facts), "reported" if e.reported else "implied", e.effect)
            for e in listed[: CANDIDATES_EACH if in_full else CANDIDATES_UNTRACED]
        ],
        rows,
        *outcome.entries_to_accept(finding),
        toml_of(finding),
    )


def _command(outcome: Outcome, line_set: int) -> str:
    comparison, calendar = outcome.comparison, outcome.calendar
    number, entity, time = comparison.ids.parts(line_set)
    tieout = comparison.tieouts[number]
    when = (
        calendar.iso_dates[time]
        if tieout.grain > Grain.HOUR
        else f"{calendar.iso_dates[calendar.day_of_hour[time]]} --hour {calendar.bill_hour[time]}"
    )
    who, code = (
        outcome.facts.positions.entities[entity],
        next(filter(None, (c.codes.at(tieout.grain) for c in tieout.family.columns[::-1]))),
    )
    line = command_line(["--entity", who, "--code", code])
    return f"shadow explain {outcome.data_arguments} {line} --date {when}"
