"""Each service month's versions, in order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from shadow.model import arguments
from shadow.record.stored_run import StoredRun


@dataclass(frozen=True)
class Version:
    """One run's share of one month.

    Open, accepted and disputed count each finding without its sign, as the report does.
    """

    month: str
    run: StoredRun
    first: date
    last: date
    billed: int
    change: int | None  # from the run before it, of the same days
    open: int
    accepted: int
    disputed: int
    unchecked: int
    open_findings: int

    @property
    def number(self) -> str:
        return ", ".join(map(str, self.run.versions_in(self.month)))

    @property
    def days(self) -> str:
        """Blank for the whole month."""
        if (self.first, self.last) == arguments.month(self.month):
            return ""
        return f"day {self.first.day}" if self.first == self.last else f"days {self.first.day} to {self.last.day}"


def versions_by_month(runs: Sequence[StoredRun]) -> dict[str, list[Version]]:
    found: dict[str, list[Version]] = {}
    for month in sorted({month for run in runs for month in run.billed}):
        versions = found[month] = []
        for run in _in_order([run for run in runs if month in run.billed], month):
            versions.append(_version(run, month, versions))
    return found


def standing(versions: Sequence[Version]) -> list[Version]:
    """Those with a day that no later one has."""
    covered: set[int] = set()
    found = []
    for version in reversed(versions):
        days = range(version.first.toordinal(), version.last.toordinal() + 1)
        if not covered.issuperset(days):
            found.append(version)
        covered.update(days)
    return found[::-1]


def _in_order(runs: Sequence[StoredRun], month: str) -> list[StoredRun]:
    """By bill version. A run that states none keeps its place."""
    numbered = iter(
        sorted((run for run in runs if run.versions_in(month)), key=lambda run: run.versions_in(month)[::-1])
    )
    return [next(numbered) if run.versions_in(month) else run for run in runs]


def _version(run: StoredRun, month: str, earlier: Sequence[Version]) -> Version:
    start, end = arguments.month(month)
    first, last, billed = max(start, run.first), min(end, run.last), run.billed[month]
    before = next((v for v in reversed(earlier) if (v.first, v.last) == (first, last)), None)
    by_status: dict[str, list[int]] = {"open": [], "accepted": [], "disputed": []}
    for id, difference in run.differences_in(month).items():
        if run.findings[id].cause != "rounding":
            by_status.setdefault(run.findings[id].status, []).append(abs(difference))
    return Version(
        month,
        run,
        first,
        last,
        billed.total,
        None if before is None else billed.total - before.billed,
        sum(by_status["open"]),
        sum(by_status["accepted"]),
        sum(by_status["disputed"]),
        billed.not_recomputed,
        len(by_status["open"]),
    )
