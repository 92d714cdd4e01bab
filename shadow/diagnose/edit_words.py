"""How an edit is put, where it is no one value: another place, kind, id, unit or column."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from shadow.common.amounts import fraction_text
from shadow.common.units import MW
from shadow.diagnose.edits.edit import Edit, Operator
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.finding import SlipWords
from shadow.market.calendar import day_text, eastern, period_text
from shadow.market.grain import Grain
from shadow.model.facts import Facts
from shadow.model.roles import Kind, Role
from shadow.model.rows import Rows
from shadow.model.sources.entities import IntervalValue
from shadow.model.tables import Trait

WHOSE = "{whose}"  # for the position, or for all that an edit is found in


def in_words(what_if: WhatIf, edit: Edit, role: Role) -> tuple[SlipWords, Fraction, Fraction]:
    """The edit in words, and the two numbers that findings.json gives as ours and theirs."""
    facts, zero, one = what_if.facts, Fraction(0), Fraction(1)
    match edit.operator:
        case Operator.MOVE:
            return _another_place(facts, edit, role)
        case Operator.RESTATE:
            return _another_kind(facts, edit, role), zero, one
        case Operator.RENAME:
            return _another_id(what_if, edit, role), zero, one
        case Operator.SWAP:
            theirs, ours = (" and ".join(part.name for part in edit.target.parts[n::2]) for n in (0, 1))
            settles = f"{WHOSE} with the day-ahead and real-time MW the other way round"
            remedy = "Swap the columns, or their mapping in shadow.toml, and run again."
            has = f"is the first with {theirs} under {ours}"
            return SlipWords(settles, ours, theirs, _first_line(facts, edit), has, remedy), zero, one
    return _another_scale(facts, edit), one, edit.amount


def _first_line(facts: Facts, edit: Edit) -> int:
    calendar = facts.calendar
    hours = np.arange(calendar.hour_at(edit.start), calendar.hour_at(edit.end - 1) + 1)
    rows = Rows.at(facts, Grain.HOUR, calendar.key(np.full(len(hours), edit.subject), hours))
    for part in edit.target.parts:
        origins = np.r_[
            rows.origin(part)[:, 0], part.source.spans(rows).origin if isinstance(part.source, IntervalValue) else 0
        ]
        if origins.any():
            return int(origins[origins != 0][0])
    return 0


def _another_scale(facts: Facts, edit: Edit) -> SlipWords:
    tables = (part.source.table for part in edit.target.parts)
    names = " and ".join(
        dict.fromkeys((table.refines.table if table.refines else table).name for table in tables if table)
    )
    size, ours = f"{fraction_text(edit.amount)} times", "other figures"
    has, remedy = (
        "is the first of them",
        "Check them against NYISO's. If the bill is right, correct them and run again.",
    )
    if edit.is_of_a_unit:
        size, ours = ("a thousandth of", "kW") if edit.amount < 1 else ("a thousand times", "GW")
        has, remedy = f"is the first that seems to have {ours}", "Correct the figures and run again."
        if edit.amount < 1:
            remedy = 'Correct the figures, or give the file a layout with unit = "kW", and run again.'
    settles = f"{WHOSE} on {size} the MW in your {names}{'' if edit.is_of_a_unit else _days(facts, edit)}"
    return SlipWords(settles, ours, MW if edit.is_of_a_unit else f"{size} ours", _first_line(facts, edit), has, remedy)


def _days(facts: Facts, edit: Edit) -> str:
    first, last = eastern(edit.start).date(), eastern(edit.end - 1).date()
    if last == facts.calendar.last and first != last:
        return "" if first == facts.calendar.first else f" from {day_text(first)} on"
    return "" if facts.calendar.days == 1 else f" {'on' if first == last else 'from'} {period_text(first, last)}"


def _another_place(facts: Facts, edit: Edit, role: Role) -> tuple[SlipWords, Fraction, Fraction]:
    positions, target, entity = facts.positions, edit.target, edit.subject
    roster = positions.rosters[role]
    at = int(roster.places[target.place][entity]), positions.locations.index(edit.location)
    ours, theirs = map(positions.location_text, at)
    origin, days = roster.origins[entity], _days(facts, edit)
    settles = f"{WHOSE} at {theirs}" if len(role.places) == 1 else f"{WHOSE} with its {target.name} at {theirs}"
    remedy = f"Check the {role.noun}'s confirmation. If the bill is right, correct its {target.name} and run again."
    for reference in (r for r in role.references if any(column.name == target.place for column in r.table.columns)):
        terms = facts.terms[reference.table.name]
        settles = f"the {reference.noun} of {WHOSE} with its {target.name} at {theirs}"
        origin = int(terms.origin[np.searchsorted(terms.entity, entity)])
    if target.label:
        settles = f"{WHOSE} at the {target.label} of {theirs}"
        remedy = f"Its other prices are those of {ours}. If that is where it is, dispute it."
    elif days:
        remedy = (
            f"Check whether it was moved then. If it was, correct its {target.name}, and check those days apart, "
            "with --from and --to. If not, dispute it."
        )
    ptids = [positions.locations[n] for n in at]
    numbers = [Fraction(int(ptid)) for ptid in ptids] if all(map(str.isdigit, ptids)) else [Fraction(0), Fraction(1)]
    return SlipWords(settles + days, ours, theirs, origin, f"has {ours}", remedy), numbers[0], numbers[1]


def _another_kind(facts: Facts, edit: Edit, role: Role) -> SlipWords:
    assert edit.kind is not None
    roster, ptids = facts.positions.rosters[role], facts.positions.locations
    ours = _described(
        facts, role, roster.kinds[edit.subject], {name: int(at[edit.subject]) for name, at in roster.places.items()}
    )
    theirs = _described(
        facts, role, edit.kind, {name: ptids.index(ptid) if ptid else -1 for name, ptid in edit.places.items()}
    )
    who = facts.positions.entities[edit.subject]
    who = who if who.lower().startswith(role.noun.lower()) else f"{role.noun} {who}"
    how = "the other way round, " if edit.target.name == "direction" else ""
    remedy = f"Check the {role.noun}'s confirmation. If the bill is right, correct it there and run again."
    return SlipWords(f"{who} {how}as {theirs}", ours, theirs, roster.origins[edit.subject], f"has it as {ours}", remedy)


def _described(facts: Facts, role: Role, kind: Kind, locations: dict[str, int]) -> str:
    """'LBMP Import from PJM (61847)', 'supply at WEST (61752)'."""
    traits, places = dict(kind.traits), role.own_places.values()
    required = (trait for trait in role.traits.values() if isinstance(trait, Trait) and trait.is_required)
    words = [trait.words[trait.folded.index(traits[trait.name])] for trait in required]
    leads = {place.name: "from" for place in places if place.opposite} | {place.opposite: "to" for place in places}
    for place in (place for place in places if facts.positions.locations[locations[place.name]] != place.blank_is):
        words.append(f"{leads.get(place.name, 'at')} {facts.positions.location_text(locations[place.name])}")
    return " ".join(words if traits else ["one", *words])


def _another_id(what_if: WhatIf, edit: Edit, role: Role) -> SlipWords:
    positions, stated = what_if.facts.positions, what_if.comparison.settings.ids
    ours, theirs = positions.entities[edit.subject], positions.entities[int(edit.amount)]
    is_mutual = int(edit.amount) in positions.rosters[role].kinds

    def booked(name: str) -> list[str]:
        return [key for key, value in stated.items() if value == name] or [name]

    pairs = [(ours, theirs), (theirs, ours)][: 1 + is_mutual]
    advice = {"ids": {key: new for old, new in pairs for key in booked(old)}}
    settles = f"{WHOSE} under the id {theirs}" + f", and {theirs} under the id {ours}" * is_mutual
    remedy = (
        "If the bill is right, add this finding's lines under [ids] in shadow.toml, or correct the id, and run again."
    )
    return SlipWords(
        settles, ours, theirs, positions.rosters[role].origins[edit.subject], f"has {booked(ours)[0]}", remedy, advice
    )
