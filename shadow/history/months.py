"""Each service month's runs, in order, and what still stands of each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import combinations

from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import Concern, Reservation
from shadow.model import arguments
from shadow.model.bill import HOW_TO_DECIDE
from shadow.record.folders import Folder
from shadow.record.stored_run import StoredRun, month_of
from shadow.verdict.snapshot import PositionDay

_STATUSES = "open", "accepted", "disputed"


@dataclass(frozen=True)
class Findings:
    """By status, each finding without its sign, as the report counts them."""

    open: int = 0
    accepted: int = 0
    disputed: int = 0
    open_count: int = 0


@dataclass(eq=False)
class Version:
    """One run's share of one month."""

    month: str
    run: StoredRun
    first: date
    last: date
    findings: Findings
    change: int | None = None  # in the month's billed dollars; none if it shares no day with the runs before it
    standing: Findings | None = None  # what later runs have left of its findings; none if they replaced all of it
    is_partly_replaced: bool = False

    @property
    def company(self) -> str:
        return self.run.settings.company or ""

    @property
    def billed(self) -> int:
        return self.run.billed[self.month].total

    @property
    def unchecked(self) -> int:
        return self.run.billed[self.month].not_recomputed

    @property
    def number(self) -> str:
        return ", ".join(map(str, self.run.versions_in(self.month)))

    @property
    def state(self) -> str:
        return "replaced" if self.standing is None else "partly replaced" if self.is_partly_replaced else "stands"

    @property
    def days(self) -> str:
        """Blank for the whole month."""
        if (self.first, self.last) == arguments.month(self.month):
            return ""
        return f"day {self.first.day}" if self.first == self.last else f"days {self.first.day} to {self.last.day}"


class Month:
    """A later run replaces an earlier one for each position and day that its bill has."""

    def __init__(self, name: str, runs: Sequence[StoredRun], absent_from_rebill: str | None) -> None:
        self.name, self._absent_from_rebill = name, absent_from_rebill
        self.company = runs[0].settings.company or ""
        self._undecided: dict[StoredRun, set[PositionDay]] = {}
        start, end = arguments.month(name)
        self.versions = [
            Version(name, run, max(start, run.first), min(end, run.last), self._findings(run, [])) for run in runs
        ]
        for number, version in enumerate(self.versions):
            later, shares = runs[number + 1 :], self._shares(version.run)
            left = [share for share in shares if self._stands(version.run, share, later)]
            version.is_partly_replaced = len(left) < len(shares)
            version.standing = self._findings(version.run, later) if left or not later else None
            before, after = self._billed(runs[:number]), self._billed(runs[: number + 1])
            if (
                before is not None
                and after is not None
                and any(overlap(run, version.run, name) for run in runs[:number])
            ):
                version.change = after - before
        self.billed = self._billed(runs)
        standing = [version.standing for version in self.versions if version.standing]
        self.findings = Findings(*map(sum, zip(*(vars(some).values() for some in standing), strict=True)))

    def replaces(self, later: StoredRun, earlier: StoredRun, position: PositionDay) -> bool:
        if not later.covers(position.day) or (position.is_month and not later.covers(arguments.month(self.name)[1])):
            return False
        if later.dollars is None or position in later.dollars or not position.entity:
            return position.period in later.periods_billed
        if position not in (earlier.dollars or ()):  # a line that neither bill has is the later run's to find
            return position in later.held or position.entity in later.entities or earlier.dollars is None
        if position.period not in later.periods_billed or later.entities.isdisjoint(earlier.entities):
            return False  # other days, or another company
        if stated := self._absent_from_rebill:
            return stated == "withdrawn"
        if position not in later.held and position.entity not in {held.entity for held in later.held}:
            self._undecided.setdefault(later, set()).add(position)
            return False
        return position not in later.held

    def reservations(self) -> Iterator[tuple[StoredRun, Reservation]]:
        for version in (version for version in self.versions if version.standing):
            yield from ((version.run, reservation) for reservation in version.run.reservations)
            if undecided := self._undecided.get(version.run):
                who = first_few(sorted({position.entity for position in undecided}))
                cause = f"Its bill lacks {who}, whose earlier lines were kept, but may have been withdrawn."
                yield version.run, Reservation(Concern.NOT_RESTATED, Problem(cause, HOW_TO_DECIDE))

    def replaced_in(self, run: StoredRun) -> set[PositionDay]:
        """Its shares of this month that later runs have replaced."""
        runs = [version.run for version in self.versions]
        later = runs[runs.index(run) + 1 :]
        return {share for share in self._shares(run) if not self._stands(run, share, later)} if later else set()

    def _stands(self, run: StoredRun, position: PositionDay, later: Sequence[StoredRun]) -> bool:
        return not later or not any(self.replaces(other, run, position) for other in reversed(later))

    def _shares(self, run: StoredRun) -> list[PositionDay]:
        """A folder from before 0.3.0 has only days, for all its positions at once."""
        shares = [PositionDay("", *period) for period in run.periods_billed] if run.dollars is None else run.dollars
        start, end = arguments.month(self.name)
        return [share for share in shares if start <= share.day <= end]

    def _billed(self, runs: Sequence[StoredRun]) -> int | None:
        total = 0
        for number, run in enumerate(runs):
            shares = self._shares(run)
            left = [share for share in shares if self._stands(run, share, runs[number + 1 :])]
            if run.dollars is not None:
                total += sum(run.dollars[share] for share in left)
            elif len(left) == len(shares):
                total += run.billed[self.name].total
            elif left:
                return None
        return total

    def _findings(self, run: StoredRun, later: Sequence[StoredRun]) -> Findings:
        differences = Counter(run.differences_in(self.name))
        lines = run.lines_by_month[self.name] if later else []
        is_left = {position: self._stands(run, position, later) for position in {line.position for line in lines}}
        for line in (line for line in lines if not is_left[line.position]):
            differences[line.finding] -= line.dollars
        left = {line.finding for line in lines if is_left[line.position]}
        if later:  # a finding with no dollars on any line, such as a convention, goes with its whole run
            is_whole = all(self._stands(run, share, later) for share in self._shares(run))
            left |= (differences.keys() - {line.finding for line in lines}) if is_whole else set()
        sizes: dict[str, list[int]] = {status: [] for status in _STATUSES}
        for id, difference in differences.items():
            if run.findings[id].cause != "rounding" and (id in left or not later):
                sizes[run.findings[id].status].append(abs(difference))
        return Findings(open_count=len(sizes["open"]), **{status: sum(some) for status, some in sizes.items()})


def overlap(one: StoredRun, other: StoredRun, month: str) -> bool:
    if one.dollars is not None and other.dollars is not None:
        return any(month_of(day) == month for _, day, _ in one.dollars.keys() & other.dollars.keys())
    return any(month_of(day) == month for day, _ in one.periods_billed & other.periods_billed)


def months_of(folders: Sequence[Folder], absent_from_rebill: str | None) -> dict[tuple[str, str], Month]:
    """By month and company, since each company's bill has versions of its own."""
    alike: dict[tuple[str, str], list[Folder]] = {}
    for folder in folders:
        for month in folder.run.billed:
            alike.setdefault((month, folder.run.settings.company or ""), []).append(folder)
    for month, company in (key for key in alike if key[1] and (key[0], "") in alike):
        cause = (
            f"Its run of {month} takes in all your companies, and another is for {company} alone, so both cannot count."
        )
        raise InputError(
            Problem(cause, "Run it again with --company, or leave it out.", str(alike[month, ""][0].run.folder))
        )
    return {key: Month(key[0], _in_order(alike[key], key[0]), absent_from_rebill) for key in sorted(alike)}


def _in_order(folders: Sequence[Folder], month: str) -> list[StoredRun]:
    """By bill version, and then as given. A run that states none keeps its place."""

    def version(folder: Folder) -> list[int]:
        return folder.run.versions_in(month)[::-1]

    for one, other in combinations(folders, 2):
        is_told = one.argument != other.argument or (version(one) and version(other) and version(one) != version(other))
        if (
            not is_told
            and one.written > other.written
            and one.run.id != other.run.id
            and overlap(one.run, other.run, month)
        ):
            cause = (
                f"The order of {one.run.folder.name} and {other.run.folder.name} is not known: no bill version tells "
                "them apart, and the one whose name comes first was run last."
            )
            remedy = "Name the folders one by one, the earliest bill first, or give the bills a version column."
            raise InputError(Problem(cause, remedy, str(one.argument)))
    numbered = iter(sorted(filter(version, folders), key=version))
    return [(next(numbered) if version(folder) else folder).run for folder in folders]
