"""Advice is a change to the settings, as a value. It becomes TOML only when it is shown."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from shadow.common.quoting import code_value, toml_value
from shadow.model.settings import CODES

Advice = dict[str, Any]  # by the keys of shadow.toml. None takes a key out


def as_toml(advice: Advice) -> str:
    """Plain keys come first, since below a section's heading they would belong to that section."""
    plain = {key: value for key, value in advice.items() if not _is_section(value)}
    lines = [f"# remove {key}" if value is None else _pair(key, value) for key, value in plain.items()]
    for key in (key for key in advice if key not in plain):
        lines.append("\n\n".join(_sections(key, advice[key])))
    return "\n".join(lines)


def _is_section(value: Any) -> bool:
    is_entries = isinstance(value, list) and bool(value) and isinstance(value[0], Mapping)
    return is_entries or isinstance(value, Mapping)


def _sections(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, list):
        yield from (_section(f"[[{name}]]", entry) for entry in value)
    elif any(isinstance(part, Mapping) for part in value.values()):
        yield from (_section(f"[{name}.{toml_value(code_value(key))}]", entry) for key, entry in value.items())
    else:  # our own codes need no quotes, but users' ids may
        yield _section(f"[{name}]", {key if name == CODES else toml_value(key): part for key, part in value.items()})


def _section(heading: str, values: Mapping[str, Any]) -> str:
    return "\n".join([heading, *(_pair(key, value) for key, value in values.items())])


def _pair(key: str, value: Any) -> str:
    return f"{key} = {value if isinstance(value, Decimal) else toml_value(value)}"
