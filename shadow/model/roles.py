"""How a participant's role is declared: its tables, the kinds of position that it has, and its own checks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from shadow.common.arrays import Ints
from shadow.common.problems import Problem
from shadow.model.tables import Id, Place, Reference, Table, Time, Trait

if TYPE_CHECKING:
    from shadow.model.facts import Facts

Traits = Mapping[str, Any]


class Input(NamedTuple):
    """Something that a user may give: a table, or one of its columns or rates."""

    table: str
    name: str = ""


IDS = ""  # in place of a table: the position is one of these ids, which the name has on a line each


class Kind(NamedTuple):
    """All that a formula may know of a position."""

    traits: tuple[tuple[str, Any], ...] = ()
    given: frozenset[Input] = frozenset()  # of the inputs that some rule asks about, those that it has


@dataclass(frozen=True)
class Stated:
    """A position as its row states it."""

    traits: Traits
    places: Mapping[str, str]  # PTIDs, and blank where the cell is


@dataclass(frozen=True)
class RowsNotice:
    origins: Ints
    problem: Problem


@dataclass(frozen=True, eq=False)
class Role:
    name: str
    _: KW_ONLY
    noun: str
    tables: Sequence[Table]  # the first says who holds a position, and when
    order: int = 100  # among the roles, wherever they are listed
    sign_group: str = ""  # its name in `charges_positive`
    named_by: str = ""  # the trait whose words stand for its positions in `[[charges]]`, in place of its name
    combinations: Sequence[Traits] = ()  # the traits that go together, if not all do
    called: Callable[[Traits], str] | None = None  # a position's own noun, such as "import"
    refuse: Callable[[Stated], Problem | None] = lambda position: None
    notices: Callable[[Facts], Iterable[RowsNotice]] = lambda facts: ()
    refusals: Callable[[Facts], Iterable[RowsNotice]] = lambda facts: ()
    is_odd: Callable[[Stated], bool] = lambda position: False  # allowed, but the diagnosis never proposes it
    detail_labels: Mapping[str, Sequence[str]] = field(default_factory=dict)  # NYISO's, by each determinant's key

    @cached_property
    def references(self) -> list[Reference]:
        return [reference for table in self.tables for reference in table.columns_of(Reference)]

    @cached_property
    def own_tables(self) -> list[Table]:
        """The tables whose id column names this role's positions."""
        referred = [reference.table for reference in self.references]
        return [table for table in self.tables if table not in referred]

    @cached_property
    def ids(self) -> list[Id | None]:
        return [table.entity for table in self.tables]

    @cached_property
    def register(self) -> Table | None:
        """The table that must list every position, if there is one."""
        first = self.tables[0]
        return first if first.time in (Time.NONE, Time.TERM) else None

    @cached_property
    def own_places(self) -> dict[str, Place]:
        """Its places, without those of something that its positions only refer to, such as a right."""
        return {place.name: place for table in self.own_tables for place in table.columns_of(Place)}

    @cached_property
    def places(self) -> set[str]:
        return {place.name for table in self.tables for place in table.columns_of(Place)}

    @cached_property
    def traits(self) -> dict[str, Trait | Reference]:
        words = {trait.name: trait for table in self.own_tables for trait in table.columns_of(Trait)}
        return {**words, **{reference.trait: reference for reference in self.references}}

    @cached_property
    def kinds(self) -> list[Kind]:
        if self.combinations:
            return [self.kind(traits) for traits in self.combinations]
        choices = [_values_of(trait) for trait in self.traits.values()]
        return [Kind(tuple(zip(self.traits, values, strict=True))) for values in product(*choices)]

    def kind(self, traits: Traits, given: Iterable[Input] = ()) -> Kind:
        blank = {name: False if isinstance(trait, Reference) else "" for name, trait in self.traits.items()}
        return Kind(tuple((name, traits.get(name, blank[name])) for name in self.traits), frozenset(given))


def _values_of(trait: Trait | Reference) -> list[Any]:
    if isinstance(trait, Reference):
        return [False, True]
    return [*trait.folded, ""] if trait.optional else trait.folded
