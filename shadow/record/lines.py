"""A run's mismatched lines, in the bill's own codes, hours and sign."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np

from shadow.common.arrays import Ints, Mask, distinct
from shadow.common.units import DOLLARS
from shadow.market.grain import Grain
from shadow.record.columns import Columns
from shadow.rules.engine.family import Family

NO_HOUR = -1
_HOURS, _DAYS = 26, 1 << 20  # more than there are of each
T = TypeVar("T")


@dataclass(frozen=True)
class LineCode:
    """What one code's lines are, at one grain."""

    code: str
    title: str = ""
    unit: str = DOLLARS
    grain: Grain = Grain.HOUR
    column: int = 0  # among its settlement's
    settlement: tuple[str, ...] = ()  # all the codes that are settled with it
    names: tuple[str, ...] = ()  # the codes that stand for it: its own at each grain, and those of its total
    charge: str = ""  # the coarsest code of its total, or else its own
    net: tuple[str, ...] = ()  # the codes that hold all the settlement's dollars once
    is_part: bool = False  # whether it holds some of the settlement's dollars, as losses do
    is_total: bool = False
    has_hours: bool = True  # whether its settlement has hourly lines

    @classmethod
    def of(cls, family: Family, column: int, grain: Grain) -> LineCode:
        about = family.columns[column]
        holders = [about] if family.total is None else [about, family.columns[family.total]]
        return cls(
            code=about.codes.at(grain) or "",
            title=about.title,
            unit=about.unit,
            grain=grain,
            column=column,
            settlement=tuple(code for one in family.columns for code in one.codes if code),
            names=tuple(code for one in holders for code in one.codes if code),
            charge=holders[-1].codes.coarsest,
            net=tuple(family.columns[n].codes.at(grain) or family.columns[n].codes.finest for n in family.net or [0]),
            is_part=column in family.parts,
            is_total=column == family.total,
            has_hours=family.grain is Grain.HOUR,
        )


class Line(NamedTuple):
    entity: str
    day: date
    hour: int | None
    code: LineCode
    billed: int
    expected: int
    counts: int
    origin: int
    line_set: int


@dataclass(eq=False)
class Lines(Columns):
    entities: list[str]
    codes: list[LineCode]
    finding: Ints  # its place among the findings
    line_set: Ints  # the same for one entity's lines of one settlement, in one hour or on one day
    entity: Ints
    day: Ints  # an ordinal. A monthly line has its month's first day
    hour: Ints  # as the bill numbers it, or NO_HOUR
    code: Ints
    billed: Ints
    expected: Ints
    counts: Ints  # what it adds to its finding, in our sign
    undecided: Ints  # its line set's dollars that no [[accepted]] entry covers, on one of that set's lines
    origin: Ints  # 0 if the bill lacks it
    is_own: Mask  # false for a day that only follows its hours
    is_judged: Mask  # false for such a day, and for a total that only follows its parts

    @classmethod
    def none(cls) -> Lines:
        names = list(cls.__dataclass_fields__)[2:]
        return cls([], [], *(np.zeros(0, bool if name.startswith("is_") else np.int64) for name in names))

    def __iter__(self) -> Iterator[Line]:
        columns = self.entity, self.day, self.hour, self.code, self.billed, self.expected, self.counts, self.origin
        for entity, day, hour, code, *figures in zip(*(c.tolist() for c in (*columns, self.line_set)), strict=True):
            when = date.fromordinal(day), None if hour == NO_HOUR else hour
            yield Line(self.entities[entity], *when, self.codes[code], *figures)

    @property
    def is_month(self) -> Mask:
        return self.where_code([code.grain is Grain.MONTH for code in self.codes])

    def where_code(self, is_wanted: Sequence[bool]) -> Mask:
        """`is_wanted` goes by the codes."""
        return np.array(is_wanted, bool)[self.code]

    def between(self, first: date | None, last: date | None) -> Mask:
        return (self.day >= (first or date.min).toordinal()) & (self.day <= (last or date.max).toordinal())

    @property
    def names(self) -> list[str]:
        """The ids of its entities."""
        return [self.entities[entity] for entity in distinct(self.entity).tolist()]

    @property
    def keys(self) -> Ints:
        """Equal for the same entity, day, hour and code, among these lines."""
        code = _numbered([(code.code, code.grain) for code in self.codes])[1][self.code]
        when = (self.entity.astype(np.int64) * _DAYS + self.day) * _HOURS + self.hour + 1
        return when * max(len(self.codes), 1) + code

    def __add__(self, more: Lines) -> Lines:
        """The lines of two runs in one table."""
        entities, entity = _numbered([*self.entities, *more.entities])
        codes, code = _numbered([*self.codes, *more.codes])
        both = {name: np.concatenate([values, more.arrays[name]]) for name, values in self.arrays.items()}
        both["entity"] = np.r_[entity[self.entity], entity[len(self.entities) + more.entity.astype(np.int64)]]
        both["code"] = np.r_[code[self.code], code[len(self.codes) + more.code.astype(np.int64)]]
        return replace(self, entities=entities, codes=codes, **both)


def _numbered(values: Sequence[T]) -> tuple[list[T], Ints]:
    """The distinct values, and each one's place among them."""
    places = {value: number for number, value in enumerate(dict.fromkeys(values))}
    return list(places), np.array([places[value] for value in values], np.int64)
