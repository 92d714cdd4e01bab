"""What each dispute claimed, and how much of that is left in the month's history."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import Ints
from shadow.diagnose.finding import Cause
from shadow.history.matcher import Matcher
from shadow.history.months import ServiceMonth
from shadow.market.grain import Grain
from shadow.model.settings import Accepted
from shadow.record.bill_days import BilledDay, PositionDay
from shadow.record.finding import ACCEPTED, DISPUTED
from shadow.record.lines import Lines

SETTLED, WITHDRAWN = "settled", "withdrawn"


class ClaimedSet(NamedTuple):
    """One position's lines of one settlement, in an hour or on a day."""

    position: PositionDay
    hour: int | None
    settlement: frozenset[str]

    def shares_dollars_with(self, other: ClaimedSet) -> bool:
        """The same hour in any code, or the same codes by the day: a rebill may mend the hour and not its day."""
        return self.settlement == other.settlement if None in (self.hour, other.hour) else self.hour == other.hour


@dataclass(frozen=True)
class TrackedDispute:
    ticket: str
    month: str
    reason: str
    entities: list[str]
    claimed: int
    remaining: int
    state: str
    note: str
    company: str
    findings: list[str]  # the ids of those that have its lines, or else that had them
    recovered: int  # positive where the bill has moved in the participant's favour
    disputed: int  # of what remains, less what is open again

    @property
    def is_open(self) -> bool:
        return self.state not in (SETTLED, WITHDRAWN, ACCEPTED)


class Disputes:
    def __init__(self, month: ServiceMonth, stated: Sequence[Accepted]) -> None:
        """`stated` are the entries of today's settings, which no run may have seen yet."""
        self._month, self._found = month, [step.found for step in month.steps]
        self._matcher = cache(lambda step: Matcher(self._found[step].lines, self._found[step].findings))
        self._sets = cache(lambda step: _by_set(self._found[step].lines))
        self._entries: dict[str, dict[Accepted, int]] = {}  # by name, each with the first run that has it
        for step, run in enumerate(month.runs):
            for entry in (*run.settings.accepted, *(stated if step == len(month.steps) - 1 else ())):
                if entry.status == DISPUTED:
                    self._entries.setdefault(name_of(entry), {}).setdefault(entry, step)
        last = month.runs[-1]
        # A run with no settings file does not say that a dispute has ended.
        has_settings = bool(last.settings.model_dump(exclude_defaults=True))
        today = (entry for entry in (*last.settings.accepted, *stated) if entry.status == DISPUTED)
        self._still_stated = set(map(name_of, today)) if has_settings else set(self._entries)
        self._standing: dict[tuple[str, date], dict[ClaimedSet, Ints]] = {}
        for one, rows in _by_set(month.standing.lines).items() if self._entries else ():
            self._standing.setdefault(one.position[:2], {})[one] = rows

    def __iter__(self) -> Iterator[TrackedDispute]:
        claims = {name: own for name, own in self.claims.items() if own}
        for name in [name for name in claims if name not in self._still_stated]:
            # One that was only given a ticket, or another reason, goes on under its new name.
            heirs = (
                other for other in self._still_stated & claims.keys() if claims[name].keys() <= claims[other].keys()
            )
            if heir := min(heirs, default=None):
                claims[heir] = self._larger(claims.pop(name), claims[heir])
        return (self._follow(list(self._entries[name])[-1], own) for name, own in claims.items())

    @cached_property
    def claims(self) -> dict[str, dict[ClaimedSet, int]]:
        """By the dispute's name, each with the step in which it was disputed."""
        found: dict[str, dict[ClaimedSet, int]] = {name: {} for name in self._entries}
        for name, entries in self._entries.items():
            for entry, first_with_it in entries.items():
                # A cause goes on, so each run may add lines to its claim.
                for step in range(len(self._found)) if entry.edit else self._first_disputed(entry, first_with_it):
                    found[name] = self._larger(found[name], dict.fromkeys(self._matching(entry, step), step))
        return found

    def _larger(self, first: dict[ClaimedSet, int], later: dict[ClaimedSet, int]) -> dict[ClaimedSet, int]:
        """A later entry may raise a claim. What has been recovered was claimed all the same."""
        kept = (
            one
            for one in first
            if one not in later or abs(self._dollars(first[one], one)) >= abs(self._dollars(later[one], one))
        )
        return later | {one: first[one] for one in kept}

    def _matching(self, entry: Accepted, step: int) -> list[ClaimedSet]:
        return list(_by_set(self._found[step].lines[self._matcher(step).own_rows(entry)]))

    def _dollars(self, step: int, one: ClaimedSet) -> int:
        return amounts.total(self._found[step].lines.counts[self._sets(step)[one]])

    def _first_disputed(self, entry: Accepted, first_with_it: int) -> list[int]:
        """An entry is often added after the run that it is about, and first recorded by the next version's."""
        steps = *range(first_with_it, -1, -1), *range(first_with_it + 1, len(self._found))
        sums = {n: sum(self._dollars(n, one) for one in sets) for n in steps if (sets := self._matching(entry, n))}
        agreed = None if entry.dollars is None else amounts.from_decimal(entry.dollars)
        return sorted(sums, key=lambda step: sums[step] != agreed)[:1]

    def _follow(self, entry: Accepted, claims: dict[ClaimedSet, int]) -> TrackedDispute:
        month, standing = self._month, self._month.standing
        claimed = {one: self._dollars(step, one) for one, step in claims.items()}
        # What already differed beside the claim is another matter.
        others = {one for step in set(claims.values()) for one in self._sets(step)} - claims.keys()
        left: dict[ClaimedSet, int] = {}
        ids, undecided = Counter[str](), dict[ClaimedSet, int]()
        for one in claims:
            for now, rows in self._standing.get(one.position[:2], {}).items():
                dollars, finding = (
                    amounts.total(standing.lines.counts[rows]),
                    standing.findings[standing.lines.finding[rows[0]]],
                )
                is_mended = finding.cause is Cause.ROUNDING and dollars != claimed[one]
                if one.shares_dollars_with(now) and now not in others and not is_mended:
                    left[now], undecided[now] = dollars, amounts.total(standing.lines.undecided[rows])
                    ids[finding.id] += 1
        state = _state(claimed, left)
        if left and {finding.status for finding in standing.findings if finding.id in ids} == {ACCEPTED}:
            state = ACCEPTED
        elif left and name_of(entry) not in self._still_stated:
            state = WITHDRAWN
        for one, step in claims.items() if not ids else ():
            ids[self._found[step].findings[self._found[step].lines.finding[self._sets(step)[one][0]]].id] += 1
        before, after = sum(claimed.values()), sum(left.values())
        rebilled = {one.position[:2] for one, step in claims.items() if self._was_rebilled(one.position, step)}
        was, now_is = (sum(n for one, n in side.items() if one.position[:2] in rebilled) for side in (claimed, left))
        is_in_the_last_run = name_of(entry) in map(name_of, month.runs[-1].settings.accepted)
        return TrackedDispute(
            entry.ticket or "",
            month.name,
            entry.reason,
            sorted({one.position.entity for one in claims}),
            before,
            after,
            state,
            " ".join(self._notes(left, has_moved_by_itself=after - before != now_is - was)),
            month.company,
            [id for id, _ in ids.most_common()],
            now_is - was,
            after - sum(undecided.values()) * is_in_the_last_run,
        )

    def _was_rebilled(self, position: PositionDay, step: int) -> bool:
        then, now = self._month.runs[step], self._month.bill.runs.get(position, self._month.runs[-1])
        if then.account and now.account:
            nothing = BilledDay(0, 0, 0)
            return then.billed.get(position, nothing).differs_from(now.billed.get(position, nothing))
        return (then.bill_hashes, then.versions) != (now.bill_hashes, now.versions)

    def _notes(self, left: dict[ClaimedSet, int], has_moved_by_itself: bool) -> Iterator[str]:
        runs, stands = self._month.runs, self._month.bill.runs
        seen_in = {one: runs[self._month.last_seen[self._standing[one.position[:2]][one][0]]] for one in left}
        if any(stands.get(one.position, run) is not run for one, run in seen_in.items()):
            yield "Some of its lines went unchecked in the latest version, and stand as they were last checked."
        if has_moved_by_itself:
            yield "The bill is the same: the difference moved with your own data or settings."


def name_of(entry: Accepted | TrackedDispute) -> str:
    return f"ticket {entry.ticket}" if entry.ticket else f"'{entry.reason}'"


def _by_set(lines: Lines) -> dict[ClaimedSet, Ints]:
    """The rows that hold dollars."""
    found: dict[ClaimedSet, list[int]] = {}
    rows = np.flatnonzero(lines.counts != 0)
    for row, line in zip(rows.tolist(), lines[rows], strict=True):
        position = PositionDay(line.entity, line.day, line.code.grain is Grain.MONTH)
        found.setdefault(ClaimedSet(position, line.hour, frozenset(line.code.settlement)), []).append(row)
    return {one: np.array(some) for one, some in found.items()}


def _state(claimed: dict[ClaimedSet, int], left: dict[ClaimedSet, int]) -> str:
    """By each hour without its sign, so that one error cannot settle another."""
    before, after = (sum(map(abs, side.values())) for side in (claimed, left))
    if not left:
        return SETTLED
    if sum(claimed.values()) * sum(left.values()) < 0 and after < before:
        return "reversed"
    return "open" if after == before else "partly settled" if after < before else "worse"
