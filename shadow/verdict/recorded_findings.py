"""The diagnosis's findings and lines, as the record has them."""

from __future__ import annotations

from dataclasses import replace
from datetime import date

import numpy as np

from shadow.common.arrays import Ints, Mask, distinct
from shadow.compare.comparison import Comparison
from shadow.compare.lines import LineTable
from shadow.compare.tieout import MISMATCHED
from shadow.diagnose.advised_settings import advice_for
from shadow.diagnose.diagnosis import Diagnosis
from shadow.diagnose.edit_fields import as_number, edit_fields
from shadow.diagnose.explanation_words import describe
from shadow.diagnose.finding import DraftFinding, Explanation
from shadow.history.decisions import decisions_of
from shadow.market.calendar import HOUR, days_in_brief, iso_time
from shadow.model.facts import Facts
from shadow.record.finding import Finding, OwnSlip, StatedExplanation
from shadow.record.lines import NO_HOUR, LineCode, Lines


def recorded_finding(draft: DraftFinding, facts: Facts, lines: Lines) -> Finding:
    """`lines` are those of all the findings."""
    sentence = draft.sentence
    if draft.is_set_apart:
        days = days_in_brief(map(date.fromordinal, set(lines.day[draft.lines].tolist())))
        sentence += f" This finding is its part on {days}, as you have decided otherwise about the rest."
    return Finding(
        id=draft.id,
        cause=draft.cause,
        certainty=draft.certainty,
        evidence=draft.evidence,
        difference=draft.difference,
        short=draft.short,
        overpaid=draft.overpaid,
        line_count=draft.line_count,
        sentence=sentence,
        next_step=draft.next_step,
        rests_on=draft.rests_on,
        explanations=[_stated(explanation, facts) for explanation in draft.explanations],
        advice=advice_for(draft),
        lacks_intervals=draft.lacks_intervals,
    )


def _stated(e: Explanation, facts: Facts) -> StatedExplanation:
    location = None if e.location is None else facts.positions.locations[e.location]
    edit, (start, end) = edit_fields(e), e.reach or (e.start, e.end)
    is_a_price = e.location is not None and not e.slip
    return StatedExplanation(
        determinant=e.determinant.name,
        entity=None if e.entity is None else facts.positions.entities[e.entity],
        location=int(location) if location and location.isascii() and location.isdigit() else location,
        intervals=[iso_time(end) for end in facts.intervals.ends[e.intervals].tolist()],
        ours=[as_number(value) for value in e.ours],
        theirs=[as_number(value) for value in e.theirs],
        start=iso_time(start),
        end=iso_time(end),
        edit=edit,
        bound=e.bound or None,
        source="reported" if e.reported else "implied",
        effect=e.effect,
        sentence=describe(e, facts),
        hours=[iso_time(facts.calendar.hour_start(hour)) for hour in e.hours],
        item=e.item,
        slip=OwnSlip(e.slip.ours, e.slip.theirs, *facts.origins.locate(e.slip.origin)) if e.slip else None,
        may_go_on=bool(e.end - e.start > HOUR and edit["operator"] != "values" and not is_a_price),
    )


def recorded_lines(diagnosis: Diagnosis) -> Lines:
    table, is_own = diagnosis.lines, diagnosis.is_own_line
    lines = _as_lines(table, diagnosis.with_bill_conventions, diagnosis.with_user_settings)
    follows = np.zeros(len(table), bool)
    for comparison, numbers in diagnosis.by_comparison(diagnosis.findings):
        totals = np.flatnonzero(np.isin(table.group, numbers) & lines.where_code([c.is_total for c in lines.codes]))
        follows[totals] = _only_follows_its_parts(comparison, table.line_set[totals])
    lines.is_own, lines.is_judged = is_own, is_own & ~follows
    return lines


def _only_follows_its_parts(comparison: Comparison, ids: Ints) -> Mask:
    """For the totals of these line sets: whether each is the sum of its billed parts, of which one is wrong."""
    follows = np.zeros(len(ids), bool)
    for tieout, rows, keys in comparison.by_tieout(ids):
        parts, at = tieout.family.parts, np.searchsorted(tieout.keys, keys)
        if parts and all(part in tieout.codes for part in parts):
            follows[rows] = ~tieout.unfooted[at] & (tieout.status[:, at][parts] == MISMATCHED).any(axis=0)
    return follows


def _as_lines(table: LineTable, *comparisons: Comparison) -> Lines:
    """The codes of a second comparison follow those of the first."""
    first, used = comparisons[0], distinct(table.code)
    codes = []
    for number in used.tolist():
        which, rest = divmod(number, first.code_count)
        tieout, column = divmod(rest, comparisons[which].width)
        own, as_billed = (
            LineCode.of(one.tieouts[tieout].family, column, one.tieouts[tieout].grain)
            for one in (comparisons[which], first)
        )
        # An entry may name a line of the user's numbering by the bill's number.
        codes.append(replace(own, names=own.names + as_billed.names, net=as_billed.net) if which else own)
    return Lines(
        entities=first.facts.positions.entities,
        codes=codes,
        finding=table.group,
        line_set=table.line_set,
        entity=table.entity,
        day=table.day + first.calendar.first.toordinal(),
        hour=np.where(table.hour < 0, NO_HOUR, first.calendar.bill_hour[table.hour]),
        code=np.searchsorted(used, table.code),
        billed=table.billed,
        expected=table.expected,
        counts=table.counts,
        undecided=np.zeros(len(table), np.int64),
        origin=table.origin,
        is_own=np.ones(len(table), bool),
        is_judged=np.ones(len(table), bool),
    )


def by_decision(comparison: Comparison, table: LineTable) -> Ints:
    """For the diagnosis, which splits a finding of many hours where the user has decided differently about them."""
    return decisions_of(comparison.settings.accepted, _as_lines(table, comparison))
