"""One line set's trace as the page shows it: ours, beside what the bill implies."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from shadow.common import amounts
from shadow.compare.comparison import Comparison, LineSets
from shadow.compare.tieout import MISMATCHED, NO_LINE, STATUS_NAMES
from shadow.diagnose.explanation_words import quantity
from shadow.diagnose.finding import DraftFinding, Explanation, Timing
from shadow.market.grain import Grain
from shadow.model.sources.entities import IntervalValue
from shadow.model.sources.market_wide import Price
from shadow.record.exhibits import Billed, StepChart, TraceView
from shadow.rules.engine.ledger import Lines
from shadow.rules.language.expr import Expr
from shadow.rules.show.explain import day_table, share_table
from shadow.rules.show.notation import name_of
from shadow.rules.show.trace import trace
from shadow.rules.show.workings import Workings
from shadow.verdict.exhibits.step_chart import step_chart

Values = dict[Expr, dict[int, Fraction]]  # by input and slot


def trace_view(
    comparison: Comparison, finding: DraftFinding, line_sets: LineSets, at: int, rows: list[tuple[Workings, int]]
) -> TraceView:
    """`rows` settle the line set. The first is traced."""
    workings, row = rows[0]
    facts, family = comparison.facts, workings.family
    examples = {end for e in finding.explanations[:1] for end in facts.intervals.ends[e.intervals].tolist()}
    view = TraceView(trace(workings, row, facts.origins, examples), _billed(workings, line_sets, at))
    is_shared = str(workings.arrays["entity"][row]) != facts.positions.entities[line_sets.entity[at]] or len(rows) > 1
    if line_sets.grain[at] > family.grain:
        tieouts = (comparison.tieouts[line_sets.tieout[at] - n] for n in (1, 0))
        hours, days = (Lines(tieout.keys, tieout.expected, tieout.gaps) for tieout in tieouts)
        view.sum = day_table(comparison.engine, family, hours, days, int(comparison.ids.keys(line_sets.ids)[at]))
    elif family.sums_hours or is_shared:
        view.sum = share_table(rows)
    if view.sum:
        view.period = str(max(Grain(line_sets.grain[at]), Grain.DAY))
        view.sum_codes = [column.codes.at(Grain(line_sets.grain[at])) or "" for column in family.columns]
        return view

    ends, is_sure = [slot.end for slot in view.trace.slots], finding.certainty != "candidates"
    theirs: Values = {}
    for explanation in finding.explanations:
        values = _their_values(comparison, explanation, workings, row, line_sets[at : at + 1], ends)
        _mark(view, explanation, values, is_sure)
        theirs |= values
    if workings.plan.reads_intervals:
        view.chart = _chart(workings, row, ends, theirs, is_sure)
    if theirs and is_sure:
        changed = workings.with_values(row, theirs)
        amounts_then = [changed.fractions(line.value, 0)[0] or 0 for line in changed.plan.lines]
        apart = np.abs(line_sets.billed[at, : len(amounts_then)] - [int(n * amounts.ONE) for n in amounts_then])
        is_within = apart <= comparison.tolerance[line_sets.tieout[at], : len(apart)]
        if (is_within | ~line_sets.checked[at, : len(apart)]).all():
            same = {slot.end for slot in view.trace.slots if f"{slot.label} {slot.note}" == view.trace.example}
            view.theirs = trace(changed, 0, facts.origins, same)
            view.theirs_title = _title(finding.explanations[0], theirs)
    return view


def _billed(workings: Workings, line_sets: LineSets, at: int) -> list[Billed]:
    billed = []
    for n, column in enumerate(workings.family.columns):
        value, status = int(line_sets.billed[at, n]) * column.sign, int(line_sets.status[at, n])
        apart = amounts.figure(value - int(line_sets.expected[at, n]) * column.sign, column.unit)
        text = amounts.figure(value, column.unit) if line_sets.on_bill[at, n] else "absent"
        billed.append(
            Billed(
                text, apart if status == MISMATCHED else "", "not billed" if status == NO_LINE else STATUS_NAMES[status]
            )
        )
    return billed


def _their_values(
    comparison: Comparison, explanation: Explanation, workings: Workings, row: int, line_set: LineSets, ends: list[int]
) -> Values:
    e, facts = explanation, comparison.facts
    if (
        e.entity not in (None, int(line_set.entity[0]))
        or e.slip
        or e.positions > 1
        or isinstance(e.determinant.source, Timing)
    ):
        return {}
    place = "" if e.location is None else facts.positions.location_text(e.location)
    hour = int(line_set.time[0])
    of_the_hour = e.hours.index(hour) if hour in e.hours else 0
    of_the_end = {end: n for n, end in enumerate(facts.intervals.ends[e.intervals].tolist()) if n < len(e.theirs)}
    names = e.edit.target.names if e.edit else {e.determinant.name}
    found: Values = {}
    for leaf in workings.plan.leaves:
        if leaf.detail.name not in names or place not in ("", workings.text("place", leaf.detail, row)):
            continue
        if not leaf.has_slots:
            which = {0: of_the_hour}
        elif len(names) > 1:
            which = dict.fromkeys(range(len(ends)), of_the_hour)
        elif e.item:
            which = {
                slot: 0 for slot, item in enumerate(workings.arrays["item/id"][row, : len(ends)]) if item == e.item
            }
        else:
            which = {slot: of_the_end[end] for slot, end in enumerate(ends) if end in of_the_end}
        if which and isinstance(leaf.detail.source, Price) and not place:  # each location moves by one amount
            ours = workings.fractions(leaf, row)
            found[leaf] = {slot: (ours[slot] or 0) + e.theirs[n] - e.ours[n] for slot, n in which.items()}
        elif which:
            found[leaf] = {slot: e.theirs[n] for slot, n in which.items()}
    return found


def _text(explanation: Explanation, leaf: Expr, value: Fraction) -> str:
    return (
        f"{explanation.bound} {amounts.fraction_text(value, 2 if isinstance(leaf.detail.source, Price) else 0)}".strip()
    )


def _mark(view: TraceView, explanation: Explanation, values: Values, is_sure: bool) -> None:
    label = "reported" if explanation.reported else "implied"
    for leaf, by_slot in values.items():
        key = leaf.detail.key
        if not leaf.has_slots:
            view.changed[key] = f"{label}{'' if is_sure else ', perhaps'}: {_text(explanation, leaf, by_slot[0])}"
        elif is_sure:
            for slot, value in by_slot.items():
                shown = _text(explanation, leaf, value)
                view.marks[slot] = f"{view.marks[slot]}; {key} {shown}" if slot in view.marks else shown
            view.mark_title = view.mark_title or f"{label} {key}"
        else:
            view.marks |= dict.fromkeys(by_slot, "?")
            view.mark_title = "in a candidate"


def _title(explanation: Explanation, theirs: Values) -> str:
    """'the implied 12 MW'."""
    label = "reported" if explanation.reported else "implied"
    values, leaf = {value for by_slot in theirs.values() for value in by_slot.values()}, next(iter(theirs))
    if len(values) > 1:
        return f"the {label} values"
    return f"the {label} {quantity(min(values), leaf.detail.unit)}"


def _chart(workings: Workings, row: int, ends: list[int], theirs: Values, is_sure: bool) -> StepChart | None:
    plan = workings.plan
    changed = [leaf for leaf in theirs if leaf.has_slots]
    own = [leaf for leaf in plan.leaves if isinstance(leaf.detail.source, IntervalValue)]
    node = (changed or own or [[node for node in (*plan.leaves, *plan.steps) if node.has_slots][-1]])[0]
    if None in (ours := workings.fractions(node, row)):
        return None
    marked = {ends[slot]: float(value) for slot, value in theirs.get(node, {}).items() if is_sure}
    start = int(workings.arrays["start"][row])
    return step_chart(str(name_of(node)), start, ends, [float(value or 0) for value in ours], marked)
