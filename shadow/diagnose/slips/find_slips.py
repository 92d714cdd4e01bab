"""Find the slips: other ids first, then whole files, and then single positions. Each stage works under those before."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shadow.common.arrays import distinct, joined
from shadow.compare.comparison import Comparison
from shadow.diagnose.slips import kinds, other_ids, places
from shadow.diagnose.slips.books import Correction, corrected, with_prices
from shadow.diagnose.slips.columns import Scale, Swap, column_slips
from shadow.diagnose.slips.excerpt import Excerpt, Score, every_day
from shadow.diagnose.slips.suspects import LEAST_HOURS, Suspect, find_suspects
from shadow.model.facts import Facts, PricesRead
from shadow.rules.engine.engine import Engine

MOST_POSITIONS = 300  # that are tried one by one
_TRIED_FOR_A_FILE = 12


@dataclass
class Slips:
    comparison: Comparison  # with all of them corrected
    found: list[list[Correction]] = field(default_factory=list)  # each with its rivals, which fit as well

    def take(self, found: Sequence[list[Correction]], facts: Facts | None = None) -> bool:
        if found:
            self.found += found
            facts = corrected(facts or self.comparison.facts, [rivals[0] for rivals in found])
            self.comparison = Comparison(Engine(self.comparison.engine.book, facts), self.comparison.bill)
        return bool(found)


def find_slips(comparison: Comparison) -> Slips:
    slips = _in_stages(comparison)
    return _with_lines(comparison, slips) if slips.found else slips


def _in_stages(comparison: Comparison) -> Slips:
    slips = Slips(comparison)
    slips.take(_other_ids(comparison))
    suspects = find_suspects(slips.comparison)
    columns = _column_slips(suspects)
    if slips.take(_of_whole_files(slips.comparison, suspects, columns)):
        suspects = find_suspects(slips.comparison)
        columns = _column_slips(suspects)
    suspects = suspects[:MOST_POSITIONS]
    if not suspects:
        return slips
    plain = [c for suspect in suspects for c in (*kinds.reversals(suspect), *kinds.other_kinds(suspect))]
    plain += [
        slip.of([s.entity]) for s in suspects for slip in columns if slip.reach.role is s.role and slip.may_explain(s)
    ]
    judged = _judge(slips.comparison, suspects, _screen(slips.comparison, suspects, plain))
    # Other locations' prices are read only for the positions that are still in doubt.
    settled = {
        entity
        for correction, score in judged.items()
        if score.stuck == 0 and score.hours_mended == score.hours_wrong
        for entity in correction.entities
    }
    moves, facts = places.other_locations(slips.comparison, [s for s in suspects if s.entity not in settled])
    judged |= _judge(slips.comparison, suspects, moves, facts)
    slips.take(_best(judged), facts)
    return slips


def _with_lines(booked: Comparison, slips: Slips) -> Slips:
    """A finding needs a line of its own. A slip whose every line is left with a cent of rounding has none."""
    mended = set(booked.ids.entity(np.setdiff1d(booked.mismatched(), slips.comparison.mismatched())).tolist())
    kept = [rivals for rivals in slips.found if not mended.isdisjoint(rivals[0].entities)]
    if len(kept) == len(slips.found):
        return slips
    positions, again = slips.comparison.facts.positions, Slips(booked)
    again.take(
        kept,
        with_prices(
            booked.facts, PricesRead(positions.locations, positions.location_names, slips.comparison.facts.prices)
        ),
    )
    return again


def _other_ids(comparison: Comparison) -> list[list[Correction]]:
    found = []
    for role, numbers in other_ids.pairs(comparison).items():
        excerpt = Excerpt(comparison, every_day(comparison, sorted([*numbers, *numbers.values()])))
        scores = excerpt.scores(other_ids.corrections(comparison, role, numbers))
        # The lines that the bill lacked are mended by any other id, so they prove nothing.
        kept = {
            ours: theirs
            for (ours, theirs), s in zip(numbers.items(), scores, strict=True)
            if s.mended >= 7 * (s.stuck + s.broken) and s.mended
        }
        found += [[correction] for correction in other_ids.corrections(comparison, role, kept)]
    return found


def _column_slips(suspects: Sequence[Suspect]) -> list[Scale | Swap]:
    roles = dict.fromkeys(suspect.role for suspect in suspects if suspect.is_mostly_wrong or suspect.is_scattered)
    return [slip for role in roles for slip in column_slips(suspects[0].comparison.facts, role)]


def _of_whole_files(
    comparison: Comparison, suspects: Sequence[Suspect], columns: Sequence[Scale | Swap]
) -> list[list[Correction]]:
    judged: dict[Correction, Score] = {}
    for slip in columns:
        own = [suspect for suspect in suspects if suspect.role is slip.reach.role and slip.may_explain(suspect)]
        own = own[:: 1 + len(own) // _TRIED_FOR_A_FILE]
        if len(own) < 2:
            continue
        everyone = sorted(slip.reach.first_lines)
        excerpt = Excerpt(comparison, distinct(joined([suspect.sample for suspect in own])))
        if excerpt.scores([slip.of(everyone)])[0].is_promising:
            correction = slip.of(everyone)
            (score,) = Excerpt(comparison, every_day(comparison, everyone)).scores([correction])
            if score.clears_nearly_all(LEAST_HOURS):
                judged[correction] = score
    return _best(judged)


def _screen(comparison: Comparison, suspects: Sequence[Suspect], corrections: Sequence[Correction]) -> list[Correction]:
    """On a day or two of each position."""
    entities = {entity for correction in corrections for entity in correction.entities}
    if not entities:
        return []
    excerpt = Excerpt(comparison, distinct(joined([s.sample for s in suspects if s.entity in entities])))
    return [correction for correction, score in excerpt.scores_in_turn(corrections).items() if score.is_promising]


def _judge(
    comparison: Comparison, suspects: Sequence[Suspect], corrections: Sequence[Correction], facts: Facts | None = None
) -> dict[Correction, Score]:
    """Those that hold over the whole period."""
    if not corrections:
        return {}
    least = {suspect.entity: suspect.least_hours for suspect in suspects}
    entities = np.unique([entity for correction in corrections for entity in correction.entities]).tolist()
    scores = Excerpt(comparison, every_day(comparison, entities), facts).scores_in_turn(corrections)
    return {c: score for c, score in scores.items() if score.clears_nearly_all(least.get(c.entities[0], LEAST_HOURS))}


def _best(judged: dict[Correction, Score]) -> list[list[Correction]]:
    """The one that mends most with the fewest changes. Those that are as good and as plain are its rivals."""

    def merit(correction: Correction) -> tuple[int, int]:
        return judged[correction].added - judged[correction].mended, correction.rank

    found: list[list[Correction]] = []
    taken: set[int] = set()
    for best in sorted(judged, key=merit):
        if taken.isdisjoint(best.entities):
            taken.update(best.entities)
            rivals = [
                c for c in judged if (c.entities, c.whose) == (best.entities, best.whose) and merit(c) == merit(best)
            ]
            found.append([equal for correction in rivals for equal in (correction, *correction.equals)])
    return found
