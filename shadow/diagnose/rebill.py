"""Why a rebill changed what it did: the findings that it closed, opened or moved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shadow.compare.rebill import ChangedCode
from shadow.diagnose.diagnosis import Diagnosis
from shadow.diagnose.finding import Finding
from shadow.model.arrays import Array, find


@dataclass(frozen=True)
class Movement:
    kind: str  # closed, opened or changed
    old: Finding | None
    new: Finding | None

    @property
    def finding(self) -> Finding:
        found = self.new or self.old
        assert found is not None
        return found


class Movements:
    def __init__(self, old: Diagnosis, new: Diagnosis, restated: Array) -> None:
        """`restated` marks the days that the new bill has. A finding on any other day stands as it was."""
        self._old, self._new = old, new
        before = {f.id: f for f in old.findings if restated[old.lines.day[f.lines]].any()}
        after = {f.id: f for f in new.findings}
        self.all = [Movement("closed", f, None) for id, f in before.items() if id not in after]
        self.all += [Movement("opened", None, f) for id, f in after.items() if id not in before]
        self.all += [
            Movement("changed", before[id], f) for id, f in after.items() if id in before and self._moved(before[id], f)
        ]
        self.unchanged = len(after) - sum(movement.new is not None for movement in self.all)

    def _moved(self, old: Finding, new: Finding) -> bool:
        return not np.array_equal(self._old.lines.billed[old.lines], self._new.lines.billed[new.lines])

    def reasons(self, change: ChangedCode) -> tuple[list[tuple[str, str]], Array]:
        """A list of finding ids with their reasons, and each changed line's place in it."""
        comparison = self._new.followed
        located = comparison.engine.book.codes.get((change.code, change.daily))
        if located is None:
            return [("", "Shadow has no rule for this code.")], np.zeros(len(change.keys), np.int64)
        ids = comparison.ids.of(2 * located[0].number + change.daily, change.keys)
        reasons = [("", "Both amounts are within tolerance of ours, or unchecked.")]
        which = np.zeros(len(ids), np.int64)
        for diagnosis, lead in ((self._old, "Now agrees with ours. Before: "), (self._new, "Differs from ours. ")):
            line_sets, first = np.unique(diagnosis.lines.line_set, return_index=True)
            at, found = find(line_sets, ids)
            groups, place = np.unique(diagnosis.lines.group[first[at[found]]], return_inverse=True)
            which[found] = len(reasons) + place
            reasons += [(diagnosis.findings[n].id, lead + diagnosis.findings[n].sentence) for n in groups.tolist()]
        return reasons, which
