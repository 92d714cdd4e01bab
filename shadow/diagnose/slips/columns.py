"""MW that are in the wrong column or the wrong unit, for one position or in a whole file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from shadow.common.arrays import BLANK, Ints, distinct, joined
from shadow.common.origins import Origins
from shadow.common.problems import counted
from shadow.common.units import MW
from shadow.diagnose.finding import SlipWords
from shadow.diagnose.slips.books import Books, Correction
from shadow.diagnose.slips.suspects import Suspect
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.facts import Facts
from shadow.model.roles import Role
from shadow.model.tables import Quantity, Table, Time

_RANK = 1
_MOST_FILES = 4  # of one table, that are tried one by one


def _rows(facts: Facts, table: Table, quantity: Quantity) -> tuple[Ints, Ints]:
    """The entity and the origin of each row that may give it."""
    if table.time is Time.INTERVALS:
        spans = facts.spans[table.name].of(quantity.name)
        columns, entity, origin = spans.columns, spans.start // (facts.calendar.hours * HOUR), spans.origin
    elif table.is_timed:
        keyed = facts.keyed[table.name]
        columns, entity, origin = keyed.columns, facts.calendar.entity_of(keyed.keys), keyed.origin_of(quantity.name)
    else:
        terms = facts.terms[table.name]
        columns, entity, origin = terms.columns, terms.entity, terms.origin
    return (entity, origin) if quantity.name in columns else (entity[:0], origin[:0])


@dataclass(frozen=True, eq=False)
class Reach:
    """The rows that one slip would spoil: those of some tables, or of one of their files."""

    role: Role
    tables: tuple[Table, ...]
    first_lines: dict[int, int]  # of each position that has rows there
    files: tuple[int, ...] = ()

    def origin(self, entities: Sequence[int]) -> int:
        return min(self.first_lines[entity] for entity in entities)

    def whose(self, facts: Facts, entities: Sequence[int]) -> str:
        if len(entities) == 1:
            return facts.positions.entity_text(entities[0], [self.role])
        return f"all {counted(len(entities), self.role.noun)}"


def reaches(facts: Facts, role: Role) -> list[Reach]:
    """Each table, each file of a table that has a few, and all the tables at once."""
    found: list[Reach] = []
    for table in (table for table in role.own_tables if table.time is not Time.NONE):
        by_origin = {id(rows[1]): rows for q in table.power_columns if len((rows := _rows(facts, table, q))[0])}
        if not by_origin:
            continue
        entity, origin = (joined([rows[side] for rows in by_origin.values()]) for side in (0, 1))
        file = Origins.file_number(origin)
        # Only where the entity or the file changes, so that little is sorted.
        turns = np.flatnonzero((np.diff(entity, prepend=-1) != 0) | (np.diff(file, prepend=-1) != 0))
        turns = turns[origin[turns] != 0][::-1]
        entity, origin, file = entity[turns], origin[turns], file[turns]
        found.append(Reach(role, (table,), dict(zip(entity.tolist(), origin.tolist(), strict=True))))
        files = distinct(file).tolist()
        for one in files if 1 < len(files) <= _MOST_FILES else ():
            lines = zip(entity[file == one].tolist(), origin[file == one].tolist(), strict=True)
            found.append(Reach(role, (table,), dict(lines), (one,)))
    whole = [reach for reach in found if not reach.files]
    if len(whole) > 1:
        lines_in_all = {entity: line for reach in whole[::-1] for entity, line in reach.first_lines.items()}
        found.append(Reach(role, tuple(reach.tables[0] for reach in whole), lines_in_all))
    return found


@dataclass(frozen=True)
class Scale:
    reach: Reach
    factor: Fraction

    def may_explain(self, suspect: Suspect) -> bool:
        return suspect.entity in self.reach.first_lines and _is_far_off(suspect)

    def of(self, entities: Sequence[int]) -> Correction:
        reach = self.reach

        def edit(books: Books) -> None:
            for table in reach.tables:
                for quantity in table.power_columns:
                    books.scale(table, quantity, entities, reach.files, self.factor)

        def words(facts: Facts) -> SlipWords:
            size, unit = ("a thousandth of", "kW") if self.factor < 1 else ("a thousand times", "GW")
            tables = " and ".join(table.name for table in reach.tables)
            remedy = "Correct the figures and run again."
            if self.factor < 1:
                remedy = 'Correct the figures, or give the file a layout with unit = "kW", and run again.'
            settles = f"{reach.whose(facts, entities)} on {size} the MW in your {tables}"
            return SlipWords(
                settles, unit, MW, reach.origin(entities), f"is the first that seems to have {unit}", remedy
            )

        whose = entities[0] if len(entities) == 1 else None
        rank = _RANK + bool(reach.files) + (len(reach.tables) > 1)
        return Correction("scale", rank, reach.role, tuple(entities), edit, words, Fraction(1), self.factor, whose)


def _is_far_off(suspect: Suspect) -> bool:
    """Whether it is wrong throughout, or by many times its amounts. Spans may cover only a few hours."""
    sizes = np.abs(suspect.wrong.billed), np.abs(suspect.wrong.expected)
    is_far = (np.maximum(*sizes) > 20 * np.minimum(*sizes)).any(axis=1)
    return suspect.is_mostly_wrong or (suspect.is_scattered and is_far.mean() >= 0.8)


@dataclass(frozen=True)
class Swap:
    reach: Reach
    pairs: tuple[tuple[str, str], ...]

    def may_explain(self, suspect: Suspect) -> bool:
        """Most of the hours in which the two markets differ must be wrong."""
        facts = suspect.comparison.facts
        keyed, hours = facts.keyed[self.reach.tables[0].name], facts.calendar.hours
        rows = facts.calendar.rows_of(keyed.keys, suspect.entity)
        one, other = (keyed.columns[name][rows] for name in self.pairs[0])
        differing = keyed.keys[rows][(one != other) & (one != BLANK) & (other != BLANK)] % hours
        if (suspect.wrong.grain > Grain.HOUR).all():
            differing = facts.calendar.day_of_hour[differing]
        return len(differing) > 0 and np.isin(differing, suspect.moments).mean() >= 0.5

    def of(self, entities: Sequence[int]) -> Correction:
        reach = self.reach

        def words(facts: Facts) -> SlipWords:
            theirs, ours = (" and ".join(names) for names in zip(*self.pairs, strict=True))
            settles = f"{reach.whose(facts, entities)} with the day-ahead and real-time MW the other way round"
            remedy = "Swap the columns, or their mapping in shadow.toml, and run again."
            return SlipWords(
                settles, ours, theirs, reach.origin(entities), f"is the first with {theirs} under {ours}", remedy
            )

        def edit(books: Books) -> None:
            books.swap(reach.tables[0], self.pairs, entities)

        whose = entities[0] if len(entities) == 1 else None
        return Correction(
            "swapped_columns", _RANK + (len(self.pairs) == 1), reach.role, tuple(entities), edit, words, whose=whose
        )


def column_slips(facts: Facts, role: Role) -> Iterator[Scale | Swap]:
    for reach in reaches(facts, role):
        yield Scale(reach, Fraction(1, 1000))
        yield Scale(reach, Fraction(1000))
        table = reach.tables[0]
        if len(reach.tables) == 1 and table.time is Time.HOURS and not reach.files:
            given = facts.keyed[table.name].columns
            pairs = tuple((q.follows, q.name) for q in table.power_columns if q.follows in given and q.name in given)
            yield from (Swap(reach, some) for some in dict.fromkeys((pairs, pairs[:1])) if some)
