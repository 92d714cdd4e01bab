"""Read `shadow.toml`."""

from __future__ import annotations

import difflib
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from shadow.common.problems import InputError, Problem
from shadow.disk.publish import write_whole
from shadow.inputs.files import limits
from shadow.inputs.files.decoding import decoded
from shadow.model.layout import Layout
from shadow.model.settings import (
    Accepted,
    BadDeclaration,
    Charge,
    Company,
    OtherCode,
    OutOfScope,
    OwnTable,
    Settings,
    Tolerance,
)

_SECTIONS: dict[str, type[BaseModel]] = {
    "tolerance": Tolerance,
    "other_codes": OtherCode,
    "out_of_scope": OutOfScope,
    "accepted": Accepted,
    "companies": Company,
    "charges": Charge,
    "layouts": Layout,
    "tables": OwnTable,
}
_SEE = "docs/settings.md lists every setting."
BACKSLASH = "In double quotes, a backslash begins a special character. Put a path in single quotes, or use / in it."
MOST_PROBLEMS = 20  # finding each one's line takes a pass over the file
_MOST_KEY_PARTS = 16
_KEY_PART = r"""(?<![\w-])[\w-]++|"(?:[^"\\\n]|\\.){0,200}+"|'[^'\n]{0,200}+'"""
_LONG_KEY = re.compile(rf"(?:(?:{_KEY_PART})[ \t]*+\.[ \t]*+){{{_MOST_KEY_PARTS}}}")


def parse_settings(content: bytes, name: str) -> Settings:
    if len(content) > limits.SETTINGS_BYTES:
        raise InputError(Problem(f"It is over the limit of {limits.size_text(limits.SETTINGS_BYTES)}.", _SEE, name))
    text = settings_text(content)
    if key := _LONG_KEY.search(text):  # tomllib's memory grows with the square of its parts
        cause = f"A key has more than {_MOST_KEY_PARTS} parts, which is the limit."
        raise InputError(Problem(cause, _SEE, name, text.count("\n", 0, key.start()) + 1))
    try:
        table = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        remedy = 'Put text in straight double quotes, as in rounding = "interval", and give each key once.'
        if "\0" in text:
            remedy = (
                "Part of it is in UTF-16, as PowerShell's >> writes. Delete that, and use `shadow layout --add-to`."
            )
        elif line and "\\" in text.split("\n")[int(line[1]) - 1]:
            remedy = BACKSLASH
        raise InputError(
            Problem(f"It is not valid TOML: {error}.", remedy, name, int(line[1]) if line else None)
        ) from error
    return settings_from(table, name, text)


def settings_from(table: Mapping[str, Any], name: str, text: str = "") -> Settings:
    try:
        return Settings.model_validate(table)
    except ValidationError as errors:
        found = errors.errors(include_url=False)
        more = [Problem(f"It has {len(found) - MOST_PROBLEMS:,} more problems.", "", name)] * (
            len(found) > MOST_PROBLEMS
        )
        raise InputError(*(_problem(error, name, text) for error in found[:MOST_PROBLEMS]), *more) from errors


def located(error: BadDeclaration, name: str, content: bytes) -> InputError:
    return InputError(Problem(error.cause, error.remedy, name, line_of(settings_text(content), *error.path)))


def settings_text(content: bytes) -> str:
    return re.sub(r"\r\n?", "\n", decoded(content))


def _keys(model: type[BaseModel]) -> list[str]:
    return [about.alias or key for key, about in model.model_fields.items()]


def _problem(error: Any, name: str, text: str) -> Problem:
    path = [part for part in error["loc"] if isinstance(part, str)] or ["the settings"]
    key, dotted = path[-1], ".".join(path)
    line = line_of(text, *error["loc"])
    if error["type"] == "extra_forbidden":
        model = _SECTIONS.get(path[0], Settings) if len(path) > 1 else Settings
        if len(path) > 1 and key in _keys(Settings) and key not in _keys(model):
            return Problem(f"{key} is under [{path[0]}].", "Move it above the first [section].", name, line)
        nearest = difflib.get_close_matches(key, _keys(model), 1, 0)[0]
        return Problem(f"{dotted} is not a setting.", f"The nearest one is {nearest}. {_SEE}", name, line)
    if error["type"] == "missing":
        return Problem(f"[{path[0]}] lacks {key}.", f"Add it. {_SEE}", name, line)
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it should").replace("tuple", "list")
    return Problem(f"{dotted} is not valid: {reason}.", _SEE, name, line)


def line_of(text: str, *path: str | int) -> int | None:
    """The line of the deepest part of `path` that the text has. tomllib keeps no positions."""
    position, found = 0, None
    for part, following in zip(path, [*path[1:], None], strict=True):
        if isinstance(part, str):
            pattern = re.compile(rf"^[ \t\[]*(?:[\w-]+\.)?[\"']?{re.escape(part)}[\"']?[ \t]*[=\].]", re.M)
            matches = list(pattern.finditer(text, position))
            if matches:
                position = matches[min(following, len(matches) - 1) if isinstance(following, int) else 0].start()
                found = text.count("\n", 0, position) + 1
    return found


def add_to_settings(path: Path, lines: str) -> None:
    """The whole file is written again as UTF-8, so that it has one encoding."""
    text = (settings_text(path.read_bytes()) if path.exists() else "") + lines
    parse_settings(text.encode(), str(path))
    write_whole(path, text.encode())
