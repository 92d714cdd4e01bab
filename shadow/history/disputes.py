"""Follow each dispute through a month's versions, by entity and hour: findings' ids change with every rebill."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

from shadow.common import amounts
from shadow.history.months import Month
from shadow.market.grain import Grain
from shadow.model.settings import Accepted
from shadow.record.stored_run import StoredLine, StoredRun
from shadow.verdict.snapshot import PositionDay

CodeSet = frozenset[str]  # all those of one family


@dataclass(frozen=True)
class Spot:
    """One entity's lines of one family, in an hour or on a day."""

    entity: str
    day: date
    hour: int | None
    codes: CodeSet
    grain: Grain  # of the family's finest lines
    is_month: bool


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

    @property
    def recovered(self) -> int:
        """Positive where the bill has moved in the participant's favour."""
        return self.remaining - self.claimed


class Disputes:
    def __init__(self, stated: Sequence[Accepted]) -> None:
        """`stated` are the entries of today's settings, which no run may have seen yet."""
        self._stated = stated
        self._spots = cache(self._spots_of)
        self._days: dict[tuple[StoredRun, str], dict[tuple[str, date], list[Spot]]] = {}
        self.followed: set[str] = set()  # the names of those that had any lines

    def in_month(self, about: Month) -> Iterator[TrackedDispute]:
        month, runs = about.name, [version.run for version in about.versions]
        entries: dict[str, dict[Accepted, int]] = {}  # by name, each with the first run that has it
        for number, run in enumerate(runs):
            for entry in (*run.settings.accepted, *(self._stated if run is runs[-1] else ())):
                if entry.status == "disputed":
                    entries.setdefault(name_of(entry), {}).setdefault(entry, number)
        for name, some in entries.items():
            claims: dict[Spot, int] = {}  # each with the run in which it was disputed
            for entry, number in some.items():
                # A cause goes on, so each run may add lines to its claim.
                found = [(n, self._matching(entry, run, month)) for n, run in enumerate(runs) if entry.edit]
                for first, spots in found or [self._first_disputed(entry, number, month, runs)]:
                    claims = dict.fromkeys(spots, first) | claims
            if claims:
                self.followed.add(name)
                yield self._follow(next(iter(some)), claims, about)

    def _spots_of(self, run: StoredRun, month: str) -> dict[Spot, list[StoredLine]]:
        found: dict[Spot, list[StoredLine]] = {}
        for line in run.lines_by_month[month]:
            family = run.families.get(line.code, (frozenset([line.code]), Grain.HOUR))
            found.setdefault(Spot(line.entity, line.day, line.hour, *family, line.is_month), []).append(line)
        return found

    def _dollars(self, run: StoredRun, month: str, spot: Spot) -> int:
        return sum(line.dollars for line in self._spots(run, month).get(spot, ()))

    def _matching(self, entry: Accepted, run: StoredRun, month: str) -> list[Spot]:
        spots = self._spots(run, month)
        if entry.edit is None:
            return [spot for spot in spots if _matches(entry, spot)]
        # An edit of one position may move another's lines, such as its company's.
        whose = {id: entity for id, f in run.findings.items() for entity, edit in f.edits if entry.edit.is_same(edit)}
        explained = ((spot, lines[0].finding) for spot, lines in spots.items() if lines[0].finding in whose)
        return [spot for spot, id in explained if _matches(entry, replace(spot, entity=whose[id] or spot.entity))]

    def _first_disputed(
        self, entry: Accepted, first_with_it: int, month: str, runs: Sequence[StoredRun]
    ) -> tuple[int, list[Spot]]:
        """An entry is often added after the run that it is about, and first recorded by the next version's."""
        matching = {n: self._matching(entry, run, month) for n, run in enumerate(runs)}
        order = [n for n in (*range(first_with_it, -1, -1), *range(first_with_it + 1, len(runs))) if matching[n]]
        if entry.dollars is not None:
            agreed = amounts.from_decimal(entry.dollars)
            order.sort(key=lambda n: sum(self._dollars(runs[n], month, spot) for spot in matching[n]) != agreed)
        return (order[0], matching[order[0]]) if order else (first_with_it, [])

    def _follow(self, entry: Accepted, claims: dict[Spot, int], about: Month) -> TrackedDispute:
        month, runs = about.name, [version.run for version in about.versions]
        claimed = {spot: self._dollars(runs[number], month, spot) for spot, number in claims.items()}
        # What already differed beside the claim is another matter.
        others = {spot for number in set(claims.values()) for spot in self._spots(runs[number], month)} - set(claims)
        left: dict[Spot, int] = {}
        is_unchecked = has_same_bill = False
        for spot, number in claims.items():
            later = [
                run
                for run in runs[number + 1 :]
                if about.replaces(run, runs[number], PositionDay(spot.entity, spot.day, spot.is_month))
            ]
            checked = [run for run in later if spot in self._spots(run, month) or not _went_unchecked(run, spot)]
            is_unchecked |= later[-1:] != checked[-1:]
            if not checked:
                left[spot] = claimed[spot]
                continue
            has_same_bill |= checked[-1].bill_hashes == runs[number].bill_hashes and (
                checked[-1].versions.get(spot.day) == runs[number].versions.get(spot.day)
            )
            left |= self._left_of(spot, claimed[spot], others, checked[-1], month)
        before, after = sum(claimed.values()), sum(left.values())
        notes = [
            "Some of its lines went unchecked in the latest version, and stand as they were last checked."
        ] * is_unchecked
        if has_same_bill and after != before:
            notes.append("The bill is the same: the difference moved with your own data or settings.")
        entities = sorted({spot.entity for spot in claims})
        return TrackedDispute(
            entry.ticket or "",
            month,
            entry.reason,
            entities,
            before,
            after,
            _state(claimed, left),
            " ".join(notes),
            about.company,
        )

    def _left_of(self, spot: Spot, claimed: int, others: set[Spot], run: StoredRun, month: str) -> dict[Spot, int]:
        left = {}
        for now in self._by_entity_day(run, month).get((spot.entity, spot.day), ()):
            dollars, finding = self._dollars(run, month, now), self._spots(run, month)[now][0].finding
            is_mended = run.findings[finding].cause == "rounding" and dollars != claimed
            if _shares_dollars(spot, now) and now not in others and not is_mended:
                left[now] = dollars
        return left

    def _by_entity_day(self, run: StoredRun, month: str) -> dict[tuple[str, date], list[Spot]]:
        if (run, month) not in self._days:
            days = self._days[run, month] = {}
            for spot in self._spots(run, month):
                days.setdefault((spot.entity, spot.day), []).append(spot)
        return self._days[run, month]


def name_of(entry: Accepted) -> str:
    return f"ticket {entry.ticket}" if entry.ticket else f"'{entry.reason}'"


def _matches(entry: Accepted, spot: Spot) -> bool:
    return (
        (entry.entity is None or spot.entity in entry.entity)
        and (entry.first or date.min) <= spot.day <= (entry.last or date.max)
        and (entry.hours is None or spot.hour in entry.hours or (spot.grain > Grain.HOUR and entry.codes is not None))
        and (entry.codes is None or not spot.codes.isdisjoint(entry.codes))
    )


def _shares_dollars(claimed: Spot, now: Spot) -> bool:
    """The same hour in any code, or the same codes by the day: a rebill may mend the hour and not its day."""
    if claimed.hour is None or now.hour is None:
        return claimed.codes == now.codes
    return claimed.hour == now.hour


def _went_unchecked(run: StoredRun, spot: Spot) -> bool:
    if (
        any(reservation.doubts(spot.day, is_on_the_bill=True) for reservation in run.reservations)
        or not run.unruled_codes.isdisjoint(spot.codes)
        or any(
            scope.entity in (None, spot.entity) and scope.code in (None, *spot.codes)
            for scope in run.settings.out_of_scope
        )
    ):
        return True
    return any(
        spot.day in gap.days
        and not gap.codes.isdisjoint(spot.codes)
        and (gap.entities is None or spot.entity in gap.entities)
        and (gap.hours is None or spot.hour is None or spot.hour in gap.hours.get(spot.day, [spot.hour]))
        for gap in run.gaps
    )


def _state(claimed: dict[Spot, int], left: dict[Spot, int]) -> str:
    """By each hour without its sign, so that one error cannot settle another."""
    before, after = (sum(map(abs, side.values())) for side in (claimed, left))
    if not left:
        return "settled"
    return "open" if after == before else "partly settled" if after < before else "worse"
