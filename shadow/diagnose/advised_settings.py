"""The change to shadow.toml that would settle a finding."""

from __future__ import annotations

from typing import Any

from shadow.common.quoting import code_value
from shadow.diagnose.finding import DraftFinding
from shadow.model.advice import Advice
from shadow.model.settings import BILLED_TO, CODES


def advice_for(finding: DraftFinding) -> Advice:
    if finding.slip:
        return finding.slip.advice
    return {name: _as_typed(name, value) for name, value in finding.settings.items()}


def _as_typed(name: str, value: Any) -> Any:
    """As people write it: one code is no list, and a code that is a number has no quotes."""
    if name == CODES:
        numbers = {ours: [code_value(code) for code in theirs] for ours, theirs in value.items()}
        return {ours: theirs[0] if len(theirs) == 1 else theirs for ours, theirs in numbers.items()}
    if name == BILLED_TO:
        return {company: list(members) for company, members in value.items()}
    return list(value) if isinstance(value, tuple) else value
