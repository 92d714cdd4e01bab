"""The table of the ISO's own determinants. It has a column for each that any role's formulas may read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from shadow.common.units import PRICE, SECONDS
from shadow.market.constants import PRICE_SETS
from shadow.model.roles import Role
from shadow.model.tables import Quantity, Table, Time

NAME = "iso_detail"


def detail_table(tables: Mapping[Role, Sequence[Table]]) -> Table:
    """`tables` are each role's own."""
    labels = {key: some for role in tables for key, some in role.detail_labels.items()}
    first, *others = dict.fromkeys(table.entity for some in tables.values() for table in some if table.entity)
    headers = (header for id in (first, *others) for header in (id.header, *id.aliases) if header != first.header)
    columns = [
        Quantity(
            key,
            unit,
            column=f"iso:{key}",
            aliases=labels.get(key, ()),
            optional=True,
            decimals=6,
            between=bounds,
            if_outside="Export the detail again.",
        )
        for key, (unit, bounds) in dict(_determinants(tables)).items()
    ]
    entity = replace(first, aliases=tuple(dict.fromkeys(headers)))
    return Table(NAME, entity=entity, time=Time.INTERVAL_ENDS, needs_one_value=True, values=columns)


def _determinants(tables: Mapping[Role, Sequence[Table]]) -> Iterator[tuple[str, tuple[str, tuple[int, int] | None]]]:
    """Each key, with its unit and bounds."""
    yield "interval_seconds", (SECONDS, (0, 3600))
    for role, own in tables.items():
        for table in (table for table in own if table.time in (Time.HOURS, Time.INTERVALS) and not table.row_names):
            yield from ((q.name, (q.unit, q.between)) for q in table.columns_of(Quantity) if not q.words)
        for prices in (prices for prices in PRICE_SETS.values() if prices.prefix):
            for component in prices.format.components:
                for place in role.own_places:
                    yield f"{place}.{prices.prefix}_{component}_price", (PRICE, None)
