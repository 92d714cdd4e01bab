"""The one comparison of two runs' findings. A line is old news only if it is wrong just as it was."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import Ints, Mask, find, groups
from shadow.diagnose.finding import Cause, free_id
from shadow.history.found_lines import FoundLines
from shadow.record.changes import Followed
from shadow.record.finding import Fate, Finding


class Following:
    def __init__(self, old: FoundLines, new: FoundLines, is_checked_again: Mask) -> None:
        """`is_checked_again` goes by the old lines."""
        self._old, self._new = old, new
        self._at, self._was_known, is_still_wrong = _same_lines(old, new)
        self._is_mended = is_checked_again & ~is_still_wrong
        self.is_carried = ~is_checked_again & ~is_still_wrong
        self._continues = self._matches()  # for a new finding's place, that of the old one whose id it takes
        ids = {old.findings[number].id for number in self._continues.values()}
        self.carried = old.only(self.is_carried, np.array([finding.id not in ids for finding in old.findings], bool))
        self.renamed = FoundLines(self._renamed(ids | {finding.id for finding in self.carried.findings}), new.lines)
        self.standing = self.renamed + self.carried
        self._still_wrong = set(old.lines.finding[is_still_wrong & old.lines.is_own].tolist())

    def _matches(self) -> dict[int, int]:
        """Each earlier id goes to one finding at most: that which has most of its lines, or else has that id anyway."""
        old, new = self._old, self._new
        shared = self._was_known & new.lines.is_own
        pairs = new.lines.finding[shared].astype(np.int64) << 32 | old.lines.finding[self._at[shared]]
        pairs, counts = np.unique(pairs, return_counts=True)
        by_lines = [(pair >> 32, pair & 0xFFFFFFFF) for pair in pairs[np.argsort(-counts, kind="stable")].tolist()]
        places = {finding.id: number for number, finding in enumerate(old.findings)}
        by_id = [(number, places[finding.id]) for number, finding in enumerate(new.findings) if finding.id in places]
        matches, taken = dict[int, int](), set[int]()
        for number, earlier in (*sorted(set(by_id) & set(by_lines)), *by_lines, *by_id):
            if number not in matches and earlier not in taken:
                matches[number] = earlier
                taken.add(earlier)
        return matches

    def _renamed(self, taken: set[str]) -> list[Finding]:
        findings, others = [], {finding.id for finding in self._new.findings}
        for number, finding in enumerate(self._new.findings):
            if number in self._continues:
                id = self._old.findings[self._continues[number]].id
            else:  # its own id may be one that another finding has inherited
                id = free_id(finding.id, taken | others) if finding.id in taken else finding.id
            findings.append(replace(finding, id=id))
        return findings

    def followed(self) -> list[Followed]:
        """The new run's findings, and then the earlier ones that it does not have."""
        old, fates = self._old, self._fates()
        before = self._dollars_before()
        shrunk = {old.findings[n].id for n in np.unique(old.lines.finding[self._is_mended & old.lines.is_judged])}
        found = []
        for number, finding in enumerate(self.standing.findings):
            in_run = number < len(fates)
            fate = fates[number] if in_run else Fate.SAME
            is_continued = number in self._continues or not in_run
            fate = Fate.SHRUNK if fate is Fate.SAME and is_continued and finding.id in shrunk else fate
            was = None if fate is Fate.NEW else before.get(finding.id)
            found.append(Followed.of(finding, self._new.findings[number].id if in_run else "", fate, was))
        # One whose lines are now part of another finding is not closed.
        goes_on = self._still_wrong | set(self._continues.values()) | set(old.lines.finding[self.is_carried].tolist())
        closed = (finding for number, finding in enumerate(old.findings) if number not in goes_on)
        return found + [Followed.of(finding, "", Fate.CLOSED, finding.difference) for finding in closed]

    def _dollars_before(self) -> dict[str, int]:
        """By id. Where findings have merged or split, each line's earlier dollars go with it."""
        old, new = self._old, self.renamed
        ids = {finding.id for finding in self.standing.findings}
        dollars = {finding.id: finding.difference for finding in old.findings}
        rows = np.flatnonzero(self._was_known & new.lines.is_own)
        earlier, heirs = old.lines[self._at[rows]], dict[str, str]()
        for _, some in groups(earlier.finding.astype(np.int64) << 32 | new.lines.finding[rows]):
            was, now = old.findings[earlier.finding[some[0]]].id, new.findings[new.lines.finding[rows[some[0]]]].id
            moved = amounts.total(earlier.counts[some])
            dollars[was] -= moved
            dollars[now] = dollars.get(now, 0) + moved
            heirs[was] = now
        for was in heirs.keys() - ids:
            dollars[heirs[was]] += dollars[was]
        return dollars

    def _fates(self) -> list[Fate]:
        """Of the new findings, by their own lines alone."""
        old, new, count = self._old, self._new.lines, len(self._new.findings)
        known = np.flatnonzero(self._was_known & new.is_judged)
        earlier = old.lines[self._at[known]]
        differs = (earlier.billed != new.billed[known]) | (earlier.expected != new.expected[known])
        was_rounding = np.array([finding.cause is Cause.ROUNDING for finding in old.findings], bool)[earlier.finding]

        def has_any(rows: Ints | Mask) -> list[bool]:
            return (np.bincount(new.finding[rows], minlength=count) > 0).tolist()

        has_known, has_changed, has_more = (
            has_any(known),
            has_any(known[differs]),
            has_any(~self._was_known & new.is_judged),
        )
        had_rounding, fates = has_any(known[was_rounding]), []
        for number, finding in enumerate(self._new.findings):
            is_continued = number in self._continues
            # What passed as rounding was never reported, so it is news once it is more than that.
            was_quiet = had_rounding[number] and finding.cause is not Cause.ROUNDING
            if has_changed[number] or (is_continued and not has_known[number]):
                fates.append(Fate.CHANGED)
            elif has_more[number] or was_quiet:
                fates.append(Fate.GROWN if is_continued else Fate.NEW)
            else:
                fates.append(Fate.SAME)
        return fates


def _same_lines(old: FoundLines, new: FoundLines) -> tuple[Ints, Mask, Mask]:
    """For each new line, its place among the old ones and whether it has one; and which old lines are among the new."""
    # A convention's lines go by the user's code numbers, and the others by the bill's.
    is_convention = [
        np.array([finding.cause is Cause.CONVENTION for finding in some.findings], bool)[some.lines.finding]
        for some in (old, new)
    ]
    old_keys, new_keys = np.split((old.lines + new.lines).keys * 2 + np.concatenate(is_convention), [len(old.lines)])
    order = np.argsort(old_keys, kind="stable")
    at, was_known = find(old_keys[order], new_keys)
    return order[at] if len(order) else at, was_known, find(np.sort(new_keys), old_keys)[1]
