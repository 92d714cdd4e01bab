"""Some findings with their lines: those of one run, or those that stand after several."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import Mask, distinct
from shadow.diagnose.finding import Cause
from shadow.record.finding import ACCEPTED, DISPUTED, Finding
from shadow.record.lines import Lines


@dataclass(frozen=True)
class Tally:
    """By status, each finding without its sign, as the report counts them."""

    open: int = 0
    accepted: int = 0
    disputed: int = 0
    open_count: int = 0


@dataclass(frozen=True)
class FoundLines:
    findings: list[Finding]
    lines: Lines

    @classmethod
    def none(cls) -> FoundLines:
        return cls([], Lines.none())

    def only(self, keep: Mask, keeps_other_dollars: Mask | None = None) -> FoundLines:
        """With some of the lines, and the findings that have them.

        A convention or a slip may have dollars on no line of its own. `keeps_other_dollars` says which do keep those.
        """
        if keep.all() and keeps_other_dollars is None:
            return self
        lines, count = self.lines[keep], len(self.findings)
        whole, kept = (amounts.totals_by(some.finding, some.counts, count) for some in (self.lines, lines))
        added, numbers = amounts.totals_by(lines.finding, np.abs(lines.undecided), count), distinct(lines.finding)
        findings = []
        for n in numbers.tolist():
            finding = self.findings[n]
            other = (finding.difference - whole[n]) * (keeps_other_dollars is None or bool(keeps_other_dollars[n]))
            beyond = (added[n] or None) if finding.added else finding.added
            findings.append(replace(finding, difference=kept[n] + other, added=beyond))
        return FoundLines(findings, replace(lines, finding=np.searchsorted(numbers, lines.finding)))

    def within(self, first: date, last: date) -> FoundLines:
        """The dollars that are on no line go with a finding's first day."""
        if (keep := self.lines.between(first, last)).all():
            return self
        began_before = self.lines.finding[self.lines.day < first.toordinal()]
        return self.only(keep, ~np.isin(np.arange(len(self.findings)), began_before))

    def __add__(self, more: FoundLines) -> FoundLines:
        """Findings with the same id become one, which has the words and the status of the first."""
        if not more.findings:
            return self
        findings = {finding.id: finding for finding in self.findings}
        for other in more.findings:
            own = findings.get(other.id)
            findings[other.id] = replace(own, difference=own.difference + other.difference) if own else other
        places = {id: number for number, id in enumerate(findings)}
        numbers = np.array([places[finding.id] for finding in more.findings], np.int64)
        return FoundLines(
            list(findings.values()), self.lines + replace(more.lines, finding=numbers[more.lines.finding])
        )

    @property
    def tally(self) -> Tally:
        undecided = amounts.totals_by(self.lines.finding, self.lines.undecided, len(self.findings))
        sums = {ACCEPTED: 0, DISPUTED: 0}
        for finding, beyond in zip(self.findings, undecided, strict=True):
            if finding.status in sums and finding.cause is not Cause.ROUNDING:
                sums[finding.status] += abs(finding.difference - beyond)
        still_open = [finding.open_dollars for finding in self.findings if finding.fails_check]
        return Tally(sum(still_open), sums[ACCEPTED], sums[DISPUTED], len(still_open))
