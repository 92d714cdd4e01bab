"""Whether an edit beats chance. `docs/method.md` gives the error rate.

It counts the bits of the score that could not have been had for nothing: those of each further distinct amount that
the edit mends, and of a value as round as the user's own, less those of the number of edits that were tried.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from shadow.common.amounts import ONE
from shadow.common.arrays import Floats, joined, spread
from shadow.common.units import MW
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import Operator
from shadow.diagnose.edits.score import STRONG, Candidate
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.probe import Probe
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.model.sources.entities import IntervalValue
from shadow.model.sources.market_wide import Price

_MOST_AMOUNTS = 40
_INEXACT = 10_000  # what a line costs that is only within tolerance. Most true faults leave none
_NOT_ROUND = 2


def weigh(what_if: WhatIf, pairs: Sequence[tuple[Candidate, Explanation]]) -> None:
    weigher = _Weigher(what_if, [pair for pair in pairs if pair[1].intervals and pair[0].edit.has_a_free_number])
    for candidate, explanation in pairs:
        explanation.is_weak |= weigher.chance(candidate, explanation) > 2.0**-STRONG


class _Weigher:
    def __init__(self, what_if: WhatIf, by_interval: Sequence[tuple[Candidate, Explanation]]) -> None:
        self._what_if = what_if
        hourly = [pair for pair in by_interval if (what_if.ids.grain(pair[0].mended) == Grain.HOUR).any()]
        self._by_slot = self._effects_by_slot(hourly)
        self._decimals: dict[tuple[Determinant, int], int] = {}

    def chance(self, candidate: Candidate, explanation: Explanation) -> float:
        edit, sizes = candidate.edit, candidate.sizes
        if not edit.has_a_free_number:
            return float(edit.tried * np.prod(np.minimum(1, 3 / sizes[:_MOST_AMOUNTS])))
        free = len(set(explanation.theirs)) if edit.operator is Operator.VALUES else 1
        tried, spreads = edit.tried, sizes[free:]
        if candidate in self._by_slot:
            tried, spreads = self._among_intervals(candidate)
        chance = float(tried * np.prod(np.minimum(1, 1 / spreads[:_MOST_AMOUNTS])))
        # A window narrower than the value's last digit holds a round one only now and then.
        step = Fraction(1, 10 ** self._usual_decimals(explanation))
        is_round = not any(value % step for value in explanation.theirs[:_MOST_AMOUNTS])
        if edit.operator is Operator.SCALE:
            chance *= _NOT_ROUND
        elif explanation.bound or is_round or not edit.amount % step:
            chance *= min(1, max(edit.width / step, 0.3 if explanation.intervals else 0))
        elif free == 1:
            chance *= _NOT_ROUND
        return float(chance * _INEXACT ** min(candidate.inexact, 2))

    def _among_intervals(self, candidate: Candidate) -> tuple[int, Floats]:
        """Any other change of as many MWh gives nearly the same dollars. Only the spread of prices tells them apart."""
        tried, spreads = 0, []
        apart = np.array([own for _, own in self._by_slot[candidate]])
        for by_slot, own in self._by_slot[candidate]:
            anchor = int(np.abs(own).argmax())
            by_slot = by_slot[by_slot[:, anchor] != 0]
            tried = max(tried, len(by_slot) * (len(by_slot) + 1))
            if len(by_slot):
                shapes = by_slot / by_slot[:, [anchor]] * own[anchor]
                # Across hours, or across positions, each has the amount once more.
                spreads += [*np.linalg.svd(shapes - shapes.mean(axis=0), compute_uv=False) / len(shapes) ** 0.5 * 2.5]
        anchors = np.unique(np.abs(apart).max(axis=1))[:-1]
        found = np.sort(np.r_[spreads, anchors])[::-1]
        return max(tried, candidate.edit.tried), found[found > 1]

    def _effects_by_slot(
        self, pairs: Sequence[tuple[Candidate, Explanation]]
    ) -> dict[Candidate, list[tuple[Floats, Floats]]]:
        """For each line set of each: how its lines move when one interval's value does, and how far out they were."""
        what_if, intervals = self._what_if, self._what_if.facts.intervals
        found: dict[Candidate, list[tuple[Floats, Floats]]] = {}
        for target in dict.fromkeys(candidate.edit.target for candidate, _ in pairs):
            own = [pair for pair in pairs if pair[0].edit.target == target]
            ids = [one.mended[what_if.ids.grain(one.mended) == Grain.HOUR][:_MOST_AMOUNTS] for one, _ in own]
            line_sets, whose = (
                what_if.comparison.line_sets(joined(ids)),
                np.repeat(np.arange(len(own)), [len(some) for some in ids]),
            )
            count, steps = intervals.count[line_sets.time], what_if.steps[line_sets.tieout] / ONE
            of, at = spread(intervals.first[line_sets.time], count)
            subject = np.array([candidate.edit.subject for candidate, _ in own])[whose[of]]
            batch = Batch.of(target, Operator.ADD, subject, intervals.ends[at] - 1, intervals.ends[at])
            change = np.array([float(sum(e.theirs) - sum(e.ours)) / len(e.ours) or 1 for _, e in own])[whose[of]]
            probe = Probe(what_if, replace(batch, edit=np.arange(len(of)), line_set=line_sets.ids[of]))
            moved = (probe(change) - probe(change * 0)).T * line_sets.checked[of] / steps[of]
            by_set = np.split(np.where(np.abs(moved) < 1e-6, 0, moved), np.cumsum(count)[:-1])
            apart = (line_sets.billed - line_sets.expected) * line_sets.checked / ONE / steps
            for number, *both in zip(whose.tolist(), by_set, apart, strict=True):
                found.setdefault(own[number][0], []).append((both[0], both[1]))
        return found

    def _usual_decimals(self, explanation: Explanation) -> int:
        """Of a price, those that NYISO publishes. Of MW, those that nearly all of the position's own have."""
        determinant, entity = explanation.determinant, explanation.entity
        if isinstance(determinant.source, Price):
            return 2
        if entity is None or determinant.unit != MW:
            return max(_decimals_of(value) for value in explanation.ours)
        if (determinant, entity) not in self._decimals:
            calendar = self._what_if.calendar
            rows = Rows.at(
                self._what_if.facts,
                Grain.HOUR,
                calendar.key(np.full(calendar.hours, entity), np.arange(calendar.hours)),
            )
            source = determinant.source
            values = (
                (source.hourly or source if isinstance(source, IntervalValue) else source).value(rows).floats()[:, 0]
            )
            is_round = ((np.abs(values - values.round(places)) <= 1e-9).mean() >= 0.95 for places in range(7))
            self._decimals[determinant, entity] = next((places for places, so in enumerate(is_round) if so), 6)
        return self._decimals[determinant, entity]


def _decimals_of(value: Fraction) -> int:
    return next((places for places in range(12) if (value * 10**places).denominator == 1), 12)
