"""Sort mismatched line sets into findings, in the order that `docs/diagnosis.md` describes."""

from __future__ import annotations

import numpy as np

from shadow.compare.comparison import Comparison, LineSets
from shadow.compare.tieout import MATCHED, MISMATCHED
from shadow.diagnose.causes import mispriced, price_rounding, structure
from shadow.diagnose.causes.iso_detail import Detail
from shadow.diagnose.choose import choose
from shadow.diagnose.explainers import even_intervals, hourly_mw, interval_mw, prices, schedule_shift, whole_days
from shadow.diagnose.finding import (
    DAY_ONLY,
    MISPRICED,
    NOT_TRIED,
    PENNIES,
    WHOLESALE,
    Cause,
    Explanation,
    Finding,
    uncovered,
)
from shadow.diagnose.solver.what_if import WhatIf
from shadow.model.arrays import Array, distinct, find, groups, joined
from shadow.model.problems import Problem, counted

MOST_HOURS_SEARCHED = 25_000
_WHOLESALE_SHARE, _WHOLESALE_LEAST = 0.5, 48
_SAMPLE = 100
_BROAD = 4  # an explanation of this many line sets is not second-guessed hour by hour


class Search:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self.what_if = comparison, WhatIf(comparison)
        self.findings: list[Finding] = []
        self.notices: list[Problem] = []
        self.wholesale = False
        everything = comparison.line_sets(comparison.mismatched())
        self._left, followers = everything[~everything.follows_hours], everything[everything.follows_hours]
        self._not_tried = self._mispriced = np.zeros(0, np.int64)
        self._add(structure.one_sided(comparison, self._left))
        causes = structure.causes(self._left)
        shiftable = ~causes[Cause.DUPLICATE] & ~causes[Cause.FOOTING]
        self._add(choose(self.what_if, schedule_shift.explain(self.what_if, self._left.ids[shiftable]), set()))
        shapes = {cause: self._left.ids[mask] for cause, mask in structure.causes(self._left).items()}
        self._drop(joined(list(shapes.values())))
        self._add(price_rounding.findings(self.what_if, self._left))
        self._explain(sum(len(shapes[cause]) for cause in (Cause.MISSING, Cause.UNEXPECTED)))
        for cause, ids in shapes.items():
            self.findings += self._by_cell(cause, ids)
        self._leave_unexplained()
        self._attach(followers)

    def _add(self, findings: list[Finding]) -> None:
        self.findings += findings
        self._drop(joined([finding.line_sets for finding in findings]))

    def _drop(self, ids: Array) -> None:
        self._left = self._left[~find(np.sort(ids), self._left.ids)[1]]

    def _explain(self, one_sided: int) -> None:
        what_if, left = self.what_if, self._left
        # A day whose hours all match has nothing more to tell.
        what_if.pending = left.ids[~left.daily | left.counted.any(axis=1)]
        found = even_intervals.explain(what_if, what_if.pending) + whole_days.explain(what_if, what_if.pending)
        hourly = self._uncovered(left.ids[~left.daily], found)
        live = self._live_sets()
        widespread = len(self._uncovered(what_if.pending, found)) + one_sided > max(
            _WHOLESALE_SHARE * live, _WHOLESALE_LEAST
        )
        if widespread and not self._sample_is_explained(hourly):
            self.wholesale = True
            cause = f"The mismatch is wholesale: {len(left) + one_sided:,} of {live:,} settled hours and days differ."
            remedy = (
                "Shadow tried the other settings, a shifted schedule and a sample of hours, and did not try to explain "
                "each hour. Check that the bill, schedules and prices are for the same period and participant."
            )
            self.notices.append(Problem(cause, remedy))
            return
        found += self._search_hours(hourly)
        taken: set[int] = set()
        if len(what_if.facts.detail.keys):
            detail = Detail(what_if, what_if.pending)
            proofs = [Finding(Cause.DETERMINANT, np.array(sorted(p[0].line_sets)), p) for p in detail.proofs(found)]
            broad = [e.line_sets for e in found if e.determinant.table == "intervals"]
            proofs = [p for p in proofs if not any(p.explanations[0].line_sets < cover for cover in broad)]
            taken.update(line_set for proof in proofs for line_set in proof.line_sets.tolist())
            found = [explanation for explanation in found if not detail.contradicts(explanation)]
            self._add(proofs)
        for ids, notice in mispriced.suspects(what_if, what_if.pending[~np.isin(what_if.pending, list(taken))], found):
            self._mispriced = np.r_[self._mispriced, ids]
            self.notices.append(notice)
        doubted = set(self._mispriced.tolist())
        self._add(choose(what_if, [e for e in found if doubted.isdisjoint(e.line_sets)], taken))

    def _search_hours(self, ids: Array) -> list[Explanation]:
        found = prices.explain(self.what_if, ids)
        ids = self._uncovered(ids, found)
        cells, of = np.unique(self.what_if.cell(ids), return_inverse=True)
        if len(cells) > MOST_HOURS_SEARCHED:
            size = np.bincount(of, np.abs(self.comparison.line_sets(ids).difference))
            largest = np.isin(of, np.argsort(-size, kind="stable")[:MOST_HOURS_SEARCHED])
            ids, self._not_tried = ids[largest], ids[~largest]
            skipped = counted(len(cells) - MOST_HOURS_SEARCHED, "smaller hour")
            self.notices.append(
                Problem(f"Shadow did not try MW explanations for {skipped}.", "Reconcile a shorter period.")
            )
        return found + hourly_mw.explain(self.what_if, ids) + interval_mw.explain(self.what_if, ids)

    def _uncovered(self, ids: Array, found: list[Explanation]) -> Array:
        return uncovered(ids, (explanation for explanation in found if len(explanation.line_sets) >= _BROAD))

    def _live_sets(self) -> int:
        """How many compared line sets have any dollars in them."""
        count = 0
        for tieout in self.comparison.tieouts:
            live = np.zeros(len(tieout.keys), bool)
            for column in np.flatnonzero(tieout.counted.any(axis=1)):
                status = tieout.status[column] * tieout.counted[column]
                live |= (status == MISMATCHED) | ((status == MATCHED) & (tieout.billed[column] != 0))
            count += int(np.count_nonzero(live))
        return count

    def _sample_is_explained(self, ids: Array) -> bool:
        cells = self.what_if.cell(ids)
        sample = distinct(cells)
        ids = ids[np.isin(cells, sample[:: max(1, len(sample) // _SAMPLE)])]
        explained = frozenset().union(*(explanation.line_sets for explanation in self._search_hours(ids)))
        return len(ids) > 0 and len(explained.intersection(ids.tolist())) >= len(ids) / 2

    def _by_cell(self, cause: Cause, ids: Array, scope: str = "") -> list[Finding]:
        """One finding for each entity and hour, or for each entity when everything differs."""
        cells = self.what_if.cell(ids)
        labels = cells // 2 // self.comparison.calendar.hours if self.wholesale else cells
        return [Finding(cause, ids[rows], scope=WHOLESALE if self.wholesale else scope) for _, rows in groups(labels)]

    def _leave_unexplained(self) -> None:
        left = self._left
        by_the_hour = np.array([not tieout.family.is_daily for tieout in self.comparison.tieouts])[left.tieout]
        scopes = np.where(left.daily & by_the_hour, np.where(left.counted.any(axis=1), DAY_ONLY, PENNIES), "")
        scopes = np.where(np.isin(left.ids, self._not_tried), NOT_TRIED, scopes)
        scopes = np.where(np.isin(left.ids, self._mispriced), MISPRICED, scopes)
        for finding in self._by_cell(Cause.UNEXPLAINED, left.ids):
            finding.scope = finding.scope or str(scopes[np.searchsorted(left.ids, finding.line_sets[0])])
            self.findings.append(finding)

    def _attach(self, days: LineSets) -> None:
        """A day that differs because its hours do joins the first finding among them."""
        if not len(days):
            return
        comparison = self.comparison
        ids = joined([finding.line_sets for finding in self.findings])
        owner = np.repeat(np.arange(len(self.findings)), [len(finding.line_sets) for finding in self.findings])
        order = np.argsort(ids)
        first_hour = comparison.calendar.key(days.entity, comparison.calendar.first_hour[days.time])
        at = order[np.searchsorted(ids[order], comparison.ids(days.tieout - 1, first_hour))]
        for number, rows in groups(owner[at]):
            self.findings[number].line_sets = np.r_[self.findings[number].line_sets, days.ids[rows]]
