"""Some days of some positions, cut out of the facts and the bill, so that a correction is quick to try on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shadow.common.arrays import Array, Ints, distinct, find, groups, joined, spread
from shadow.compare.comparison import Comparison, LineSets
from shadow.compare.tieout import UNCHECKED
from shadow.diagnose.causes.price_rounding import within_rounding
from shadow.diagnose.slips.books import Correction, corrected
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.facts import Facts
from shadow.model.series import Spans
from shadow.model.tables import Time
from shadow.rules.engine.engine import Engine


def what_differs(comparison: Comparison) -> LineSets:
    """The line sets that are wrong in themselves, and by more than the rounding of prices."""
    line_sets = comparison.line_sets(comparison.mismatched())
    line_sets = line_sets[~line_sets.follows_hours & ((line_sets.grain == Grain.HOUR) | line_sets.counted.any(axis=1))]
    return line_sets[~find(within_rounding(WhatIf(comparison), line_sets)[0].ids, line_sets.ids)[1]]


def every_day(comparison: Comparison, entities: Sequence[int]) -> Ints:
    days = comparison.calendar.days
    return comparison.calendar.key(np.repeat(entities, days), np.tile(np.arange(days), len(entities)))


@dataclass(frozen=True)
class Score:
    """In line sets, but for the hours."""

    mended: int
    stuck: int  # moved, and still wrong
    broken: int
    added: int  # wrong or unknown now, and not before
    hours_mended: int  # or days, where the bill has no hours
    hours_wrong: int

    @property
    def is_promising(self) -> bool:
        return self.mended > 0 and self.mended >= self.stuck and 10 * self.broken <= self.mended

    def clears_nearly_all(self, least_hours: int) -> bool:
        """Other faults may lie on top of it. A line that it breaks, though, speaks against it."""
        is_clean = self.mended >= 3 * self.stuck and 50 * self.broken <= self.mended
        return is_clean and self.hours_mended >= max(least_hours, self.hours_wrong / 2, 1)


class Excerpt:
    def __init__(self, whole: Comparison, days: Ints, facts: Facts | None = None) -> None:
        """`days` are entity-days. `facts` may have more prices than those of `whole`."""
        self._whole = whole
        calendar, peers = whole.calendar, whole.facts.peers
        entity, day = calendar.unkey(days)
        shared = [(peer, n) for e, n in zip(entity.tolist(), day.tolist(), strict=True) for peer in peers.get(e, ())]
        self._days = distinct(np.r_[days, calendar.key(*np.array(shared, np.int64).reshape(-1, 2).T)])
        entity, day = calendar.unkey(self._days)
        first = calendar.key(entity, calendar.first_hour[day])
        self._ranges = {Grain.HOUR: (first, first + calendar.day_length[day]), Grain.DAY: (self._days, self._days + 1)}
        months = calendar.at_grain(self._days, Grain.DAY, Grain.MONTH)
        self._ranges[Grain.MONTH] = months, months + 1
        self._facts = self._cut(facts or whole.facts)
        rows: dict[tuple[int, Grain], Ints] = {}  # many codes share one array of keys
        codes = {}
        for (code, grain), lines in whole.bill.codes.items():
            if (code, grain) in whole.engine.book.codes:
                if (id(lines.keys), grain) not in rows:
                    rows[id(lines.keys), grain] = self._rows(lines.keys, grain)
                if len(rows[id(lines.keys), grain]):
                    codes[code, grain] = lines.only(rows[id(lines.keys), grain])
        self._bill = replace(whole.bill, codes=codes)

    def _rows(self, keys: Ints, grain: Grain) -> Ints:
        first, stop = np.searchsorted(keys, self._ranges[grain])
        return spread(first, stop - first)[1]

    def _cut(self, facts: Facts) -> Facts:
        keyed, spans, terms = dict(facts.keyed), dict(facts.spans), dict(facts.terms)
        entity, day = facts.calendar.unkey(self._days)
        ordinal = day + facts.calendar.first.toordinal()
        for table in (table for role in facts.positions.rosters for table in role.own_tables):
            if table.is_timed:
                facts.days_with_rows(table)  # so that the excerpt knows the whole table's
            if table.time is Time.INTERVALS:
                spans[table.name] = self._cut_spans(spans[table.name])
            elif table.is_timed:
                rows = self._rows(keyed[table.name].keys, table.key_grain)
                keyed[table.name] = keyed[table.name].take(rows, keyed[table.name].keys[rows])
            elif table.time is Time.TERM and table.name in terms:
                at, held = terms[table.name].find(entity, ordinal)
                terms[table.name] = replace(
                    terms[table.name].take(at[held]), first_day=ordinal[held], last_day=ordinal[held]
                )
        return replace(facts, keyed=keyed, spans=spans, terms=terms)

    def _cut_spans(self, spans: Spans) -> Spans:
        first, stop = self._ranges[Grain.HOUR]
        rows = distinct(spread(*spans.overlapping(first * HOUR, stop * HOUR))[1])
        by_column = {name: self._cut_spans(some) for name, some in spans.by_column.items()}
        return replace(
            spans.take(rows), hour_keys=spans.hour_keys[self._rows(spans.hour_keys, Grain.HOUR)], by_column=by_column
        )

    def under(self, corrections: Sequence[Correction]) -> Comparison:
        if not corrections:
            return self._as_booked
        engine = Engine(self._whole.engine.book, corrected(self._facts, corrections))
        return Comparison(engine, self._bill, levels=self._whole.scope.has_level)

    @cached_property
    def _as_booked(self) -> Comparison:
        return Comparison(Engine(self._whole.engine.book, self._facts), self._bill, levels=self._whole.scope.has_level)

    @cached_property
    def _before(self) -> tuple[LineSets, Ints]:
        return what_differs(self._as_booked), _unchecked(self._as_booked)

    def scores(self, corrections: Sequence[Correction]) -> list[Score]:
        """Of corrections that are made together, and touch different positions."""
        (wrong, unchecked), after = self._before, self.under(corrections)
        ids, now_wrong = after.ids, what_differs(after).ids
        unknown = np.setdiff1d(_unchecked(after), unchecked)
        is_left = np.isin(wrong.ids, now_wrong)
        allowed = after.tolerance[wrong.tieout]
        is_moved = (np.abs(after.line_sets(wrong.ids).expected - wrong.expected) > allowed).any(axis=1)
        mended = wrong.ids[~is_left & ~np.isin(wrong.ids, unknown)]
        new = np.setdiff1d(now_wrong, wrong.ids)
        # A fault on top may move to another code along with its position. Only an hour that was right can break.
        was_wrong = np.isin(ids.moment(new), ids.moment(wrong.ids)) | np.isin(new, unchecked)
        stuck = np.r_[wrong.ids[is_left & is_moved], unknown, new[was_wrong]]

        def by_entity(some: Ints, by_hour: bool = False) -> Array:
            some = some[np.unique(ids.moment(some), return_index=True)[1]] if by_hour else some
            return np.bincount(ids.entity(some), minlength=after.facts.entity_count)

        counts = np.stack(
            [
                by_entity(mended),
                by_entity(stuck),
                by_entity(new[~was_wrong]),
                by_entity(np.r_[new, np.setdiff1d(unknown, wrong.ids)]),
                by_entity(mended, True),
                by_entity(wrong.ids, True),
            ]
        )
        return [Score(*counts[:, list(correction.entities)].sum(axis=1).tolist()) for correction in corrections]

    def scores_in_turn(self, corrections: Sequence[Correction]) -> dict[Correction, Score]:
        """Of any corrections. Those that could touch each other's lines are made in different rounds."""
        peers, rounds = self._whole.facts.peers, []
        next_round: dict[int, int] = {}
        for correction in corrections:
            touched = {peer for entity in correction.entities for peer in peers.get(entity, [entity])}
            rounds.append(max(next_round.get(entity, 0) for entity in touched))
            next_round |= dict.fromkeys(touched, rounds[-1] + 1)
        found: dict[Correction, Score] = {}
        for _, members in groups(np.array(rounds)):
            together = [corrections[n] for n in members.tolist()]
            found |= zip(together, self.scores(together), strict=True)
        return found


def _unchecked(comparison: Comparison) -> Ints:
    parts = []
    for tieout in comparison.tieouts:
        is_unchecked = tieout.status == UNCHECKED
        rows = (is_unchecked & tieout.counted if tieout.grain > Grain.HOUR else is_unchecked).any(axis=0)
        parts.append(comparison.ids.of(tieout.number, tieout.keys[rows]))
    return joined(parts)
