"""Propose edits, try them, take the best, and go on with what is left."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from shadow.common.arrays import Ints, distinct, find, in_both, in_either, joined, less
from shadow.common.problems import Problem, counted
from shadow.compare.comparison import Comparison
from shadow.diagnose.causes import mispriced, price_rounding, scattered, stale_prices, structure
from shadow.diagnose.causes.proofs import Detail
from shadow.diagnose.edits.books import edited
from shadow.diagnose.edits.choice import choose
from shadow.diagnose.edits.edit import Edit, Operator
from shadow.diagnose.edits.score import STRONG, Candidate, candidates, scored
from shadow.diagnose.edits.trial import try_edits
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.evidence import weigh
from shadow.diagnose.explanations import explain
from shadow.diagnose.finding import MISPRICED, NOT_TRIED, SCATTERED, STALE_PRICES, WHOLESALE, Cause, Explanation
from shadow.diagnose.generators import intervals, kinds, other_ids, other_values, rearranged
from shadow.diagnose.generators.accepted import accepted_edits
from shadow.diagnose.generators.places import Surveyor
from shadow.diagnose.generators.rearranged import untested
from shadow.diagnose.generators.scopes import for_everyone
from shadow.diagnose.grouping import Step
from shadow.diagnose.leftovers import Doubts, live_sets
from shadow.market.grain import Grain

MOST_HOURS_SEARCHED = 25_000
_MOST_ROUNDS = 8
_BROAD = 6  # periods: the lines of an edit that mends so many are not searched again, hour by hour
_AS_GOOD = 1  # bit
_MOST_RIVALS = 200
_SAMPLE = 100
_LEAST_WHOLESALE = 48
_MANY_HOURS = 2_000
_MOST_STALE_HOURS = 100

Generator = Callable[[WhatIf, Ints], Iterable[Edit]]


@dataclass
class Searched:
    comparison: Comparison  # with the edits made that left something to explain
    steps: list[Step] = field(default_factory=list)
    mended: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    doubts: Doubts = field(default_factory=dict)
    notices: list[Problem] = field(default_factory=list)


def search(comparison: Comparison) -> Searched:
    result, surveyor, among = Searched(comparison), Surveyor(comparison.facts), None
    if any(entry.edit for entry in comparison.settings.accepted):
        first_round = _Round(questions(comparison), surveyor, result)
        _make(first_round.take_accepted(), first_round.what_if, result)
    for _ in range(_MOST_ROUNDS):
        what_if = questions(result.comparison, joined([result.mended, *result.doubts.values()]), among)
        if not len(what_if.pending) + len(what_if.one_sided):
            break
        one_round = _Round(what_if, surveyor, result)
        taken = one_round.run()
        what_if = one_round.what_if
        left = less(what_if.pending, result.mended)
        under = {one: _left_under(what_if, one, left) for one in taken}
        unfinished = [one for one in taken if not one.is_clean or len(under[one])]
        parts = [one_round.passed_over, *under.values(), *(one.moved for one in unfinished)]
        among = less(joined(parts), result.mended)
        if not taken or not len(among):
            break
        if unfinished:
            _make(taken if len(taken) < 50 else unfinished, what_if, result)
        among = distinct(what_if.ids.entity(among))
    return result


def _make(taken: Sequence[Candidate], what_if: WhatIf, result: Searched) -> None:
    if edits := [one.edit for one in taken]:
        families = {tieout.family for edit in edits for tieout in what_if.tieouts_reading(edit.target)}
        result.comparison = result.comparison.again(edited(what_if.engine, edits), families)


def _left_under(what_if: WhatIf, one: Candidate, left: Ints) -> Ints:
    """A line that an edit does not move may still depend on it, as an hour that we settle at 0 MW does on its price."""
    if one.periods < _BROAD or not len(left := left[what_if.ids.entity(left) == what_if.ids.entity(one.helped[0])]):
        return left[:0]
    start = what_if.spans(left)[0]
    return left[(start >= one.edit.start) & (start < one.edit.end)]


def questions(comparison: Comparison, mended: Ints | tuple[()] = (), entities: Ints | None = None) -> WhatIf:
    what_if, left = WhatIf(comparison), comparison.line_sets(less(comparison.mismatched(), mended))
    # A day whose hours all match has nothing more to tell.
    left = left[~left.follows_hours & ((left.grain == Grain.HOUR) | left.counted.any(axis=1))]
    if entities is not None:
        is_a_member = np.isin(comparison.engine.companies.payer[left.entity], entities)
        left = left[np.isin(left.entity, entities) | is_a_member]
    causes = structure.causes(left)
    what_if.one_sided = left.ids[causes[Cause.MISSING] | causes[Cause.UNEXPECTED]]
    left = left[~np.logical_or.reduce(list(causes.values()))]
    what_if.pending = less(left.ids, price_rounding.within_rounding(what_if, left)[0].ids)
    return what_if


class _Round:
    def __init__(self, what_if: WhatIf, surveyor: Surveyor, result: Searched) -> None:
        self.what_if, self._surveyor, self._result = what_if, surveyor, result
        self._found: list[Candidate] = []
        self._left = distinct(np.r_[what_if.pending, what_if.one_sided])
        self._covered: Ints = self._left[:0]
        self.passed_over: Ints = self._left[:0]  # helped only by edits that had to wait for a better one

    def take_accepted(self) -> list[Candidate]:
        self._propose(accepted_edits, with_one_sided=True)
        return self._take([one for one in self._found if one.edit.is_accepted])

    def run(self) -> list[Candidate]:
        """The cheap generators come first, so that the dear ones need look only at what those leave."""
        self._propose(other_ids.other_ids, with_one_sided=True)
        self._left = self._left[np.isin(self.what_if.ids.entity(self._left), _on_both_sides(self.what_if))]
        self._propose(other_values.even_intervals)
        for generator in (other_values.runs, rearranged.swapped_columns, rearranged.shifts, kinds.other_kinds):
            self._propose(generator, with_one_sided=True)
        self._propose_places()
        stale = self._propose_hour_by_hour()
        what_if, found = self.what_if, self._found
        if len(what_if.facts.detail.keys):
            found = self._prove(found)
        pending = less(what_if.pending, self._result.mended)
        self._doubt(stale_prices.where_no_one_price_fits(what_if, in_both(stale, pending), found), STALE_PRICES)
        for ids, notice in mispriced.suspects(what_if, pending, found):
            self._doubt(ids, MISPRICED)
            self._result.notices.append(notice)
        doubted = joined([self._result.doubts.get(scope, pending[:0]) for scope in (STALE_PRICES, MISPRICED)])
        return self._take(
            [one for one in found if one.periods >= _BROAD or not np.isin(one.helped, doubted).any()]
            if len(doubted)
            else found
        )

    def _doubt(self, ids: Ints, scope: str) -> None:
        self._result.doubts[scope] = in_either(self._result.doubts.get(scope, ids), ids)

    def _pending(self) -> Ints:
        return self._left[self.what_if.is_pending(self._left)]

    def _propose(self, generator: Generator, with_one_sided: bool = False) -> None:
        if len(ids := self._left if with_one_sided else self._pending()):
            edits = list(generator(self.what_if, ids))
            found = candidates(self.what_if, [*edits, *for_everyone(edits)])
            # Hours that only the bill has are plainly unexpected, whatever number would give them.
            self._add([one for one in found if one.edit.operator.moves_lines or self._helps_both_sides(one)])

    def _helps_both_sides(self, candidate: Candidate) -> bool:
        return bool(self.what_if.is_pending(candidate.helped).any())

    def _add(self, found: Sequence[Candidate]) -> None:
        self._found += found
        broad = [one for one in found if one.periods >= _BROAD and not one.breaks and one.share_mended >= 0.5]
        covered = joined([one.moved if one.share_mended >= 0.9 else one.mended for one in broad])
        self._covered, self._left = in_either(self._covered, covered), less(self._left, covered)

    def _propose_places(self) -> None:
        if not len(self._left):
            return
        self.what_if, groups = self._surveyor.other_locations(self.what_if, self._left)
        what_if = self.what_if
        found = candidates(what_if, [edits[0] for edits in groups if len(edits) == 1])
        whole = (what_if.calendar.start, what_if.calendar.end)
        throughout = {_where(one.edit) for one in found if (one.edit.start, one.edit.end) == whole and not one.breaks}
        self._add(
            [one for one in found if (one.edit.start, one.edit.end) == whole or _where(one.edit) not in throughout]
        )
        for first, second in (edits for edits in groups if len(edits) == 2):
            # The first is worth what both are. The next round then finds the second.
            for both in candidates(what_if.under(edited(what_if.engine, [first])), [second]):
                (alone,) = scored(*next(try_edits(what_if, [first])))
                self._add(
                    [
                        replace(
                            alone,
                            score=both.score - STRONG,
                            helped=both.helped,
                            sizes=both.sizes,
                            periods=both.periods,
                            breaks=False,
                        )
                    ]
                )

    def _propose_hour_by_hour(self) -> Ints:
        """Returns the line sets that look like stale prices."""
        what_if, ids = self.what_if, self._pending()
        stale = stale_prices.suspects(what_if, ids[what_if.ids.grain(ids) == Grain.HOUR])
        if len(distinct(what_if.ids.time(stale))) > _MOST_STALE_HOURS:  # then it is no one price in each
            ids = less(ids, stale)
        is_worth_it = self._is_worth_searching(ids)
        if len(ids) and is_worth_it:
            self._add(candidates(what_if, list(other_values.periods(what_if, ids))))
            if len(left := in_both(ids, self._left)) < len(ids):
                ids, is_worth_it = left, self._is_worth_searching(left)
        if len(ids) and is_worth_it:
            ids = self._with_their_neighbours(self._largest(ids))
            self._add(candidates(what_if, list(intervals.stretches(what_if, ids))))
        elif len(ids):
            self._doubt(
                ids, WHOLESALE if len(ids) > max(live_sets(what_if.comparison) / 2, _LEAST_WHOLESALE) else NOT_TRIED
            )
        return stale

    def _is_worth_searching(self, ids: Ints) -> bool:
        """Where very much differs, only if edits of single periods and of intervals explain half of a sample."""
        what_if, moments = self.what_if, self.what_if.ids.moment(ids)
        sample = distinct(moments)
        if len(ids) <= _LEAST_WHOLESALE or (
            len(sample) <= _MANY_HOURS and len(ids) <= live_sets(what_if.comparison) / 2
        ):
            return True
        some = ids[np.isin(moments, sample[:: max(1, len(sample) // _SAMPLE)])]
        left = some
        for generator in (other_values.periods, intervals.stretches):
            left = less(left, joined([one.helped for one in candidates(what_if, list(generator(what_if, left)))]))
            if 2 * len(left) <= len(some):
                return True
        return False

    def _largest(self, ids: Ints) -> Ints:
        moments, moment_of = np.unique(self.what_if.ids.moment(ids), return_inverse=True)
        if len(moments) <= MOST_HOURS_SEARCHED:
            return ids
        size = np.bincount(moment_of, np.abs(self.what_if.comparison.line_sets(ids).difference))
        is_large = np.isin(moment_of, np.argsort(-size, kind="stable")[:MOST_HOURS_SEARCHED])
        self._doubt(ids[~is_large], NOT_TRIED)
        cause = (
            f"Shadow did not search the RTD intervals of {counted(len(moments) - MOST_HOURS_SEARCHED, 'smaller hour')}."
        )
        self._result.notices.append(Problem(cause, "Reconcile a shorter period."))
        return ids[is_large]

    def _with_their_neighbours(self, ids: Ints) -> Ints:
        """A long stretch of intervals may begin or end within an hour, next to whole hours that an edit has mended."""
        keys = self.what_if.ids.keys
        beside = distinct(np.r_[keys(ids) - 1, keys(ids) + 1])
        by_interval = (one for one in self._found if one.edit.operator in (Operator.SET, Operator.ADD))
        long = (
            one.mended for one in by_interval if one.periods >= _BROAD and one.edit.target.lead.grain is Grain.INTERVAL
        )
        return distinct(joined([ids, *(some for some in long if find(beside, keys(some))[1].any())]))

    def _prove(self, found: list[Candidate]) -> list[Candidate]:
        """Take what the ISO's detail proves, unless one plain cause is behind it. Returns what it leaves standing."""
        detail = Detail(self.what_if, self.what_if.pending)
        plain = [
            set(one.moved.tolist())
            for one in found
            if one.periods > 1 and (not one.edit.has_a_free_number or one.edit.operator is Operator.SCALE)
        ]
        for proof in detail.proofs(found):
            if not any(proof[0].line_sets < cover for cover in plain):
                ids = np.array(sorted(proof[0].line_sets))
                self._result.steps.append(Step(proof, ids, self.what_if.comparison.line_sets(ids).difference))
                self._result.mended = in_either(self._result.mended, ids)
        return [one for one in found if not detail.contradicts(one.edit)]

    def _take(self, found: list[Candidate]) -> list[Candidate]:
        what_if, proven = self.what_if, in_both(self.what_if.pending, self._result.mended)
        choice = choose(what_if, found, proven)
        if len(ids := scattered.line_sets(what_if, list(choice.taken))):
            self._doubt(ids, WHOLESALE if 2 * len(ids) > live_sets(what_if.comparison) else SCATTERED)
        ids = distinct(joined([ids, *(untested(what_if, one) for one in choice.taken)]))
        if len(ids):
            choice = choose(
                what_if, [one for one in found if 2 * find(ids, one.helped)[1].sum() <= len(one.helped)], proven
            )
        self.passed_over = in_either(self._covered, choice.waiting)
        self._record(choice.taken)
        return list(choice.taken)

    def _record(self, chosen: dict[Candidate, list[Candidate]]) -> None:
        what_if = self.what_if
        equals = {
            best: [
                one for one in near if one.score >= best.score - _AS_GOOD and np.array_equal(one.helped, best.helped)
            ][:_MOST_RIVALS]
            or [best]
            for best, near in chosen.items()
        }
        explained = explain(what_if, [one for some in equals.values() for one in some])
        alone = []
        for best, near in chosen.items():
            distinct_ones = _distinct([(one, explained[one]) for one in equals[best] if one in explained])
            if not distinct_ones:
                continue
            if len(distinct_ones) == 1:
                alone += distinct_ones
                others = (
                    one
                    for one in near
                    if one.edit.target.names.isdisjoint(best.edit.target.names) and one not in equals[best]
                )
                distinct_ones[0][1].is_weak = any(
                    2 * np.isin(best.helped, one.helped).sum() > len(best.helped) for one in others
                )
            step = Step(
                [e for _, e in distinct_ones],
                best.moved,
                best.effect,
                best.periods,
                partial(edited, what_if.engine, [best.edit]),
            )
            self._take_in(untested(what_if, best), step)
            self._result.steps.append(step)
        self._result.mended = distinct(joined([self._result.mended, *(one.mended for one in chosen)]))
        weigh(what_if, alone)

    def _take_in(self, untested: Ints, step: Step) -> None:
        if not len(untested):
            return
        step.untested, (start, end) = untested, self.what_if.spans(untested)
        self._result.mended = in_either(self._result.mended, untested)
        for one in step.explanations:
            one.untested_hours = len(distinct(start))
            one.start, one.end = min(one.start, int(start.min())), max(one.end, int(end.max()))
            reach = one.reach or (one.start, one.end)
            one.reach = min(reach[0], one.start), max(reach[1], one.end)


def _where(edit: Edit) -> tuple[object, ...]:
    return edit.target, edit.subject, edit.location


def _on_both_sides(what_if: WhatIf) -> Ints:
    """The entities that we have, and that the bill has too."""
    billed, ours = structure.entities_on_each_side(what_if.comparison)
    return np.flatnonzero(billed & ours)


def _distinct(pairs: list[tuple[Candidate, Explanation]]) -> list[tuple[Candidate, Explanation]]:
    """Without those that say the same as an earlier one. An offset that runs into 0 MW is kept only if it is alone."""
    plain = [pair for pair in pairs if not _runs_into_zero(*pair)] or pairs
    kept: list[tuple[Candidate, Explanation]] = []
    for pair in sorted(plain, key=lambda pair: list(Operator).index(pair[0].edit.operator)):
        if not any(_say_the_same(pair, other) for other in kept):
            kept.append(pair)
    return sorted(
        kept,
        key=lambda pair: (
            pair[1].determinant.name,
            pair[1].location or 0,
            pair[1].start,
            pair[1].end,
            pair[1].theirs[:1],
        ),
    )


def _runs_into_zero(candidate: Candidate, explanation: Explanation) -> bool:
    edit = candidate.edit
    is_floored = edit.operator is Operator.ADD and edit.target.lead.is_floored
    return is_floored and min(explanation.ours) + edit.amount < -min(edit.width, 1)


def _say_the_same(one: tuple[Candidate, Explanation], other: tuple[Candidate, Explanation]) -> bool:
    (a, e), (b, f) = one, other
    marks = [
        (
            x.determinant.name,
            x.entity,
            x.location,
            x.item,
            x.intervals,
            x.hours,
            x.slip and x.slip.theirs,
            len(x.theirs),
        )
        for x in (e, f)
    ]
    if marks[0] != marks[1] or (not (e.intervals or e.hours or e.slip) and e.start != f.start):
        return False
    within = (
        sum(
            min(x.edit.width, 1) * (float(max(map(abs, e.ours))) if x.edit.operator is Operator.SCALE else 1)
            for x in (a, b)
        )
        + 0.002
    )
    return all(abs(float(x) - float(y)) <= within for x, y in zip(e.theirs, f.theirs, strict=True))
