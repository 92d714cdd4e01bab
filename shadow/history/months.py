"""The history of each service month and company, from result folders."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import combinations

from shadow.common import amounts
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import Concern, Reservation
from shadow.history.found_lines import Tally
from shadow.history.history import History
from shadow.market.calendar import iso_month
from shadow.model import arguments
from shadow.model.bill import HOW_TO_DECIDE
from shadow.record.bill_days import MonthlyAmount
from shadow.record.folders import Folder
from shadow.record.run import Run

STANDS, PARTLY_REPLACED, REPLACED = "stands", "partly replaced", "replaced"


@dataclass(eq=False)
class Version:
    """One run's share of one month."""

    month: str
    run: Run
    first: date
    last: date
    findings: Tally
    change: int | None  # in the month's billed dollars; none if it shares no day with the runs before it
    state: str = STANDS

    @property
    def company(self) -> str:
        return self.run.settings.company or ""

    @property
    def billed(self) -> int:
        return self.run.months[self.month].statement_total

    @property
    def unchecked(self) -> int:
        return self.run.months[self.month].not_recomputed

    @property
    def number(self) -> str:
        return ", ".join(map(str, self.run.versions_in(self.month)))

    @property
    def days(self) -> str:
        """Blank for the whole month."""
        if (self.first, self.last) == arguments.month(self.month):
            return ""
        return f"day {self.first.day}" if self.first == self.last else f"days {self.first.day} to {self.last.day}"


class ServiceMonth(History):
    def __init__(self, name: str, runs: Sequence[Run], absent_from_rebill: str | None) -> None:
        super().__init__(*arguments.month(name), absent_from_rebill)
        self.name, self.company = name, runs[0].settings.company or ""
        self.versions: list[Version] = []
        total: int | None = 0
        for run in runs:
            is_rebill = any(overlap(earlier, run, name) for earlier in self.runs)
            step, before, total = self.add(run), total, self.bill.total(name)
            change = total - before if is_rebill and total is not None and before is not None else None
            days = max(self.first, run.first), min(self.last, run.last)
            self.versions.append(Version(name, run, *days, step.found.tally, change))
        for version in self.versions[:-1]:
            left, whole = len(self.bill.left_of(version.run)), len(self.bill.shares_of(version.run))
            version.state = REPLACED if not left else PARTLY_REPLACED if left < whole else STANDS
        self.findings = self.standing.tally
        self.billed = None if total is None else total + sum(one.dollars for one in self.monthly_unchecked)

    @property
    def standing_runs(self) -> list[Run]:
        return [version.run for version in self.versions if version.state != REPLACED]

    @cached_property
    def days_lacking(self) -> list[date]:
        days = (self.first + timedelta(n) for n in range(self.last.day))
        return [day for day in days if not any(run.covers(day) for run in self.standing_runs)]

    @property
    def _was_checked_in_parts(self) -> bool:
        whole = (run.covers(self.first) and run.covers(self.last) for run in self.runs if not run.is_advisory)
        return not self.days_lacking and not any(whole)

    @cached_property
    def monthly_unchecked(self) -> list[MonthlyAmount]:
        """A month that was checked in parts keeps its monthly lines, each position's from its latest bill."""
        latest: dict[str, list[MonthlyAmount]] = {}
        for run in self.standing_runs if self._was_checked_in_parts else ():
            own: dict[str, list[MonthlyAmount]] = {}
            for amount in (amount for amount in run.monthly_outside if amount.month == self.name):
                own.setdefault(amount.entity, []).append(amount)
            latest |= own
        return [amount for some in latest.values() for amount in some]

    def reservations(self) -> Iterator[tuple[Run, Reservation]]:
        for run in self.standing_runs:
            yield from ((run, reservation) for reservation in run.reservations)
            if undecided := self.bill.undecided.get(run):
                who = first_few(sorted({position.entity for position in undecided}))
                cause = f"Its bill lacks {who}, whose earlier lines were kept, but may have been withdrawn."
                yield run, Reservation(Concern.NOT_RESTATED, Problem(cause, HOW_TO_DECIDE))
        has_monthly_data = any(self.name in run.months_unsettled for run in self.standing_runs)
        if self.monthly_unchecked or (self._was_checked_in_parts and has_monthly_data):
            cause = f"{self.name} was checked in parts, so no run has checked its monthly lines, such as capacity."
            if billed := sum(amount.dollars for amount in self.monthly_unchecked):
                cause += f" They are counted as billed, at {amounts.dollars(billed)}."
            remedy = f"Reconcile the whole month, with --month {self.name}."
            yield self.runs[-1], Reservation(Concern.UNCHECKED, Problem(cause, remedy))


def overlap(one: Run, other: Run, month: str) -> bool:
    if one.account and other.account:
        return any(iso_month(position.day) == month for position in one.billed.keys() & other.billed.keys())
    return any(iso_month(day) == month for day, _ in one.periods_billed & other.periods_billed)


def months_of(folders: Sequence[Folder], absent_from_rebill: str | None) -> dict[tuple[str, str], ServiceMonth]:
    """By month and company, since each company's bill has versions of its own."""
    alike: dict[tuple[str, str], list[Folder]] = {}
    for folder in folders:
        for month in folder.run.months:
            alike.setdefault((month, folder.run.settings.company or ""), []).append(folder)
    for month, company in (key for key in alike if key[1] and (key[0], "") in alike):
        cause = (
            f"Its run of {month} takes in all your companies, and another is for {company} alone, so both cannot count."
        )
        raise InputError(
            Problem(cause, "Run it again with --company, or leave it out.", str(alike[month, ""][0].run.folder))
        )
    return {key: ServiceMonth(key[0], _in_order(alike[key], key[0]), absent_from_rebill) for key in sorted(alike)}


def _in_order(folders: Sequence[Folder], month: str) -> list[Run]:
    """A statement follows the advisories, whatever their versions."""
    advisories, statements = ([one for one in folders if one.run.is_advisory == kind] for kind in (True, False))
    return [*_by_version(advisories, month), *_by_version(statements, month)]


def _by_version(folders: Sequence[Folder], month: str) -> list[Run]:
    """And then as given. A run that states no version keeps its place."""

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
