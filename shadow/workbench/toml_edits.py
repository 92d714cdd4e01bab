"""Change the values of a TOML text, and leave its comments and its order as they are."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import deepcopy
from decimal import Decimal
from typing import Any

import tomlkit
from tomlkit.items import AoT, Table

Values = dict[str, Any]
Change = Callable[[Values], object]


def values_of(text: str) -> Values:
    return tomlkit.parse(text).unwrap()


def changed(text: str, change: Change) -> str:
    """`change` edits the values in place."""
    document = tomlkit.parse(text)
    before = document.unwrap()
    change(after := deepcopy(before))
    _update(document, before, after, depth=0)
    return document.as_string().lstrip("\n")


def merge(values: Values, more: Mapping[str, Any]) -> None:
    """Tables are merged, and lists of them added to. None takes a key out."""
    for key, value in more.items():
        if value is None:
            values.pop(key, None)
        elif isinstance(value, Mapping):
            merge(values.setdefault(key, {}), value)
        elif _are_tables(value):
            values.setdefault(key, []).extend(value)
        else:
            values[key] = value


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(one, Mapping) for one in value)


def _update(table: Any, before: Values, after: Values, depth: int) -> None:
    for key in before.keys() - after.keys():
        del table[key]
    for key, value in after.items():
        if key in before and before[key] == value:
            continue
        if isinstance(value, dict) and isinstance(before.get(key), dict):
            _update(table[key], before[key], value, depth + 1)
        elif _are_tables(value) and isinstance(table.get(key), AoT):
            _update_entries(table[key], before[key], value)
        elif depth == 0 and _are_tables(value):
            table[key] = AoT([_section(entry) for entry in value])
        else:
            table[key] = _section(value) if depth == 0 and isinstance(value, dict) else _inline(value)


def _update_entries(entries: AoT, before: list[Values], after: list[Values]) -> None:
    if len(after) < len(before):
        for number in reversed([number for number, entry in enumerate(before) if entry not in after]):
            del entries[number]
        return
    for entry, old, new in zip(entries, before, after, strict=False):
        _update(entry, old, new, depth=1)
    for new in after[len(before) :]:
        entries.append(_section(new))


def _section(values: Values) -> Table:
    section = tomlkit.table()
    section.trivia.indent = "\n"
    for key, value in values.items():
        section[key] = _inline(value)
    return section


def _inline(value: Any) -> Any:
    if isinstance(value, Decimal):
        return tomlkit.value(str(value))
    if not isinstance(value, Mapping):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(part) for key, part in value.items()})
    return table
