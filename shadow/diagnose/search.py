"""Sort mismatched blocks into findings, in the order that `docs/diagnosis.md` describes."""

from __future__ import annotations

import numpy as np

from shadow.compare.comparison import Blocks, Comparison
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
from shadow.diagnose.solver.what_if import Bench
from shadow.model.arrays import Array, distinct, find, groups, joined
from shadow.model.problems import Problem, counted

MOST_HOURS_SEARCHED = 25_000
_WHOLESALE_SHARE, _WHOLESALE_LEAST = 0.5, 48
_SAMPLE = 100
_BROAD = 4  # an explanation of this many blocks is not second-guessed hour by hour


class Search:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self.bench = comparison, Bench(comparison)
        self.findings: list[Finding] = []
        self.notices: list[Problem] = []
        self.wholesale = False
        everything = comparison.blocks(comparison.mismatched())
        self._left, followers = everything[~everything.follows_hours], everything[everything.follows_hours]
        self._not_tried = self._mispriced = np.zeros(0, np.int64)
        self._add(structure.one_sided(comparison, self._left))
        causes = structure.causes(self._left)
        shiftable = ~causes[Cause.DUPLICATE] & ~causes[Cause.FOOTING]
        self._add(choose(self.bench, schedule_shift.explain(self.bench, self._left.ids[shiftable]), set()))
        shapes = {cause: self._left.ids[mask] for cause, mask in structure.causes(self._left).items()}
        self._drop(joined(list(shapes.values())))
        self._add(price_rounding.findings(self.bench, self._left))
        self._explain(sum(len(shapes[cause]) for cause in (Cause.MISSING, Cause.UNEXPECTED)))
        for cause, ids in shapes.items():
            self.findings += self._by_cell(cause, ids)
        self._leave_unexplained()
        self._attach(followers)

    def _add(self, findings: list[Finding]) -> None:
        self.findings += findings
        self._drop(joined([finding.blocks for finding in findings]))

    def _drop(self, ids: Array) -> None:
        self._left = self._left[~find(np.sort(ids), self._left.ids)[1]]

    def _explain(self, one_sided: int) -> None:
        bench, left = self.bench, self._left
        # A day whose hours all match has nothing more to tell.
        bench.pending = left.ids[~left.daily | left.counted.any(axis=1)]
        found = even_intervals.explain(bench, bench.pending) + whole_days.explain(bench, bench.pending)
        hourly = self._uncovered(left.ids[~left.daily], found)
        live = self._live_blocks()
        widespread = len(self._uncovered(bench.pending, found)) + one_sided > max(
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
        if len(bench.facts.detail.keys):
            detail = Detail(bench, bench.pending)
            proofs = [Finding(Cause.DETERMINANT, np.array(sorted(p[0].blocks)), p) for p in detail.proofs(found)]
            broad = [e.blocks for e in found if e.determinant.table == "intervals"]
            proofs = [p for p in proofs if not any(p.explanations[0].blocks < cover for cover in broad)]
            taken.update(block for proof in proofs for block in proof.blocks.tolist())
            found = [explanation for explanation in found if not detail.contradicts(explanation)]
            self._add(proofs)
        for ids, notice in mispriced.suspects(bench, bench.pending[~np.isin(bench.pending, list(taken))], found):
            self._mispriced = np.r_[self._mispriced, ids]
            self.notices.append(notice)
        doubted = set(self._mispriced.tolist())
        self._add(choose(bench, [e for e in found if doubted.isdisjoint(e.blocks)], taken))

    def _search_hours(self, ids: Array) -> list[Explanation]:
        found = prices.explain(self.bench, ids)
        ids = self._uncovered(ids, found)
        cells, of = np.unique(self.bench.cell(ids), return_inverse=True)
        if len(cells) > MOST_HOURS_SEARCHED:
            size = np.bincount(of, np.abs(self.comparison.blocks(ids).difference))
            largest = np.isin(of, np.argsort(-size, kind="stable")[:MOST_HOURS_SEARCHED])
            ids, self._not_tried = ids[largest], ids[~largest]
            skipped = counted(len(cells) - MOST_HOURS_SEARCHED, "smaller hour")
            self.notices.append(
                Problem(f"Shadow did not try MW explanations for {skipped}.", "Reconcile a shorter period.")
            )
        return found + hourly_mw.explain(self.bench, ids) + interval_mw.explain(self.bench, ids)

    def _uncovered(self, ids: Array, found: list[Explanation]) -> Array:
        return uncovered(ids, (explanation for explanation in found if len(explanation.blocks) >= _BROAD))

    def _live_blocks(self) -> int:
        """How many compared blocks have any dollars in them."""
        count = 0
        for sheet in self.comparison.sheets:
            live = np.zeros(len(sheet.keys), bool)
            for column in np.flatnonzero(sheet.counted.any(axis=1)):
                status = sheet.status[column] * sheet.counted[column]
                live |= (status == MISMATCHED) | ((status == MATCHED) & (sheet.billed[column] != 0))
            count += int(np.count_nonzero(live))
        return count

    def _sample_is_explained(self, ids: Array) -> bool:
        cells = self.bench.cell(ids)
        sample = distinct(cells)
        ids = ids[np.isin(cells, sample[:: max(1, len(sample) // _SAMPLE)])]
        explained = frozenset().union(*(explanation.blocks for explanation in self._search_hours(ids)))
        return len(ids) > 0 and len(explained.intersection(ids.tolist())) >= len(ids) / 2

    def _by_cell(self, cause: Cause, ids: Array, scope: str = "") -> list[Finding]:
        """One finding for each entity and hour, or for each entity when everything differs."""
        cells = self.bench.cell(ids)
        labels = cells // 2 // self.comparison.calendar.hours if self.wholesale else cells
        return [Finding(cause, ids[rows], scope=WHOLESALE if self.wholesale else scope) for _, rows in groups(labels)]

    def _leave_unexplained(self) -> None:
        left = self._left
        by_the_hour = np.array([not sheet.family.is_daily for sheet in self.comparison.sheets])[left.sheet]
        scopes = np.where(left.daily & by_the_hour, np.where(left.counted.any(axis=1), DAY_ONLY, PENNIES), "")
        scopes = np.where(np.isin(left.ids, self._not_tried), NOT_TRIED, scopes)
        scopes = np.where(np.isin(left.ids, self._mispriced), MISPRICED, scopes)
        for finding in self._by_cell(Cause.UNEXPLAINED, left.ids):
            finding.scope = finding.scope or str(scopes[np.searchsorted(left.ids, finding.blocks[0])])
            self.findings.append(finding)

    def _attach(self, days: Blocks) -> None:
        """A day that differs because its hours do joins the first finding among them."""
        if not len(days):
            return
        comparison = self.comparison
        ids = joined([finding.blocks for finding in self.findings])
        owner = np.repeat(np.arange(len(self.findings)), [len(finding.blocks) for finding in self.findings])
        order = np.argsort(ids)
        first_hour = comparison.calendar.key(days.entity, comparison.calendar.first_hour[days.time])
        at = order[np.searchsorted(ids[order], comparison.ids(days.sheet - 1, first_hour))]
        for number, rows in groups(owner[at]):
            self.findings[number].blocks = np.r_[self.findings[number].blocks, days.ids[rows]]
