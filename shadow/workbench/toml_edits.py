"""Change the values of a TOML text. Each comment stays with its own entry, and what does not change is not rewritten.

A TOML library cannot edit the whole text: it gathers the entries of arrays that alternate, and takes the comment above
a header for the end of the table before it.
"""

from __future__ import annotations

import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import tomlkit

from shadow.workbench.toml_sections import Address, Item, Statement, around_value, items_of, joined, statements_of

Values = dict[str, Any]
Change = Callable[[Values], object]


def values_of(text: str) -> Values:
    return tomllib.loads(text, parse_float=Decimal)


def changed(text: str, change: Change) -> str:
    """`change` edits the values in place."""
    before, copies = values_of(text), dict[int, Any]()
    change(after := deepcopy(before, copies))
    if _same(before, after):
        return text
    editor = _Editor(statements_of(text.removesuffix("\n") + "\n" if text else ""), copies)
    top = editor.statements[0].gap if text else ""
    editor.update((), before, after)
    edited = top + joined(editor.statements)
    with suppress(tomllib.TOMLDecodeError):
        if _same(values_of(edited), after):
            return edited
    raise ValueError("The edited settings would not hold the values that were meant.")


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


@dataclass
class _Editor:
    """Addresses count entries as they were before the change, and a deleted statement stays to mark its place."""

    statements: list[Statement]
    copies: dict[int, Any]  # what the change was handed, by the id of each old table
    is_inline: bool = False

    def update(self, address: Address, old: Any, new: Any) -> None:
        if _same(old, new):
            return
        if line := next(
            (one for one in self._under(address) if one.text and one.address == address != one.section), None
        ):
            key, value, rest = around_value(line.text)
            line.text = key + self._rewritten(value, old, new) + rest
        elif isinstance(old, dict) and isinstance(new, Mapping):
            self._update_table(address, old, new)
        elif isinstance(old, list) and _are_tables(new):
            self._update_entries(address, old, new)
        else:
            self._delete(address)
            self._add(address, new)

    def _update_table(self, address: Address, old: Values, new: Mapping[str, Any]) -> None:
        for key in old.keys() - new.keys():
            self._delete((*address, key))
        for key, value in new.items():
            if key in old:
                self.update((*address, key), old[key], value)
            else:
                self._add((*address, key), value)
        if address and not any(one.text for one in self._under(address)):  # only its keys had named it
            self._add(address, {})

    def _update_entries(self, address: Address, old: list[Values], new: list[Values]) -> None:
        origins = self._origins(old, new)
        for number, entry in enumerate(old):
            if number in origins:
                self.update((*address, number), entry, new[origins.index(number)])
            else:
                self._delete((*address, number))
        place = self.statements.index(self._under(address)[0])
        for number, (origin, entry) in enumerate(zip(origins, new, strict=True), start=len(old)):
            own = [_section((*address, number), entry)] if origin is None else self._under((*address, origin))
            if origin is None or self.statements.index(own[0]) < place:  # new, or moved down the list
                above = [one for one in self.statements[:place] if one not in own]
                self.statements = above + own + self.statements[place:]
                self._set_apart(own[0], *self.statements[len(above) + len(own) :][:1])
            place = self.statements.index(own[-1]) + 1

    def _origins(self, old: list[Any], new: list[Any]) -> list[int | None]:
        """For each new entry, the old one whose comments it has: itself, an equal one, or the one in its place."""
        rules: list[Callable[[int, Any, int], bool]] = [
            lambda number, entry, _: self.copies.get(id(old[number])) is entry,  # which tells equal entries apart
            lambda number, entry, _: _same(old[number], entry),
            lambda number, _, place: number == place,
        ]
        origins: list[int | None] = [None] * len(new)
        free = set(range(len(old)))
        for fits in rules:
            place = 0
            for at, entry in enumerate(new):
                if origins[at] is None:
                    nearest_first = (*range(place, len(old)), *range(place))
                    origins[at] = next((n for n in nearest_first if n in free and fits(n, entry, place)), None)
                if (origin := origins[at]) is not None:
                    free.discard(origin)
                    place = origin + 1
        return origins

    def _add(self, address: Address, value: Any) -> None:
        table, under = address[:-1], self._under(address[:-1])
        # The table's header and keys, of which the dotted ones stand in a section further out.
        own = [one for one in under if len(one.section) <= len(table) and (one.text or one.address != table)]
        is_section = isinstance(value, Mapping) or _are_tables(value)
        if is_section and not self.is_inline and not (table and own):
            entries = (
                {address: value} if isinstance(value, Mapping) else {(*address, n): e for n, e in enumerate(value)}
            )
            self._insert_apart(
                self.statements.index(under[-1]) + 1 if under else 0, [*map(_section, entries, entries.values())]
            )
        elif own:
            section = own[-1].section
            line = Statement(address, section, _pair(address[len(section) :], value) + "\n")
            self.statements.insert(self.statements.index(own[-1]) + 1, line)
        elif table:  # so far only the headers of its sub-tables name it
            self._insert_apart(self.statements.index(under[0]), [_section(table, {address[-1]: value})])
        else:  # the first key of the file, below its opening comments
            has_opening = bool(under) and not under[0].address
            self._insert_apart(int(has_opening), [Statement(address, (), _pair(address, value) + "\n")])

    def _insert_apart(self, place: int, statements: list[Statement]) -> None:
        self.statements[place:place] = statements
        self._set_apart(*self.statements[place : place + len(statements) + 1])

    def _set_apart(self, *statements: Statement) -> None:
        for one in statements:
            one.gap = one.gap or "\n"

    def _delete(self, address: Address) -> None:
        for one in self._under(address):
            one.comments = one.text = ""

    def _under(self, address: Address) -> list[Statement]:
        return [one for one in self.statements if one.is_under(address)]

    def _rewritten(self, text: str, old: Any, new: Any) -> str:
        """A value that is written in line."""
        if _same(old, new):
            return text
        if isinstance(old, list) and isinstance(new, list | tuple):
            return self._rewritten_array(text, old, list(new))
        if isinstance(old, dict) and isinstance(new, Mapping):
            opening, items, _ = items_of(text)
            inner = _Editor(statements_of("".join(f"{item.text}\n" for item in items)), self.copies, is_inline=True)
            inner.update((), old, new)
            return opening + ", ".join(one.text[:-1] for one in inner.statements if one.text) + opening[1:] + "}"
        return _written(new)

    def _rewritten_array(self, text: str, old: list[Any], new: list[Any]) -> str:
        opening, items, closing = items_of(text)
        indent = items[-1].above.rpartition("\n")[2] if items else "    "
        fresh = Item(indent, "", ",", "\n") if "\n" in opening else Item("", "", "", "")
        edited = opening
        for number, (origin, value) in enumerate(zip(self._origins(old, new), new, strict=True), start=1):
            if origin is None:
                item = replace(fresh, text=_written(value))
            else:
                item = replace(items[origin], text=self._rewritten(items[origin].text, old[origin], value))
            if "\n" in item.above and not edited.endswith("\n"):  # its comment must not end up beside another item
                edited = edited.rstrip(" ") + "\n"
            if number < len(new):
                item.comma, item.beside = item.comma or ",", item.beside or " "
            elif "\n" not in item.beside:
                item.comma, item.beside = "", "" if "\n" in opening else opening[1:]
            edited += item.above + item.text + item.comma + item.beside
        return edited + closing


def _are_tables(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(one, Mapping) for one in value)


def _same(read: Any, meant: Any) -> bool:
    """Unlike ==, it tells true from 1, and takes a tuple for a list and a float for its digits."""
    if isinstance(read, dict) and isinstance(meant, Mapping):
        return read.keys() == meant.keys() and all(_same(read[key], meant[key]) for key in read)
    if isinstance(read, list) and isinstance(meant, list | tuple):
        return len(read) == len(meant) and all(map(_same, read, meant))
    if isinstance(meant, float):
        meant = Decimal(str(meant))
    if isinstance(read, Decimal) and isinstance(meant, Decimal) and read.is_nan():
        return meant.is_nan()
    return isinstance(read, bool) == isinstance(meant, bool) and read == meant


def _section(address: Address, values: Mapping[Any, Any]) -> Statement:
    header = f"[[{_dotted(address)}]]" if isinstance(address[-1], int) else f"[{_dotted(address)}]"
    lines = [header, *(_pair((key,), value) for key, value in values.items())]
    return Statement(address, address, "\n".join(lines) + "\n")


def _pair(keys: Address, value: Any) -> str:
    return f"{_dotted(keys)} = {_written(value)}"


def _dotted(address: Address) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in address if isinstance(key, str))


def _written(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(_pair((key,), part) for key, part in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_written, value)) + "]"
    if isinstance(value, Decimal):
        return f"{value:f}" if value.is_finite() else str(float(value))
    return tomlkit.item(value).as_string()
