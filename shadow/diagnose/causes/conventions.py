"""Whether the bill follows other settings than the user's, for what the sources leave open."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from shadow.common.arrays import Array, groups, joined
from shadow.compare.comparison import Comparison
from shadow.compare.tieout import MATCHED
from shadow.diagnose.edits.score import A_SETTING, bits
from shadow.diagnose.edits.trial import Trial
from shadow.diagnose.edits.what_if import WhatIf
from shadow.market.grain import Grain
from shadow.model.rows import Rows
from shadow.model.settings import Changes, Settings

_PER_FORM = 40
_MOST_CHANGES = 8


def detect(comparison: Comparison) -> dict[str, Any]:
    """Take the change with the best score, for as long as one adds to it. Samples keep it quick."""
    what_if, own = WhatIf(comparison), comparison.settings
    wrong, right = _Sample(what_if, comparison.mismatched()), cache(lambda: _Sample(what_if, _matching(comparison)))
    changes: dict[str, Any] = {}
    for _ in range(_MOST_CHANGES):
        before = wrong.trial(changes)
        if not before.is_off.any():
            break
        scored: list[tuple[tuple[float, int, int], dict[str, Any]]] = []
        for change, least_evidence in _alternatives(own.changed(**changes), comparison):
            after = wrong.trial(changes | change)
            is_mended, is_moved = after.is_mended & ~before.is_mended, (after.miss != before.miss).any(axis=1)
            # A setting holds for every line, and among many wrong ones it mends some by chance.
            if (
                is_mended.sum() >= least_evidence
                and wrong.weights[is_mended].sum() >= wrong.weights[is_moved].sum() / 4
            ):
                gain = sum(some.score(changes | change) - some.score(changes) for some in (wrong, right()))
                if gain > A_SETTING:
                    scored.append(((gain, -int(np.count_nonzero(after.miss)), -len(change)), change))
        if not scored:
            break
        changes |= max(scored, key=lambda entry: entry[0])[1]
    return {name: value for name, value in changes.items() if value != getattr(own, name)}


def _alternatives(settings: Settings, comparison: Comparison) -> Iterator[tuple[Changes, int]]:
    """Each change, with the number of line sets that it must mend."""
    for setting in comparison.engine.book.catalogue.open_settings.values():
        for change in setting.alternatives(settings, comparison.engine.regimes[0].book):
            yield change, setting.least_evidence


def _matching(comparison: Comparison) -> Array:
    ids = []
    for tieout in comparison.tieouts:
        rows = np.flatnonzero((tieout.status == MATCHED).any(axis=0) & tieout.counted.any(axis=0))
        ids.append(
            comparison.ids.of(
                tieout.number, np.setdiff1d(tieout.keys[rows], tieout.keys[tieout.mismatched], assume_unique=True)
            )
        )
    return joined(ids)


class _Sample:
    """Some line sets of each formula, each with the number of line sets that it stands for."""

    def __init__(self, what_if: WhatIf, ids: Array) -> None:
        chosen, weights = [], []
        for tieout, rows, keys in what_if.comparison.by_tieout(ids):
            plans = what_if.engine.plans_in_use(tieout.family)
            if any(plan.rule.sign_group or plan.settings_read for plan in plans):
                some = Rows.at(what_if.facts, tieout.grain, keys)
                for _, members in groups(what_if.engine.forms(tieout.family, some)):
                    size = _PER_FORM // 4 if tieout.grain > Grain.HOUR else _PER_FORM
                    picked = members[np.unique(np.linspace(0, len(members) - 1, size).astype(int))]
                    chosen.append(ids[rows[picked]])
                    weights.append(np.full(len(picked), len(members) / len(picked)))
        line_sets = what_if.comparison.line_sets(joined(chosen))
        usable = line_sets.ours & ~line_sets.repeated & ~line_sets.follows_hours & line_sets.on_bill.any(axis=1)
        self._what_if, self._line_sets, self.weights = what_if, line_sets[usable], joined(weights, float)[usable]
        self._settled: dict[tuple[Any, ...], Array] = {}

    def score(self, changes: dict[str, Any]) -> float:
        return float((bits(self.trial(changes)) * self.weights).sum())

    def trial(self, changes: dict[str, Any]) -> Trial:
        what_if, line_sets = self._what_if, self._line_sets
        engine, amounts = what_if.engine.under(**changes), line_sets.expected.copy()
        for number, rows in groups(line_sets.tieout):
            family = what_if.comparison.tieouts[number].family
            read = {name for plan in what_if.engine.plans_in_use(family) for name in plan.settings_read}
            if relevant := sorted((name, value) for name, value in changes.items() if name in read):
                if (key := (number, *relevant)) not in self._settled:
                    self._settled[key] = what_if.settle(line_sets.ids[rows], engine=engine)
                amounts[rows] = self._settled[key]
            pairs = zip(family.columns, engine.book.families[family.number].columns, strict=True)
            amounts[rows, : len(family.columns)] *= [ours.sign * theirs.sign for ours, theirs in pairs]
        return Trial(what_if, np.zeros(len(line_sets), np.int64), line_sets, amounts)
