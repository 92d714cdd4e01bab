"""Put the user's decisions, the `[[accepted]]` entries, on a run's findings."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from fractions import Fraction

import numpy as np

from shadow.account.shares import share_out
from shadow.common import amounts
from shadow.common.arrays import Ints, groups, starts
from shadow.common.problems import Problem
from shadow.history.matcher import Matcher
from shadow.model.settings import Accepted
from shadow.record.finding import ACCEPTED, DISPUTED, Finding
from shadow.record.lines import Lines
from shadow.record.run import AppliedEntry

PLACEHOLDER = "Say why"
_NONE = -1
_EXCEEDED = "disputed, and now exceeded"


class Decisions:
    """It sets each finding's status, and each line set's undecided dollars."""

    def __init__(self, entries: Sequence[Accepted], findings: list[Finding], lines: Lines, first: date, last: date):
        self._entries, self._lines, self._first, self._last = entries, lines, first, last
        self._taken_by = np.full(len(lines), _NONE)  # each line's entry
        self.notices: list[Problem] = []
        self.applied: list[AppliedEntry] = []
        if not entries:
            return
        matcher = Matcher(lines, findings)
        matched = [matcher.own_rows(entry) for entry in entries]
        disputes = ((number, entry) for number, entry in enumerate(entries) if entry.status == DISPUTED)
        self._moved = {number: list(matcher.with_another_amount(entry)) for number, entry in disputes}
        self._in_use = {
            _decision(entry)
            for entry, rows in zip(entries, matched, strict=True)
            if len(rows) and entry.status == DISPUTED
        }
        self.applied = [self._apply(number, rows) for number, rows in enumerate(matched)]
        # Last, so that a later entry can take over a dispute that has got worse.
        for number in (number for number, applied in enumerate(self.applied) if applied.state == _EXCEEDED):
            self._apply_in_part(number, matched[number])
        for number, causes in self._moved.items():
            for rows, share in causes:
                self._apply_to_another_amount(number, rows[self._taken_by[rows] == _NONE], share)
        holders, nets = line_set_nets(lines, np.flatnonzero(self._taken_by == _NONE))
        lines.undecided[holders] = nets
        own = np.flatnonzero(lines.is_own)
        for number, rows in groups(lines.finding[own]):
            self._set_status(findings[number], own[rows])

    def _name(self, number: int) -> str:
        return f"[[accepted]] number {number + 1} ({self._entries[number].reason})"

    def _apply(self, number: int, matched: Ints) -> AppliedEntry:
        entry, fresh = self._entries[number], matched[self._taken_by[matched] == _NONE]
        state, notice = self._judge(number, matched, fresh)
        if state == entry.status:
            self._taken_by[fresh] = number
        elif entry.status == DISPUTED and len(matched):
            state, notice = _EXCEEDED, None
        self.notices += [notice] if notice else []
        if entry.reason.strip().casefold() == PLACEHOLDER.casefold():
            cause = f"{self._name(number)} still has the placeholder for its reason."
            self.notices.append(Problem(cause, "Write the real reason."))
        return AppliedEntry(entry, exposure(self._lines, fresh), state)

    def _judge(self, number: int, matched: Ints, fresh: Ints) -> tuple[str, Problem | None]:
        """An entry's state, which is its own status if it applies. `fresh` are the lines that no earlier entry took."""
        entry, name = self._entries[number], self._name(number)
        if (entry.first and entry.first > self._last) or (entry.last and entry.last < self._first):
            return "for another period", None
        reaches_beyond = (entry.first or self._first) < self._first or (entry.last or self._last) > self._last
        if not len(matched):
            if reaches_beyond or self._moved.get(number) or _decision(entry) in self._in_use:
                return "matches nothing in this period", None
            remedy = "If the difference is gone, delete the entry."
            return "matches nothing", Problem(f"{name} matches nothing.", remedy)
        if entry.dollars is not None:
            agreed, net = amounts.from_decimal(entry.dollars), amounts.total(self._lines.counts[matched])
            # A dispute may be partly settled, and a run may cover only some of an entry's days.
            may_shrink = entry.status == DISPUTED or reaches_beyond
            least, most = (min(agreed, 0), max(agreed, 0)) if may_shrink else (agreed, agreed)
            if not any(least <= some <= most for some in (net, amounts.total(self._lines.counts[fresh]))):
                cause = (
                    f"{name} no longer applies: it was made for {amounts.dollars(agreed)}, "
                    f"and its lines now differ by {amounts.dollars(net)}."
                )
                remedy = "Review the findings, then correct dollars or delete the entry."
                return "for other dollars", Problem(cause, remedy)
        size = exposure(self._lines, fresh)
        if entry.max_dollars is not None and size > (cap := amounts.from_decimal(entry.max_dollars)):
            cause = f"{name} no longer applies: it matches {amounts.dollars(size)}, over its cap of "
            remedy = "Review the findings, then raise max_dollars or narrow the entry."
            return "over its cap", Problem(f"{cause}{amounts.dollars(cap)}.", remedy)
        return entry.status, None

    def _apply_in_part(self, number: int, matched: Ints) -> None:
        """The dispute stays with its lines, and what they have beyond its dollars is open."""
        entry, fresh = self._entries[number], matched[self._taken_by[matched] == _NONE]
        self._taken_by[fresh] = number
        holders, nets = line_set_nets(self._lines, fresh)
        size, net, excess = amounts.total(np.abs(nets)), amounts.total(nets), 0
        if entry.dollars is not None:
            agreed = amounts.from_decimal(entry.dollars)
            excess = max(net - max(agreed, 0), min(agreed, 0) - net, 0)
        if entry.max_dollars is not None:
            excess = max(excess, size - amounts.from_decimal(entry.max_dollars))
        if not excess:
            return
        self._lines.undecided[holders] = np.sign(nets) * share_out(excess, np.abs(nets).tolist())
        cause = f"{self._name(number)} is exceeded: its lines differ by {amounts.dollars(excess)} more than it covers."
        if len(np.unique(self._lines.finding[fresh])) > 1:
            cause += " It does not say which of its findings that is on, so each has a share by its size."
        self.notices.append(Problem(cause, "To dispute that too, raise the entry's dollars and max_dollars."))

    def _apply_to_another_amount(self, number: int, rows: Ints, share: Fraction) -> None:
        """A disputed cause that has moved keeps its ticket. What the entry's own amount would not give is open."""
        holders, nets = line_set_nets(self._lines, rows)
        if size := amounts.total(np.abs(nets)):
            self._taken_by[rows] = number
            excess = max(round(size * (1 - share) / amounts.CENT), 1) * amounts.CENT
            self._lines.undecided[holders] = np.sign(nets) * share_out(excess, np.abs(nets).tolist())

    def _set_status(self, finding: Finding, rows: Ints) -> None:
        numbers = set(self._taken_by[rows].tolist())
        used = [self._entries[number] for number in sorted(numbers - {_NONE})]
        is_disputed = any(entry.status == DISPUTED for entry in used)
        if is_disputed or (used and _NONE not in numbers):
            finding.status = DISPUTED if is_disputed else ACCEPTED
            reasons = (", ".join(filter(None, (entry.reason, entry.by, entry.ticket))) for entry in used)
            finding.reason = "; ".join(dict.fromkeys(reasons))
            added = amounts.total(np.abs(self._lines.undecided[rows]))
            finding.added = added if added or _NONE in numbers else None
        else:
            finding.is_partly_accepted = bool(used)


def _decision(entry: Accepted) -> tuple[str | None, ...]:
    """One decision may take several entries."""
    return entry.status, entry.reason, entry.by, entry.ticket


def decisions_of(entries: Sequence[Accepted], lines: Lines) -> Ints:
    """A number for each of one finding's lines, by which it is split where the user has decided differently.

    Entries that record the same decision share a number. Lines with no decision stay with a dispute, if there is one.
    """
    numbers, matcher = np.full(len(lines), _NONE), Matcher(lines)
    decisions: dict[tuple[str | None, ...], int] = {}
    for number, entry in reversed(list(enumerate(entries))):
        if entry.edit is None:
            numbers[matcher.rows(entry)] = decisions.setdefault(_decision(entry), number)
    disputes = [n for n in np.unique(numbers).tolist() if n != _NONE and entries[n].status == DISPUTED]
    return np.where(numbers == _NONE, disputes[-1], numbers) if disputes else numbers


def line_set_nets(lines: Lines, rows: Ints) -> tuple[Ints, Ints]:
    """For each line set that has dollars on these rows: one of those rows, and their net."""
    rows = rows[lines.counts[rows] != 0]
    rows = rows[np.argsort(lines.line_set[rows], kind="stable")]
    first = starts(lines.line_set[rows])
    return rows[first], np.add.reduceat(lines.counts[rows], first) if len(rows) else rows


def exposure(lines: Lines, rows: Ints) -> int:
    """Absolute dollars by line set, so that a shortfall cannot hide behind an overpayment."""
    return amounts.total(np.abs(line_set_nets(lines, rows)[1]))
