"""From a comparison to its findings, each with its id, dollars, lines and words."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from shadow.common.amounts import totals_by
from shadow.common.arrays import Mask, find, in_both, joined, less, starts
from shadow.common.problems import Problem
from shadow.compare.comparison import Comparison
from shadow.compare.lines import CodeList, LineTable, mismatched_lines
from shadow.diagnose.causes import unpriced
from shadow.diagnose.finding import WHOLESALE, Cause, DraftFinding, free_id
from shadow.diagnose.finding_dollars import as_findings, attach_days
from shadow.diagnose.grouping import Step, grouped
from shadow.diagnose.leftovers import leftovers, live_sets
from shadow.diagnose.merging import KeptApart, kept_apart
from shadow.diagnose.reading import find_reading
from shadow.diagnose.rests_on import RestsOn, plans_of
from shadow.diagnose.search import Searched, search
from shadow.diagnose.wording import Wording
from shadow.market.grain import Grain
from shadow.model.settings import CODES

_SHORT = 12  # periods


@dataclass
class Diagnosis:
    with_user_settings: Comparison
    with_bill_codes: Comparison  # in the bill's own signs and code numbers: it gives the summary's dollars
    with_bill_conventions: Comparison  # it gives every finding but the one about those conventions
    findings: list[DraftFinding]  # largest first
    lines: LineTable  # in order of finding
    within_tolerance: int
    wholesale: bool
    notices: list[Problem]

    @property
    def codes(self) -> CodeList:
        return CodeList(self.with_bill_conventions, self.with_user_settings)

    def comparison_of(self, finding: DraftFinding) -> Comparison:
        return self.with_user_settings if finding.cause is Cause.CONVENTION else self.with_bill_conventions

    def by_comparison(self, findings: Sequence[DraftFinding]) -> list[tuple[Comparison, list[int]]]:
        """The places of these findings, under each comparison that some of them come from."""
        places: dict[Comparison, list[int]] = {}
        for number, finding in enumerate(findings):
            places.setdefault(self.comparison_of(finding), []).append(number)
        return list(places.items())

    @cached_property
    def is_own_line(self) -> Mask:
        """All but the days that merely follow their hours."""
        is_own = self.lines.counts != 0
        for comparison, numbers in self.by_comparison(self.findings):
            rows = np.flatnonzero(np.isin(self.lines.group, numbers))
            is_own[rows] |= ~comparison.line_sets(self.lines.line_set[rows]).follows_hours
        return is_own


def diagnose(with_user_settings: Comparison, entries: KeptApart | None = None) -> Diagnosis:
    """`entries` gives each line a number. Hours with different numbers are never merged into one finding."""
    reading = find_reading(with_user_settings)
    with_user_settings, with_bill_codes, with_bill_conventions, changes = (
        reading.with_user_settings,
        reading.with_bill_codes,
        reading.with_bill_conventions,
        reading.changes,
    )
    with_bill_codes.scope.refuse_wrong_levels()
    searched = search(with_bill_conventions)
    findings, own_lines = _findings(with_bill_conventions, searched, entries)
    tables = [own_lines]
    within = with_bill_codes.dollars.within_tolerance
    if changes:
        tables.append(
            mismatched_lines(
                with_user_settings,
                with_user_settings.line_sets(reading.mended),
                np.full(len(reading.mended), len(findings)),
            )
        )
        if CODES in changes:
            tables[
                -1
            ].code += with_bill_conventions.code_count  # these lines go by the codes that the user's settings give them
        findings.append(DraftFinding(Cause.CONVENTION, reading.mended, settings=changes))
    lines = LineTable.joined(tables)
    differences = [
        f.elsewhere + total
        for f, total in zip(findings, totals_by(lines.group, lines.counts, len(findings)), strict=True)
    ]
    unaccounted = with_bill_codes.dollars.billed - with_bill_codes.dollars.expected - within - sum(differences)
    if changes:
        # It also takes its share of the lines that have a fault of their own. Signs and numbers move no money.
        differences[-1] += unaccounted
        if with_bill_codes is not with_user_settings:
            lines.counts[lines.group == len(findings) - 1] = 0
    elif unaccounted:
        raise AssertionError("the findings do not add up to the difference")
    for finding, difference in zip(findings, differences, strict=True):
        finding.difference = difference
    _split_short_and_overpaid(findings, lines)
    _name(findings, with_bill_conventions)
    order = sorted(
        range(len(findings)),
        key=lambda n: (
            findings[n].cause is not Cause.CONVENTION,
            not findings[n].slip,
            -abs(differences[n]),
            findings[n].id,
        ),
    )
    lines.group = np.argsort(np.array(order, np.int64))[lines.group]
    lines = lines[np.lexsort((lines.code, lines.entity, lines.hour, lines.day, lines.hour < 0, lines.group))]
    diagnosis = Diagnosis(
        with_user_settings,
        with_bill_codes,
        with_bill_conventions,
        [findings[n] for n in order],
        lines,
        within,
        WHOLESALE in searched.doubts,
        [*reading.notices, *dict.fromkeys(searched.notices), *unpriced.notices(with_bill_conventions)],
    )
    _put_into_words(diagnosis)
    return diagnosis


def _findings(
    comparison: Comparison, searched: Searched, entries: KeptApart | None
) -> tuple[list[DraftFinding], LineTable]:
    everything, last = comparison.line_sets(comparison.mismatched()), searched.comparison
    wrong = everything[~everything.follows_hours]
    left = last.line_sets(in_both(less(last.mismatched(), searched.mended), wrong.ids))
    rest = leftovers(last, left[~left.follows_hours], searched.doubts)
    if WHOLESALE in searched.doubts:
        cause = f"Most of the bill differs: {len(left):,} of {live_sets(comparison):,} settled hours and days differ."
        remedy = (
            "No cause that Shadow tried fits a sample of them, so it did not try to explain each hour. "
            "Check that the bill, schedules and prices are for the same period and participant."
        )
        searched.notices.append(Problem(cause, remedy))
    _weaken_where_more_is_wrong(comparison, searched.steps, rest)
    findings, of_others = as_findings(wrong, grouped(searched.steps, comparison.facts.positions), rest)
    findings = kept_apart(findings, comparison, entries)
    attach_days(comparison, findings, everything[everything.follows_hours])
    owner = np.repeat(np.arange(len(findings)), [len(finding.line_sets) for finding in findings])
    lines = mismatched_lines(comparison, comparison.line_sets(joined([f.line_sets for f in findings])), owner)
    if of_others.any():
        last_lines = np.r_[starts(lines.line_set)[1:], len(lines)] - 1
        at, found = find(wrong.ids, lines.line_set[last_lines])
        lines.counts[last_lines] -= of_others[at] * found
    return findings, lines


def _weaken_where_more_is_wrong(comparison: Comparison, steps: Sequence[Step], rest: Sequence[DraftFinding]) -> None:
    """What else is wrong in a short edit's hours may have moved its lines too."""
    ids = joined([one.line_sets for one in rest if one.cause is Cause.UNEXPLAINED])
    hours = {
        step: set(comparison.ids.moment(step.moved).tolist())
        for step in steps
        if step.periods <= _SHORT and not step.explanations[0].reported
    }
    unexplained = set(comparison.ids.moment(ids).tolist())
    lone = Counter(hour for step, some in hours.items() if step.periods == 1 for hour in some)
    for step, some in hours.items():
        is_shared = step.periods == 1 and all(lone[hour] > 1 for hour in some)
        step.explanations[0].is_weak |= is_shared or 2 * len(some & unexplained) > len(some)


def _split_short_and_overpaid(findings: list[DraftFinding], lines: LineTable) -> None:
    lines = lines[lines.counts != 0]
    lines = lines[np.lexsort((lines.hour, lines.day, lines.entity, lines.group))]
    differs = [np.diff(values, prepend=-2) != 0 for values in (lines.group, lines.entity, lines.day, lines.hour)]
    first = np.flatnonzero(np.logical_or.reduce(differs))
    nets = np.add.reduceat(lines.counts, first)
    shorts = totals_by(lines.group[first], np.maximum(-nets, 0), len(findings))
    overpaids = totals_by(lines.group[first], np.maximum(nets, 0), len(findings))
    for finding, short, overpaid in zip(findings, shorts, overpaids, strict=True):
        on_no_line = finding.difference - (
            overpaid - short
        )  # those of a convention, or of lines that another finding lists
        finding.short = short + max(-on_no_line, 0)
        finding.overpaid = overpaid + max(on_no_line, 0)


def _name(findings: list[DraftFinding], comparison: Comparison) -> None:
    """An id comes from the cause and the first line set, which no other finding has. Files and period play no part."""
    calendar, taken = comparison.calendar, set[str]()
    for finding in sorted(findings, key=lambda finding: int(finding.line_sets.min(initial=2**62))):
        seed: list[Any] = [finding.cause, sorted(finding.settings)]
        if finding.cause not in (Cause.CONVENTION, Cause.ROUNDING):
            number, entity, time = comparison.ids.parts(int(finding.line_sets.min()))
            tieout = comparison.tieouts[number]
            when = calendar.iso_dates[time] if tieout.grain > Grain.HOUR else calendar.hour_start(time)
            seed += [
                tieout.family.columns[-1].own_codes.at(tieout.grain),
                comparison.facts.positions.entities[entity],
                when,
            ]
        finding.id = free_id(json.dumps(seed), taken)
        taken.add(finding.id)


def _put_into_words(diagnosis: Diagnosis) -> None:
    findings, lines, comparison = diagnosis.findings, diagnosis.lines, diagnosis.with_bill_conventions
    edges = np.searchsorted(lines.group, np.arange(len(findings) + 1)).tolist()
    wording, plans = Wording(comparison), plans_of(comparison, lines, len(findings))
    rests_on = RestsOn(comparison, findings, plans)
    for n, finding in enumerate(findings):
        finding.lines = slice(edges[n], edges[n + 1])
        own = lines[finding.lines]
        reads = [set(plan.determinants) for plan in plans[n]] or [set()]
        wording.write(finding, own, set.union(*reads) if finding.scope == WHOLESALE else set.intersection(*reads))
        finding.rests_on += rests_on.of(n, own, diagnosis.comparison_of(finding).settings)
