"""Why a rebill changed each line: the finding that it closed, or opened."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date

from shadow.account.changes import ChangedCode
from shadow.history.found_lines import FoundLines
from shadow.history.history import held_against
from shadow.record.finding import Finding
from shadow.record.lines import LineCode
from shadow.record.run import Run


class RebilledFindings:
    def __init__(self, old: Run, new: Run, ruled: Collection[str]) -> None:
        """`new` is the run of the new bill with all that stands of the old. `ruled` are the codes that have a rule."""
        step = held_against(old, new)
        self.changes, self._ruled = step.changes, ruled
        self._before, self._after = _by_hour(FoundLines(old.findings, old.lines)), _by_hour(step.found)

    def why(self, entity: str, day: date, hour: int | None, changed: ChangedCode) -> tuple[str, str]:
        """The id of a finding, and a sentence."""
        if changed.code not in self._ruled:
            return "", "Shadow has no rule for this code."
        for found, lead in ((self._after, "Differs from ours. "), (self._before, "Now agrees with ours. Before: ")):
            for code, finding in found.get((entity, day, hour), {}).items():
                if changed.code in code.settlement and changed.grain is code.grain:
                    return finding.id, lead + finding.sentence
        return "", "Both amounts are within tolerance of ours, or unchecked."


def _by_hour(found: FoundLines) -> dict[tuple[str, date, int | None], dict[LineCode, Finding]]:
    hours: dict[tuple[str, date, int | None], dict[LineCode, Finding]] = {}
    for number, line in zip(found.lines.finding.tolist(), found.lines, strict=True):
        hours.setdefault((line.entity, line.day, line.hour), {})[line.code] = found.findings[number]
    return hours
