"""All that the readers need to know of the rules: which tables there are, and what their rows may name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from shadow.market.grain import Code
from shadow.market.price_sets import PriceSet
from shadow.model.iso_detail import detail_table
from shadow.model.roles import Input, Role
from shadow.model.tables import Table, Time


@dataclass(frozen=True)
class RateUse:
    roles: tuple[Role, ...]
    is_owned: bool  # each holder has its own, and there is none for the whole market


@dataclass(frozen=True)
class AddedTable:
    """From `[[tables]]`. Under the name of one of ours, it has only the columns that are added to that."""

    role: Role | None  # none for the whole market
    table: Table


HOURLY_RATES = "hourly_rates"


@dataclass(frozen=True)
class Schema:
    roles: Sequence[Role]
    shared: Sequence[Table]  # the rates and the market's totals, with the names that the rules read
    rates: Mapping[str, RateUse]
    asked: frozenset[Input]  # the inputs of which a rule asks whether a position has them
    graded_codes: frozenset[Code]
    sign_groups: Sequence[str]
    added: Sequence[AddedTable] = ()

    @cached_property
    def codes(self) -> frozenset[str]:
        return frozenset(code for code, _ in self.graded_codes)

    def tables_of(self, role: Role) -> list[Table]:
        """Those whose ids are its positions', with the user's own columns and tables."""
        names = (
            *(table.name for table in role.own_tables),
            *(one.table.name for one in self.added if one.role is role),
        )
        return [self.tables[name] for name in dict.fromkeys(names)]

    @cached_property
    def market_tables(self) -> list[Table]:
        names = (*(table.name for table in self.shared), *(one.table.name for one in self.added if one.role is None))
        return [self.tables[name] for name in dict.fromkeys(names)]

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Those that a participant fills in."""
        tables = {table.name: table for table in (*(t for role in self.roles for t in role.tables), *self.shared)}
        for added in self.added:
            ours = tables.get(added.table.name, replace(added.table, values=()))
            if ours is not added.table:
                tables[ours.name] = replace(ours, values=[*ours.values, *added.table.values])
        return tables

    @cached_property
    def readable(self) -> dict[str, Table]:
        return self.tables | {self.detail.name: self.detail}

    @cached_property
    def detail(self) -> Table:
        return detail_table({role: self.tables_of(role) for role in self.roles})

    @cached_property
    def rates_table(self) -> Table:
        return next(table for table in self.shared if table.named_by)

    @cached_property
    def schedules(self) -> list[Table]:
        """The tables whose days are the period, when there is no bill."""
        own = (table for role in self.roles for table in self.tables_of(role))
        return [table for table in own if table.time in (Time.HOURS, Time.INTERVALS) and not table.refines]


PriceNeeds = Mapping[PriceSet, set[tuple[Role, str]]]  # for each set, the places whose prices some rule reads
