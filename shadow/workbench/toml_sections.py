"""Cut a valid TOML text into headers, keys and items, each with its own comments, and put it together again."""

from __future__ import annotations

import re
import tomllib
from dataclasses import dataclass
from typing import Any

Address = tuple[str | int, ...]  # as ("layouts", 2, "columns")

_STRING_OR_COMMENT = re.compile(r'''"""(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*''', re.S)
_INNERMOST_BRACKETS = re.compile(r"[\[{][^\[\]{}]*[\]}]")
_VALUE = r"[^\s,#](?:[^,#\n]*[^\s,#])?"
_LINE_END = r"[ \t]*#*\n"
_STATEMENT = re.compile(r"((?:[ \t]*\n)*)((?:[ \t]*#+\n)*)([ \t]*[^\s#].*\n)?")
_ITEM = re.compile(rf"([\s#]*)({_VALUE})([ \t]*,)?({_LINE_END}|[ \t]*)")


@dataclass(eq=False)
class Statement:
    """A header or a key. With no `text` it is comments alone, and with neither it has been deleted."""

    address: Address
    section: Address
    text: str
    comments: str = ""  # the lines directly above it
    gap: str = ""  # the blank lines above those

    def is_under(self, address: Address) -> bool:
        return self.address[: len(address)] == address


@dataclass
class Item:
    """A member of an array or of an inline table."""

    above: str
    text: str
    comma: str
    beside: str


def statements_of(text: str) -> list[Statement]:
    """`text` ends with a newline."""
    statements, last_entry = list[Statement](), dict[Address, int]()
    section: Address = ()
    for match in _STATEMENT.finditer(_masked(text)):
        gap, comments, line = _parts(text, match)
        if line.lstrip().startswith("["):
            *parents, name = _keys(line)
            section = ()
            for key in parents:
                section += (key,)
                section += (last_entry[section],) if section in last_entry else ()
            section += (name,)
            if line.lstrip().startswith("[["):
                last_entry[section] = last_entry.get(section, -1) + 1
                section += (last_entry[section],)
            address = section
        elif line:
            address = (*section, *_keys(around_value(line)[0] + "0"))
        else:  # comments that touch the end of a section are its own, and those set apart are the file's
            address = () if gap else section
        if match[0]:
            statements.append(Statement(address, section, line, comments, gap))
    return statements


def joined(statements: list[Statement]) -> str:
    """Without the blank lines above the first."""
    text = gap = ""
    for one in statements:
        # The gap above a deleted statement is handed on, or the comments before it would touch the next.
        gap = one.gap or gap
        if one.comments or one.text or (one is statements[-1] and not one.address):
            text += (gap if text else "") + one.comments + one.text
            gap = ""
    return text


def around_value(line: str) -> list[str]:
    """The key with its equals sign, the value, and the rest of the line."""
    match = re.fullmatch(rf"([^=]*=[ \t]*)({_VALUE})(.*)", _masked(line), re.S)
    assert match
    return _parts(line, match)


def items_of(text: str) -> tuple[str, list[Item], str]:
    """The opening of an array or an inline table, its items, and its closing."""
    mask = f" {_masked(text[1:-1])}"
    for late in reversed(list(re.finditer(r"(?<=[^\s,#])([ \t]*#*\n[\s#]*),", mask))):
        # A comma on a later line is brought up to its item, so that they stay or go together.
        start, end = late.span()
        text, mask = (f"{one[:start]},{one[start : end - 1]}{one[end:]}" for one in (text, mask))
    opening = re.match(rf" (?:{_LINE_END}|[ \t]*)", mask)
    assert opening
    items, end = [], opening.end()
    while match := _ITEM.match(mask, end):
        items.append(Item(*_parts(text, match)))
        end = match.end()
    return text[: opening.end()], items, text[end:]


def _masked(text: str) -> str:
    """As long as `text`, with # for comments and x for strings and brackets, so that no pattern sees inside them."""
    mask = _STRING_OR_COMMENT.sub(lambda match: ("#" if match[0][0] == "#" else "x") * len(match[0]), text)
    while True:
        mask, found = _INNERMOST_BRACKETS.subn(lambda match: "x" * len(match[0]), mask)
        if not found:
            return mask


def _parts(text: str, match: re.Match[str]) -> list[str]:
    return [text[start:end] for start, end in match.regs[1:]]


def _keys(line: str) -> list[str]:
    keys = list[str]()
    table: Any = tomllib.loads(line)
    while isinstance(table, dict) and table:
        [(key, table)] = table.items()
        keys.append(key)
    return keys
