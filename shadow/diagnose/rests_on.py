"""What a finding rests on: the code numbers, decisions and open settings that could move its dollars by much."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import cache

import numpy as np

from shadow.common.amounts import CENT
from shadow.common.arrays import distinct, find, joined
from shadow.compare.comparison import Comparison
from shadow.compare.lines import CodeList, LineTable
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.finding import Cause, DraftFinding
from shadow.model.rows import Rows
from shadow.model.settings import Settings
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.plan import Plan
from shadow.rules.show.cards import is_doubted

_MUCH = 10  # one part in so many of a finding's dollars
_OF_THE_BILL_ALONE = (Cause.FOOTING, Cause.DUPLICATE)


class RestsOn:
    def __init__(self, comparison: Comparison, findings: Sequence[DraftFinding], plans: Sequence[list[Plan]]) -> None:
        self._comparison = comparison
        self._findings = findings
        self._plans = [[] if f.cause in _OF_THE_BILL_ALONE else some for f, some in zip(findings, plans, strict=True)]
        self._open_settings = comparison.engine.book.catalogue.open_settings
        self._codes = CodeList(comparison).codes
        self._unconfirmed = {
            tieout.number * comparison.width + n
            for tieout in comparison.tieouts
            for n, column in enumerate(tieout.family.columns)
            if is_doubted(column, tieout.grain)
        }
        self._could_move = cache(self._dollars_moved_by)

    def of(self, number: int, lines: LineTable, settings: Settings) -> list[str]:
        finding, plans, found = self._findings[number], self._plans[number], []
        if doubted := [self._codes[code] for code in sorted(self._unconfirmed.intersection(lines.code.tolist()))]:
            found.append(f"Bill codes that no NYISO document confirms: {', '.join(dict.fromkeys(doubted))}.")
        found += dict.fromkeys(decision for plan in plans for decision in plan.decisions)
        read = (name for plan in plans for name in plan.settings_read if self._matters(name, number))
        book = plans[0].case.regime.book if plans else self._comparison.engine.regimes[0].book
        for name in (name for name in dict.fromkeys([*finding.settings, *read]) if name in self._open_settings):
            setting = self._open_settings[name]
            value = setting.in_force(settings, book)
            found.append(f"{name} {'unset' if value is None else '= ' + json.dumps(value)}: {setting.why}.")
        return found

    def _matters(self, name: str, number: int) -> bool:
        finding, most_cents = self._findings[number], self._open_settings[name].most_cents
        moved = self._could_move(name)[number] if most_cents is None else most_cents * CENT * len(finding.line_sets)
        return moved > 0 and moved * _MUCH >= finding.short + finding.overpaid

    def _dollars_moved_by(self, name: str) -> list[float]:
        """For each finding, the most that another value of a setting moves its lines."""
        comparison, engine = self._comparison, self._comparison.engine
        readers = [n for n, plans in enumerate(self._plans) if any(name in plan.settings_read for plan in plans)]
        owner = np.repeat(readers, [len(self._findings[n].line_sets) for n in readers])
        line_sets = comparison.line_sets(joined([self._findings[n].line_sets for n in readers]))
        owner, line_sets = owner[line_sets.ours], line_sets[line_sets.ours]
        most = np.zeros(len(self._findings))
        for changes in self._open_settings[name].alternatives(comparison.settings, engine.regimes[0].book):
            other = Engine(engine.book.under(**changes), comparison.facts)
            apart = np.abs(WhatIf(comparison).settle(line_sets.ids, engine=other) - line_sets.expected)
            most = np.maximum(most, np.bincount(owner, (apart * line_sets.counted).sum(axis=1, dtype=float), len(most)))
        return most.tolist()


def plans_of(comparison: Comparison, lines: LineTable, count: int) -> list[list[Plan]]:
    """The formulas behind each finding."""
    found: list[list[Plan]] = [[] for _ in range(count)]
    ids, first = np.unique(lines.line_set, return_index=True)
    for tieout, members, keys in comparison.by_tieout(ids):
        held = find(tieout.keys[tieout.ours], keys)[1]
        if tieout.family.has_companies:
            line, keys = comparison.engine.companies.member_keys(keys)
            members, held = members[line], held[line]
        rows = Rows.at(comparison.facts, tieout.grain, keys)
        for plan, some in comparison.engine.plans(tieout.family, rows):
            for number in distinct(lines.group[first[members[some[held[some]]]]]).tolist():
                if plan not in found[number]:
                    found[number].append(plan)
    return found
