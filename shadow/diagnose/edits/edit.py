"""An edit turns the user's books into those that the bill settles. It has a target, a scope and an operator."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from functools import cached_property

from shadow.common.arrays import Array
from shadow.common.units import DOLLARS, MW, MWH, PRICE
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.roles import Kind, Role
from shadow.model.sources.entities import HourlyValue, IntervalValue
from shadow.model.sources.market_wide import DatedRate, IntervalLength, Price

EVERYONE = -2  # in place of a position or a location
ALL_ITEMS = -1
FACTOR_PLACES = 9


class Operator(StrEnum):
    """Where several say the same, the earlier is reported."""

    SET = "set"
    ADD = "add"
    SCALE = "scale"
    VALUES = "values"  # one of its own in each hour
    SHIFT = "shift"
    SWAP = "swap"  # two columns
    MOVE = "move"  # prices from another location
    RESTATE = "restate"  # as another kind of position
    RENAME = "rename"  # two ids

    @property
    def has_a_number(self) -> bool:
        """Whether the solver fits its amount."""
        return self in (Operator.SET, Operator.ADD, Operator.SCALE, Operator.VALUES)

    @property
    def moves_lines(self) -> bool:
        """Whether it can put lines where there were none, or take them away."""
        return self in (Operator.SHIFT, Operator.SWAP, Operator.RESTATE, Operator.RENAME)


@dataclass(frozen=True)
class Target:
    """One column or price, several that move together, or something that a role states of each position."""

    name: str
    parts: tuple[Determinant, ...] = ()
    role: Role | None = None
    place: str = ""  # where only the prices at one of the role's places are meant
    label: str = ""
    cost: int = 0  # how much less plain it is than others of its operator
    spares_spans: bool = False  # only the hourly rows are meant, and not the spans that refine them

    @classmethod
    def of(cls, determinant: Determinant) -> Target:
        return cls(determinant.name, (determinant,), label=determinant.label)

    def has(self, determinant: Determinant) -> bool:
        source = determinant.source
        if self.place and not (isinstance(source, Price) and source.role is self.role and source.place == self.place):
            return False
        return determinant.name in self.names and any(part.is_same(determinant) for part in self.parts)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(part.name for part in self.parts)

    @property
    def lead(self) -> Determinant:
        return self.parts[0]

    @property
    def is_price(self) -> bool:
        return bool(self.parts) and isinstance(self.lead.source, Price)

    @property
    def is_a_reading(self) -> bool:
        return bool(self.parts) and isinstance(self.lead.source, HourlyValue | IntervalValue)

    @property
    def goes_by_days(self) -> bool:
        """Whether it cannot change within a day."""
        return bool(self.place) or all(part.grain >= Grain.DAY for part in self.parts)

    def places(self, operator: Operator) -> tuple[int, int]:
        """The decimals that its amount usually has, and the finest that are tried. Any amount may fit."""
        if not operator.has_a_number:
            return 0, 0
        unit = self.lead.unit
        if operator is Operator.SCALE:
            return 4, FACTOR_PLACES
        if isinstance(self.lead.source, DatedRate) and unit != DOLLARS:
            return 6, 10
        if self.is_a_reading and unit != MW:
            return 4, 6
        return {MW: (3, 5), PRICE: (2, 5), MWH: (3, 4), DOLLARS: (2, 3)}.get(unit, (3, 6))


@dataclass(frozen=True, eq=False)
class Edit:
    target: Target
    operator: Operator
    subject: int  # whose value it is: a position's, a location's, or the whole market's
    start: int  # instants
    end: int
    amount: Fraction = Fraction(0)  # the new value, what is added, the factor, the hours, or the other entity
    item: int = ALL_ITEMS  # which of a period's rows, such as a month's auctions
    values: tuple[Array, Array] | None = None  # the start of each hour, and its value in units of the finest place
    location: str = ""  # the PTID that it moves to
    kind: Kind | None = None
    places: Mapping[str, str] = field(default_factory=dict)  # those of the other kind
    width: float = 0  # of the window of amounts that fit as well
    tried: int = 10  # about how many like it were tried on the same lines
    is_accepted: bool = False  # whether the user's settings state it

    @property
    def is_of_a_unit(self) -> bool:
        """kW for MW, or the other way round."""
        return self.operator is Operator.SCALE and self.amount in (1000, Fraction(1, 1000))

    @property
    def may_be_of_a_file(self) -> bool:
        """Whether it says how an export was made, and nothing of any one value."""
        is_of_a_table = self.operator is Operator.SCALE and len(self.target.parts) > 1
        return is_of_a_table or self.is_of_a_unit or self.operator in (Operator.SHIFT, Operator.SWAP)

    @property
    def has_a_free_number(self) -> bool:
        is_known = self.is_of_a_unit or (
            bool(self.target.parts) and isinstance(self.target.lead.source, IntervalLength)
        )
        return self.operator.has_a_number and not is_known
