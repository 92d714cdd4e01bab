"""The ISO's own determinants as proof. They explain a line only if they reproduce it through our rules."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from shadow.common.amounts import ONE
from shadow.common.arrays import BLANK, Array, distinct, find
from shadow.common.exact import Exact
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import Edit, Operator, Target
from shadow.diagnose.edits.score import Candidate
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.bends import compared_with, unseen
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.model.series import Keyed
from shadow.model.sources.entities import IntervalValue, Pool
from shadow.model.sources.market_wide import IntervalLength
from shadow.rules.engine.engine import Edited

Key = tuple[str, int, int]  # a determinant's name, whose value it is, and the hour


@dataclass
class _Reported:
    """One determinant over one hour, in millionths, where the ISO's value is not ours."""

    determinant: Determinant
    ours: Array
    theirs: Array


def _reported(detail: Keyed, rows: Rows, determinant: Determinant) -> Array:
    """The ISO's values, shaped as ours are, with BLANK where the detail has none."""
    at, found = find(detail.keys, rows.entity[:, None] * len(rows.facts.intervals.ends) + rows.interval)
    values = np.where(found & rows.live, detail.columns[determinant.key][at], BLANK)
    return values if determinant.has_slots else values[np.arange(len(rows)), (values != BLANK).argmax(axis=1), None]


class Detail:
    def __init__(self, what_if: WhatIf, ids: Array) -> None:
        self._what_if = what_if
        self._ids = ids[what_if.ids.grain(ids) == Grain.HOUR]
        self._differs: dict[Key, _Reported] = {}
        self._agrees: dict[Key, Array] = {}
        for determinant, rows in what_if.readers(self._ids):
            if determinant.key in what_if.facts.detail.columns and rows.grain is Grain.HOUR:
                self._read(determinant, rows, _reported(what_if.facts.detail, rows, determinant))

    def _read(self, determinant: Determinant, rows: Rows, theirs: Array) -> None:
        subject, value = rows.subject(determinant), rows.value(determinant)
        ours, count = value.numerators * (ONE // value.denominators), rows.live.sum(axis=1)
        for n in np.flatnonzero((theirs != BLANK).any(axis=1)).tolist():
            key, known = (determinant.name, int(subject[n]), int(rows.time[n])), theirs[n, : count[n]] != BLANK
            mine, given = ours[n, : count[n]], np.where(known, theirs[n, : count[n]], ours[n, : count[n]])
            self._agrees[key] = known & (given == mine)
            if (given != mine).any():
                self._differs.setdefault(key, _Reported(determinant, mine, given))

    def contradicts(self, edit: Edit) -> bool:
        """Whether the ISO says that it used our value, where this edit begins or ends."""
        intervals = self._what_if.facts.intervals
        for instant in (edit.start + 1, edit.end) if edit.operator.has_a_number else ():
            hour = int(self._what_if.calendar.hour_at(instant - 1))
            agrees = self._agrees.get((edit.target.name, edit.subject, hour))
            slot = np.searchsorted(intervals.ends, instant) - intervals.first[hour]
            if agrees is not None and agrees[min(slot, len(agrees) - 1)]:
                return True
        return False

    def _settle(self, ids: Array, applied: Collection[str]) -> Array:
        """With the ISO's values in place of ours for these determinants, each by its key."""

        def read(rows: Rows, determinant: Determinant) -> Exact:
            ours = rows.value(determinant)
            if determinant.key not in applied:
                return ours
            values = ours.numerators * (ONE // ours.denominators)
            for n, key in enumerate(self._keys(determinant, rows, rows.subject(determinant))):
                if key in self._differs:
                    values[n, : len(self._differs[key].theirs)] = self._differs[key].theirs
            return Exact.of(values, ONE, ours.gap)

        return self._what_if.settle(ids, Edited(read))

    @staticmethod
    def _keys(determinant: Determinant, rows: Rows, subject: Array) -> Iterator[Key]:
        return (
            (determinant.name, whose, hour) for whose, hour in zip(subject.tolist(), rows.time.tolist(), strict=True)
        )

    def _uses(self, ids: Array) -> dict[str, dict[int, list[Key]]]:
        """By determinant and line set: the differences that the line set reads, itself or through its right."""
        uses: dict[str, dict[int, list[Key]]] = {}
        for determinant, rows in self._what_if.readers(ids):
            if isinstance(determinant.source, Pool):
                peers = determinant.source.members(rows)[1]
                pooled = (plan.pooled_value for _, plan in self._what_if.plans_reading(Target.of(determinant)))
                for name in sorted({name for value in pooled if value is not None for name in value.reads}):
                    for tag, entity, hour in zip(
                        peers.tag.tolist(), peers.entity.tolist(), peers.time.tolist(), strict=True
                    ):
                        if (name, entity, hour) in self._differs:
                            uses.setdefault(name, {}).setdefault(tag, []).append((name, entity, hour))
            for tag, key in zip(
                rows.tag.tolist(), self._keys(determinant, rows, rows.subject(determinant)), strict=True
            ):
                if key in self._differs:
                    uses.setdefault(determinant.key, {}).setdefault(tag, []).insert(0, key)
        return uses

    def proofs(self, inferred: list[Candidate]) -> list[list[Explanation]]:
        """Each group of explanations that together prove some line sets."""
        what_if, ids = self._what_if, self._ids
        uses = self._uses(ids)
        if not uses:
            return []
        order, line_sets = sorted(uses), what_if.comparison.line_sets(ids)
        final = self._settle(ids, order)
        proven = what_if.fits(line_sets, final)
        effects: dict[Key, dict[int, int]] = {}
        before = line_sets.expected
        for step, name in enumerate(order, 1):
            after, without = self._settle(ids, order[:step]), self._settle(ids, set(order) - {name})
            dollars = ((after - before) * (line_sets.counted & line_sets.wrong)).sum(axis=1)
            for tag, keys in uses[name].items():
                if proven[tag] and ((after[tag] != before[tag]).any() or (without[tag] != final[tag]).any()):
                    by_set = effects.setdefault(keys[0], {})
                    by_set[int(ids[tag])] = by_set.get(int(ids[tag]), 0) + int(dollars[tag])
            before = after
        difference = dict(zip(ids.tolist(), line_sets.difference.tolist(), strict=True))
        return [self._prove(keys, effects, difference) for keys in self._causes(effects, inferred)]

    def _causes(self, effects: dict[Key, dict[int, int]], inferred: list[Candidate]) -> list[list[Key]]:
        """Differences belong together if they share an entity's hour, or continue one another."""
        parent: dict[object, object] = {}

        def root(node: object) -> object:
            while parent.setdefault(node, node) != node:
                parent[node] = parent[parent[node]]
                node = parent[node]
            return node

        def join(one: object, other: object) -> None:
            parent[root(one)] = root(other)

        keys, hours = sorted(effects), self._what_if.calendar.hours
        for key in keys:
            for moment in self._what_if.ids.moment(np.array(list(effects[key]))).tolist():
                join(key, moment)
        for one, other in pairwise(keys):
            if (self._is(one, IntervalLength) and one[0] == other[0]) or self._continues(one, other):
                join(one, other)
        for candidate in (one for one in inferred if one.edit.operator.has_a_number and one.is_clean):
            if isinstance(candidate.edit.target.lead.source, IntervalValue):
                name = candidate.edit.target.name
                covered = distinct(self._what_if.ids.keys(candidate.mended)).tolist()
                stretch = [(name, hour // hours, hour % hours) for hour in covered]
                for one, other in pairwise(key for key in stretch if key in effects):
                    join(one, other)
        grouped: dict[object, list[Key]] = {}
        for key in keys:
            grouped.setdefault(root(key), []).append(key)
        return list(grouped.values())

    def _is(self, key: Key, kind: type) -> bool:
        return isinstance(self._differs[key].determinant.source, kind)

    def _continues(self, one: Key, other: Key) -> bool:
        if not self._is(one, IntervalValue) or other != (one[0], one[1], one[2] + 1):
            return False
        a, b = self._differs[one], self._differs[other]
        moved = a.theirs[-1] - a.ours[-1], b.theirs[0] - b.ours[0]
        return all(moved) and (a.theirs[-1] == b.theirs[0] or moved[0] == moved[1])

    def _prove(
        self, keys: list[Key], effects: dict[Key, dict[int, int]], difference: dict[int, int]
    ) -> list[Explanation]:
        line_sets = frozenset(line_set for key in keys for line_set in effects[key])
        parts: dict[tuple[object, ...], list[Key]] = {}
        for key in keys:
            if self._is(key, IntervalLength):
                parts.setdefault(key[:1], []).append(key)
            else:
                parts.setdefault(key[:2] if self._differs[key].determinant.has_slots else key, []).append(key)
        found = [
            self._describe(part, line_sets, sum(sum(effects[key].values()) for key in part)) for part in parts.values()
        ]
        # The lines match within tolerance, not to the cent. The largest effect takes what is left.
        largest = max(found, key=lambda explanation: abs(explanation.effect or 0))
        largest.effect = sum(difference[line_set] for line_set in line_sets) - sum(
            e.effect or 0 for e in found if e is not largest
        )
        return found

    def _describe(self, keys: list[Key], line_sets: frozenset[int], effect: int) -> Explanation:
        calendar, intervals = self._what_if.calendar, self._what_if.facts.intervals
        determinant, values = self._differs[keys[0]].determinant, {}
        for key in keys:
            given, floor = self._differs[key], self._floors.get(key, BLANK)
            for slot in np.flatnonzero(np.maximum(given.ours, floor) != np.maximum(given.theirs, floor)).tolist():
                values[int(intervals.first[key[2]]) + slot] = int(given.ours[slot]), int(given.theirs[slot])
        if not values:
            given = self._differs[keys[0]]
            slots = np.flatnonzero(given.ours != given.theirs).tolist()
            values = {
                int(intervals.first[keys[0][2]]) + slot: (int(given.ours[slot]), int(given.theirs[slot]))
                for slot in slots
            }
        at = sorted(values)
        ours, theirs = ([Fraction(values[n][side], ONE) for n in at] for side in (0, 1))
        start = calendar.hour_start(keys[0][2])
        explanation = Explanation(
            determinant,
            self._what_if.roles_reading(Target.of(determinant)),
            line_sets,
            start,
            start + HOUR,
            ours,
            theirs,
            reported=True,
            effect=effect,
        )
        if determinant.has_slots:
            explanation.intervals = at
            explanation.start, explanation.end = intervals.stretch(at)
        if len({key[1] for key in keys}) == 1:
            if determinant.source.place:
                explanation.location = keys[0][1]
            else:
                explanation.entity = keys[0][1]
        return explanation

    @cached_property
    def _floors(self) -> dict[Key, int]:
        """The MW below which the rules see no change, where the MW that they are compared with are not in doubt."""
        what_if, floors = self._what_if, {}
        for determinant in {self._differs[key].determinant for key in self._differs if self._is(key, IntervalValue)}:
            others = {other.name for other in compared_with(what_if, Target.of(determinant))}
            in_doubt = {key[1:] for key in self._differs if key[0] in others}
            sure = sorted(key[1:] for key in self._differs if key[0] == determinant.name and key[1:] not in in_doubt)
            entity, hour = np.array(sure, np.int64).reshape(-1, 2).T
            start = what_if.calendar.start + hour * HOUR
            if len(sure) and determinant.is_floored:
                hours = what_if.touching(Batch.of(Target.of(determinant), Operator.SET, entity, start, start + HOUR))
                for key, floor in zip(sure, np.maximum(unseen(what_if, hours)[0], 0).tolist(), strict=True):
                    floors[determinant.name, *key] = round(floor * ONE)
        return floors
