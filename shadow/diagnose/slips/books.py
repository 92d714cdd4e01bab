"""A copy of the facts that can be corrected. Only what is changed is copied."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from shadow.common.amounts import ONE
from shadow.common.arrays import BLANK, Array, Ints, find, spread
from shadow.common.origins import Origins
from shadow.diagnose.finding import SlipWords
from shadow.market.calendar import HOUR
from shadow.model.facts import Facts, PricesRead
from shadow.model.positions import NOWHERE, Roster
from shadow.model.roles import Kind, Role
from shadow.model.series import Keyed, Spans
from shadow.model.tables import Quantity, Table, Time


@dataclass(frozen=True, eq=False)
class Correction:
    name: str  # the determinant, as results give it
    rank: int  # among those that mend as much, the lowest is the plainest
    role: Role
    entities: tuple[int, ...]  # whose lines it is judged on
    edit: Callable[[Books], None]
    words: Callable[[Facts], SlipWords]  # given the corrected facts
    ours: Fraction = Fraction(0)
    theirs: Fraction = Fraction(1)
    whose: int | None = None  # none for a whole file
    first_day: int = 0
    tried: int = 10  # about how many like it were
    equals: Sequence[Correction] = field(default=())  # others that give the same lines


def corrected(facts: Facts, corrections: Sequence[Correction]) -> Facts:
    books = Books(facts)
    for correction in corrections:
        correction.edit(books)
    return books.facts


def with_prices(facts: Facts, read: PricesRead) -> Facts:
    positions = replace(facts.positions, locations=read.locations, location_names=read.location_names)
    return replace(facts, positions=positions, prices=read.prices)


class Books:
    def __init__(self, facts: Facts) -> None:
        positions = replace(facts.positions, rosters=dict(facts.positions.rosters))
        self.facts = replace(
            facts, positions=positions, keyed=dict(facts.keyed), spans=dict(facts.spans), terms=dict(facts.terms)
        )
        self._copied: set[object] = set()

    def _is_first_change(self, what: object) -> bool:
        is_first = what not in self._copied
        self._copied.add(what)
        return is_first

    def _roster(self, role: Role) -> Roster:
        rosters = self.facts.positions.rosters
        if self._is_first_change(role):
            old = rosters[role]
            rosters[role] = replace(
                old,
                kinds=dict(old.kinds),
                origins=dict(old.origins),
                places={name: locations.copy() for name, locations in old.places.items()},
                moves={name: (days.copy(), locations.copy()) for name, (days, locations) in old.moves.items()},
                referred={name: dict(named) for name, named in old.referred.items()},
            )
        return rosters[role]

    def _keyed(self, table: Table) -> Keyed:
        if self._is_first_change(table):
            old = self.facts.keyed[table.name]
            origins = {name: old.origin_of(name).copy() for name in old.columns}
            self.facts.keyed[table.name] = replace(
                old, columns={n: v.copy() for n, v in old.columns.items()}, origins=origins
            )
        return self.facts.keyed[table.name]

    def _spans(self, table: Table) -> Spans:
        def copy(spans: Spans) -> Spans:
            by_column = {name: copy(some) for name, some in spans.by_column.items()}
            return replace(
                spans, columns={n: v.copy() for n, v in spans.columns.items()}, by_column=by_column, _before={}
            )

        if self._is_first_change(table):
            self.facts.spans[table.name] = copy(self.facts.spans[table.name])
        return self.facts.spans[table.name]

    def _rows(self, keys: Array, entities: Sequence[int], per_hour: int = 1) -> Ints:
        each = self.facts.calendar.hours * per_hour
        first, stop = np.searchsorted(keys, [np.multiply(entities, each), np.multiply(entities, each) + each])
        return spread(first, stop - first)[1]

    def move(self, role: Role, place: str, entities: Sequence[int], location: str, first_day: int = 0) -> None:
        roster, number = self._roster(role), self.facts.positions.locations.index(location) if location else NOWHERE
        if first_day == 0:
            roster.places[place][list(entities)] = number
            return
        never = np.full(self.facts.entity_count, self.facts.calendar.days)
        days, locations = roster.moves.setdefault(place, (never, roster.places[place].copy()))
        days[list(entities)] = first_day
        locations[list(entities)] = number

    def restate(self, role: Role, entity: int, kind: Kind, places: Mapping[str, str]) -> None:
        """Another kind of position may need a profile that its rows never had. Its schedule then stands in."""
        self._roster(role).kinds[entity] = kind
        for place, location in places.items():
            self.move(role, place, [entity], location)
        for table in (table for table in role.own_tables if table.time is Time.HOURS):
            quantities = [quantity for quantity in table.columns_of(Quantity) if quantity.market]
            for profile in (quantity for quantity in quantities if quantity.optional):
                schedule = next((q for q in quantities if q.market == profile.market and not q.optional), None)
                if schedule and schedule.name in self.facts.keyed[table.name].columns:
                    self._fill(table, entity, profile.name, schedule.name)

    def _fill(self, table: Table, entity: int, name: str, source: str) -> None:
        old = self.facts.keyed[table.name]
        rows = self._rows(old.keys, [entity])
        if name not in old.columns or (old.columns[name][rows] == BLANK).all():
            keyed = self._keyed(table)
            keyed.columns.setdefault(name, np.full(len(keyed.keys), BLANK))[rows] = keyed.columns[source][rows]
            keyed.origins.setdefault(name, keyed.origin.copy())

    def swap(self, table: Table, pairs: Sequence[tuple[str, str]], entities: Sequence[int]) -> None:
        keyed = self._keyed(table)
        rows = self._rows(keyed.keys, entities)
        for one, other in pairs:
            for values in (keyed.columns, keyed.origins):
                values[one][rows], values[other][rows] = values[other][rows], values[one][rows]

    def scale(
        self, table: Table, quantity: Quantity, entities: Sequence[int], files: Collection[int], factor: Fraction
    ) -> None:
        """The values that these files give, or all of them if no file is named."""
        name = quantity.name
        if table.time is Time.INTERVALS:
            spans = self._spans(table).of(name)
            columns, origin, rows = spans.columns, spans.origin, self._rows(spans.start, entities, HOUR)
        elif table.is_timed:
            keyed = self._keyed(table)
            columns, origin, rows = keyed.columns, keyed.origin_of(name), self._rows(keyed.keys, entities)
        else:
            terms = self.facts.terms[table.name]
            if self._is_first_change(table):
                terms = self.facts.terms[table.name] = replace(
                    terms, columns={n: v.copy() for n, v in terms.columns.items()}
                )
            columns, origin, rows = terms.columns, terms.origin, np.flatnonzero(np.isin(terms.entity, entities))
        if name not in columns:
            return
        rows = rows[columns[name][rows] != BLANK]
        if files:
            rows = rows[np.isin(Origins.file_number(origin[rows]), list(files))]
        millionths = self._in_full(quantity, columns[name][rows], origin[rows])
        over = factor.denominator * ONE // quantity.scale
        columns[name][rows] = np.sign(millionths) * ((2 * np.abs(millionths) * factor.numerator + over) // (2 * over))

    def _in_full(self, quantity: Quantity, values: Array, origin: Ints) -> Array:
        """A figure that is a thousand times too small lost digits when it was read."""
        millionths = values * (ONE // quantity.scale)
        for origins, unrounded in self.facts.unrounded.get(quantity.header, ()):
            order = np.argsort(origins)
            at, found = find(origins[order], origin)
            millionths = np.where(found, np.abs(unrounded[order][at]) * np.where(values < 0, -1, 1), millionths)
        return millionths

    def renumber(self, role: Role, numbers: Mapping[int, int]) -> None:
        """Book these positions under other entities, which have none of their own."""
        facts, roster = self.facts, self._roster(role)
        new = np.arange(facts.entity_count)
        new[list(numbers)] = list(numbers.values())
        new[list(numbers.values())] = list(numbers)
        roster.kinds = {int(new[entity]): kind for entity, kind in roster.kinds.items()}
        roster.origins = {int(new[entity]): origin for entity, origin in roster.origins.items()}
        roster.places = {name: locations[new] for name, locations in roster.places.items()}
        roster.referred = {name: {int(new[e]): id for e, id in some.items()} for name, some in roster.referred.items()}
        facts.given = {wanted: has[new] for wanted, has in facts.given.items()}
        facts.rates = [
            replace(rate, entity=int(new[rate.entity])) if rate.entity in numbers else rate for rate in facts.rates
        ]
        for table in role.tables:
            if table.name in facts.spans:
                facts.spans[table.name] = self._spans_renumbered(facts.spans[table.name], new)
            elif table.name in facts.keyed:
                keyed = facts.keyed[table.name]
                keys = self._renumbered(keyed.keys, new)
                facts.keyed[table.name] = keyed.take(order := np.argsort(keys, kind="stable"), keys[order])
            elif table.name in facts.terms:
                terms = facts.terms[table.name]
                facts.terms[table.name] = replace(terms, entity=new[terms.entity]).take(
                    np.argsort(new[terms.entity], kind="stable")
                )

    def _renumbered(self, keys: Array, new: Ints, per_hour: int = 1) -> Array:
        entity, time = np.divmod(keys, self.facts.calendar.hours * per_hour)
        return new[entity] * self.facts.calendar.hours * per_hour + time

    def _spans_renumbered(self, spans: Spans, new: Ints) -> Spans:
        start = self._renumbered(spans.start, new, HOUR)
        moved = replace(spans, start=start, end=spans.end + start - spans.start, by_column={}).take(np.argsort(start))
        by_column = {name: self._spans_renumbered(some, new) for name, some in spans.by_column.items()}
        return replace(moved, hour_keys=np.sort(self._renumbered(spans.hour_keys, new)), by_column=by_column)
