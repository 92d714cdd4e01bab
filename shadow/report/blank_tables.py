"""The tables that `shadow init` writes: a header, and a made-up example that no run reads."""

from __future__ import annotations

from collections.abc import Sequence

from shadow.model.roles import Role
from shadow.model.tables import EXAMPLE, Column, Place, Quantity, Table, Word
from shadow.rules.engine.catalogue import Catalogue

_TIMES = {
    "hour_beginning": "2024-11-04 14:00",
    "start": "2024-11-04 14:00",
    "end": "2024-11-04 14:15",
    "date": "2024-11-04",
    "month": "2024-11",
    "start_date": "2024-11-01",
    "end_date": "2024-11-30",
}


def blank_tables(catalogue: Catalogue, roles: Sequence[Role]) -> dict[str, str]:
    """By file name: those of these roles, and the shared ones that their rules read."""
    rules = (rule for rule in catalogue.rules if rule.role in roles)
    read = [determinant for rule in rules for determinant in catalogue.determinants_of(rule)]
    names = {table.name for role in roles for table in role.tables}
    names |= {determinant.source.table.name for determinant in read if determinant.source.table}
    files = {}
    for table in (table for table in catalogue.schema.tables.values() if table.name in names):
        examples = {column.header: _example(table, column, {d.name for d in read}) for column in table.columns} | _TIMES
        files[f"{table.name}.csv"] = (
            f"{','.join(table.header)}\n{EXAMPLE}{','.join(examples[name] for name in table.header)}\n"
        )
    return files


def _example(table: Table, column: Column, read: set[str]) -> str:
    if column.example:
        return column.example
    if column is table.named_by and isinstance(column, Word):
        return next(word for word in column.words if word in read)
    if isinstance(column, Quantity) and (column.market or not column.optional or table.needs_one_value):
        return "0.25" if column.keeps_all_digits else "25"
    if isinstance(column, Place):
        return "61761"
    return column.words[0] if isinstance(column, Word) and not column.optional else ""
