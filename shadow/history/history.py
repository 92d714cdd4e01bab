"""One company's month, run by run. Every command that compares runs asks this, and works nothing out for itself."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from shadow.account.beyond import days_lacking
from shadow.common.arrays import Ints, Mask
from shadow.common.reservations import Reservation
from shadow.history.checked_again import checked_again
from shadow.history.decisions import Decisions
from shadow.history.following import Following
from shadow.history.found_lines import FoundLines
from shadow.history.standing_bill import StandingBill
from shadow.record.changes import Changes, Followed, Moved
from shadow.record.finding import OPEN, Fate
from shadow.record.run import Run


@dataclass(frozen=True, eq=False)
class Step:
    run: Run
    found: FoundLines  # the run's own, each finding under the id that it had when it was first found
    carried: FoundLines  # the earlier findings, as far as the run did not check them
    changes: Changes


class History:
    def __init__(
        self,
        first: date = date.min,
        last: date = date.max,
        absent_from_rebill: str | None = None,
        is_cumulative: bool = False,
    ) -> None:
        """It takes only these days of each run. It is cumulative if each run's bill is all that stands."""
        self.first, self.last = first, last
        self.bill = StandingBill(first, last, absent_from_rebill, is_cumulative)
        self.steps: list[Step] = []
        self.standing = FoundLines.none()  # each line as it was last seen
        self.last_seen: Ints = np.zeros(0, np.int64)  # for each of those lines, the place of its step

    @property
    def runs(self) -> list[Run]:
        return [step.run for step in self.steps]

    def add(self, run: Run) -> Step:
        found = self._found_in(run)
        is_checked = checked_again(self.standing.lines, self.runs, self.last_seen, run, self.bill)
        following = Following(_with_later_decisions(self.standing, run, is_checked), found, is_checked)
        followed, carried, self.standing = following.followed(), following.carried, following.standing
        self.last_seen = np.r_[np.full(len(found.lines), len(self.steps)), self.last_seen[following.is_carried]]
        if not self.steps:
            followed, carried = self._take_up_its_past(run, found)
        changes = Changes(followed, **vars(self.bill.take(run)), moved_by=self._moved_by(run))
        if self.steps:
            changes.since, changes.since_run = self.runs[-1].folder.resolve().name, self.runs[-1].id
        self.steps.append(Step(run, following.renamed, carried, changes))
        return self.steps[-1]

    def _found_in(self, run: Run) -> FoundLines:
        return FoundLines(run.findings, run.lines).within(self.first, self.last)

    def _take_up_its_past(self, run: Run, found: FoundLines) -> tuple[list[Followed], FoundLines]:
        """A run with --since has in its record what it knew of the runs before it."""
        carried = FoundLines(run.carried, run.carried_lines).within(self.first, self.last)
        self.standing = found + carried
        self.last_seen = np.zeros(len(self.standing.lines), np.int64)
        fates = {one.id: one.fate for one in run.since.followed} if run.since else {}
        own = {finding.id for finding in found.findings}
        return [
            Followed.of(finding, finding.id * (finding.id in own), fates.get(finding.id, Fate.NEW), None)
            for finding in self.standing.findings
        ], carried

    def _moved_by(self, run: Run) -> Moved:
        earlier = self.steps[-1].run if self.steps else run
        if earlier.settings.for_reading() == run.settings.for_reading():
            return Moved.BY_THE_BILL
        return Moved.BY_THE_SETTINGS if earlier.bill_hashes == run.bill_hashes else Moved.BY_EITHER

    def latest_of_each_finding(self) -> list[tuple[Followed, Run]]:
        """Those that stand and then those that were closed, each with the last run that has it."""
        latest: dict[str, Followed] = {}
        seen: dict[str, tuple[str, Run]] = {}
        for step in self.steps:
            closed = {id: one for id, one in latest.items() if one.fate is Fate.CLOSED}
            latest = {one.id: one for one in step.changes.followed}
            seen |= {id: (one.id_in_run, step.run) for id, one in latest.items() if one.id_in_run or id not in seen}
            latest |= {id: one for id, one in closed.items() if id not in latest}
        return [(replace(one, id_in_run=seen[id][0]), seen[id][1]) for id, one in latest.items()]


def _with_later_decisions(old: FoundLines, later: Run, is_checked: Mask) -> FoundLines:
    """A finding that the later run does not check may have been disputed or accepted since it was last seen."""
    if is_checked.all() or not later.settings.accepted:
        return old
    findings, lines = (
        [replace(one) for one in old.findings],
        replace(old.lines, undecided=np.zeros_like(old.lines.undecided)),
    )
    Decisions(later.settings.accepted, findings, lines, date.min, date.max)
    was_open = np.array([one.status == OPEN for one in old.findings], bool)
    undecided = np.where(was_open[lines.finding], lines.undecided, old.lines.undecided)
    chosen = [new if before.status == OPEN else before for before, new in zip(old.findings, findings, strict=True)]
    return FoundLines(chosen, replace(lines, undecided=undecided))


def held_against(earlier: Run, later: Run, is_cumulative: bool = False) -> Step:
    history = History(absent_from_rebill=later.settings.absent_from_rebill, is_cumulative=is_cumulative)
    history.add(earlier)
    return history.add(later)


def continuing(step: Step) -> Run:
    """The step's run with all that a later one needs of those before it: their ids, and what it did not check."""
    fates = {one.id: one.fate for one in step.changes.followed}
    followed = [replace(one, id_in_run=one.id_in_run and one.id) for one in step.changes.followed]
    return replace(
        step.run,
        findings=[replace(finding, change=fates[finding.id]) for finding in step.found.findings],
        since=replace(step.changes, followed=followed),
        carried=step.carried.findings,
        carried_lines=step.carried.lines,
    )


def days_lost(changes: Changes) -> Iterator[Reservation]:
    remedy = "Check that this is the latest advisory, and that it is whole."
    return days_lacking(changes.days_lacking, "which the earlier run's bill had", remedy)
