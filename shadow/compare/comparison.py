"""A whole bill against the whole expected bill."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from shadow.common.arrays import Array, find, groups, joined
from shadow.common.problems import Problem, counted
from shadow.compare.coarse_bill import days_without_hours, lost_decimals
from shadow.compare.hours_and_days import Dollars, FamilyComparison, compare_family
from shadow.compare.ids import LineSetIds
from shadow.compare.scope import Scope, origins_of
from shadow.compare.tieout import MATCHED, MISMATCHED, STATUS_NAMES, Tieout, tolerances
from shadow.market.grain import Grain
from shadow.model.bill import Bill
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.family import Family
from shadow.rules.engine.ledger import settle_family


@dataclass
class LineSets:
    """Some line sets, from any tie-outs. Amounts are rows by columns, padded to the widest family."""

    ids: Array
    tieout: Array
    grain: Array
    entity: Array
    time: Array
    billed: Array
    expected: Array
    status: Array
    on_bill: Array
    counted: Array
    ours: Array
    unfooted: Array
    repeated: Array
    follows_hours: Array
    difference: Array

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Array | slice) -> LineSets:
        return LineSets(*(getattr(self, f.name)[rows] for f in fields(self)))

    @property
    def wrong(self) -> Array:
        return self.status == MISMATCHED

    @property
    def checked(self) -> Array:
        return (self.status == MATCHED) | (self.status == MISMATCHED)


class Comparison:
    def __init__(
        self,
        engine: Engine,
        bill: Bill,
        also: Collection[tuple[int, int]] = (),
        unchanged: Mapping[Family, FamilyComparison] = {},
    ) -> None:
        """`also` has lines to compare even if the bill lacks their codes, each by its tie-out and column.

        `unchanged` has the results that an earlier comparison shares with this one.
        """
        self.engine = engine
        self.bill = bill
        self.facts = engine.facts
        self.calendar = engine.facts.calendar
        self.settings = engine.book.settings
        self.families = engine.book.families
        self.scope = Scope(bill, engine)
        self.ids = LineSetIds(
            self.calendar, self.facts.entity_count, [grain for family in self.families for grain in family.grains]
        )
        self.width = max(len(family.columns) for family in self.families)

        def one(family: Family) -> FamilyComparison:
            if family in unchanged:
                return unchanged[family]
            ledger = settle_family(engine, family)
            return compare_family(family, ledger, self.scope, engine, self.settings.tolerance, also)

        # NumPy lets go of the interpreter lock, so a second thread is a real gain.
        with ThreadPoolExecutor(2) as pool:
            self._results = list(pool.map(one, self.families))
        self.tieouts = [tieout for result in self._results for tieout in (result.hours, result.days)]
        self.code_count = len(self.tieouts) * self.width
        self.dollars = sum((result.dollars for result in self._results), Dollars())

    def again(self, engine: Engine, families: Collection[Family]) -> Comparison:
        """Under an engine that settles only these families otherwise."""
        results = zip(self.families, self._results, strict=True)
        return Comparison(engine, self.bill, unchanged={one: result for one, result in results if one not in families})

    @cached_property
    def line_counts(self) -> dict[str, int]:
        counts = {
            name: sum(np.count_nonzero(tieout.status == status) for tieout in self.tieouts)
            for status, name in STATUS_NAMES.items()
        }
        return {name: int(count) for name, count in counts.items()} | {
            "no_rule": sum(len(u.lines.keys) for u in self.scope.unruled)
        }

    @cached_property
    def tolerance(self) -> Array:
        """Tie-outs by columns."""
        table = np.zeros((len(self.tieouts), self.width), np.int64)
        for tieout in self.tieouts:
            table[tieout.number, : len(tieout.compared)] = tolerances(tieout.family, self.settings.tolerance)
        return table

    def mismatched(self) -> Array:
        return joined([self.ids.of(tieout.number, tieout.keys[tieout.mismatched]) for tieout in self.tieouts])

    def by_tieout(self, ids: Array) -> list[tuple[Tieout, Array, Array]]:
        """Each tie-out that some of these ids are on, with their indexes and their keys."""
        numbers = self.ids.tieout(ids).astype(np.int16)
        return [(self.tieouts[n], rows, self.ids.keys(ids[rows])) for n, rows in groups(numbers)]

    def line_sets(self, ids: Array) -> LineSets:
        entity, time = self.calendar.unkey(self.ids.keys(ids))
        by_line = {"billed": np.int64, "expected": np.int64, "status": np.int8, "on_bill": bool, "counted": bool}
        by_set = dict.fromkeys(("ours", "unfooted", "repeated", "follows_hours"), bool) | {"difference": np.int64}
        arrays: dict[str, Array] = {name: np.zeros((len(ids), self.width), kind) for name, kind in by_line.items()}
        arrays |= {name: np.zeros(len(ids), kind) for name, kind in by_set.items()}
        for tieout, rows, wanted in self.by_tieout(ids):
            at, found = find(tieout.keys, wanted)
            rows, at = rows[found], at[found]
            for name in by_line:
                arrays[name][rows, : len(tieout.compared)] = getattr(tieout, name)[:, at].T
            for name in by_set:
                arrays[name][rows] = getattr(tieout, name)[at]
        return LineSets(ids, self.ids.tieout(ids), self.ids.grain(ids), entity, time, **arrays)

    def day_of(self, line_sets: LineSets) -> Array:
        return np.where(line_sets.grain == Grain.HOUR, self.calendar.day_of_hour[line_sets.time], line_sets.time)

    def notices(self) -> list[Problem]:
        found = [
            *self.scope.idle_entries(),
            *days_without_hours(self.scope, self.calendar),
            *lost_decimals(self.tieouts),
        ]
        odd = [(result.days, key) for result in self._results for key in result.days_at_odds.tolist()]
        if odd:
            days, key = odd[0]
            origin = origins_of(days.codes[days.dollar_columns[0]], np.array([key]))[0]
            cause = (
                f"On {counted(len(odd), 'day')}, the bill's daily line agrees with ours but is not the sum of its "
                "own hours."
            )
            place = self.facts.origins.locate(origin) if origin else (None, None)
            found.append(Problem(cause, "The findings count the hours, and the statement's total the days.", *place))
        return found
