"""Each finding's traces, as many as keep the report light."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import Array, joined
from shadow.common.quoting import command_line
from shadow.compare.comparison import Comparison
from shadow.compare.tieout import MATCHED
from shadow.diagnose.diagnosis import Diagnosis
from shadow.diagnose.edits.trial import settled_where_held
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.finding import DraftFinding
from shadow.market.grain import Grain
from shadow.record.exhibits import LINES_EACH, MOST_FINDINGS, MOST_TRACES, Traced
from shadow.rules.engine.engine import Engine
from shadow.rules.show.workings import Workings
from shadow.verdict.exhibits.trace_views import trace_view
from shadow.verdict.workings import workings_of

TRACES_EACH, HOURS_BOTH_WAYS = 8, 4
_ROWS_OF_A_SUM = 25  # a trace that opens down to its hours weighs as much as these


def traces_of(diagnosis: Diagnosis, data_arguments: str) -> list[Traced]:
    """`data_arguments` are what `shadow explain` needs, to see the same data."""
    findings, as_billed = diagnosis.findings[:MOST_FINDINGS], diagnosis.with_bill_codes
    ranked = _traceable(diagnosis, findings)
    # Every finding gets one trace before any gets a second.
    in_use = (as_billed.engine.plans_in_use(tieout.family) for tieout in as_billed.tieouts)
    sizes = [_ROWS_OF_A_SUM if any(plan.values_in_a_row > 12 for plan in plans) else 1 for plans in in_use]
    chosen, room = [0] * len(findings), MOST_TRACES
    for depth in range(TRACES_EACH):
        for n in (n for n, ids in enumerate(ranked) if len(ids) > depth and not (depth and findings[n].slip)):
            if chosen[n] == depth and (size := sizes[as_billed.ids.tieout(ranked[n][depth])]) <= room:
                chosen[n], room = depth + 1, room - size
    views = [Traced() for _ in findings]
    for comparison, own in diagnosis.by_comparison(findings):
        picked = [ranked[n][: chosen[n]] for n in own]
        line_sets = comparison.line_sets(joined(picked))
        rows: dict[int, list[tuple[Workings, int]]] = {}
        for workings in workings_of(comparison, line_sets.ids):
            for row, tag in enumerate(workings.arrays["tag"].tolist()):
                rows.setdefault(tag, []).append((workings, row))
        owners = np.repeat(own, [len(ids) for ids in picked]).astype(int)
        for at in np.lexsort((line_sets.tieout, line_sets.entity, line_sets.time, line_sets.grain)).tolist():
            finding, view = findings[owners[at]], views[owners[at]]
            view.traces.append(trace_view(comparison, finding, line_sets, at, rows[int(line_sets.ids[at])]))
    for finding, view, ids, count in zip(findings, views, ranked, chosen, strict=True):
        if finding.slip and finding.corrected and count:
            _show_both_ways(finding, view, diagnosis.with_bill_conventions, finding.corrected())
        if len(ids) > count:
            view.untraced, view.command = len(ids) - count, _command(as_billed, data_arguments, int(ids[count]))
    return views


def _traceable(diagnosis: Diagnosis, findings: list[DraftFinding]) -> list[Array]:
    """Each finding's line sets that have a formula of ours behind them, the largest first."""
    found: dict[int, Array] = {}
    for comparison, own in diagnosis.by_comparison(findings):
        owner = np.repeat(own, [len(findings[n].line_sets) for n in own])
        line_sets = comparison.line_sets(joined([findings[n].line_sets for n in own]))
        keep = np.flatnonzero(line_sets.ours & ~line_sets.follows_hours)
        keep = keep[np.lexsort((-np.abs(line_sets.difference[keep]), owner[keep]))]
        found |= zip(own, np.split(line_sets.ids[keep], np.searchsorted(owner[keep], own[1:])), strict=True)
    return [found[n] for n in range(len(findings))]


def _show_both_ways(finding: DraftFinding, view: Traced, comparison: Comparison, engine: Engine) -> None:
    """A few of a slip's hours as booked and as corrected, and the largest of them traced as corrected."""
    calendar, what_if = comparison.calendar, WhatIf(comparison).under(engine)
    sets = comparison.line_sets(finding.line_sets)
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
        and not finding.explanations[0].determinant.name.endswith(("_price", "_lbmp"))
    ):
        corrected = replace(corrected, expected=expected, status=np.minimum(corrected.status, MATCHED))
        view.traces[0].title = "As booked"
        view.traces.append(replace(trace_view(comparison, finding, corrected, 0, rows), title="As corrected"))


def _command(comparison: Comparison, data_arguments: str, line_set: int) -> str:
    calendar = comparison.calendar
    number, entity, time = comparison.ids.parts(line_set)
    tieout = comparison.tieouts[number]
    when = (
        calendar.iso_dates[time]
        if tieout.grain > Grain.HOUR
        else f"{calendar.iso_dates[calendar.day_of_hour[time]]} --hour {calendar.bill_hour[time]}"
    )
    who, code = (
        comparison.facts.positions.entities[entity],
        next(filter(None, (c.codes.at(tieout.grain) for c in tieout.family.columns[::-1]))),
    )
    line = command_line(["--entity", who, "--code", code])
    return f"shadow explain {data_arguments} {line} --date {when}"
