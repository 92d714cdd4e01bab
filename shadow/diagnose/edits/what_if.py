"""A comparison as the search sees it: which line sets are in question, what each reads, and how to settle it again."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from shadow.common.amounts import DECIMALS, ONE
from shadow.common.arrays import Array, Floats, Ints, Mask, distinct, find, joined, spread
from shadow.compare.comparison import Comparison, LineSets
from shadow.compare.tieout import MATCHED, MISMATCHED, Tieout
from shadow.diagnose.edits.batch import Batch, hours_in
from shadow.diagnose.edits.edit import Operator, Target
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.roles import Role
from shadow.model.rows import Rows
from shadow.rules.engine.engine import Edited, Engine
from shadow.rules.engine.family import Family
from shadow.rules.engine.plan import Plan

UNKNOWN = 2**61  # the amount of a line that cannot be worked out. It fits nothing


class WhatIf:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.engine = comparison.engine
        self.facts = comparison.facts
        self.calendar = comparison.calendar
        self.ids = comparison.ids
        # Sorted ids of line sets that want a cause: those that both sides have, and those that only one has.
        self.pending: Ints = np.zeros(0, np.int64)
        self.one_sided: Ints = np.zeros(0, np.int64)
        self._reading: dict[Target, list[tuple[Tieout, Plan]]] = {}

    def under(self, engine: Engine) -> WhatIf:
        """The same questions, of other books or more prices."""
        other = copy(self)
        other.engine, other.facts, other._reading = engine, engine.facts, {}
        return other

    def is_pending(self, ids: Array) -> Mask:
        return find(self.pending, ids)[1]

    @cached_property
    def steps(self) -> Floats:
        """Tie-outs by columns: each line's last digit. A total is no amount of its own, so its step is endless."""
        steps = np.full(self.comparison.tolerance.shape, np.inf)
        for tieout in self.comparison.tieouts:
            for number, column in enumerate(tieout.family.columns):
                if number != tieout.family.total or not any(part in tieout.codes for part in tieout.family.parts):
                    steps[tieout.number, number] = ONE // 10 ** DECIMALS[column.unit]
        return steps

    def spans(self, ids: Ints, whole_days: bool = False) -> tuple[Array, Array]:
        """The instants at which line sets, or their days, begin and end."""
        calendar, grain, time = self.calendar, self.ids.grain(ids), self.ids.time(ids)
        is_hour, edges = grain == Grain.HOUR, np.r_[calendar.first_hour, calendar.hours]
        day = np.where(is_hour, calendar.day_of_hour[time], time)
        after = np.where(grain == Grain.MONTH, np.searchsorted(calendar.month_start, day, "right"), day + 1)
        is_hour &= not whole_days
        first, stop = np.where(is_hour, time, edges[day]), np.where(is_hour, time + 1, edges[after])
        return calendar.start + first * HOUR, calendar.start + stop * HOUR

    def rows(self, ids: Array) -> Iterator[tuple[Family, Rows]]:
        """The rows that settle these line sets, each tagged with its line set's index. A day's rows are its hours."""
        for tieout, members, keys in self.comparison.by_tieout(ids):
            if tieout.grain > tieout.family.grain:
                hours = self.comparison.tieouts[tieout.number - 1]
                owner, finer = self.calendar.finer(keys, tieout.grain, hours.grain)
                at, found = find(hours.keys, finer)
                owner, at = owner[found], at[found]
                members, keys = members[owner[hours.ours[at]]], hours.keys[at[hours.ours[at]]]
            rows = self.engine.rows(tieout.family, keys)
            yield tieout.family, replace(rows, tag=members[rows.tag])

    def settle(self, ids: Array, edited: Edited | None = None, engine: Engine | None = None) -> Array:
        """Exact amounts, as line sets by columns. A line that cannot be worked out gets a value that fits nothing."""
        amounts = np.zeros((len(ids), self.comparison.width), np.int64)
        lacking = np.zeros(amounts.shape, bool)
        engine = engine or self.engine
        for family, rows in self.rows(ids):
            settled = engine.settle(engine.book.families[family.number], rows, edited)
            for column in range(len(family.columns)):
                np.add.at(amounts[:, column], rows.tag, settled.amounts[column])
                lacking[rows.tag[settled.gaps[column] != 0], column] = True
        return np.where(lacking, UNKNOWN, amounts)

    def fits(self, line_sets: LineSets, amounts: Array) -> Array:
        within = np.abs(line_sets.billed - amounts) <= self.comparison.tolerance[line_sets.tieout]
        return (within | ~line_sets.checked).all(axis=1)

    def readers(self, ids: Array) -> Iterator[tuple[Determinant, Rows]]:
        """Each determinant that some of these line sets read, with those rows."""
        for family, rows in self.rows(ids):
            for plan, members in self.engine.plans(family, rows):
                some = rows.take(members)
                yield from ((determinant, some) for determinant in plan.all_determinants)

    def plans_reading(self, target: Target) -> list[tuple[Tieout, Plan]]:
        if target not in self._reading:
            self._reading[target] = [
                (tieout, plan)
                for tieout in self.comparison.tieouts
                for plan in self.engine.plans_in_use(tieout.family)
                if any(map(target.has, plan.all_determinants))
            ]
        return self._reading[target]

    def tieouts_reading(self, target: Target) -> list[Tieout]:
        if not target.parts:
            return [tieout for tieout in self.comparison.tieouts if target.role in tieout.family.roles]
        return list(dict.fromkeys(tieout for tieout, _ in self.plans_reading(target)))

    def roles_reading(self, target: Target) -> list[Role]:
        return [target.role] if target.role else list(dict.fromkeys(p.rule.role for _, p in self.plans_reading(target)))

    def touching(self, batch: Batch) -> Batch:
        """With every line set that reads an edit's target within its scope, and that has a say."""
        calendar, edits, ids = self.calendar, [], []
        first, stop = hours_in(batch.start, batch.end, self.facts)
        days = calendar.day_of_hour[first], calendar.day_of_hour[stop - 1] + 1
        for tieout in self.tieouts_reading(batch.target):
            if not len(tieout.keys) or not (tieout.codes or batch.operator.moves_lines):
                continue
            edit, entity = self._holders(batch, tieout)
            begin, end = (some[edit] for some in ((first, stop) if tieout.grain is Grain.HOUR else days))
            begin = calendar.month_start[begin] if tieout.grain is Grain.MONTH else begin
            of, time = spread(begin, end - begin)
            keys = self.engine.billed_keys(tieout.family, calendar.key(entity[of], time))
            use = self._has_a_say(tieout, keys, batch, edit[of])
            edit, keys = edit[of][use], keys[use]
            if tieout.family.has_companies:
                edit, keys = np.unique(np.stack([edit, keys]), axis=1)
            edits.append(edit)
            ids.append(self.ids.of(tieout.number, keys))
        return batch.on(joined(edits), joined(ids))

    def _holders(self, batch: Batch, tieout: Tieout) -> tuple[Ints, Ints]:
        """Each edit's number, with each entity whose lines it may move."""
        facts, subject, count = self.facts, batch.subject, self.facts.entity_count
        own = [np.array(list(facts.positions.rosters[role].kinds), np.int64) for role in tieout.family.roles]
        everyone, each = distinct(joined(own)), np.arange(count)
        if batch.target.is_price and not batch.target.place:
            rosters = (facts.positions.rosters[role] for role in tieout.family.roles)
            pairs = [at[at >= 0] * count + each[at >= 0] for roster in rosters for at in roster.places.values()]
        else:
            pairs = [each * count + each, *(np.array(group) + entity * count for entity, group in facts.peers.items())]
            pairs += [each[named >= 0] * count + named[named >= 0] for named in facts.links.values()]
        table = distinct(joined(pairs))
        table = table[np.isin(table % count, everyone) | batch.operator.moves_lines]
        first, stop = np.searchsorted(table, [subject * count, (subject + 1) * count])
        edit, at = spread(first, (stop - first) * (subject >= 0))
        wide = np.flatnonzero(subject < 0)
        edits, entities = [edit, np.repeat(wide, len(everyone))], [table[at] % count, np.tile(everyone, len(wide))]
        if batch.operator is Operator.RENAME:
            edits, entities = [*edits, np.arange(len(batch))], [*entities, batch.amount]
        return joined(edits), joined(entities)

    def _has_a_say(self, tieout: Tieout, keys: Ints, batch: Batch, edit: Ints) -> Mask:
        """Those that match, and those that want a cause. A footing error, say, tells nothing of any value."""
        at, found = find(tieout.keys, keys)
        status, ids = tieout.status[:, at], self.ids.of(tieout.number, keys)
        wrong, right = (status == MISMATCHED).any(axis=0), (status == MATCHED).any(axis=0)
        # A position's own figure can rise from nothing, and an offset can take it to nothing.
        moves_lines, is_own = batch.operator.moves_lines, batch.target.is_a_reading
        may_end = (batch.operator is Operator.ADD) & (batch.amount[edit] < 0)
        may_mend = moves_lines | (is_own & (~tieout.ours[at] | may_end))
        is_open = self.is_pending(ids) | (find(self.one_sided, ids)[1] & may_mend)
        has_a_say = found & np.where(wrong, is_open, right & (tieout.ours[at] | moves_lines))
        is_a_sum = tieout.grain > tieout.family.grain
        if is_a_sum:
            has_a_say &= tieout.counted[:, at].any(axis=0)
        if moves_lines and tieout.codes and not is_a_sum and tieout.grain < Grain.MONTH:
            # Where neither side has a line, there must be none after the edit either.
            has_a_say |= (
                ~found & self.comparison.scope.has_level[tieout.grain][self.calendar.day_of(keys, tieout.grain)]
            )
        return has_a_say
