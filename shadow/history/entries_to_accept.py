"""The `[[accepted]]` entries that Shadow offers for an open finding."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import distinct, groups
from shadow.diagnose.finding import Cause
from shadow.history.decisions import PLACEHOLDER, exposure
from shadow.history.matcher import Matcher, whose
from shadow.market.calendar import hours_in_day
from shadow.market.grain import Grain
from shadow.model.advice import Advice
from shadow.model.settings import Accepted
from shadow.record.finding import Finding
from shadow.record.lines import NO_HOUR, Lines
from shadow.record.run import Run


class EntriesToAccept:
    def __init__(self, run: Run) -> None:
        self._run, self._own = run, run.lines[run.lines.is_own]
        self._matcher = Matcher(self._own)

    def for_its_lines(self, finding: Finding, by_day: bool = False) -> list[Advice]:
        """They accept this finding, and no line of another. By day, one day's repayment covers no other's growth."""
        lines = self._run.lines_of(finding)
        if finding.cause is Cause.CONVENTION:
            return [_entry(lines, with_entities=False)]
        # An entry with hours covers no daily line, so those that differ by themselves get their own.
        parts = lines[lines.hour != NO_HOUR], lines[(lines.hour == NO_HOUR) & lines.is_own]
        split = [some[rows] for some in parts for _, rows in groups(some.day * by_day)]
        return [entry for some in split for entry in self._apart(some, ("entity", "day", "line_set"))]

    def for_its_cause(self, finding: Finding) -> list[Advice]:
        """One entry if the cause may go on, and otherwise none."""
        if finding.certainty not in ("inferred", "proven") or [e.may_go_on for e in finding.explanations] != [True]:
            return []
        explanation, lines = finding.explanations[0], self._run.lines_of(finding)
        entity, first = _one_or_all(whose(explanation, lines)), date.fromordinal(lines.day.min())
        return [{"reason": PLACEHOLDER, "entity": entity, "from": first, "edit": explanation.edit}]

    def _apart(self, lines: Lines, split_by: Sequence[str]) -> list[Advice]:
        """Split for as long as one entry would take in another finding's lines too."""
        entry = _entry(lines, with_entities=True)
        rows = self._matcher.rows(Accepted.model_validate(entry))
        if not split_by or (self._own.finding[rows] == lines.finding[0]).all():
            return [entry]
        parts = (lines[rows] for _, rows in groups(getattr(lines, split_by[0])))
        return [entry for some in parts for entry in self._apart(some, split_by[1:])]


def _entry(lines: Lines, with_entities: bool) -> Advice:
    entry: Advice = {
        "reason": PLACEHOLDER,
        "dollars": Decimal(amounts.text(amounts.total(lines.counts))),
        "max_dollars": Decimal(amounts.text(exposure(lines, np.arange(len(lines))))),
    }
    if with_entities:
        entry["entity"] = _one_or_all(lines.names)
    days = distinct(lines.day).tolist()
    entry |= {"codes": _net_codes(lines), "from": date.fromordinal(days[0]), "to": date.fromordinal(days[-1])}
    hours = distinct(lines.hour[lines.hour != NO_HOUR]).tolist()
    if with_entities and 0 < len(hours) < max(map(hours_in_day, days)):
        entry["hours"] = hours
    return entry


def _net_codes(lines: Lines) -> list[str]:
    """Those that stand for all the lines of each settlement, at the finest grain that differs."""
    finest: dict[tuple[str, ...], tuple[Grain, tuple[str, ...]]] = {}
    for code in (lines.codes[number] for number in distinct(lines.code).tolist()):
        finest[code.settlement] = min(finest.get(code.settlement, (code.grain, code.net)), (code.grain, code.net))
    return [code for _, codes in finest.values() for code in codes]


def _one_or_all(ids: list[str]) -> Any:
    return ids[0] if len(ids) == 1 else ids
