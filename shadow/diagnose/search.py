"""Sort mismatched line sets into findings, in the order that `docs/diagnosis.md` describes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from shadow.common.arrays import Ints, distinct, find, groups, joined
from shadow.common.problems import Problem, counted
from shadow.compare.comparison import Comparison, LineSets
from shadow.compare.tieout import MATCHED, MISMATCHED
from shadow.diagnose.causes import mispriced, price_rounding, stale_prices, structure
from shadow.diagnose.causes.iso_detail import Detail
from shadow.diagnose.choose import choose
from shadow.diagnose.explainers import award, order
from shadow.diagnose.finding import (
    DAY_ONLY,
    MANY_HOURS,
    MISPRICED,
    NOT_TRIED,
    OTHERS_TOO,
    PENNIES,
    STALE_PRICES,
    WHOLESALE,
    Cause,
    Explanation,
    Finding,
    uncovered,
)
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.grain import Grain
from shadow.model.sources.market_wide import IntervalLength

MOST_HOURS_SEARCHED = 25_000
_WHOLESALE_SHARE = 0.5
_WHOLESALE_LEAST = 48
_SAMPLE = 100
_MOST_STALE_HOURS = 100
_MANY_HOURS = 6  # of one position, which then make one finding
_BROAD = 4  # an explanation of this many line sets is not second-guessed hour by hour


@dataclass
class Searched:
    findings: list[Finding] = field(default_factory=list)
    notices: list[Problem] = field(default_factory=list)
    wholesale: bool = False


def search(comparison: Comparison, kept_apart: Callable[[list[Finding]], list[Finding]]) -> Searched:
    """Each step takes the line sets that it can account for, and leaves the rest to the next."""
    everything = comparison.line_sets(comparison.mismatched())
    state = _Search(comparison, everything[~everything.follows_hours])
    state.take(structure.one_sided(comparison, state.left))
    state.explain_shifts()
    misshapen = state.set_aside_misshapen()
    state.take(price_rounding.findings(state.what_if, state.left))
    state.explain_determinants(one_sided=len(misshapen[Cause.MISSING]) + len(misshapen[Cause.UNEXPECTED]))
    for cause, ids in misshapen.items():
        state.result.findings += state.by_moment(cause, ids)
    state.leave_unexplained()
    state.result.findings = kept_apart(state.result.findings)
    _attach_days(comparison, state.result.findings, everything[everything.follows_hours])
    return state.result


class _Search:
    def __init__(self, comparison: Comparison, line_sets: LineSets) -> None:
        self._comparison = comparison
        self.what_if = WhatIf(comparison)
        self.left = line_sets  # those that have no finding yet
        self.result = Searched()
        self._not_tried: Ints = np.zeros(0, np.int64)
        self._mispriced: Ints = np.zeros(0, np.int64)

    def take(self, findings: list[Finding]) -> None:
        self.result.findings += findings
        self._drop(joined([finding.line_sets for finding in findings]))

    def _drop(self, ids: Ints) -> None:
        self.left = self.left[~find(np.sort(ids), self.left.ids)[1]]

    def explain_shifts(self) -> None:
        causes = structure.causes(self.left)
        ids = self.left.ids[~causes[Cause.DUPLICATE] & ~causes[Cause.FOOTING]]
        self.take(choose(self.what_if, order.explain(order.OF_SHAPE, self.what_if, ids), set()))

    def set_aside_misshapen(self) -> dict[Cause, Ints]:
        misshapen = {cause: self.left.ids[mask] for cause, mask in structure.causes(self.left).items()}
        self._drop(joined(list(misshapen.values())))
        return misshapen

    def explain_determinants(self, one_sided: int) -> None:
        what_if, left = self.what_if, self.left
        # A day whose hours all match has nothing more to tell.
        what_if.pending = left.ids[(left.grain == Grain.HOUR) | left.counted.any(axis=1)]
        found = order.explain(order.OF_MANY_HOURS, what_if, what_if.pending)
        hourly = _not_broadly_covered(left.ids[(left.grain == Grain.HOUR)], found)
        stale = stale_prices.suspects(what_if, hourly)
        if self._is_wholesale(found, np.setdiff1d(hourly, stale), one_sided - len(stale)):
            return
        if len(distinct(what_if.ids.time(stale))) > _MOST_STALE_HOURS:  # then it is no one price in each
            hourly = np.setdiff1d(hourly, stale)
        found += self._search_hours(hourly)
        taken: set[int] = set()
        if any(len(detail.keys) for detail in what_if.facts.details.values()):
            found = self._prove(found, taken)
        if len(stale := stale_prices.where_no_one_price_fits(what_if, stale[~np.isin(stale, list(taken))], found)):
            self.take([Finding(Cause.UNEXPLAINED, np.sort(stale), scope=STALE_PRICES, is_merged=True)])
            taken.update(stale.tolist())
        for ids, notice in mispriced.suspects(what_if, what_if.pending[~np.isin(what_if.pending, list(taken))], found):
            self._mispriced = np.r_[self._mispriced, ids]
            self.result.notices.append(notice)
        doubted = set(self._mispriced.tolist())
        self.take(choose(what_if, [e for e in found if doubted.isdisjoint(e.line_sets)], taken))

    def _is_wholesale(self, found: list[Explanation], hourly: Ints, one_sided: int) -> bool:
        live = self._live_sets()
        unexplained = len(_not_broadly_covered(self.what_if.pending, found)) + one_sided
        if unexplained <= max(_WHOLESALE_SHARE * live, _WHOLESALE_LEAST) or self._sample_is_explained(hourly):
            return False
        cause = f"The mismatch is wholesale: {len(self.left) + one_sided:,} of {live:,} settled hours and days differ."
        remedy = (
            "Shadow tried the other settings, a shifted schedule and a sample of hours, and did not try to explain "
            "each hour. Check that the bill, schedules and prices are for the same period and participant."
        )
        self.result.notices.append(Problem(cause, remedy))
        self.result.wholesale = True
        return True

    def _live_sets(self) -> int:
        """How many compared line sets have any dollars in them."""
        count = 0
        for tieout in self._comparison.tieouts:
            live = np.zeros(len(tieout.keys), bool)
            for column in np.flatnonzero(tieout.counted.any(axis=1)):
                status = tieout.status[column] * tieout.counted[column]
                live |= (status == MISMATCHED) | ((status == MATCHED) & (tieout.billed[column] != 0))
            count += int(np.count_nonzero(live))
        return count

    def _sample_is_explained(self, ids: Ints) -> bool:
        moments = self.what_if.ids.moment(ids)
        sample = distinct(moments)
        ids = ids[np.isin(moments, sample[:: max(1, len(sample) // _SAMPLE)])]
        explained = frozenset().union(*(explanation.line_sets for explanation in self._search_hours(ids)))
        return len(ids) > 0 and len(explained.intersection(ids.tolist())) >= len(ids) / 2

    def _search_hours(self, ids: Ints) -> list[Explanation]:
        found = order.explain(order.OF_A_LOCATION, self.what_if, ids)
        ids = self._largest(_not_broadly_covered(ids, found))
        return found + award.only_where_no_one_mw_fits(order.explain(order.OF_A_POSITION, self.what_if, ids))

    def _largest(self, ids: Ints) -> Ints:
        moments, moment_of = np.unique(self.what_if.ids.moment(ids), return_inverse=True)
        if len(moments) <= MOST_HOURS_SEARCHED:
            return ids
        size = np.bincount(moment_of, np.abs(self._comparison.line_sets(ids).difference))
        is_large = np.isin(moment_of, np.argsort(-size, kind="stable")[:MOST_HOURS_SEARCHED])
        self._not_tried = ids[~is_large]
        cause = f"Shadow did not try MW explanations for {counted(len(moments) - MOST_HOURS_SEARCHED, 'smaller hour')}."
        self.result.notices.append(Problem(cause, "Reconcile a shorter period."))
        return ids[is_large]

    def _prove(self, found: list[Explanation], taken: set[int]) -> list[Explanation]:
        """Take what the ISO's detail proves. Returns the explanations that it does not contradict."""
        detail = Detail(self.what_if, self.what_if.pending)
        even_intervals = [e.line_sets for e in found if isinstance(e.determinant.source, IntervalLength)]
        proofs = [p for p in detail.proofs(found) if not any(p[0].line_sets < cover for cover in even_intervals)]
        self.take([Finding(Cause.DETERMINANT, np.array(sorted(proof[0].line_sets)), proof) for proof in proofs])
        taken.update(line_set for proof in proofs for line_set in proof[0].line_sets)
        return [explanation for explanation in found if not detail.contradicts(explanation)]

    def by_moment(self, cause: Cause, ids: Ints) -> list[Finding]:
        """One finding for each entity and hour, or for each entity when everything differs."""
        if self.result.wholesale:
            return [Finding(cause, ids[rows], scope=WHOLESALE) for _, rows in groups(self.what_if.ids.entity(ids))]
        return [Finding(cause, ids[rows]) for _, rows in groups(self.what_if.ids.moment(ids))]

    def leave_unexplained(self) -> None:
        left = self.left
        has_hours = np.array([tieout.family.grain is Grain.HOUR for tieout in self._comparison.tieouts])[left.tieout]
        in_dollars = mispriced.dollars_only(self.what_if, left.ids)
        crowd = np.bincount(
            self.what_if.ids.time(distinct(self.what_if.ids.keys(in_dollars))), minlength=self.what_if.calendar.hours
        )
        scopes = np.select(
            [
                np.isin(left.ids, self._mispriced),
                np.isin(left.ids, self._not_tried),
                (left.grain > Grain.HOUR) & has_hours & left.counted.any(axis=1),
                (left.grain > Grain.HOUR) & has_hours,
                np.isin(left.ids, in_dollars) & (crowd[left.time] > 1),
            ],
            [MISPRICED, NOT_TRIED, DAY_ONLY, PENNIES, OTHERS_TOO],
            "",
        )
        by_entity: dict[int, list[Finding]] = {}
        for finding in self.by_moment(Cause.UNEXPLAINED, left.ids):
            first = np.searchsorted(left.ids, finding.line_sets[0])
            finding.scope = finding.scope or str(scopes[first])
            by_entity.setdefault(int(left.entity[first]), []).append(finding)
        for findings in by_entity.values():
            if len(findings) >= _MANY_HOURS:
                scope = Counter(finding.scope for finding in findings).most_common(1)[0][0] or MANY_HOURS
                ids = np.sort(joined([finding.line_sets for finding in findings]))
                findings = [Finding(Cause.UNEXPLAINED, ids, scope=scope, is_merged=True)]
            self.result.findings += findings


def _not_broadly_covered(ids: Ints, found: list[Explanation]) -> Ints:
    return uncovered(ids, (explanation for explanation in found if len(explanation.line_sets) >= _BROAD))


def _attach_days(comparison: Comparison, findings: list[Finding], days: LineSets) -> None:
    """A day that differs because its hours do joins the first finding among them."""
    if not len(days):
        return
    calendar = comparison.calendar
    ids = joined([finding.line_sets for finding in findings])
    owner = np.repeat(np.arange(len(findings)), [len(finding.line_sets) for finding in findings])
    in_order = np.argsort(ids)
    ids_of_finer = comparison.ids.of(days.tieout - 1, np.zeros(len(days), np.int64))
    first_hour = comparison.ids.of(
        days.tieout - 1,
        calendar.key(
            days.entity,
            np.where(comparison.ids.grain(ids_of_finer) == Grain.HOUR, calendar.first_hour[days.time], days.time),
        ),
    )
    for number, rows in groups(owner[in_order[np.searchsorted(ids[in_order], first_hour)]]):
        findings[number].line_sets = np.r_[findings[number].line_sets, days.ids[rows]]
