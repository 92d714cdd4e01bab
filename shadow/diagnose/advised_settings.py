"""The lines for shadow.toml that would settle a finding."""

from __future__ import annotations

import json
from typing import Any

from shadow.common.quoting import code_value, toml_value
from shadow.diagnose.finding import (
    DraftFinding,
)
from shadow.model.settings import BILLED_TO, CODES


def toml_lines(settings: dict[str, Any]) -> list[str]:
    plain = {name: value for name, value in settings.items() if name not in (CODES, BILLED_TO)}
    lines = [f"# remove {name}" if value is None else f"{name} = {json.dumps(value)}" for name, value in plain.items()]
    if BILLED_TO in settings:
        lines += [
            f"[{BILLED_TO}]",
            *(f"{toml_value(one)} = {toml_value(list(some))}" for one, some in settings[BILLED_TO].items()),
        ]
    if CODES in settings:
        lines.append(f"[{CODES}]")
        for ours, theirs in settings[CODES].items():
            codes = [code_value(code) for code in theirs]
            lines.append(f"{ours} = {toml_value(codes[0] if len(codes) == 1 else codes)}")
    return lines


def toml_of(finding: DraftFinding) -> str:
    """What to add to shadow.toml, if that would settle it."""
    return finding.slip.toml if finding.slip else "\n".join(toml_lines(finding.settings))
