"""Who holds what in each role, and where, from the rows that state it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from shadow.common.arrays import BLANK, Ints, Mask
from shadow.common.problems import Problem
from shadow.inputs.log import Log, quoted
from shadow.inputs.tables.numbering import Directory, Numbering
from shadow.inputs.tables.reader import Frames, records
from shadow.inputs.tables.unique_rows import unique_rows
from shadow.market.constants import REFERENCE_BUS
from shadow.model.positions import NOWHERE, Positions, Roster
from shadow.model.roles import Input, Role, Stated
from shadow.model.schema import Schema
from shadow.model.series import WHOLE_MARKET, Rate, Terms
from shadow.model.tables import Link, Place, Quantity, Reference, Table, Time, Trait

Row = dict[str, Any]


def place_columns(schema: Schema, frames: Frames) -> Iterator[tuple[Role, Place, pd.DataFrame]]:
    for role in schema.roles:
        for table in role.tables:
            if table.name in frames:
                yield from ((role, place, frames[table.name]) for place in table.columns_of(Place))


def resolve_places(schema: Schema, frames: Frames, directory: Directory, log: Log) -> dict[str, str]:
    """The PTID of each location, as the tables spell it."""
    ptids = {}
    for _, place, frame in place_columns(schema, frames):
        for text in frame[place.name].cat.categories:
            ptids[text] = directory.resolve(text) or text
            loosely = directory.loose_match(text)
            if loosely or not directory.resolve(text):
                rows = frame["origin"].to_numpy()[(frame[place.name] == text).to_numpy()]
                if loosely:
                    cause = (
                        f"{quoted(text)} was taken for {quoted(loosely)}, "
                        "which the price files spell a little differently."
                    )
                    log.notice.rows(f"location {text}", rows[:1], cause, "If it is another bus, give its PTID.")
                else:
                    log.refuse.rows(f"location {text}", rows, *directory.why_not(text))
    return ptids


class PositionsBuilder:
    def __init__(
        self, frames: Frames, entities: Numbering, ptids: Mapping[str, str], others: set[str], log: Log
    ) -> None:
        """`others` are PTIDs to number even though no position is there."""
        self._frames = frames
        self._entities = entities
        self._ptids = ptids
        self._log = log
        self._locations = Numbering([REFERENCE_BUS, *sorted({*ptids.values(), *others} - {REFERENCE_BUS})])
        self.terms: dict[str, Terms] = {}
        self.links: dict[str, Ints] = {}

    def build(self, schema: Schema, rates: list[Rate], given: Mapping[Input, Mask], directory: Directory) -> Positions:
        ptids = self._locations.names
        positions = Positions(self._entities.names, ptids, [directory.name(ptid) for ptid in ptids])
        for role in schema.roles:
            stated = self._stated(role, schema.tables_of(role))
            for rate in rates:
                use = schema.rates[rate.name]
                # A role with no places has a position by having a rate.
                if rate.entity != WHOLE_MARKET and use.roles == (role,) and not (role.places or role.register):
                    stated.setdefault(self._entities.names[rate.entity], {"origin": rate.origin})
            asked = {name: given[name] for name in schema.asked if name in given}
            positions.rosters[role] = self._roster(role, stated, asked)
        return positions

    def _stated(self, role: Role, tables: Sequence[Table]) -> dict[str, Row]:
        """For each position, all that its own tables fix."""
        stated: dict[str, Row] = {}
        for table in tables:
            if table.is_timed and role.register and not table.fixed:
                continue
            rows = list(self._rows(table))
            for name, row in rows:
                if name in stated or (role.register or table).name == table.name:
                    self._merge(role, table, name, stated.setdefault(name, {"origin": row["origin"]}), row)
            if not table.is_timed:
                self.terms[table.name] = self._terms(table, rows)
        return stated

    def _rows(self, table: Table) -> Iterator[tuple[str, Row]]:
        """Each id's row. In a table that runs in time, each row that states something new."""
        if table.name not in self._frames or table.entity is None:
            return
        frame, key = self._frames[table.name], table.entity.name
        if table.is_timed:
            fixed = [key, *(column.name for column in table.fixed)]
            frame = frame[[*fixed, "origin"]].drop_duplicates(fixed)
        else:
            keys, what = frame[key].cat.codes.to_numpy().astype(np.int64), key
            if table.time is Time.TERM:
                keys, what = keys * Terms.ALWAYS[1] + frame["start_date"].to_numpy(), f"{key} and day"
            rows, keys = unique_rows(table.name, frame, np.arange(len(frame)), keys, what, self._log)
            frame = frame.iloc[rows]
        yield from ((row[key], row) for row in records(frame))

    def _merge(self, role: Role, table: Table, name: str, known: Row, row: Row) -> None:
        for column in table.fixed:
            is_place, text = isinstance(column, Place), row[column.name]
            if text is None:
                continue
            value = self._ptids[text] if is_place else text
            if known.setdefault(column.name, value) != value:
                here = (
                    f"is at {quoted(text)} here, and elsewhere"
                    if is_place
                    else (f"has the {column.header} {quoted(text)} here, and another")
                )
                remedy = f"Give each {role.noun} one {column.header}, or use two ids."
                self._log.refuse.rows(remedy, [row["origin"]], f"{quoted(name)} {here} on an earlier row.", remedy)

    def _roster(self, role: Role, stated: dict[str, Row], asked: Mapping[Input, Mask]) -> Roster:
        roster = Roster(places={place: np.full(len(self._entities.names), NOWHERE) for place in role.places})
        roster.listed_in = {table.name for table in role.own_tables if len(self._frames.get(table.name, ()))}
        referable = {reference: dict(self._rows(reference.table)) for reference in role.references}
        held: dict[str, Row] = {}
        links = [link.name for table in role.own_tables for link in table.columns_of(Link)]
        self.links |= {link: np.full(len(self._entities.names), -1) for link in links}
        for name, row in stated.items():
            traits = {
                key: trait.name in row if isinstance(trait, Reference) else row.get(key, "")
                for key, trait in role.traits.items()
            }
            if problem := self._why_not(role, row, traits, referable):
                self._log.refuse.rows(
                    problem.remedy, [row["origin"]], f"{quoted(name)} {problem.cause}", problem.remedy
                )
                continue
            held[name], entity = row, self._entities.number[name]
            roster.kinds[entity] = role.kind(traits, (wanted for wanted, has in asked.items() if has[entity]))
            roster.origins[entity] = row["origin"]
            for link in (link for link in links if link in row):
                self.links[link][entity] = self._entities.number[row[link]]
            for place in (place for table in role.own_tables for place in table.columns_of(Place)):
                if ptid := row.get(place.name, place.blank_is):
                    roster.places[place.name][entity] = self._locations.number[ptid]
        for reference, rows in referable.items():
            self._refer(roster, reference, rows, held)
        return roster

    def _why_not(
        self, role: Role, row: Row, traits: Mapping[str, Any], referable: Mapping[Reference, dict[str, Row]]
    ) -> Problem | None:
        """Why a position is refused, worded to follow its id."""
        for table in role.own_tables:
            if any(trait.is_required and trait.name not in row for trait in table.columns_of(Trait)):
                return Problem(f"is not in the {table.name} table.", "Add it there.")
        if problem := role.refuse(Stated(traits, {place: row.get(place, "") for place in role.places})):
            return problem
        if role.kind(traits) not in role.kinds:
            return Problem(f"is no kind of {role.noun} that Shadow knows.", f"Check its {', '.join(role.traits)}.")
        for reference, rows in referable.items():
            if reference.name in row and row[reference.name] not in rows:
                noun, where = reference.noun, f"the {reference.table.name} table"
                cause = f"is under the {noun} {quoted(row[reference.name])}, which {where} does not have."
                return Problem(cause, f"Add the {noun} to {where}.")
        return None

    def _refer(self, roster: Roster, reference: Reference, rows: dict[str, Row], held: dict[str, Row]) -> None:
        """A position has the places and values of the row that it names."""
        named = {name: row[reference.name] for name, row in held.items() if reference.name in row}
        roster.referred[reference.name] = {self._entities.number[name]: other for name, other in named.items()}
        for place in reference.table.columns_of(Place):
            for entity, other in roster.referred[reference.name].items():
                ptid = self._ptids.get(rows[other][place.name], place.blank_is)
                roster.places[place.name][entity] = self._locations.number.get(ptid, NOWHERE)
        self.terms[reference.table.name] = self._terms(
            reference.table, [(n, rows[other]) for n, other in named.items()]
        )

    def _terms(self, table: Table, rows: list[tuple[str, Row]]) -> Terms:
        rows = sorted((pair for pair in rows if pair[0] in self._entities.number), key=lambda pair: pair[0])
        names = [name for name, _ in rows]

        def column(name: str, otherwise: int = BLANK) -> Any:
            return np.array([row.get(name, otherwise) for _, row in rows], np.int64)

        first, last = Terms.ALWAYS
        is_dated = table.time is Time.TERM
        for (name, earlier), (other, later) in pairwise(rows):
            if name == other and later["start_date"] <= earlier["end_date"]:
                cause = f"{quoted(name)} overlaps its row in {self._log.origins.describe(earlier['origin'])}."
                remedy = "End one before the other starts, each with all the MW then held. End dates are inclusive."
                self._log.refuse.rows(f"{table.name} clash", [later["origin"]], cause, remedy)
        return Terms(
            entity=np.array([self._entities.number[name] for name in names], np.int64),
            first_day=column("start_date") if is_dated else np.full(len(names), first),
            last_day=column("end_date") if is_dated else np.full(len(names), last),
            origin=column("origin"),
            columns={quantity.name: column(quantity.name) for quantity in table.columns_of(Quantity)},
        )
