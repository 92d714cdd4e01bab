"""The history of each service month and company, from result folders."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from itertools import combinations, takewhile
from pathlib import Path

import numpy as np

from shadow.common import amounts
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import MONTHLY_LEFT_OUT, Concern, Reservation
from shadow.history.found_lines import FoundLines, Tally
from shadow.history.history import History
from shadow.history.standing_bill import has_period
from shadow.market.calendar import iso_month
from shadow.model import arguments
from shadow.model.bill import HOW_TO_DECIDE
from shadow.model.settings import Settings
from shadow.record.bill_days import MonthlyAmount, PositionDay
from shadow.record.folders import Folder, read_folders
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
    def __init__(
        self, name: str, runs: Sequence[Run], absent_from_rebill: str | None, is_cumulative: bool = False
    ) -> None:
        super().__init__(*arguments.month(name), absent_from_rebill, is_cumulative)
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
        self.monthly_unchecked = self._take_monthly_lines_of_parts()
        total = self.bill.total(name)
        self.billed = None if total is None else total + sum(one.dollars for one in self.monthly_unchecked)

    def _found_in(self, run: Run) -> FoundLines:
        """A rebill that is checked by itself lacks what it does not restate. Those lines stand, and are not missing."""
        found = super()._found_in(run)
        stands = {position for position, old in self.bill.runs.items() if not self.bill.replaces(run, old, position)}
        if not any(has_period(run, position) for position in stands) or run.account is None:
            return found
        lines = zip(found.lines, found.lines.is_month.tolist(), strict=True)
        return found.only(np.array([(one.entity, one.day, month) not in stands for one, month in lines], bool))

    @property
    def standing_runs(self) -> list[Run]:
        return [version.run for version in self.versions if version.state != REPLACED]

    @cached_property
    def days_lacking(self) -> list[date]:
        days = (self.first + timedelta(n) for n in range(self.last.day))
        return [day for day in days if not any(run.covers(day) for run in self.standing_runs)]

    def _is_whole(self, run: Run) -> bool:
        return run.covers(self.first) and run.covers(self.last) and not run.is_advisory

    def _take_monthly_lines_of_parts(self) -> list[MonthlyAmount]:
        """A month that was checked in parts keeps its monthly lines, each position's from its latest bill."""
        parts = list(takewhile(lambda run: not self._is_whole(run), reversed(self.standing_runs)))
        latest: dict[str, list[MonthlyAmount]] = {}
        for run in reversed(parts) if not self.days_lacking else ():
            own: dict[str, list[MonthlyAmount]] = {}
            for amount in (amount for amount in run.monthly_outside if amount.month == self.name):
                own.setdefault(amount.entity, []).append(amount)
            latest |= own
        found = []
        for entity, some in latest.items():
            position = PositionDay(entity, self.first, True)
            checked = self.bill.runs.get(position)
            if checked is None or checked.billed[position].dollars != sum(amount.dollars for amount in some):
                self.bill.runs.pop(position, None)
                found += some
        return found

    def _is_met_by_the_others(self, run: Run, reservation: Reservation) -> bool:
        """What one run leaves out, the month may have from another."""
        others = [other for other in self.standing_runs if other is not run]
        if reservation.clause == MONTHLY_LEFT_OUT:
            return any(map(self._is_whole, others))
        days = {position.day for position, other in self.bill.runs.items() if other is not run}
        is_unbilled = reservation.kind is Concern.UNCHECKED and not any(
            day in reservation.days for day, _ in run.periods_billed
        )
        is_about_days = reservation.kind is Concern.DAYS_UNBILLED or is_unbilled
        return is_about_days and bool(reservation.days) and reservation.days <= days

    def reservations(self) -> Iterator[tuple[Run, Reservation]]:
        for run in self.standing_runs:
            yield from ((run, one) for one in run.reservations if not self._is_met_by_the_others(run, one))
            if undecided := self.bill.undecided.get(run):
                who = first_few(sorted({position.entity for position in undecided}))
                cause = f"Its bill lacks {who}, whose earlier lines were kept, but may have been withdrawn."
                yield run, Reservation(Concern.NOT_RESTATED, Problem(cause, HOW_TO_DECIDE))
        has_monthly_data = any(self.name in run.months_unsettled for run in self.standing_runs)
        has_only_parts = not self.days_lacking and not any(map(self._is_whole, self.runs))
        if self.monthly_unchecked or (has_only_parts and has_monthly_data):
            cause = f"{self.name} was checked in parts, so no run has checked its monthly lines, such as capacity."
            if billed := sum(amount.dollars for amount in self.monthly_unchecked):
                cause += f" They are counted as billed, at {amounts.dollars(billed)}."
            remedy = f"Reconcile the whole month, with --month {self.name}."
            yield self.runs[-1], Reservation(Concern.UNCHECKED, Problem(cause, remedy))


def overlap(one: Run, other: Run, month: str) -> bool:
    if one.account and other.account:
        return any(iso_month(position.day) == month for position in one.billed.keys() & other.billed.keys())
    return any(iso_month(day) == month for day, _ in one.periods_billed & other.periods_billed)


def months_in(paths: Sequence[Path], settings: Settings) -> tuple[list[ServiceMonth], list[Problem]]:
    """One for each month and company, since each company's bill has versions of its own; and what does not count."""
    folders, not_counted = read_folders(paths, settings.participant)
    if not folders:
        raise InputError(*not_counted or [Problem("No result folder was given.", "Name one or more.")])
    stated = (some.absent_from_rebill for some in (settings, *(folder.run.settings for folder in reversed(folders))))
    absent_from_rebill = next(filter(None, stated), None)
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
    months = [ServiceMonth(key[0], _in_order(alike[key], key[0]), absent_from_rebill) for key in sorted(alike)]
    return months, not_counted


def _in_order(folders: Sequence[Folder], month: str) -> list[Run]:
    """A statement follows the advisories, whatever their versions."""
    reach = max((one.run.last for one in folders if one.run.is_advisory), default=date.min)

    def is_advisory(run: Run) -> bool:
        """A record from before 0.5.0 does not say, but no statement stops short of a later advisory."""
        stops_short = run.last <= reach and run.last < arguments.month(month)[1]
        return run.is_advisory or (bool(run.first_format) and stops_short)

    advisories, statements = ([one for one in folders if is_advisory(one.run) == kind] for kind in (True, False))
    runs = [*_by_version(advisories, month), *_by_version(statements, month)]
    # A run that was held against a later bill's follows it, as that one has been taken back.
    for run in [run for run in runs if run.since]:
        earlier = [n for n, one in enumerate(runs) if run.since and one.id == run.since.since_run]
        if earlier and earlier[0] > runs.index(run):
            runs.insert(earlier[0], runs.pop(runs.index(run)))
    return runs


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
