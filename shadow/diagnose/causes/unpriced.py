"""A position's location that no price file has may be mistyped: then another location gives its billed lines."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from shadow.common.arrays import Ints, Mask, joined
from shadow.common.problems import Problem, first_few
from shadow.compare.comparison import Comparison
from shadow.compare.tieout import UNCHECKED
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.books import edited, with_prices
from shadow.diagnose.edits.edit import Edit, Operator
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.generators.places import days_of, price_sets, targets_at
from shadow.model.facts import Facts
from shadow.model.positions import REFERENCE
from shadow.model.roles import Role

_MOST_POSITIONS = 5
_LEAST_AMOUNTS = 5


def notices(comparison: Comparison) -> Iterator[Problem]:
    facts, calendar, read = comparison.facts, comparison.calendar, comparison.facts.read_prices
    for role, place, entity in islice(_unpriced_ends(comparison), _MOST_POSITIONS):
        what_if = WhatIf(comparison)
        target, ids = next(targets_at(what_if, role, place, []), None), _unchecked(comparison, entity)
        if target is None or read is None or not len(ids):
            continue
        day = int(np.bincount(days := days_of(what_if, ids)).argmax())
        ids = ids[
            (days == day) & np.isin(comparison.ids.tieout(ids), [t.number for t in what_if.tieouts_reading(target)])
        ]
        what_if = what_if.under(comparison.engine.on(with_prices(facts, read(price_sets([target]), None, [day]))))
        positions, count = what_if.facts.positions, len(what_if.facts.positions.locations)
        # A line with no prices is not worked out at all, so start from a location that has them.
        anywhere = positions.locations[int(_has_prices(what_if.facts).argmax())]
        moved = Edit(target, Operator.MOVE, entity, calendar.start, calendar.end, location=anywhere)
        what_if = what_if.under(edited(what_if.engine, [moved]))
        batch = Batch.of(target, Operator.MOVE, np.full(count, entity), calendar.start, calendar.end)
        batch = replace(batch, amount=np.arange(count)).on(np.repeat(np.arange(count), len(ids)), np.tile(ids, count))
        lines = comparison.line_sets(batch.line_set)
        is_off = (
            np.abs(lines.billed - what_if.settle(batch.line_set, batch.edited)) > comparison.tolerance[lines.tieout]
        )
        fits = np.flatnonzero(np.bincount(batch.edit, (is_off & lines.on_bill).any(axis=1), count) == 0)
        if len(fits) and len(np.unique(lines.billed)) > _LEAST_AMOUNTS:
            roster = positions.rosters[role]
            cause = (
                f"No price file has {positions.location_text(roster.places[place][entity])}, the {target.name} of "
                f"{positions.entity_text(entity, [role])}. Its lines of {calendar.iso_dates[day]} are those of "
                f"{first_few(map(positions.location_text, fits.tolist()), most=3)}."
            )
            yield Problem(
                cause,
                "If the location is mistyped, correct it in your table.",
                *facts.origins.locate(roster.origins[entity]),
            )


def _unpriced_ends(comparison: Comparison) -> Iterator[tuple[Role, str, int]]:
    if not comparison.line_counts["unchecked"]:
        return
    facts = comparison.facts
    has_prices = _has_prices(facts)
    for role, roster in facts.positions.rosters.items():
        for place in role.own_places:
            at = roster.places[place]
            yield from ((role, place, e) for e in roster.kinds if at[e] > REFERENCE and not has_prices[at[e]])


def _has_prices(facts: Facts) -> Mask:
    return np.logical_or.reduce([(grid.gap == 0).any(axis=1) for grid in facts.prices.values()])


def _unchecked(comparison: Comparison, entity: int) -> Ints:
    ids = []
    for tieout in (tieout for tieout in comparison.tieouts if len(tieout.keys)):
        rows = comparison.calendar.rows_of(tieout.keys, entity)
        is_unchecked = ((tieout.status[:, rows] == UNCHECKED) & tieout.on_bill[:, rows]).any(axis=0)
        ids.append(comparison.ids.of(tieout.number, tieout.keys[rows][is_unchecked]))
    return joined(ids)
