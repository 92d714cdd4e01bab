"""What the sources of a table's columns share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from shadow.common.arrays import BLANK, Array, Ints, Mask
from shadow.common.exact import Exact
from shadow.model.facts import Facts
from shadow.model.roles import Input
from shadow.model.rows import Rows
from shadow.model.tables import Quantity, Table


def cells(columns: Mapping[str, Array], name: str, at: Ints, found: Mask) -> Array:
    """BLANK where there is no row, or no value in it."""
    if name not in columns or not found.any():
        return np.full(len(at), BLANK)
    return np.where(found, columns[name][at], BLANK)


def origins(origin: Ints, at: Ints, found: Mask) -> Ints:
    return (np.where(found, origin[at], 0) if found.any() else np.zeros(len(at), np.int64))[:, None]


def no_value(rows: Rows, table: Table, quantity: Quantity, market: str = "") -> int:
    if rows.facts.is_earlier:
        return _none_before_the_period(rows.facts, table)
    what = f"{quantity.label} ({quantity.name})" if quantity.label not in ("", quantity.name) else quantity.name
    return rows.facts.gaps.number(
        f"Your {table.name} table has no {f'{market} {what}'.strip()} for some lines.",
        f"Add {quantity.name} for these days to the {table.name} table.",
        is_in_users_data=True,
    )


def no_rows(facts: Facts, table: Table, when: str) -> int:
    if facts.is_earlier:
        return _none_before_the_period(facts, table)
    return facts.gaps.number(
        f"The {table.name} table has no row {when}.",
        f"Export {table.name} for the whole period and add it to the data, or list these lines under [[out_of_scope]].",
        is_in_users_data=True,
    )


def _none_before_the_period(facts: Facts, table: Table) -> int:
    return facts.gaps.number(
        f"A formula looks back before the period, where the {table.name} table has no value.",
        f"Add the {table.name} rows of {facts.calendar.last} to the data.",
    )


def takes_default(rows: Rows, table: Table, quantity: Quantity) -> Mask:
    """For each position, an optional column that is blank throughout is absent. Otherwise a blank is missing."""
    if quantity.default is None:
        return np.zeros(len(rows), bool)
    return ~rows.facts.has(Input(table.name, quantity.name))[rows.entity]


def as_exact(rows: Rows, table: Table, quantity: Quantity, values: Array, market: str = "") -> Exact:
    """One column, with a gap for each BLANK."""
    if quantity.default is not None:
        values = np.where(takes_default(rows, table, quantity), quantity.default * quantity.scale, values)
    missing = values == BLANK
    gap: Ints | None = None
    if missing.any():
        gap = np.where(missing, no_value(rows, table, quantity, market), 0)[:, None]
        values = np.where(missing, 0, values)
    return Exact.of(values[:, None], quantity.scale, gap)
