"""What the line sets in question read, and whose it is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from shadow.common.arrays import Array, Ints, distinct, joined, spread, starts
from shadow.common.units import MW
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import ALL_ITEMS, EVERYONE, Operator, Target
from shadow.diagnose.edits.what_if import WhatIf
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.positions import NOWHERE, REFERENCE
from shadow.model.roles import Role
from shadow.model.sources.entities import ColumnSource, HourlyValue, IntervalValue, ItemValue
from shadow.model.sources.market_wide import Price
from shadow.model.tables import DA, RT


@dataclass
class Suspects:
    """The line sets that read one target, in order of whose value they read, and then of time."""

    target: Target
    subject: Ints
    ids: Ints
    start: Array  # of the hour, the day or the month in which an edit would cover each
    end: Array
    item: int = ALL_ITEMS

    @classmethod
    def of(cls, what_if: WhatIf, target: Target, subject: Ints, ids: Ints, item: int = ALL_ITEMS) -> Suspects:
        start, end = what_if.spans(ids, target.goes_by_days)
        order = np.lexsort((ids, start, subject))
        order = order[(np.diff(ids[order], prepend=-1) != 0) | (np.diff(subject[order], prepend=-9) != 0)]
        return cls(target, subject[order], ids[order], start[order], end[order], item)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Array) -> Suspects:
        return Suspects(self.target, self.subject[rows], self.ids[rows], self.start[rows], self.end[rows], self.item)

    def runs(self, gap: int) -> Ints:
        """A number for each subject's stretch of time with no pause of `gap` seconds. With 0, each period has one."""
        is_new = np.diff(self.start, prepend=0) != 0 if gap == 0 else self.start - np.r_[0, self.end[:-1]] >= gap
        return np.cumsum(is_new | (np.diff(self.subject, prepend=-9) != 0)) - 1

    def batch(self, operator: Operator, numbers: Ints) -> Batch:
        """One edit for each number, over the time of its line sets, and on them."""
        first = starts(numbers)
        ends = np.maximum.reduceat(self.end, first) if len(first) else self.end
        batch = Batch.of(self.target, operator, self.subject[first], self.start[first], ends, self.item)
        return batch.on(np.repeat(np.arange(len(first)), np.diff(first, append=len(self))), self.ids)


def a_few_of(numbers: Ints, most: int) -> Ints:
    """Evenly spaced members of each run of equal numbers."""
    first = starts(numbers)
    size = np.diff(first, append=len(numbers))
    run, nth = spread(np.zeros(len(first), np.int64), np.minimum(size, most))
    return first[run] + nth * (size[run] - 1) // np.maximum(np.minimum(size[run], most) - 1, 1)


def columns_and_prices(what_if: WhatIf, ids: Ints) -> Iterator[Suspects]:
    """Each column and price that these line sets read. A market-wide price comes a second time, as everyone's."""
    found: dict[tuple[str, object, int], tuple[Determinant, list[Ints], list[Ints]]] = {}
    ids = without_sums_of_wrong_hours(what_if, ids)
    for determinant, rows in what_if.readers(ids):
        source = determinant.source
        if isinstance(source, Price) or (isinstance(source, ColumnSource) and not source.quantity.words):
            subject, items = rows.subject(determinant), {ALL_ITEMS: np.ones(len(rows), bool)}
            if isinstance(source, ItemValue):
                items = dict(enumerate(source.items(rows)[1].T))
            elif isinstance(source, Price):  # the reference bus has no losses or congestion
                items[ALL_ITEMS] = ~np.isin(subject, (REFERENCE, NOWHERE))
            for item, has in items.items():
                _, subjects, sets = found.setdefault((determinant.name, source.table, item), (determinant, [], []))
                subjects.append(subject[has])
                sets.append(ids[rows.tag[has]])
    for (*_, item), (determinant, subjects, sets) in found.items():
        suspects = Suspects.of(what_if, Target.of(determinant), joined(subjects), joined(sets), item)
        yield from filter(len, [suspects, _everywhere(what_if, suspects)])


def without_sums_of_wrong_hours(what_if: WhatIf, ids: Ints) -> Ints:
    """A guarantee reads nearly all that its day's hours do, and they show much better what differs."""
    is_hourly, calendar = what_if.ids.grain(ids) == Grain.HOUR, what_if.calendar
    has_sums = np.array(
        [any(p.reaches for p in what_if.engine.plans_in_use(t.family)) for t in what_if.comparison.tieouts]
    )
    follows = np.isin(what_if.ids.keys(ids), calendar.day_keys(what_if.ids.keys(ids[is_hourly])))
    return ids[is_hourly | ~(follows & has_sums[what_if.ids.tieout(ids)] & (what_if.ids.grain(ids) == Grain.DAY))]


def _everywhere(what_if: WhatIf, suspects: Suspects) -> Suspects:
    """A market-wide price as a suspect, in the hours in which lines differ at two locations or more."""
    source = suspects.target.lead.source
    if not isinstance(source, Price) or source.component not in source.prices.format.market_wide:
        return suspects[suspects.ids[:0]]
    hours, hour = np.unique(suspects.start, return_inverse=True)
    counts = (
        np.bincount(distinct(of * len(hours) + hour) % len(hours))
        for of in (suspects.subject, what_if.ids.entity(suspects.ids))
    )
    ids = suspects.ids[(np.minimum(*counts) > 1)[hour]] if len(hours) else suspects.ids
    return Suspects.of(what_if, suspects.target, np.full(len(ids), EVERYONE), ids)


def readings_of(what_if: WhatIf, role: Role) -> list[Determinant]:
    """The hourly and interval columns that the role's formulas read."""
    plans = (plan for family in what_if.comparison.families for plan in what_if.engine.plans_in_use(family))
    read = (d for plan in plans if plan.rule.role is role for d in plan.all_determinants)
    own = {table.name for table in what_if.engine.book.catalogue.schema.tables_of(role)}
    timed = (d for d in read if isinstance(d.source, HourlyValue | IntervalValue) and d.source.table.name in own)
    return list({(d.name, d.source.table): d for d in timed}.values())


def by_table(readings: list[Determinant]) -> dict[str, tuple[Determinant, ...]]:
    """By what each table is called. Spans go with the hourly table that they refine."""
    found: dict[str, tuple[Determinant, ...]] = {}
    for reading in readings:
        assert reading.source.table is not None
        table = reading.source.table.refines.table if reading.source.table.refines else reading.source.table
        name = table.called or f"{table.name} table"
        found[name] = (*found.get(name, ()), reading)
    return found


def own_sets(what_if: WhatIf, target: Target, ids: Ints) -> Suspects:
    """The line sets that read a target, where each position has its own value of it."""
    ids = ids[np.isin(what_if.ids.tieout(ids), [tieout.number for tieout in what_if.tieouts_reading(target)])]
    if target.role:
        ids = ids[np.isin(what_if.ids.entity(ids), list(what_if.facts.positions.rosters[target.role].kinds))]
    return Suspects.of(what_if, target, what_if.ids.entity(ids), ids)


def columns_together(what_if: WhatIf, ids: Ints) -> Iterator[tuple[Suspects, Operator]]:
    """A table in another unit, and day-ahead and real-time MW at one other level, as when part of a bid cleared."""
    for role in what_if.facts.positions.rosters:
        power = [
            d
            for d in readings_of(what_if, role)
            if d.source.table and d.source.quantity in d.source.table.power_columns
        ]
        tables = by_table(power)
        for label, parts in (tables | ({"tables": tuple(power)} if len(tables) > 1 else {})).items():
            for target in _files_of(what_if, Target("scale", parts, role, label=label)):
                yield own_sets(what_if, target, ids), Operator.SCALE
        quantities = {
            d: q for d in power if (q := d.source.quantity) and q.market and q.unit == MW and not q.is_often_kilo
        }
        awards = sorted(quantities, key=lambda d: (quantities[d].market, quantities[d].optional))
        if {quantity.market for quantity in quantities.values()} == {DA, RT}:
            award = Target("award_mw", tuple(awards), role, label="day-ahead and real-time award")
            yield from ((own_sets(what_if, award, ids), operator) for operator in (Operator.SET, Operator.ADD))


def _files_of(what_if: WhatIf, table: Target) -> Iterator[Target]:
    """Each market's columns may come from an export of their own, and so may the spans."""
    by_market = (tuple(d for d in table.parts if d.source.quantity and d.source.quantity.market == m) for m in (DA, RT))
    for parts in dict.fromkeys((table.parts, *by_market)):
        if len(parts) > 1:
            yield replace(table, parts=parts)
            finer = (part.source.table for part in parts if part.source.table and part.source.table.refines)
            if any(len(what_if.facts.keys_with_rows(one)) for one in finer):
                yield replace(table, parts=parts, spares_spans=True)
