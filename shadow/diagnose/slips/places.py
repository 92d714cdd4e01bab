"""One end of a position at another location: any in the price files, for the whole period or from a day on.

1. Read every location's prices for a day or two, and try each on a few line sets.
2. Read the whole period for those that fit, and try them on all the position's line sets.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

import numpy as np

from shadow.common.arrays import Ints, Mask, distinct, groups, joined
from shadow.common.exact import Exact
from shadow.compare.comparison import Comparison, LineSets
from shadow.diagnose.finding import SlipWords
from shadow.diagnose.slips import kinds
from shadow.diagnose.slips.books import Correction, with_prices
from shadow.diagnose.slips.excerpt import Excerpt, every_day, what_differs
from shadow.diagnose.slips.suspects import LEAST_HOURS, Suspect
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.calendar import day_text
from shadow.market.grain import Grain
from shadow.market.price_sets import PriceSet
from shadow.model.determinants import Determinant
from shadow.model.facts import Facts
from shadow.model.rows import Rows
from shadow.model.sources.market_wide import Price
from shadow.model.tables import Place

_MOST_POSITIONS = 40
_MOST_DAYS = 3
_SCREENED_ON = 10
_BEYOND_A_PRICE = 12  # hours: a wrong price at a busy location hardly lasts so long
_FINALISTS = 3
_AT_ONCE = 60_000  # line sets


@dataclass(eq=False)
class _End:
    """A place of a suspect's that may be elsewhere, perhaps once the position is of another kind."""

    suspect: Suspect
    place: Place
    restated: Correction | None = None
    ptids: list[str] = field(default_factory=list)  # where it may still be


def other_locations(comparison: Comparison, suspects: Sequence[Suspect]) -> tuple[list[Correction], Facts]:
    """The corrections worth judging, and facts that have the prices for them."""
    facts = comparison.facts
    ends = list(_ends_in_doubt(comparison, suspects))
    if not ends or facts.read_prices is None:
        return [], facts
    days = _days_to_survey(ends)
    sets = _price_sets(comparison, ends)
    surveyed = with_prices(facts, facts.read_prices(sets, None, sorted(days)))
    entities = sorted({end.suspect.entity for end in ends})
    sample = comparison.calendar.key(np.repeat(entities, len(days)), np.tile(sorted(days), len(entities)))
    for end, trying in _each_as_restated(Excerpt(comparison, sample, surveyed), ends):
        end.ptids = _screen(trying, end)
    ends = [end for end in ends if end.ptids]
    if not ends:
        return [], facts
    facts = with_prices(facts, facts.read_prices(sets, {ptid for end in ends for ptid in end.ptids}, None))
    whole = Excerpt(comparison, every_day(comparison, sorted({end.suspect.entity for end in ends})), facts)
    tried = len(surveyed.positions.locations)
    return [c for end, trying in _each_as_restated(whole, ends) for c in _finalists(trying, end, tried)], facts


def _ends_in_doubt(comparison: Comparison, suspects: Sequence[Suspect]) -> Iterator[_End]:
    """An hour in which several positions differ in their dollars alone is more likely a price."""
    hours = {s: distinct(s.in_dollars_only.time[(s.in_dollars_only.grain == Grain.HOUR)]) for s in suspects}
    sharing = np.bincount(joined(list(hours.values())), minlength=comparison.calendar.hours)
    for suspect in suspects[:_MOST_POSITIONS]:
        own, role = hours[suspect], suspect.role
        is_throughout = suspect.is_mostly_wrong and 2 * len(suspect.in_dollars_only) >= len(suspect.wrong)
        is_daily = (suspect.in_dollars_only.grain > Grain.HOUR).any() and (suspect.wrong.grain > Grain.HOUR).all()
        is_alone = np.count_nonzero(sharing[own] == 1) >= LEAST_HOURS and 2 * len(own) >= len(suspect.moments)
        if is_throughout or is_daily or is_alone or len(own) >= _BEYOND_A_PRICE:
            places = {place.name: place for table in role.tables for place in table.columns_of(Place)}
            read = {about.source.place for about, _ in WhatIf(comparison).readers(suspect.in_dollars_only.ids)}
            yield from (
                _End(suspect, place)
                for name, place in places.items()
                if name in read and kinds.may_move(suspect, place)
            )
        yield from (_End(suspect, place, restated) for restated, place in kinds.kinds_with_a_new_end(suspect))


def _price_sets(comparison: Comparison, ends: Sequence[_End]) -> set[PriceSet]:
    """Those that are read at these ends. A TCC needs no RTD prices, which are most of the files."""
    needs = comparison.engine.book.prices_needed(comparison.calendar.dates)
    places = {(end.suspect.role, end.place.name) for end in ends}
    is_restated = any(end.restated for end in ends)
    return {prices for prices, read_at in needs.items() if is_restated or not places.isdisjoint(read_at)}


def _days_to_survey(ends: Sequence[_End]) -> set[int]:
    days: set[int] = set()
    for end in ends:
        worst = end.suspect.worst_days(None if end.restated else end.suspect.in_dollars_only).tolist()
        if days.isdisjoint(worst) and len(days) < _MOST_DAYS:
            days.add(worst[0])
    return days


def _each_as_restated(excerpt: Excerpt, ends: Sequence[_End]) -> Iterator[tuple[_End, _Trying]]:
    """The ends of different positions share a comparison."""
    rounds: dict[int, list[_End]] = {}
    restatements: dict[int, int] = {}
    for end in ends:
        if end.restated:
            restatements[end.suspect.entity] = restatements.get(end.suspect.entity, 0) + 1
        rounds.setdefault(restatements[end.suspect.entity] if end.restated else 0, []).append(end)
    for together in rounds.values():
        trying = _Trying(excerpt.under([end.restated for end in together if end.restated]))
        yield from ((end, trying) for end in together)


class _Trying:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.wrong = what_differs(comparison)
        self._what_if = WhatIf(comparison)
        self._energy = np.zeros(comparison.tolerance.shape, bool)  # it is the same everywhere, but for rounding
        for tieout in comparison.tieouts:
            parts = [column.part for column in tieout.family.columns]
            if "energy" in parts and any(n in tieout.codes for n in tieout.family.parts if parts[n] != "energy"):
                self._energy[tieout.number, : len(parts)] = [part in ("energy", "total") for part in parts]

    def reading(self, end: _End, ids: Ints) -> LineSets:
        reads = np.zeros(len(ids), bool)
        for determinant, rows in self._what_if.readers(ids):
            reads[rows.tag] |= _is_at(determinant, end)
        return self.comparison.line_sets(ids[reads])

    def all_of(self, entity: int) -> Ints:
        """Those that are compared and hold its dollars, or their parts."""
        ids, calendar = [], self.comparison.calendar
        for tieout in self.comparison.tieouts:
            rows = (calendar.entity_of(tieout.keys) == entity) & tieout.ours & tieout.status.any(axis=0)
            ids.append(
                self.comparison.ids.of(
                    tieout.number, tieout.keys[rows & tieout.counted.any(axis=0) if tieout.grain > Grain.HOUR else rows]
                )
            )
        return joined(ids)

    def misses(self, end: _End, line_sets: LineSets, locations: Ints) -> Ints:
        """Locations by line sets: 0 where it fits, 1 where all but energy does, and otherwise 2."""
        found = []
        for some in np.array_split(locations, 1 + len(locations) * len(line_sets) // _AT_ONCE):
            at, tiled = np.repeat(some, len(line_sets)), line_sets[np.tile(np.arange(len(line_sets)), len(some))]

            def read(rows: Rows, determinant: Determinant, at: Ints = at) -> Exact:
                if isinstance(determinant.source, Price) and _is_at(determinant, end):
                    return determinant.source.value_at(rows, at[rows.tag])
                return rows.value(determinant)

            apart = np.abs(tiled.billed - self._what_if.settle(tiled.ids, read))
            is_off: Mask = (apart > self.comparison.tolerance[tiled.tieout]) & tiled.checked
            misses = is_off.any(axis=1).astype(int) + (is_off & ~self._energy[tiled.tieout]).any(axis=1)
            found.append(misses.reshape(len(some), len(line_sets)))
        return np.concatenate(found)


def _is_at(determinant: Determinant, end: _End) -> bool:
    source = determinant.source
    return isinstance(source, Price) and source.role is end.suspect.role and source.place == end.place.name


def _screen(trying: _Trying, end: _End) -> list[str]:
    wrong = trying.wrong[(trying.wrong.entity == end.suspect.entity) & trying.wrong.ours]
    line_sets = trying.reading(end, wrong.ids)
    if not len(line_sets):
        return [end.suspect.places[end.place.name]] if end.restated else []
    line_sets = line_sets[np.unique(np.linspace(0, len(line_sets) - 1, _SCREENED_ON).astype(int))]
    ptids = trying.comparison.facts.positions.locations
    fits = (trying.misses(end, line_sets, np.arange(len(ptids))) < 2).sum(axis=1)
    return [ptids[n] for n in np.flatnonzero(fits >= max(fits.max() - 1, len(line_sets) / 2)).tolist()]


def _finalists(trying: _Trying, end: _End, tried: int) -> Iterator[Correction]:
    """Locations that fit the very same line sets are one finalist, and its equals."""
    comparison = trying.comparison
    line_sets = trying.reading(end, trying.all_of(end.suspect.entity))
    ptids = comparison.facts.positions.locations
    locations = np.array([ptids.index(ptid) for ptid in end.ptids])
    some = line_sets[np.unique(np.linspace(0, len(line_sets) - 1, 200).astype(int))] if len(line_sets) else line_sets
    if len(locations) > _FINALISTS and len(some):
        was_wrong = np.isin(some.ids, trying.wrong.ids)
        fits = (trying.misses(end, some, locations) < 2)[:, was_wrong].sum(axis=1)
        locations = locations[fits >= fits.max() - 1]
    if not len(line_sets):
        return
    misses = trying.misses(end, line_sets, locations)
    gains = np.isin(line_sets.ids, trying.wrong.ids).astype(int) - (misses == 2)
    by_day = np.zeros((len(locations), comparison.calendar.days), np.int64)
    for day, members in groups(comparison.day_of(line_sets)):
        by_day[:, day] = gains[:, members].sum(axis=1)
    from_then = np.cumsum(by_day[:, ::-1], axis=1)[:, ::-1]
    alike: dict[tuple[int, int, int], list[Correction]] = {}
    for n, location in enumerate(locations.tolist()):
        best = np.flatnonzero(from_then[n] == from_then[n].max())
        first_day = 0 if best[0] == 0 or end.restated else int(best[-1])
        inexact = int((misses[n] == 1).sum())
        key = -int(from_then[n, first_day]), first_day, inexact
        alike.setdefault(key, []).append(replace(_moved(end, ptids[location], first_day), tried=tried))
    for key in sorted(alike)[:_FINALISTS]:
        first, *others = alike[key]
        if key == min(other for other in alike if other[:2] == key[:2]):  # where energy tells them apart, it decides
            yield replace(first, equals=others)


def _moved(end: _End, ptid: str, first_day: int) -> Correction:
    suspect, place = end.suspect, end.place
    if end.restated:
        return kinds.with_its_end_at(end.restated, place, ptid)
    role, entities, ours = suspect.role, (suspect.entity,), suspect.places[place.name]
    holders: Sequence[int] = entities
    if place.name not in {own.name for own in kinds.own_places(role)}:  # it is that of something that they share
        holders = suspect.comparison.facts.peers[suspect.entity]
    are_numbers = ours.isdigit() and ptid.isdigit()
    return Correction(
        place.header,
        kinds.PLACE + bool(first_day),
        role,
        tuple(holders),
        lambda books: books.move(role, place.name, holders, ptid, first_day),
        partial(_words, end, ptid, first_day),
        Fraction(int(ours) if are_numbers else 0),
        Fraction(int(ptid) if are_numbers else 1),
        suspect.entity,
        first_day,
    )


def _words(end: _End, ptid: str, first_day: int, facts: Facts) -> SlipWords:
    suspect, place, positions = end.suspect, end.place, facts.positions
    role, entity = suspect.role, suspect.entity
    ours, theirs = (positions.location_text(positions.locations.index(at)) for at in (suspect.places[place.name], ptid))
    who, origin = positions.entity_text(entity, [role]), suspect.roster.origins[entity]
    movable = [own for own in kinds.own_places(role) if kinds.may_move(suspect, own)]
    settles = f"{who} at {theirs}" if len(movable) == 1 else f"{who} with its {place.header} at {theirs}"
    for reference in (r for r in role.references if place in r.table.columns):
        terms = facts.terms[reference.table.name]
        settles = f"the {reference.noun} of {who} with its {place.header} at {theirs}"
        origin = int(terms.origin[np.searchsorted(terms.entity, entity)])
    remedy = f"Check the {role.noun}'s confirmation. If the bill is right, correct its {place.header} and run again."
    if first_day:
        settles += f" from {day_text(facts.calendar.dates[first_day])} on"
        remedy = (
            f"Check whether it was moved that day. If so, correct its {place.header}, "
            "and check the days before and after apart, with --from and --to."
        )
    return SlipWords(settles, ours, theirs, origin, f"has {ours}", remedy)
