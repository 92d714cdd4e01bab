"""Why a rebill changed what it did: the findings that it closed, opened or moved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shadow.account.changes import ChangedCode
from shadow.common.arrays import Array, find
from shadow.compare.added_up import as_reservations, unchecked_lines
from shadow.diagnose.diagnosis import Diagnosis
from shadow.diagnose.finding import Cause, DraftFinding


@dataclass(frozen=True)
class Movement:
    """Findings of the two bills that share an id, or an entity's hour."""

    old: list[DraftFinding]
    new: list[DraftFinding]

    @property
    def kind(self) -> str:
        return "changed" if self.old and self.new else "opened" if self.new else "closed"

    @property
    def finding(self) -> DraftFinding:
        return (self.new or self.old)[0]

    @property
    def before(self) -> int | None:
        return sum(finding.difference for finding in self.old) if self.old else None

    @property
    def after(self) -> int | None:
        return sum(finding.difference for finding in self.new) if self.new else None


class Movements:
    def __init__(self, old: Diagnosis, new: Diagnosis, restated: Array) -> None:
        """`new` is of the new bill with all that stands of the old. `restated` marks the periods that it has itself."""
        self._old, self._new = old, new
        before = {finding.id: finding for finding in old.findings}
        same = {f.id for f in new.findings if f.id in before and not self._moved(before[f.id], f)}
        self.unchanged = len(same)
        moved = self._joined(*([f for f in side if f.id not in same] for side in (before.values(), new.findings)))
        self.all = sorted(moved, key=lambda movement: ("closed", "opened", "changed").index(movement.kind))
        unchecked = [
            entry
            for entry in unchecked_lines(new.with_bill_codes)
            if restated.reshape(2, -1)[:, sorted(entry.days)].any()
        ]
        self.gaps = as_reservations(unchecked, new.with_bill_codes)

    def _joined(self, before: list[DraftFinding], after: list[DraftFinding]) -> list[Movement]:
        findings = [*before, *after]
        leader = list(range(len(findings)))

        def lead(number: int) -> int:
            while leader[number] != number:
                number = leader[number]
            return number

        earlier: dict[object, list[int]] = {}
        for number, finding in enumerate(before):
            for mark in _marks(self._old, finding):
                earlier.setdefault(mark, []).append(number)
        for number, finding in enumerate(after, len(before)):
            for other in {other for mark in _marks(self._new, finding) for other in earlier.get(mark, ())}:
                leader[lead(number)] = lead(other)
        movements: dict[int, Movement] = {}
        for number, finding in enumerate(findings):
            movement = movements.setdefault(lead(number), Movement([], []))
            (movement.old if number < len(before) else movement.new).append(finding)
        return list(movements.values())

    def _moved(self, old: DraftFinding, new: DraftFinding) -> bool:
        return not np.array_equal(self._old.lines.billed[old.lines], self._new.lines.billed[new.lines])

    def reasons(self, change: ChangedCode) -> tuple[list[tuple[str, str]], Array]:
        """A list of finding ids with their reasons, and each changed line's place in it."""
        comparison = self._new.with_bill_conventions
        located = comparison.engine.book.codes.get((change.code, change.grain))
        if located is None:
            return [("", "Shadow has no rule for this code.")], np.zeros(len(change.keys), np.int64)
        ids = comparison.ids.of(2 * located[0].number + located[0].grains.index(change.grain), change.keys)
        reasons = [("", "Both amounts are within tolerance of ours, or unchecked.")]
        which = np.zeros(len(ids), np.int64)
        for diagnosis, lead in ((self._old, "Now agrees with ours. Before: "), (self._new, "Differs from ours. ")):
            line_sets, first = np.unique(diagnosis.lines.line_set, return_index=True)
            at, found = find(line_sets, ids)
            groups, place = np.unique(diagnosis.lines.group[first[at[found]]], return_inverse=True)
            which[found] = len(reasons) + place
            reasons += [(diagnosis.findings[n].id, lead + diagnosis.findings[n].sentence) for n in groups.tolist()]
        return reasons, which


def _marks(diagnosis: Diagnosis, finding: DraftFinding) -> list[object]:
    """Its id and its entity-hours. A convention is about every hour, so it goes by its id alone."""
    if finding.cause is Cause.CONVENTION:
        return [finding.id]
    line_sets = diagnosis.lines.line_set[finding.lines][diagnosis.is_own_line[finding.lines]]
    return [finding.id, *diagnosis.with_bill_conventions.ids.moment(line_sets).tolist()]
