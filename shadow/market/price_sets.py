"""How a set of published prices is declared."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class PriceColumn:
    name: str
    label: str
    aliases: tuple[str, ...] = ()
    optional: bool = False


@dataclass(frozen=True, eq=False)
class PriceFormat:
    """The columns of a price file, and the components that formulas read, each a signed sum of columns."""

    name: str
    columns: tuple[PriceColumn, ...]
    components: Mapping[str, Mapping[str, int]]
    market_wide: tuple[str, ...] = ()  # the components that are one price at every location
    zero_at_reference: tuple[str, ...] = ()  # the components that the reference bus has none of

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]


@dataclass(frozen=True, eq=False)
class PriceSet:
    dataset: str  # as NYISO's file names have it
    title: str  # "There are no {title} prices."
    format: PriceFormat
    by_interval: bool = False  # stamped at the end of each RTD interval, and not at the start of each hour
    prefix: str = ""  # of its determinants' names. A set with none settles nothing
    label: str = ""  # "a {label} loss price"
    remedy: str = ""  # where a location has no price
