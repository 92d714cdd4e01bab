"""What the participant holds, in each role."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from shadow.common.arrays import Ints
from shadow.model.roles import Kind, Role

NOWHERE = -1
REFERENCE = 0  # the reference bus is always the first location


@dataclass
class Roster:
    """One role's positions, by entity."""

    kinds: dict[int, Kind] = field(default_factory=dict)
    places: dict[str, Ints] = field(default_factory=dict)  # for each place, every entity's location or NOWHERE
    origins: dict[int, int] = field(default_factory=dict)  # the row that first states each
    referred: dict[str, dict[int, str]] = field(default_factory=dict)  # for each reference, the id that each names
    # By place, for a position that is elsewhere on some days: its location on each day.
    moves: dict[str, dict[int, Ints]] = field(default_factory=dict)
    listed_in: set[str] = field(default_factory=set)  # the tables that state any

    def locations(self, place: str, entity: Ints, day: Ints) -> Ints:
        at = self.places[place][entity]
        for moved, by_day in self.moves.get(place, {}).items():
            at = np.where(entity == moved, by_day[day], at)
        return at

    def peers(self, reference: str) -> dict[int, list[int]]:
        """For each position that names a row, all those that name the same."""
        members: dict[str, list[int]] = {}
        for entity, name in sorted(self.referred.get(reference, {}).items()):
            members.setdefault(name, []).append(entity)
        return {entity: group for group in members.values() for entity in group}


@dataclass
class Positions:
    """Entities and locations are numbered by their place in `entities` and `locations`."""

    entities: list[str]
    locations: list[str]  # a PTID, or a name where no file gives one
    location_names: list[str]
    rosters: dict[Role, Roster] = field(default_factory=dict)
    companies: set[str] = field(default_factory=set)

    def location_text(self, location: int) -> str:
        if location == NOWHERE:
            return "no location"
        ptid, name = self.locations[location], self.location_names[location]
        return f"{name} ({ptid})" if name and name != ptid else f"PTID {ptid}"

    def first_namings(self) -> dict[int, int]:
        """For each location, the origin of the first position that has it at one of its own ends."""
        ends = ((roster, roster.places[place]) for role, roster in self.rosters.items() for place in role.own_places)
        named = ((origin, int(at[entity])) for roster, at in ends for entity, origin in roster.origins.items())
        return {location: origin for origin, location in sorted(named, reverse=True)}

    def role_of(self, entity: int, among: Iterable[Role]) -> Role:
        """The first of these roles in which the entity has a position, or else the first."""
        roles = list(among)
        return next((role for role in roles if entity in self.rosters[role].kinds), roles[0])

    def entity_text(self, entity: int, among: Iterable[Role]) -> str:
        """'import 700107', 'TCC T-1'."""
        if self.entities[entity] in self.companies:
            return self.entities[entity]
        role = self.role_of(entity, among)
        kind = self.rosters[role].kinds.get(entity)
        noun = role.called(dict(kind.traits)) if kind and role.called else role.noun
        name = self.entities[entity]
        return name if name.lower().startswith(noun.lower()) else f"{noun} {name}"


def ends_text(places: Mapping[str, str]) -> str:
    if places.keys() == {"source", "sink"}:
        return f"from {places['source']} to {places['sink']}"
    return ", ".join(f"{name} {location}" for name, location in places.items())
