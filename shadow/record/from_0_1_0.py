"""Bring the evidence of 0.1.0, which knew its four roles by name, up to format 2."""

from __future__ import annotations

from typing import Any

import numpy as np

from shadow.common.arrays import Array

_RENAMED = {
    "block": "line_set",
    "project": "item/id",
    "type": "item/kind",
    "span/kw": "span/rt_sched_mw/value",
    **{f"span/{part}": f"span/rt_sched_mw/{part}" for part in ("row", "start", "end", "origin")},
}


def migrate(index: dict[str, Any], parts: dict[str, dict[str, Array]], run: dict[str, Any]) -> None:
    for group, arrays in parts.items():
        parts[group] = {_RENAMED.get(name, name): values for name, values in arrays.items()}
        if "project" in arrays:
            parts[group]["item/title"] = np.array("Project")
    for number, batch in enumerate(index["batches"]):
        kind, category, hub, has_right = batch.pop("kind")
        batch["role"] = "transaction" if kind else _role(parts[str(number)])
        batch["traits"] = {"type": kind.lower(), "category": category, "hub": hub, "has_right": has_right}
        batch["given"] = []
    next_steps = {finding["id"]: finding["next_step"] for finding in run["findings"]}
    for id, finding in index["findings"].items():
        finding["lacks_intervals"] = next_steps[id].startswith("Load interval")


def _role(arrays: dict[str, Array]) -> str:
    if "value/dam_load_mw" in arrays:
        return "load"
    return "tcc" if "value/tcc_mw" in arrays else "owner"
