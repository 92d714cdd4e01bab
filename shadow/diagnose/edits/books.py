"""Apply edits for good, on a copy of the facts. Only what is changed is copied."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from shadow.common.arrays import BLANK, Array, Ints
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import Edit, Operator
from shadow.market.calendar import HOUR
from shadow.model.facts import Facts, PricesRead
from shadow.model.positions import NOWHERE, Roster
from shadow.model.roles import Kind, Role
from shadow.model.series import Spans
from shadow.model.tables import Quantity, Table, Time
from shadow.rules.engine.engine import Engine


def edited(engine: Engine, edits: Sequence[Edit]) -> Engine:
    books = Books(engine.facts)
    pairs: dict[Role, dict[int, int]] = {}
    for edit in edits:
        role = edit.target.role
        if role and edit.operator is Operator.RENAME:
            pairs.setdefault(role, {})[edit.subject] = int(edit.amount)
    for role, numbers in pairs.items():
        tables = {table.name: table for table in (*role.tables, *engine.book.catalogue.schema.tables_of(role))}
        books.renumber(role, numbers, list(tables.values()))
    for edit in edits:
        role = edit.target.role
        if role and edit.kind:
            books.restate(role, edit.subject, edit.kind, edit.places)
        elif role and is_of_a_whole_place(edit):
            books.move(role, edit)
        elif edit.operator is not Operator.RENAME:
            books.facts.edits += (Batch.of_edits([edit], books.facts).overlay,)
    has_other_positions = bool(pairs) or any(edit.kind for edit in edits)
    return Engine(engine.book, books.facts) if has_other_positions else engine.on(books.facts)


def is_of_a_whole_place(edit: Edit) -> bool:
    return edit.operator is Operator.MOVE and not edit.target.label


def with_prices(facts: Facts, read: PricesRead) -> Facts:
    positions = replace(facts.positions, locations=read.locations, location_names=read.location_names)
    return replace(facts, positions=positions, prices=read.prices)


class Books:
    def __init__(self, facts: Facts) -> None:
        positions = replace(facts.positions, rosters=dict(facts.positions.rosters))
        self.facts = replace(
            facts, positions=positions, keyed=dict(facts.keyed), spans=dict(facts.spans), terms=dict(facts.terms)
        )
        self._copied: set[Role] = set()

    def _roster(self, role: Role) -> Roster:
        rosters = self.facts.positions.rosters
        if role not in self._copied:
            self._copied.add(role)
            old = rosters[role]
            places = {name: locations.copy() for name, locations in old.places.items()}
            moves = {name: dict(moved) for name, moved in old.moves.items()}
            rosters[role] = replace(old, kinds=dict(old.kinds), places=places, moves=moves)
        return rosters[role]

    def move(self, role: Role, edit: Edit) -> None:
        facts, roster, place = self.facts, self._roster(role), edit.target.place
        location, starts = (
            facts.positions.locations.index(edit.location),
            facts.calendar.start + HOUR * facts.calendar.first_hour,
        )
        within = (starts >= edit.start) & (starts < edit.end)
        for entity in [edit.subject] if place in role.own_places else facts.peers[edit.subject]:
            if within.all():
                roster.places[place][entity] = location
            else:
                before = roster.locations(place, np.full(len(within), entity), np.arange(len(within)))
                roster.moves.setdefault(place, {})[entity] = np.where(within, location, before)

    def restate(self, role: Role, entity: int, kind: Kind, places: Mapping[str, str]) -> None:
        """Another kind of position may need a profile that its rows never had. Its schedule then stands in."""
        roster = self._roster(role)
        roster.kinds[entity] = kind
        for place, ptid in places.items():
            roster.places[place][entity] = self.facts.positions.locations.index(ptid) if ptid else NOWHERE
        for table in (table for table in role.own_tables if table.time is Time.HOURS):
            quantities = [quantity for quantity in table.columns_of(Quantity) if quantity.market]
            for profile in (quantity for quantity in quantities if quantity.optional):
                schedule = next((q for q in quantities if q.market == profile.market and not q.optional), None)
                if schedule and schedule.name in self.facts.keyed[table.name].columns:
                    self._fill(table, entity, profile.name, schedule.name)

    def _fill(self, table: Table, entity: int, name: str, source: str) -> None:
        keyed = self.facts.keyed[table.name]
        rows = self.facts.calendar.rows_of(keyed.keys, entity)
        if name not in keyed.columns or (keyed.columns[name][rows] == BLANK).all():
            values = keyed.columns[name].copy() if name in keyed.columns else np.full(len(keyed.keys), BLANK)
            values[rows] = keyed.columns[source][rows]
            self.facts.keyed[table.name] = replace(keyed, columns=keyed.columns | {name: values})

    def renumber(self, role: Role, numbers: Mapping[int, int], tables: Sequence[Table]) -> None:
        """Each of these positions changes ids with another, or with an entity that has no position."""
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
            replace(rate, entity=int(new[rate.entity])) if rate.entity >= 0 else rate for rate in facts.rates
        ]
        facts.links = {name: np.where(named < 0, named, new[named])[new] for name, named in facts.links.items()}
        for table in tables:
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
