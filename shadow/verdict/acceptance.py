"""Known differences: `[[accepted]]` entries match lines, so that they outlive a rebill."""

from __future__ import annotations

import tomllib
from collections.abc import Sequence
from decimal import Decimal
from functools import cache

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import Array, Ints, distinct, groups, joined, starts
from shadow.common.problems import Problem
from shadow.common.quoting import toml_value
from shadow.compare.comparison import Comparison
from shadow.compare.lines import LineTable
from shadow.diagnose.diagnosis import Diagnosis
from shadow.diagnose.finding import Cause, DraftFinding
from shadow.market.calendar import Calendar
from shadow.market.grain import Grain
from shadow.model.settings import Accepted
from shadow.verdict.accepted_causes import PLACEHOLDER, lines_explained

_FEW_LINES = 30


def apply_acceptances(
    diagnosis: Diagnosis,
) -> tuple[list[tuple[Accepted, int, str]], list[Problem], list[DraftFinding]]:
    """Set each finding's status.

    Returns each entry with its dollars and its state; notices; and the findings that are only partly covered.
    """
    lines, entries = diagnosis.lines, diagnosis.with_user_settings.settings.accepted
    covered_by, outcomes, notices, partly = np.full(len(lines), -1), [], [], []
    if not entries:
        return [], [], []
    own, matcher = diagnosis.is_own_line, _Matcher(diagnosis.with_bill_conventions, lines)
    for number, entry in enumerate(entries):
        matched = lines_explained(diagnosis, entry) if entry.edit else matcher.rows(entry)
        matched = matched[own[matched]]
        fresh = matched[covered_by[matched] < 0]
        name = f"[[accepted]] number {number + 1} ({entry.reason})"
        state, notice = _judge(entry, name, lines[matched], lines[fresh], diagnosis.with_bill_conventions.calendar)
        if state == entry.status:
            covered_by[fresh] = number
        if notice:
            notices.append(notice)
        if entry.reason.strip().casefold() == PLACEHOLDER.casefold():
            notices.append(Problem(f"{name} still has the placeholder for its reason.", "Write the real reason."))
        outcomes.append((entry, _exposure(lines[fresh]), state))
    for finding in diagnosis.findings:
        numbers = set(covered_by[finding.lines][own[finding.lines]].tolist())
        if numbers and -1 not in numbers:
            used = [entries[number] for number in sorted(numbers)]
            finding.status = "disputed" if any(entry.status == "disputed" for entry in used) else "accepted"
            reasons = (", ".join(filter(None, (e.reason, e.by, e.ticket))) for e in used)
            finding.reason = "; ".join(dict.fromkeys(reasons))
        elif numbers - {-1}:
            partly.append(finding)
    return outcomes, notices, partly


def _judge(
    entry: Accepted, name: str, matched: LineTable, fresh: LineTable, period: Calendar
) -> tuple[str, Problem | None]:
    """An entry's state, which is its own status if it applies. `fresh` are the lines that no earlier entry took."""
    first, last = entry.first or period.first, entry.last or period.last
    reaches_beyond = first < period.first or last > period.last
    if (entry.first and entry.first > period.last) or (entry.last and entry.last < period.first):
        return "for another period", None
    if not len(matched):
        if reaches_beyond:
            return "matches nothing in this period", None
        return "matches nothing", Problem(f"{name} matches nothing.", "If the difference is gone, delete the entry.")
    if entry.dollars is not None:
        agreed, net = amounts.from_decimal(entry.dollars), amounts.total(matched.counts)
        # A dispute may be partly settled, and a run may cover only some of an entry's days.
        may_shrink = entry.status == "disputed" or reaches_beyond
        least, most = (min(agreed, 0), max(agreed, 0)) if may_shrink else (agreed, agreed)
        if not any(least <= some <= most for some in (net, amounts.total(fresh.counts))):
            cause = (
                f"{name} no longer applies: it was made for {amounts.dollars(agreed)}, "
                f"and its lines now differ by {amounts.dollars(net)}."
            )
            return "for other dollars", Problem(cause, "Review the findings, then correct dollars or delete the entry.")
    if entry.max_dollars is not None and (exposure := _exposure(fresh)) > (
        cap := amounts.from_decimal(entry.max_dollars)
    ):
        cause = (
            f"{name} no longer applies: it matches {amounts.dollars(exposure)}, over its cap of {amounts.dollars(cap)}."
        )
        return "over its cap", Problem(cause, "Review the findings, then raise max_dollars or narrow the entry.")
    return entry.status, None


def first_entries(comparison: Comparison, lines: LineTable) -> Array:
    """For each line, the number of the first entry that matches it, or -1.

    Entries that record the same decision share a number, so that a finding which took several stays one finding.
    """
    numbers = np.full(len(lines), -1)
    if entries := comparison.settings.accepted:
        matcher = _Matcher(comparison, lines)
        decisions: dict[tuple[str | None, ...], int] = {}
        for number, entry in reversed(list(enumerate(entries))):
            if entry.edit is None:
                decision = entry.status, entry.reason, entry.by, entry.ticket
                numbers[matcher.rows(entry)] = decisions.setdefault(decision, number)
    return numbers


def _exposure(lines: LineTable) -> int:
    """Absolute dollars by line set, so that a shortfall cannot hide behind an overpayment."""
    order = np.argsort(lines.line_set, kind="stable")
    return (
        amounts.total(np.abs(np.add.reduceat(lines.counts[order], starts(lines.line_set[order])))) if len(lines) else 0
    )


class _Matcher:
    """Which lines an entry names. Entries may be thousands, so each narrows down the lines of its entities."""

    def __init__(self, comparison: Comparison, lines: LineTable) -> None:
        self._comparison, self._lines = comparison, lines
        names = comparison.facts.positions.entities
        self._rows_of = {names[entity]: rows for entity, rows in groups(lines.entity)}
        has_no_hours = [tieout.family.grain > Grain.HOUR for tieout in comparison.tieouts]
        self._has_no_hours = np.repeat(has_no_hours, comparison.width)
        self._codes = cache(self._named_codes)

    def rows(self, entry: Accepted) -> Ints:
        lines, calendar = self._lines, self._comparison.calendar
        rows = (
            np.arange(len(lines))
            if entry.entity is None
            else distinct(joined([self._rows_of[name] for name in entry.entity if name in self._rows_of]))
        )
        if entry.first:
            rows = rows[lines.day[rows] >= (entry.first - calendar.first).days]
        if entry.last:
            rows = rows[lines.day[rows] <= (entry.last - calendar.first).days]
        if entry.hours is not None:
            # A charge that has no hours goes by its code alone.
            by_code = self._has_no_hours[lines.code[rows] % self._comparison.code_count] & bool(entry.codes)
            rows = rows[
                np.where(lines.hour[rows] < 0, by_code, np.isin(calendar.bill_hour[lines.hour[rows]], entry.hours))
            ]
        if entry.codes and len(rows):
            named, goes_with = self._codes(entry.codes)
            code, line_set = lines.code[rows] % self._comparison.code_count, lines.line_set[rows]
            rows = rows[named[code] | (goes_with[code] & np.isin(line_set, line_set[named[code]]))]
        return rows

    def _named_codes(self, codes: tuple[str, ...]) -> Array:
        comparison = self._comparison
        named, goes_with = both = np.zeros((2, comparison.code_count), bool)
        for tieout in comparison.tieouts:
            listed = [bool(set(column.codes) & set(codes)) for column in tieout.family.columns]
            whole = tieout.family.total is not None and listed[tieout.family.total]
            for n in range(len(listed)):
                # A total stands for its parts. A part's MWh and total go with it, as they hold no dollars of their own.
                named[tieout.number * comparison.width + n] = listed[n] or whole
                goes_with[tieout.number * comparison.width + n] = any(listed) and n not in tieout.family.parts
        return both


def lines_to_paste(diagnosis: Diagnosis, finding: DraftFinding) -> str:
    """Entries for `shadow.toml` that accept this finding, and no line of another."""
    lines = diagnosis.lines[finding.lines]
    is_short = finding.line_count < _FEW_LINES and len(set(lines.day.tolist())) == 1 and not finding.is_merged
    parts = [lines]
    if finding.cause is not Cause.CONVENTION:
        # An entry with hours covers no daily line, so those that differ by themselves get their own.
        is_own_sum = (lines.hour < 0) & diagnosis.is_own_line[finding.lines]
        parts = [some for some in (lines[lines.hour >= 0], lines[is_own_sum]) if len(some)] or parts
        if not is_short:
            parts = [part for some in parts for part in _parts(diagnosis, some, ("entity", "day", "line_set"))]
    return "\n".join(
        _entry(diagnosis.with_bill_conventions, some, finding.cause is not Cause.CONVENTION) for some in parts
    )


def _parts(diagnosis: Diagnosis, lines: LineTable, split_by: Sequence[str]) -> list[LineTable]:
    """Split for as long as one entry would take in another finding's lines too."""
    text = _entry(diagnosis.with_bill_conventions, lines, with_entities=True)
    entry = Accepted.model_validate(tomllib.loads(text, parse_float=Decimal)["accepted"][0])
    others = diagnosis.is_own_line & (diagnosis.lines.group != lines.group[0])
    others &= np.isin(diagnosis.lines.entity, lines.entity) & np.isin(
        diagnosis.lines.day, range(lines.day.min(), lines.day.max() + 1)
    )
    if (
        not split_by
        or not others.any()
        or not len(_Matcher(diagnosis.with_bill_conventions, diagnosis.lines[others]).rows(entry))
    ):
        return [lines]
    groups_of_lines = (lines[rows] for _, rows in groups(getattr(lines, split_by[0])))
    return [part for some in groups_of_lines for part in _parts(diagnosis, some, split_by[1:])]


def _entry(comparison: Comparison, lines: LineTable, with_entities: bool) -> str:
    calendar, width = comparison.calendar, comparison.width
    numbers = sorted(set((lines.code % comparison.code_count // width).tolist()))
    tieouts = [comparison.tieouts[n] for n in numbers if not (n % 2 and n - 1 in numbers)]
    listed = [
        codes.at(tieout.grain) or codes.finest
        for tieout in tieouts
        for codes in (tieout.family.columns[n].codes for n in tieout.family.net or [0])
    ]
    entities = [comparison.facts.positions.entities[n] for n in sorted(set(lines.entity.tolist()))]
    hours = sorted(set(calendar.bill_hour[lines.hour[lines.hour >= 0]].tolist()))
    entry = [
        "[[accepted]]",
        f'reason = "{PLACEHOLDER}"',
        f"dollars = {amounts.text(amounts.total(lines.counts))}",
        f"max_dollars = {amounts.text(_exposure(lines))}",
    ]
    if with_entities:
        entry.append(f"entity = {toml_value(entities[0] if len(entities) == 1 else entities)}")
    entry += [
        f"codes = {toml_value(listed)}",
        f"from = {calendar.iso_dates[lines.day.min()]}",
        f"to = {calendar.iso_dates[lines.day.max()]}",
    ]
    if with_entities and 0 < len(hours) < comparison.calendar.day_length[lines.day].max():
        entry.append(f"hours = {hours}")
    return "\n".join(entry) + "\n"
