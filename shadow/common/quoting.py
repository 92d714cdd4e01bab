"""Users' text in a settings file, a command line or a CSV file."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import tomlkit
from tomlkit.items import Item


def toml_value(value: Any) -> str:
    """Text, a number, a list or a table, on one line."""
    return _inline(value).as_string()


def _inline(value: Any) -> Item:
    if not isinstance(value, Mapping):
        return tomlkit.item(value)
    table = tomlkit.inline_table()
    table.update({key: _inline(part) for key, part in value.items()})
    return table


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_word, words))


def _word(word: str) -> str:
    """Double quotes mean the same to cmd.exe, PowerShell and a POSIX shell, so long as little is special in them."""
    if re.fullmatch(r"[\w+=:./-]+", word, re.ASCII):
        return word
    if not re.search(r'["$`!\\]', word):
        return f'"{word}"'
    if sys.platform != "win32":
        return shlex.quote(word)
    # A backslash before a quote would escape it.
    return '"' + re.sub(r'(\\*)("|$)', lambda match: match[1] * 2 + match[2] * 2, word) + '"'


def without_apostrophe(text: str) -> str:
    """A cell of one of our CSV files, less the apostrophe that stops Excel from running it."""
    return text[1:] if text[:1] == "'" and text[1:].lstrip()[:1] in ("=", "+", "-", "@") else text


def code_value(code: str) -> int | str:
    """A bill code as people write it in TOML: a number if it is one."""
    return int(code) if re.fullmatch(r"-?[1-9][0-9]{0,8}", code) else code
