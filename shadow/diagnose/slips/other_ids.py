"""A position that the bill lacks, and that equals one which we lack."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from shadow.common.arrays import Array, Mask, find, groups
from shadow.common.quoting import toml_value
from shadow.compare.comparison import Comparison
from shadow.diagnose.finding import SlipWords
from shadow.diagnose.slips.books import Books, Correction
from shadow.model.facts import Facts
from shadow.model.roles import Role

_ALIKE = 8  # an amount that so many positions have in one hour tells nothing


def pairs(comparison: Comparison) -> dict[Role, dict[int, int]]:
    """For each of our positions with no line on the bill, the billed id that shares most amounts with it."""
    facts = comparison.facts
    is_ours, is_billed = np.zeros((2, facts.entity_count), bool)
    for roster in facts.positions.rosters.values():
        is_ours[list(roster.kinds)] = True
    edges = np.arange(facts.entity_count + 1) * comparison.calendar.hours
    for keys in {id(lines.keys): lines.keys for lines in comparison.bill.codes.values()}.values():
        is_billed |= np.diff(np.searchsorted(keys, edges)) > 0
    is_billed_alone = is_billed & ~is_ours & ~np.isin(facts.positions.entities, list(facts.positions.companies))
    found: dict[Role, dict[int, int]] = {}
    if is_billed_alone.any() and (is_ours & ~is_billed).any():
        taken: set[int] = set()
        for (ours, theirs), _ in Counter(
            _shared_amounts(comparison, is_ours & ~is_billed, is_billed_alone)
        ).most_common():
            if taken.isdisjoint((ours, theirs)):
                taken |= {ours, theirs}
                found.setdefault(facts.positions.role_of(ours, facts.positions.rosters), {})[ours] = theirs
    return found


def _shared_amounts(comparison: Comparison, ours: Mask, theirs: Mask) -> Iterator[tuple[int, int]]:
    for tieout in comparison.tieouts:
        entity, time = comparison.calendar.unkey(tieout.keys)
        for column in tieout.codes:
            our_rows = np.flatnonzero(ours[entity] & (tieout.expected[column] != 0))
            our_rows = np.concatenate(
                [our_rows[:0], *(our_rows[some[:: 1 + len(some) // 20]] for _, some in groups(entity[our_rows]))]
            )
            their_rows = np.flatnonzero(theirs[entity] & (tieout.billed[column] != 0))
            marks = _marks(tieout.billed[column, their_rows], time[their_rows])
            order = np.argsort(marks)
            wanted = _marks(tieout.expected[column, our_rows], time[our_rows])
            first, found = find(marks[order], wanted)
            stop = np.searchsorted(marks[order], wanted, "right")
            for row, start, end in zip(
                our_rows[found].tolist(), first[found].tolist(), stop[found].tolist(), strict=True
            ):
                if end - start <= _ALIKE:
                    yield from ((int(entity[row]), other) for other in entity[their_rows[order[start:end]]].tolist())


def _marks(amounts: Array, time: Array) -> Array:
    return amounts // 100 * 20_011 + time


def corrections(comparison: Comparison, role: Role, numbers: dict[int, int]) -> list[Correction]:
    """They are made in one edit, which the first of them carries."""

    def edit(books: Books) -> None:
        books.renumber(role, numbers)

    return [
        Correction(
            "id",
            1,
            role,
            pair,
            edit if n == 0 else lambda books: None,
            partial(_words, comparison, role, *pair),
            whose=pair[0],
        )
        for n, pair in enumerate(numbers.items())
    ]


def _words(comparison: Comparison, role: Role, entity: int, billed_as: int, corrected: Facts) -> SlipWords:
    positions = comparison.facts.positions
    ours, theirs = positions.entities[entity], positions.entities[billed_as]
    booked = [key for key, value in comparison.settings.ids.items() if value == ours] or [ours]
    toml = "\n".join(["[ids]", *(f"{toml_value(key)} = {toml_value(theirs)}" for key in booked)])
    settles = f"{positions.entity_text(entity, [role])} under the id {theirs}"
    remedy = "Add this finding's line under [ids] in shadow.toml, or correct the id, and run again."
    return SlipWords(settles, ours, theirs, positions.rosters[role].origins[entity], f"has {booked[0]}", remedy, toml)
