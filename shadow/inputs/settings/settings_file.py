"""Read `shadow.toml`."""

from __future__ import annotations

import codecs
import difflib
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from pydantic import BaseModel, ValidationError

from shadow.inputs.files import limits
from shadow.model.problems import InputError, Problem
from shadow.model.settings import Accepted, BadCharge, Charge, Layout, OtherCode, OutOfScope, Settings, Tolerance

_SECTIONS: dict[str, type[BaseModel]] = {
    "tolerance": Tolerance,
    "other_codes": OtherCode,
    "out_of_scope": OutOfScope,
    "accepted": Accepted,
    "charges": Charge,
    "layouts": Layout,
}
_SEE = "docs/settings.md lists every setting."


def parse_settings(content: bytes, name: str) -> Settings:
    if len(content) > limits.SETTINGS_BYTES:
        raise InputError(Problem(f"It is over the limit of {limits.size_text(limits.SETTINGS_BYTES)}.", _SEE, name))
    text = _decoded(content)
    try:
        table = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        line = re.search(r"line (\d+)", str(error))
        remedy = 'Put text in straight double quotes, as in rounding = "interval", and give each key once.'
        raise InputError(
            Problem(f"It is not valid TOML: {error}.", remedy, name, int(line[1]) if line else None)
        ) from error
    return settings_from(table, name, text)


def settings_from(table: Mapping[str, Any], name: str, text: str = "") -> Settings:
    try:
        return Settings.model_validate(table)
    except ValidationError as errors:
        raise InputError(*(_problem(error, name, text) for error in errors.errors())) from errors


def located(error: BadCharge, name: str, content: bytes) -> InputError:
    return InputError(Problem(error.cause, error.remedy, name, line_of(_decoded(content), *error.path)))


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text)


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
