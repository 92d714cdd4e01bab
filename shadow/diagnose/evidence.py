"""How likely it is that an inferred explanation fits by chance. `docs/diagnosis.md` gives the error rate.

The chance is the number of explanations that were tried, times one factor for each further amount that held the fit,
times one for a value that is as round as the user's own.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from shadow.common.amounts import DECIMALS, ONE
from shadow.common.arrays import Floats, joined, spread
from shadow.common.units import MW
from shadow.compare.comparison import Comparison
from shadow.diagnose.finding import Explanation, Finding
from shadow.diagnose.solver.trials import EVERYWHERE, Probe, Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.model.sources.entities import IntervalValue
from shadow.model.sources.market_wide import Price

MOST_CHANCE = 0.002  # for a strong finding
_MOST_AMOUNTS = 40
_INEXACT = 10_000  # what a line costs that is only within tolerance. Most true faults leave none
_NOT_ROUND = 2


def weigh(findings: Sequence[Finding], comparison: Comparison) -> None:
    inferred = [finding.explanations[0] for finding in findings if finding.certainty == "inferred"]
    weigher = _Weigher(WhatIf(comparison), inferred)
    for explanation in inferred:
        explanation.is_weak = weigher.chance(explanation) > MOST_CHANCE


class _Weigher:
    def __init__(self, what_if: WhatIf, explanations: Sequence[Explanation]) -> None:
        self._what_if = what_if
        comparison = what_if.comparison
        ids = [np.array(sorted(e.line_sets)[:_MOST_AMOUNTS], np.int64) for e in explanations]
        self._line_sets = comparison.line_sets(joined(ids))
        stops = np.cumsum([len(some) for some in ids]).tolist()
        self._rows = {
            id(e): slice(stop - len(some), stop) for e, some, stop in zip(explanations, ids, stops, strict=True)
        }
        # In steps of each line's last digit. A total is no amount of its own.
        self._step = np.full(comparison.tolerance.shape, np.inf)
        for tieout in comparison.tieouts:
            for number, column in enumerate(tieout.family.columns):
                if number != tieout.family.total or not any(part in tieout.codes for part in tieout.family.parts):
                    self._step[tieout.number, number] = ONE // 10 ** DECIMALS[column.unit]
        self._by_slot = self._effects_by_slot([e for e in explanations if e.intervals and e.fit])
        self._decimals: dict[tuple[Determinant, int], int] = {}

    def chance(self, explanation: Explanation) -> float:
        line_sets = self._line_sets[self._rows[id(explanation)]]
        apart = (line_sets.billed - line_sets.expected) * line_sets.checked / self._step[line_sets.tieout]
        sizes = np.unique(np.abs(apart[apart != 0]))[::-1]
        fit = explanation.fit
        if fit is None:  # no value was free
            return float(explanation.tried * np.prod(np.minimum(1, 3 / sizes[:_MOST_AMOUNTS])))
        free = len(set(explanation.theirs)) if explanation.hours and not explanation.intervals else 1
        tried, spreads = explanation.tried, sizes[free:]
        if id(explanation) in self._by_slot:
            tried, spreads = self._among_intervals(explanation, apart)
        chance = tried * np.prod(np.minimum(1, 1 / spreads[:_MOST_AMOUNTS]))
        # A window narrower than the value's last digit holds a round one only now and then.
        step = Fraction(1, 10 ** self._usual_decimals(explanation))
        if explanation.bound or not (fit.amount % step and any(value % step for value in explanation.theirs)):
            chance *= min(1, max(fit.width / step, 0.3 if explanation.intervals else 0))
        elif free == 1:
            chance *= _NOT_ROUND
        return float(chance * _INEXACT ** min(fit.inexact, 2))

    def _among_intervals(self, explanation: Explanation, apart: Floats) -> tuple[int, Floats]:
        """Any other change of as many MWh gives nearly the same dollars. Only the spread of prices tells them apart."""
        effects = self._by_slot[id(explanation)]  # slots by amounts, for each line set
        tried, spreads = 0, []
        for by_slot, own in zip(effects, apart, strict=True):
            anchor = int(np.abs(own).argmax())
            by_slot = by_slot[by_slot[:, anchor] != 0]
            tried = max(tried, len(by_slot) * (len(by_slot) + 1))
            if len(by_slot):
                shapes = by_slot / by_slot[:, [anchor]] * own[anchor]
                # Across hours, or across positions, each has the amount once more.
                spreads += [*np.linalg.svd(shapes - shapes.mean(axis=0), compute_uv=False) / len(shapes) ** 0.5 * 2.5]
        anchors = np.unique(np.abs(apart).max(axis=1))[:-1]
        found = np.sort(np.r_[spreads, anchors])[::-1]
        return max(tried, explanation.tried), found[found > 1]

    def _effects_by_slot(self, explanations: Sequence[Explanation]) -> dict[int, list[Floats]]:
        """For each line set of each: how its lines move, in their own steps, when one interval's value does."""
        what_if = self._what_if
        found: dict[int, list[Floats]] = {}
        for determinant in dict.fromkeys(e.determinant for e in explanations):
            own = [e for e in explanations if e.determinant is determinant]
            rows = [np.arange(len(self._line_sets))[self._rows[id(e)]] for e in own]
            line_sets, whose = (
                self._line_sets[joined(rows)],
                np.repeat(np.arange(len(own)), [len(some) for some in rows]),
            )
            count = what_if.facts.intervals.count[line_sets.time]
            of, slot = spread(np.zeros(len(count), np.int64), count)
            subject = np.array(
                [EVERYWHERE if e.entity is None and e.location is None else e.location or e.entity or 0 for e in own]
            )
            trials = Trials.of(
                determinant, subject[whose[of]], 0, True, np.arange(len(of)), line_sets.ids[of], slot, slot
            )
            change = np.array([float(sum(e.theirs) - sum(e.ours)) / len(e.ours) or 1 for e in own])[whose[of]]
            probe = Probe(what_if, trials)
            moved = (
                (probe(change) - probe(change * 0)).T * ONE * line_sets.checked[of] / self._step[line_sets.tieout[of]]
            )
            by_set = np.split(np.where(np.abs(moved) < 1e-6, 0, moved), np.cumsum(count)[:-1])
            for number, effects in zip(whose.tolist(), by_set, strict=True):
                found.setdefault(id(own[number]), []).append(effects)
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
            source = determinant.first_part.source
            values = (
                (source.hourly or source if isinstance(source, IntervalValue) else source).value(rows).floats()[:, 0]
            )
            is_round = ((np.abs(values - values.round(places)) <= 1e-9).mean() >= 0.95 for places in range(7))
            self._decimals[determinant, entity] = next((places for places, so in enumerate(is_round) if so), 6)
        return self._decimals[determinant, entity]


def _decimals_of(value: Fraction) -> int:
    return next((places for places in range(12) if (value * 10**places).denominator == 1), 12)
