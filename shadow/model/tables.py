"""How a table is declared. Its header, its checks, its blank copy and its place in the docs are derived from that."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, TypeVar

from shadow.common.units import DOLLARS, MW, MWH, PRICE
from shadow.market.grain import Grain

EXAMPLE = "# example: "  # begins the row that `shadow init` writes, which is never read
DA, RT = "DA", "RT"
YES_OR_NO = {**dict.fromkeys(("y", "yes", "true", "1"), 1), **dict.fromkeys(("n", "no", "false", "0"), 0)}
USUAL_BOUNDS = {MW: (0, 100_000), MWH: (-(10**6), 10**6), PRICE: (-100_000, 100_000), DOLLARS: (-(10**10), 10**10)}


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    _: KW_ONLY
    column: str = ""  # its header, where that is not its name
    aliases: Sequence[str] = ()
    fallbacks: Sequence[str] = ()  # headers that stand for it only in a file that has none of its own
    like: str = ""  # a pattern for the words of other headers that `shadow layout` may propose for it
    example: str = ""  # for `shadow init`
    optional: bool = False  # the table may lack it, and then its cells may be blank too
    may_be_blank: bool = False
    if_blank: str = ""  # the remedy for a blank cell, where the usual one will not do

    @property
    def header(self) -> str:
        return self.column or self.name

    @property
    def is_required(self) -> bool:
        """Whether every row must have a value."""
        return not (self.optional or self.may_be_blank)


class Id(Column):
    pass


class Label(Column):
    """Free text, which is only ever shown."""


class Day(Column):
    pass


class Month(Day):
    """It is kept as its first day."""


class Link(Id):
    """The id of a position in another role, such as the load that a transaction serves."""


@dataclass(frozen=True, eq=False)
class Place(Column):
    """One of a position's locations."""

    _: KW_ONLY
    opposite: str = ""  # the place at the position's other end
    blank_is: str = ""  # the PTID that a blank stands for


@dataclass(frozen=True, eq=False)
class Word(Column):
    """One of a few words, in any letter case."""

    words: Sequence[str] = ()
    _: KW_ONLY
    synonyms: Mapping[str, str] = field(default_factory=dict)

    @property
    def folded(self) -> list[str]:
        return [word.casefold() for word in self.words]


@dataclass(frozen=True, eq=False)
class Trait(Word):
    """A word that holds for a position throughout, so that a rule may branch on it."""

    _: KW_ONLY
    opposites: Mapping[str, str] = field(default_factory=dict)  # the words that swap when a position is reversed
    describe: Callable[[Sequence[Any]], str] | None = None  # for the catalogue: the positions with these values


@dataclass(frozen=True, eq=False)
class Reference(Column):
    """The id of a row of another table, whose places and values the position then has too."""

    _: KW_ONLY
    table: Table
    noun: str

    @property
    def trait(self) -> str:
        return f"has_{self.noun}"


@dataclass(frozen=True, eq=False)
class Quantity(Column):
    unit: str
    label: str = ""
    _: KW_ONLY
    between: tuple[int, int] | None = None  # by default, the usual bounds of its unit
    decimals: int | None = None  # how many are kept: by default 3 of MW, and otherwise 6
    keeps_all_digits: bool = False
    default: int | None = None  # for a position that has the optional column blank throughout
    if_outside: str = ""  # the remedy for a value out of bounds, where the usual one will not do
    advice: str = ""  # where a finding about it needs other advice than its table's
    attach: Sequence[str] = ()  # the same for what to attach to a dispute
    needs_no_label: bool = False  # "52 MW on import 700107" says enough
    market: str = ""  # DA or RT: a header or a `market` column that says so means it
    is_often_kilo: bool = False  # meters give kW, so a header with no unit proves nothing
    follows: str = ""  # the day-ahead column that stands in for it under `rt_defaults_to_dam`
    is_trued_up: bool = False  # a later bill revises all its hours at once
    words: Mapping[str, int] = field(default_factory=dict)  # where its cells are words, the number that each stands for
    is_per_interval: bool = False  # an amount in one RTD interval, so that a longer span cannot give it

    @property
    def bounds(self) -> tuple[int, int]:
        return self.between or USUAL_BOUNDS.get(self.unit, (-(10**9), 10**9))

    @property
    def places(self) -> int:
        if self.decimals is not None:
            return self.decimals
        return 3 if self.unit == MW else 6

    @property
    def scale(self) -> int:
        return 10**self.places


class Time(Enum):
    """How a table's rows say when. Each value lists the sets of columns, any one of which will do."""

    NONE = ((),)
    HOURS = (("hour_beginning",), ("hour_ending",))
    INTERVALS = (("start", "end"), ("interval_end",))
    INTERVAL_ENDS = (("interval_end",),)
    DAYS = (("date",),)
    MONTHS = (("month",),)
    TERM = (("start_date", "end_date"),)


class Absent(Enum):
    """What it means that a position has no row for some time."""

    ZERO = auto()  # nothing was scheduled
    MISSING = auto()


@dataclass(frozen=True)
class Refines:
    """A table of spans that replace an hourly table's values while they last."""

    table: Table
    called: str  # "Load {called}"
    values: str  # "You have only hourly {values}"


_C = TypeVar("_C", bound=Column)
_DAY_COLUMNS: dict[Time, list[Day]] = {
    Time.DAYS: [Day("date", aliases=("day", "start day"))],
    Time.MONTHS: [Month("month", aliases=("service month",))],
    Time.TERM: [Day("start_date"), Day("end_date")],
}


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    _: KW_ONLY
    entity: Id | None = None  # none for figures of the whole market
    time: Time = Time.NONE
    absent: Absent = Absent.MISSING
    fixed: Sequence[Column] = ()  # what holds for a position throughout: its places, traits and references
    values: Sequence[Column] = ()
    needs_one_value: bool = False  # where every value is optional
    each: tuple[Column, Label] | None = None  # where an entity has several rows a period: what each is, and its kind
    one_row_per: Word | None = None  # where an entity has a row for each of these words, as a bid has for each market
    named_by: Word | None = None  # where each row names the value that it gives, as a rate's does
    refines: Refines | None = None
    called: str = ""  # "The bill implies that the {called} of ... ran one hour later"
    row_noun: str = "row"  # "The {row_noun} ends before it starts."
    yours: str = ""  # "...; your {yours} 40 MW", in place of "you have"
    advice: str = ""  # what to check, for a finding about one of its values
    attach: Sequence[str] = ()  # what bears those values out in a dispute
    notes: str = ""  # for docs/files.md

    @cached_property
    def columns(self) -> list[Column]:
        """All but the hour or the interval, which can be given in several ways."""
        return [*self._leading, *_DAY_COLUMNS.get(self.time, ()), *self.row_names, *self.values]

    @property
    def row_names(self) -> list[Column]:
        """What tells apart an entity's rows of one period."""
        return [self.one_row_per] if self.one_row_per else list(self.each or ())

    @property
    def header(self) -> list[str]:
        """The columns of a blank table."""
        after = [*self.row_names, *self.values]
        return [*(c.header for c in self._leading), *self.time.value[0], *(c.header for c in after)]

    @property
    def _leading(self) -> list[Column]:
        return [column for column in (self.named_by, self.entity, *self.fixed) if column is not None]

    @property
    def grain(self) -> Grain:
        """What holds for a term may change on any day. What holds for ever is the same all month."""
        if self.time in (Time.INTERVALS, Time.INTERVAL_ENDS):
            return Grain.INTERVAL
        return {Time.HOURS: Grain.HOUR, Time.DAYS: Grain.DAY, Time.TERM: Grain.DAY}.get(self.time, Grain.MONTH)

    @property
    def key_grain(self) -> Grain:
        """Spans are found by the hours that they reach into."""
        return max(self.grain, Grain.HOUR)

    @property
    def is_timed(self) -> bool:
        """Whether its rows are intervals, hours, days or months, and not positions."""
        return self.time not in (Time.NONE, Time.TERM)

    @property
    def may_be_split(self) -> bool:
        """Whether its values may come in several files, to be joined on the id and the time."""
        return self.is_timed and not self.row_names and len(self.values) > 1

    def columns_of(self, kind: type[_C]) -> list[_C]:
        return [column for column in self.columns if isinstance(column, kind)]

    @property
    def power_columns(self) -> list[Quantity]:
        """Those in MW or MWh."""
        return [quantity for quantity in self.columns_of(Quantity) if quantity.unit in (MW, MWH)]

    def find(self, name: str, kind: type[_C]) -> _C:
        for column in self.columns_of(kind):
            if column.name == name:
                return column
        raise DeclarationError(f"the {self.name} table has no {kind.__name__.lower()} called {name}")


class DeclarationError(Exception):
    """A role or a rule is declared wrongly. It is raised when they load, before any figure is worked out."""
