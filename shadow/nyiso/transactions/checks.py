"""What only transactions must hold to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from shadow.common.amounts import ratio_text
from shadow.common.problems import Problem
from shadow.market.calendar import HOUR, span_text
from shadow.market.constants import REFERENCE_BUS, is_proxy_bus, is_zone
from shadow.model.facts import Facts
from shadow.model.positions import Roster
from shadow.model.roles import RowsNotice, Stated
from shadow.model.tables import Quantity
from shadow.nyiso.transactions.schedules import EXPORT, IMPORT, INTERNAL, LBMP, SCHEDULES, TUC, WHEEL


def wrong_shape(position: Stated) -> Problem | None:
    """Why a transaction is refused, worded to follow its id."""
    traits, ends = position.traits, (position.places["source"], position.places["sink"])
    at_reference = tuple(end in ("", REFERENCE_BUS) for end in ends)
    lbmp_shapes = (IMPORT, (False, True)), (EXPORT, (True, False))
    if traits["type"] == LBMP and (traits["category"], at_reference) not in lbmp_shapes:
        return Problem(
            "is an LBMP transaction, so it must be an import to, or an export from, the reference bus.",
            f"Give the proxy bus at one end and {REFERENCE_BUS} or a blank at the other, or make its type TUC.",
        )
    if traits["type"] == TUC and not all(ends):
        return Problem("is a TUC transaction with an end left blank.", "Give both ends.")
    if traits["hub"] and (traits["type"], traits["category"]) != (TUC, INTERNAL):
        return Problem(
            "has a hub, but is not an internal bilateral.",
            "Make it type TUC and category Internal, or leave hub blank.",
        )
    if traits["has_right"] and traits["type"] != TUC:
        return Problem("has a gtr_id, but a right relieves only a TUC.", "Leave gtr_id blank.")
    return None


def _odd_end(position: Stated, names: Mapping[str, str]) -> tuple[str, str] | None:
    """NYISO's documents define each category by which of its ends are proxy buses. With what that end is."""
    for end, outside_for in (("source", (IMPORT, WHEEL)), ("sink", (EXPORT, WHEEL))):
        is_outside, ptid = position.traits["category"] in outside_for, position.places[end]
        if is_outside and is_zone(ptid):
            return end, "a zone, and not a proxy bus"
        if not is_outside and is_proxy_bus(ptid, names.get(end, "")):
            return end, "a proxy bus"
    return None


def has_an_odd_end(position: Stated) -> bool:
    return _odd_end(position, {}) is not None


def odd_ends(facts: Facts, roster: Roster) -> Iterator[RowsNotice]:
    positions = facts.positions
    for entity, kind in roster.kinds.items():
        at = {end: int(roster.places[end][entity]) for end in ("source", "sink")}
        stated = Stated(dict(kind.traits), {end: positions.locations[n] for end, n in at.items()})
        if odd := _odd_end(stated, {end: positions.location_names[n] for end, n in at.items()}):
            end, what = odd
            cause = (
                f"{positions.entities[entity]} has the category {stated.traits['category'].title()}, but its {end}, "
                f"{positions.location_text(at[end])}, is {what}."
            )
            yield RowsNotice(np.array([roster.origins[entity]]), Problem(cause, "Check its category and its ends."))


def notices(facts: Facts, roster: Roster) -> Iterator[RowsNotice]:
    yield from odd_ends(facts, roster)
    yield from unbalanced_hubs(facts, roster)


def unbalanced_hubs(facts: Facts, roster: Roster) -> Iterator[RowsNotice]:
    """NYISO requires as many MW out of a hub as into it."""
    legs: dict[int, list[tuple[int, int]]] = {}
    for entity, kind in roster.kinds.items():
        for end, sign in (("sink", 1), ("source", -1)):
            if dict(kind.traits)["hub"] in (end, "both"):
                legs.setdefault(int(roster.places[end][entity]), []).append((entity, sign))
    for location, members in sorted(legs.items()):
        day_ahead = _imbalance(facts, location, members, "dam_sched_mw", "day-ahead")
        if notice := day_ahead or _imbalance(facts, location, members, "rt_profile_mw", "real-time"):
            yield notice


def _imbalance(facts: Facts, location: int, legs: list[tuple[int, int]], name: str, market: str) -> RowsNotice | None:
    schedules, calendar = facts.keyed[SCHEDULES.name], facts.calendar
    if name not in schedules.columns:
        return None
    net, origin = np.zeros(calendar.hours, np.int64), np.zeros(calendar.hours, np.int64)
    for entity, sign in legs:
        rows = calendar.rows_of(schedules.keys, entity)
        hours = schedules.keys[rows] % calendar.hours
        net[hours] += sign * np.maximum(schedules.columns[name][rows], 0)  # a blank adds nothing
        origin[hours] = schedules.origin_of(name)[rows]
    off = np.flatnonzero(net)
    if not len(off):
        return None
    start, mw = calendar.hour_start(off[0]), ratio_text(abs(int(net[off[0]])), SCHEDULES.find(name, Quantity).scale)
    cause = (
        f"The hub at {facts.positions.location_text(location)} is out of balance: its {market} MW in and out "
        f"differ by {mw} {span_text(start, start + HOUR)}."
    )
    return RowsNotice(origin[off], Problem(cause, "Check that every leg of the hub is in the schedules."))
