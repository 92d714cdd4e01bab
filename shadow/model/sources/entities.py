"""A position's own values: by the interval, hour, day or month, for a term, or several to a period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from shadow.common.arrays import BLANK, Array, Ints, Mask, find, spread
from shadow.common.exact import Exact
from shadow.market.calendar import HOUR
from shadow.market.clock import is_summer
from shadow.market.grain import Grain
from shadow.model.determinants import Source
from shadow.model.facts import Facts
from shadow.model.roles import Input, Role
from shadow.model.rows import Rows
from shadow.model.series import WHOLE_MARKET
from shadow.model.sources import lookup
from shadow.model.tables import Absent, Quantity, Reference, Table, Word


class ColumnSource(Source):
    table: Table
    quantity: Quantity

    def __init__(self, table: Table, quantity: Quantity) -> None:
        self.table = table
        self.quantity = quantity
        self.grain = table.grain


class PeriodValue(ColumnSource):
    """A position's one value for an hour, a day or a month."""

    def value(self, rows: Rows) -> Exact:
        at, found = rows.row_in(self.table)
        values = lookup.cells(rows.facts.keyed[self.table.name].columns, self.quantity.name, at, found)
        if self.table.absent is Absent.ZERO:
            values = np.where(found, values, 0)
        value = lookup.as_exact(rows, self.table, self.quantity, values)
        if self.table.absent is Absent.ZERO and not found.all():
            return self._unless_late(rows, value, found)
        return value

    def _unless_late(self, rows: Rows, value: Exact, found: Mask) -> Exact:
        """A day on which the whole table has no row is not 0, for a position that is in the table on other days."""
        facts = rows.facts
        is_late = ~found & ~facts.days_with_rows(self.table)[rows.day] & facts.has(Input(self.table.name))[rows.entity]
        if not is_late.any():
            return value
        gap = np.where(is_late[:, None], lookup.no_rows(facts, self.table, "on these days"), 0)
        return Exact.of(value.numerators, self.quantity.scale, gap if value.gap is None else np.maximum(gap, value.gap))

    def origin(self, rows: Rows) -> Ints:
        origin = rows.facts.keyed[self.table.name].origin_of(self.quantity.name)
        return lookup.origins(origin, *rows.row_in(self.table))


class HourlyValue(PeriodValue):
    pass


class HourlyFlag(Source):
    """1 in the hours whose row has a certain word, and otherwise 0."""

    grain = Grain.HOUR
    table: Table

    def __init__(self, table: Table, column: Word, word: str) -> None:
        self.table = table
        self._column = column.name
        self._place_among_words = column.folded.index(word)

    def value(self, rows: Rows) -> Exact:
        columns = rows.facts.keyed[self.table.name].columns
        words = lookup.cells(columns, self._column, *rows.row_in(self.table))
        return Exact.of((words == self._place_among_words)[:, None])

    def origin(self, rows: Rows) -> Ints:
        return lookup.origins(rows.facts.keyed[self.table.name].origin_of(self._column), *rows.row_in(self.table))

    def column_on(self, day: date) -> str:
        return self._column


@dataclass(frozen=True)
class SpansOfRows:
    """The spans behind some rows' values. Times are instants."""

    row: Ints
    start: Array
    end: Array
    value: Array
    origin: Ints


class IntervalValue(ColumnSource):
    """The time-weighted mean of a position's spans over each RTD interval, to the decimals that its column keeps."""

    def __init__(self, table: Table, quantity: Quantity) -> None:
        super().__init__(table, quantity)
        refined = table.refines.table if table.refines else None
        self.hourly = HourlyValue(refined, refined.find(quantity.name, Quantity)) if refined else None

    def value(self, rows: Rows) -> Exact:
        facts, slots, quantity = rows.facts, rows.live.shape[1], self.quantity
        spans = facts.spans[self.table.name].of(quantity.name)
        between_spans = self._between_spans(rows)
        values = np.repeat(between_spans.numerators, slots, axis=1)
        gap = between_spans.gap
        keys = self._keys(rows) - rows.span_shift
        has_spans = find(spans.hour_keys, keys)[1] & rows.is_in_period(rows.span_shift)
        if quantity.name in spans.columns and has_spans.any():
            some = np.flatnonzero(has_spans)
            into_hour = facts.intervals.ends[rows.interval[some]] - facts.calendar.start - rows.time[some, None] * HOUR
            points = keys[some, None] * HOUR + np.c_[np.zeros(len(some), np.int64), into_hour]
            covered, weighted = (np.diff(accrued) for accrued in spans.accrued(quantity.name, points))
            seconds = np.diff(points)
            weighted += (seconds - covered) * values[some]
            values[some] = np.sign(weighted) * ((2 * np.abs(weighted) + seconds) // np.maximum(2 * seconds, 1))
            if gap is not None:
                gap = np.repeat(gap, slots, axis=1)
                gap[some] *= covered < seconds
        return Exact.of(values, quantity.scale, gap)

    def _keys(self, rows: Rows) -> Ints:
        return rows.keys if self.table.entity else rows.time

    def subject(self, rows: Rows) -> Ints:
        return rows.entity if self.table.entity else np.full(len(rows), WHOLE_MARKET)

    def _between_spans(self, rows: Rows) -> Exact:
        if self.hourly:
            return self.hourly.value(rows)
        values = np.full(len(rows), 0 if self.table.absent is Absent.ZERO else BLANK)
        return lookup.as_exact(rows, self.table, self.quantity, values)

    def origin(self, rows: Rows) -> Ints:
        """That of the hour's own row. `spans` has the rest."""
        return self.hourly.origin(rows) if self.hourly else super().origin(rows)

    def spans(self, rows: Rows) -> SpansOfRows:
        spans, calendar = rows.facts.spans[self.table.name].of(self.quantity.name), rows.facts.calendar
        keys = self._keys(rows)
        row, at = spread(*spans.overlapping(keys * HOUR, (keys + 1) * HOUR))
        values = lookup.cells(spans.columns, self.quantity.name, at, np.ones(len(at), bool))
        row, at, values = row[values != BLANK], at[values != BLANK], values[values != BLANK]
        to_instants = calendar.start - (keys - rows.time)[row] * HOUR
        return SpansOfRows(row, spans.start[at] + to_instants, spans.end[at] + to_instants, values, spans.origin[at])


class HeldValue(ColumnSource):
    """What a position holds for its term, such as a contract's MW. It may have another value in winter."""

    def __init__(self, table: Table, quantity: Quantity, in_winter: Quantity | None = None) -> None:
        super().__init__(table, quantity)
        self.grain = Grain.DAY if in_winter else table.grain
        self._in_winter = in_winter

    def value(self, rows: Rows) -> Exact:
        terms = rows.facts.terms[self.table.name]
        at, found = terms.find(rows.entity, rows.ordinal)
        values = lookup.cells(terms.columns, self.quantity.name, at, found)
        if self._in_winter:
            in_winter = lookup.cells(terms.columns, self._in_winter.name, at, found)
            values = np.where(rows.facts.summer[rows.day], values, in_winter)
        if self.table.absent is Absent.ZERO or self._in_winter:
            values = np.where(found, values, 0)
        return lookup.as_exact(rows, self.table, self.quantity, values)

    def origin(self, rows: Rows) -> Ints:
        terms = rows.facts.terms[self.table.name]
        return lookup.origins(terms.origin, *terms.find(rows.entity, rows.ordinal))

    def is_shared(self, facts: Facts) -> bool:
        """Whether it belongs to something that positions name, such as a right."""
        return any(reference.table is self.table for role in facts.positions.rosters for reference in role.references)

    def subject(self, rows: Rows) -> Ints:
        if not self.is_shared(rows.facts):
            return rows.entity
        return rows.facts.leaders[rows.entity]

    def column_on(self, day: date) -> str:
        return (self._in_winter if self._in_winter and not is_summer(day) else self.quantity).header


class ItemValue(ColumnSource):
    """One value for each of an entity's rows of the day or the month, such as its projects."""

    has_items = True

    def items(self, rows: Rows) -> tuple[Ints, Mask]:
        """Each slot's row of the table, and which slots are in use."""
        keys = rows.facts.keyed[self.table.name].keys
        first, stop = (np.searchsorted(keys, rows.keys_at(self.grain), side)[:, None] for side in ("left", "right"))
        at = first + np.arange((stop - first).max(initial=1))
        return np.minimum(at, len(keys) - 1), at < stop

    def name_of(self, row: Rows, slot: int) -> str:
        """The id of one of a row's items."""
        assert self.table.each is not None
        return row.facts.keyed[self.table.name].texts[self.table.each[0].name][self.items(row)[0][0, slot]]

    def value(self, rows: Rows) -> Exact:
        at, used = self.items(rows)
        columns = rows.facts.keyed[self.table.name].columns
        values = lookup.cells(columns, self.quantity.name, at.ravel(), used.ravel()).reshape(at.shape)
        missing = used & (values == BLANK)
        gap = missing * lookup.no_value(rows, self.table, self.quantity) if missing.any() else None
        return Exact.of(np.where(values == BLANK, 0, values), self.quantity.scale, gap)

    def origin(self, rows: Rows) -> Ints:
        at, used = self.items(rows)
        return np.append(rows.facts.keyed[self.table.name].origin, 0)[np.where(used, at, -1)]


class ItemInUse(Source):
    """1 in the slots that hold an item. A period with none is missing, unless the table says that it is 0."""

    has_items, is_cited = True, False
    table: Table

    def __init__(self, items: ItemValue) -> None:
        self._items, self.table, self.grain = items, items.table, items.grain

    def value(self, rows: Rows) -> Exact:
        used = self._items.items(rows)[1]
        is_late = ~rows.facts.days_with_rows(self.table)[rows.day, None]
        lacks = is_late if self.table.absent is Absent.ZERO else ~used[:, :1]
        return Exact.of(used, 1, lacks * lookup.no_rows(rows.facts, self.table, "for these days"))


class ValueInRowFor(ColumnSource):
    """From the position's row that has a certain word, such as its day-ahead bid.

    A blank is filled from the columns in `or_else`, in turn.
    """

    def __init__(self, table: Table, quantity: Quantity, word: str, or_else: Sequence[str] = ()) -> None:
        super().__init__(table, quantity)
        assert table.one_row_per is not None
        self._column, self._word, self._or_else = table.one_row_per, word, or_else

    def _find(self, rows: Rows) -> tuple[Ints, Mask]:
        keyed, words = rows.facts.keyed[self.table.name], self._column.folded
        keys = keyed.keys * len(words) + keyed.columns.get(self._column.name, 0)
        return find(keys, rows.keys_at(self.grain) * len(words) + words.index(self._word.casefold()))

    def value(self, rows: Rows) -> Exact:
        columns, (at, found) = rows.facts.keyed[self.table.name].columns, self._find(rows)
        values = lookup.cells(columns, self.quantity.name, at, found)
        for name in self._or_else:
            values = np.where(values == BLANK, lookup.cells(columns, name, at, found), values)
        return lookup.as_exact(rows, self.table, self.quantity, values, self._word)

    def origin(self, rows: Rows) -> Ints:
        return lookup.origins(rows.facts.keyed[self.table.name].origin, *self._find(rows))


class Pool(Source):
    """A sum over all the positions that name the same row of another table. The engine works it out."""

    grain = Grain.HOUR

    def __init__(self, role: Role, reference: Reference) -> None:
        self._role = role
        self._reference = reference

    def members(self, rows: Rows) -> tuple[Ints, Rows]:
        """Every position in each row's pool, with the row that it is pooled into."""
        peers = rows.facts.peers
        groups = [peers[entity] for entity in rows.entity.tolist()]
        into = np.repeat(np.arange(len(rows)), [len(group) for group in groups])
        members = rows.take(into)
        members.entity = np.concatenate(groups)
        return into, members

    def why_not_for(self, role: Role) -> str:
        return "" if role is self._role else f"the {role.name} role has no {self._reference.noun}"
