"""A position that is booked the wrong way round, or as another type or category."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from shadow.common.arrays import Ints, distinct, groups
from shadow.diagnose.edits.edit import Edit, Operator, Target
from shadow.diagnose.edits.score import bits
from shadow.diagnose.edits.trial import try_edits
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.generators.suspects import a_few_of
from shadow.market.grain import Grain
from shadow.model.facts import Facts
from shadow.model.positions import NOWHERE
from shadow.model.roles import Kind, Role, Stated
from shadow.model.tables import Trait

_MOST_POSITIONS = 300
_LEAST_PERIODS = 3
_SAMPLE = 12
_ANYWHERE = "1"  # stands for any location, when the role is asked what it allows


def other_kinds(what_if: WhatIf, ids: Ints) -> Iterator[Edit]:
    edits = [
        edit
        for role, entity in in_doubt(what_if, ids)
        for edit, gained in alternatives(what_if.facts, role, entity)
        if not gained
    ]
    by_entity = ids[np.lexsort((what_if.spans(ids)[0], what_if.ids.entity(ids)))]
    for some, trial in try_edits(what_if, edits, among=by_entity[a_few_of(what_if.ids.entity(by_entity), _SAMPLE)]):
        helps = trial.per_edit(bits(trial), len(some)) > 0
        yield from (edit for edit, is_worth_it in zip(some, helps, strict=True) if is_worth_it)


def in_doubt(what_if: WhatIf, ids: Ints) -> list[tuple[Role, int]]:
    """The positions that differ in a few periods at least, or in most of those that they have. The worst come first."""
    moments = distinct(what_if.ids.moment(ids)) // len(Grain)
    counts = {entity: len(rows) for entity, rows in groups(what_if.calendar.entity_of(moments))}
    found = (
        e
        for e in sorted(counts, key=lambda e: -counts[e])
        if counts[e] >= _LEAST_PERIODS or 2 * counts[e] >= live_periods(what_if, e)
    )
    rosters = what_if.facts.positions.rosters.items()
    return [(role, entity) for entity in found for role, roster in rosters if entity in roster.kinds and role.places][
        :_MOST_POSITIONS
    ]


def live_periods(what_if: WhatIf, entity: int) -> int:
    """In how many hours, or else days, the bill has an amount for it."""
    counts = dict.fromkeys(Grain, 0)
    for tieout in (tieout for tieout in what_if.comparison.tieouts if len(tieout.keys)):
        billed = tieout.billed[:, what_if.calendar.rows_of(tieout.keys, entity)]
        counts[tieout.grain] = max(counts[tieout.grain], int(billed.any(axis=0).sum()))
    return counts[Grain.HOUR] or max(counts.values())


def places_of(facts: Facts, role: Role, entity: int) -> dict[str, str]:
    """PTIDs, and a blank where it has none."""
    places, ptids = facts.positions.rosters[role].places, facts.positions.locations
    return {name: "" if at[entity] == NOWHERE else ptids[at[entity]] for name, at in places.items()}


def is_allowed(role: Role, kind: Kind, places: Mapping[str, str]) -> bool:
    return Kind(kind.traits) in role.kinds and role.refuse(Stated(dict(kind.traits), places)) is None


def _is_plausible(role: Role, kind: Kind, places: Mapping[str, str]) -> bool:
    return is_allowed(role, kind, places) and not role.is_odd(Stated(dict(kind.traits), places))


def may_move(role: Role, kind: Kind, places: Mapping[str, str], place: str) -> bool:
    return bool(places[place]) and is_allowed(role, kind, {**places, place: _ANYWHERE})


def _reversed(
    role: Role, traits: list[Trait], words: Mapping[str, str], ours: Mapping[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The traits and the places of the same position in the other direction, such as an import as an export."""
    turned, ends = dict(words), dict(ours)
    for trait in traits:
        opposite = {**trait.opposites, **{other: word for word, other in trait.opposites.items()}}
        turned[trait.name] = opposite.get(words[trait.name], words[trait.name])
    for place in (place for place in role.own_places.values() if place.opposite):
        ends[place.name], ends[place.opposite] = ours[place.opposite], ours[place.name]
    return turned, ends


def alternatives(facts: Facts, role: Role, entity: int) -> Iterator[tuple[Edit, str]]:
    """Each with the end that it gains, if any. That end is still where it was."""
    own, ours = facts.positions.rosters[role].kinds[entity], places_of(facts, role, entity)
    traits, words = [trait for trait in role.traits.values() if isinstance(trait, Trait)], dict(own.traits)

    def restated(name: str, cost: int, kind: Kind, places: Mapping[str, str]) -> Edit:
        target = Target(name, role=role, cost=cost)
        return Edit(
            target, Operator.RESTATE, entity, facts.calendar.start, facts.calendar.end, kind=kind, places=places
        )

    turned, ends = _reversed(role, traits, words, ours)
    for cost, kind in enumerate(dict.fromkeys((role.kind(turned, own.given), own))):
        if (kind, ends) != (own, ours) and _is_plausible(role, kind, ends):
            yield restated("direction", cost - 1, kind, ends), ""
    required = [trait for trait in traits if trait.is_required and len(trait.words) > 2 * len(trait.opposites)]
    droppable = [place for place in role.own_places.values() if place.blank_is]
    for others in product(*(trait.folded for trait in required)):
        changed = {trait: word for trait, word in zip(required, others, strict=True) if words[trait.name] != word}
        kind = role.kind(words | {trait.name: word for trait, word in changed.items()}, own.given)
        options = [ours, *(ours | {place.name: place.blank_is} for place in droppable)]
        places = next((some for some in options if _is_plausible(role, kind, some)), None)
        if changed and places is not None:
            empty = (place.name for place in droppable if ours[place.name] == place.blank_is)
            gained = (
                name for name in empty if may_move(role, kind, places, name) and not may_move(role, own, ours, name)
            )
            yield restated(next(iter(changed)).header, len(changed), kind, places), next(gained, "")
