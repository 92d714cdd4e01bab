"""A position that is booked the wrong way round, or as another type or category."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product

from shadow.diagnose.finding import SlipWords
from shadow.diagnose.slips.books import Books, Correction
from shadow.diagnose.slips.suspects import Suspect
from shadow.model.facts import Facts
from shadow.model.roles import Kind, Role, Stated
from shadow.model.tables import Place, Trait

DIRECTION, PLACE, TRAIT = 1, 2, 3  # ranks
_ANYWHERE = "1"  # stands for any location, when the role is asked what it allows


def own_places(role: Role) -> list[Place]:
    return list({place.name: place for table in role.own_tables for place in table.columns_of(Place)}.values())


def _traits(role: Role) -> list[Trait]:
    return [trait for trait in role.traits.values() if isinstance(trait, Trait)]


def _is_allowed(role: Role, kind: Kind, places: Mapping[str, str]) -> bool:
    return Kind(kind.traits) in role.kinds and role.refuse(Stated(dict(kind.traits), places)) is None


def reversals(suspect: Suspect) -> Iterator[Correction]:
    """Its ends change places, and so do words such as import and export. Or only one of the two."""
    if not suspect.is_mostly_wrong:
        return
    role, traits, places = suspect.role, dict(suspect.kind.traits), dict(suspect.places)
    for trait in _traits(role):
        opposite = {**trait.opposites, **{other: word for word, other in trait.opposites.items()}}
        traits[trait.name] = opposite.get(traits[trait.name], traits[trait.name])
    for place in (place for place in own_places(role) if place.opposite):
        places[place.name], places[place.opposite] = places[place.opposite], places[place.name]
    turned = role.kind(traits, suspect.kind.given)
    for rank, kind in enumerate(dict.fromkeys((turned, suspect.kind))):
        if (kind, places) != (suspect.kind, suspect.places) and _is_allowed(role, kind, places):
            yield restated(suspect, "direction", DIRECTION + rank, kind, places)


def other_kinds(suspect: Suspect) -> Iterator[Correction]:
    """With its ends as they are, or less one that the other kind does not have."""
    if suspect.is_mostly_wrong or suspect.is_scattered:
        for name, rank, kind, places, gained in _alternatives(suspect):
            if not gained and (suspect.is_mostly_wrong or places == suspect.places):
                yield restated(suspect, name, rank, kind, places)


def kinds_with_a_new_end(suspect: Suspect) -> Iterator[tuple[Correction, Place]]:
    """That end is still where it was. The search for locations moves it."""
    if suspect.is_mostly_wrong:
        for name, rank, kind, places, gained in _alternatives(suspect):
            if gained:
                yield restated(suspect, name, rank, kind, places), gained


def _alternatives(suspect: Suspect) -> Iterator[tuple[str, int, Kind, dict[str, str], Place | None]]:
    role, ours = suspect.role, dict(suspect.kind.traits)
    required = [trait for trait in _traits(role) if trait.is_required and len(trait.words) > 2 * len(trait.opposites)]
    droppable = [place for place in own_places(role) if place.blank_is]
    for words in product(*(trait.folded for trait in required)):
        changed = [trait for trait, word in zip(required, words, strict=True) if ours[trait.name] != word]
        kind = role.kind(ours | {t.name: word for t, word in zip(required, words, strict=True)}, suspect.kind.given)
        options = [suspect.places, *(suspect.places | {place.name: place.blank_is} for place in droppable)]
        places = next((some for some in options if _is_allowed(role, kind, some)), None)
        if changed and places is not None:
            empty = (place for place in droppable if suspect.places[place.name] == place.blank_is)
            gained = next(
                (place for place in empty if _may_move(role, kind, places, place) and not may_move(suspect, place)),
                None,
            )
            yield changed[0].header, TRAIT + len(changed), kind, places, gained


def _may_move(role: Role, kind: Kind, places: Mapping[str, str], place: Place) -> bool:
    return _is_allowed(role, kind, {**places, place.name: _ANYWHERE})


def may_move(suspect: Suspect, place: Place) -> bool:
    return bool(suspect.places[place.name]) and _may_move(suspect.role, suspect.kind, suspect.places, place)


def restated(suspect: Suspect, name: str, rank: int, kind: Kind, places: Mapping[str, str]) -> Correction:
    role, entity = suspect.role, suspect.entity
    return Correction(
        name,
        rank,
        role,
        (entity,),
        lambda books: books.restate(role, entity, kind, places),
        partial(_words, suspect, name),
        whose=entity,
    )


def with_its_end_at(correction: Correction, place: Place, location: str) -> Correction:
    def edit(books: Books) -> None:
        correction.edit(books)
        books.move(correction.role, place.name, correction.entities, location)

    return replace(correction, edit=edit)


def _words(suspect: Suspect, name: str, facts: Facts) -> SlipWords:
    role, entity, booked = suspect.role, suspect.entity, suspect.comparison.facts
    ours, theirs = _described(booked, role, entity), _described(facts, role, entity)
    who = booked.positions.entities[entity]
    who = who if who.lower().startswith(role.noun.lower()) else f"{role.noun} {who}"
    how = "the other way round, " if name == "direction" else ""
    remedy = f"Check the {role.noun}'s confirmation. If the bill is right, correct it there and run again."
    return SlipWords(
        f"{who} {how}as {theirs}", ours, theirs, suspect.roster.origins[entity], f"has it as {ours}", remedy
    )


def _described(facts: Facts, role: Role, entity: int) -> str:
    """'LBMP Import from PJM (61847)', 'supply at WEST (61752)'."""
    positions = facts.positions
    roster, places = positions.rosters[role], own_places(role)
    traits = dict(roster.kinds[entity].traits)
    words = [trait.words[trait.folded.index(traits[trait.name])] for trait in _traits(role) if trait.is_required]
    leads = {place.name: "from" for place in places if place.opposite} | {p.opposite: "to" for p in places}
    for place in places:
        at = int(roster.places[place.name][entity])
        if positions.locations[at] != place.blank_is:
            words.append(f"{leads.get(place.name, 'at')} {positions.location_text(at)}")
    return " ".join(words if traits else ["one", *words])
