"""A month's history, from its folder: each bill, and each check that had a finding which a later one has not."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path

from shadow.common.problems import InputError, Problem
from shadow.disk.manifest import OWN_FOLDER
from shadow.disk.publish import write_whole
from shadow.history.disputes import Disputes, TrackedDispute
from shadow.history.history import held_against
from shadow.history.months import ServiceMonth
from shadow.inputs.bill.rebill_folders import rebill_number
from shadow.inputs.files.file_stamps import Stamp, stamp_of
from shadow.market.calendar import month_of
from shadow.record.changes import Changes, Followed
from shadow.record.finding import Fate, Finding
from shadow.record.record_file import NAME
from shadow.record.run import Run
from shadow.record.stored import read_run
from shadow.workbench.desk import RESULTS, Month, numbered_in

_CHECKS = f"{OWN_FOLDER}/checks"


def results_in(folder: Path, with_workings: bool = False) -> Run | None:
    if not (folder / NAME).is_file():
        return None
    return (_with_workings if with_workings else _without)(folder, stamp_of(folder / NAME))


@lru_cache(maxsize=64)
def _without(folder: Path, stamp: Stamp) -> Run:
    return read_run(folder)


@lru_cache(maxsize=2)
def _with_workings(folder: Path, stamp: Stamp) -> Run:
    return read_run(folder, with_workings=True)


@lru_cache(maxsize=64)
def since(earlier: Run, later: Run) -> Changes:
    return held_against(earlier, later, is_cumulative=True).changes


@lru_cache(maxsize=4)
def _followed(name: str, runs: tuple[Run, ...]) -> ServiceMonth:
    return ServiceMonth(name, runs, None, is_cumulative=True)


def was_an_advisory(run: Run) -> bool:
    """A record of 0.4.0 does not say, but only an advisory's period stops short of its month."""
    return run.last < month_of(run.first)[1] if run.as_advisory is None else run.as_advisory


def keep_the_check(results: Path, later: Run) -> None:
    """Call it before a later check of the same bill takes its place."""
    with suppress(InputError):  # one that is damaged has nothing to keep
        before, after = results_in(results), {(one.id, one.difference) for one in later.findings}
        if before and not after >= {(one.id, one.difference) for one in before.findings}:
            number = 1 + max((int(path.name) for path in numbered_in(results / _CHECKS)), default=0)
            write_whole(results / _CHECKS / str(number) / NAME, (results / NAME).read_bytes())


@dataclass(frozen=True)
class FiledBill:
    number: int
    folder: Path  # which has its bill/ and its results/
    run: Run | None  # its last check
    title: str
    changes: Changes | None  # since the bill before

    @property
    def days(self) -> set[date]:
        return {day for day, is_month in self.run.periods_billed if not is_month} if self.run else set()


def _title(run: Run, before: Run | None) -> str:
    if was_an_advisory(run):
        return "Advisory"
    if before is None or was_an_advisory(before) or before.periods_billed < run.periods_billed:
        return "Statement" if (run.last, False) in run.periods_billed else "Part of the month"
    is_added_to = before.bill_hashes < run.bill_hashes and not any(rebill_number(file.name) for file in run.inputs)
    return "Further part" if is_added_to and before.versions == run.versions else "Rebill"


class MonthHistory:
    def __init__(self, month: Month) -> None:
        self.month, self.problems = month, list[Problem]()
        self._folders = {**{int(path.name): path for path in month.earlier}, month.bill_number: month.folder}

    def _run_in(self, folder: Path) -> Run | None:
        """One that is damaged is named, and stops nothing."""
        try:
            return results_in(folder)
        except InputError as damage:
            self.problems += [problem for problem in damage.problems if problem not in self.problems]
            return None

    @cached_property
    def bills(self) -> list[FiledBill]:
        found, before = [], None
        for number, folder in self._folders.items():
            run = self._run_in(folder / RESULTS)
            title = _title(run, before) if run else "Bill"
            found.append(FiledBill(number, folder, run, title, since(before, run) if before and run else None))
            before = run or before
        return found

    @property
    def news(self) -> Changes | None:
        """Against the last bill, however often this one is checked."""
        runs = [self._run_in(folder / RESULTS) for folder in list(self._folders.values())[-2:]]
        return since(runs[0], runs[-1]) if len(runs) == 2 and runs[0] and runs[-1] else None

    def _checks(self) -> Iterator[Run]:
        for results in (folder / RESULTS for folder in self._folders.values()):
            yield from filter(None, map(self._run_in, (*numbered_in(results / _CHECKS), results)))

    @cached_property
    def followed(self) -> ServiceMonth | None:
        runs = tuple(run for run in self._checks() if self.month.name in run.months)
        return _followed(self.month.name, runs) if runs else None

    @property
    def open_disputes(self) -> list[TrackedDispute]:
        return [dispute for dispute in Disputes(self.followed, ()) if dispute.is_open] if self.followed else []

    @property
    def closed(self) -> list[Followed]:
        latest = self.followed.latest_of_each_finding() if self.followed else []
        return [one for one, _ in latest if one.fate is Fate.CLOSED]

    def life_of(self, id: str) -> list[tuple[int, Run, Followed]]:
        """A finding by any id that it has had: each check that had it or closed it, with its bill's number."""
        steps = self.followed.steps if self.followed else []
        seen = [(step.run, one) for step in steps for one in step.changes.followed]
        known = [one.id for _, one in seen if one.id_in_run == id] or [id]
        return [(self._number_of(run), run, one) for run, one in seen if one.id == known[-1]]

    def _number_of(self, run: Run) -> int:
        return next(number for number, folder in self._folders.items() if run.folder.is_relative_to(folder))

    def last_seen(self, id: str) -> tuple[Run, Finding] | None:
        """The last check that has this finding, with its workings."""
        for _, run, one in reversed(self.life_of(id)):
            if one.id_in_run and (whole := results_in(run.folder, with_workings=True)):
                return whole, next(finding for finding in whole.findings if finding.id == one.id_in_run)
        return None
