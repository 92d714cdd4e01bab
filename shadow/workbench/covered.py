"""What a check or a sign-off covers: each file under its name and role, and the settings that bear on its month."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from shadow.disk.manifest import sha256_of
from shadow.inputs.files.containers import DATA, is_input
from shadow.inputs.files.file_stamps import Stamp, stamp_of
from shadow.inputs.recognise.sheets import matches
from shadow.model import arguments
from shadow.model.settings import Accepted, Settings
from shadow.pipeline import BILL
from shadow.record.run import Run
from shadow.workbench.desk import Month, digest
from shadow.workbench.examine import PRICES

_WORDING = "participant", "names", "challenge_months", "evidence_columns"
_FOR_THE_LEDGER = "accounts", "groups"
_MONTH_IN_NAME = re.compile(r"(?:^|/)(20\d\d)-?(\d\d)(?:/|\d\d[a-z])")  # a month's folder, or NYISO's file


@dataclass(frozen=True)
class Scope:
    """What a month has, as far as it takes to tell which settings are about it."""

    month: str
    ids: frozenset[str]
    codes: frozenset[str]
    files: frozenset[str]

    @classmethod
    def of(cls, month: str, run: Run) -> Scope:
        files = frozenset(name for name in files_of(run) if name.startswith((f"{BILL}/", f"{DATA}/")))
        return cls(month, frozenset(run.entities), run.codes, files)

    def has(self, entry: Accepted) -> bool:
        first, last = arguments.month(self.month)
        is_then = (entry.first or first) <= last and (entry.last or last) >= first
        return is_then and (entry.entity is None or not self.ids.isdisjoint(entry.entity))

    def may_have_file(self, pattern: str) -> bool:
        """The record does not name every sheet of a workbook, or every file in an archive."""
        of_file = pattern.partition(" [")[0]
        holders = (".zip", ".xlsx", ".xlsm") if of_file.endswith(("*", "]")) else (".zip",)
        return any(matches(of_file, name) or name.lower().endswith(holders) for name in self.files)


@dataclass(frozen=True)
class Bearing:
    """Hashes of the settings that bear on one month."""

    figures: str  # and findings
    wording: str  # of its report and its letters

    @classmethod
    def of(cls, settings: Settings, scope: Scope) -> Bearing:
        stated = settings.model_dump(mode="json", exclude={*_FOR_THE_LEDGER, "accepted", "layouts"})
        stated |= {
            "accepted": [entry.model_dump(mode="json") for entry in settings.accepted if scope.has(entry)],
            "layouts": [
                one.model_dump(mode="json") for one in settings.layouts if any(map(scope.may_have_file, one.files))
            ],
            "files": [pair for pair in settings.files.items() if scope.may_have_file(pair[0])],
            "ids": {ours: id for ours, id in settings.ids.items() if ours in scope.ids or id in scope.ids},
            "names": {id: settings.name_of(id) for id in scope.ids if settings.names and settings.name_of(id)},
            "other_codes": {code: about for code, about in stated["other_codes"].items() if code in scope.codes},
            "out_of_scope": [
                one for one in stated["out_of_scope"] if one["entity"] is None or one["entity"] in scope.ids
            ],
            "companies": {name: company.ids for name, company in settings.companies.items()},
        }
        wording = {key: stated.pop(key) for key in _WORDING}
        return cls(digest(_in_order(stated)), digest(_in_order(wording)))


def _in_order(value: Any) -> Any:
    if isinstance(value, dict):
        return [(key, _in_order(value[key])) for key in sorted(value)]
    return list(map(_in_order, value)) if isinstance(value, list) else value


def outcome_of(run: Run) -> str:
    """Equal for runs with the same figures, findings and decisions."""
    totals = run.totals.billed, run.totals.expected, run.totals.statement_total, run.totals.unchecked_billed
    findings = sorted((one.id, one.difference, one.state, one.reason) for one in run.findings)
    return digest((totals, findings, sorted(str(one.kind) for one in run.reservations)))


def files_of(run: Run) -> dict[str, str]:
    return {file.name: file.sha256 for file in run.inputs if file.role != "settings"}


def files_changed(month: Month, then: Mapping[str, str]) -> list[str]:
    """The inputs that were added, changed, moved or removed since they had these names and hashes."""
    own = (file for file in month.files if _is_of(month, file.name))
    now = {_plain(file.name): sha256 for file in own if (sha256 := hash_of_file(file.path, file.part))}
    before = {_plain(name): sha256 for name, sha256 in then.items() if _is_of(month, name)}
    return sorted(name for name in before.keys() | now.keys() if before.get(name) != now.get(name))


def _plain(name: str) -> str:
    """A month's own prices are the same, whether or not prices/ has others for every month."""
    return name.encode(errors="replace").decode().removeprefix(f"{PRICES}/")


def _is_of(month: Month, name: str) -> bool:
    """Where prices/ serves every month, another month's prices play no part."""
    found = _MONTH_IN_NAME.search(name) if name.startswith(f"{PRICES}/") else None
    return found is None or f"{found[1]}-{found[2]}" == month.name


def hash_of_file(path: Path, part: str) -> str:
    """Blank for a file that no run reads, such as a PDF."""
    return _hash(path, part, stamp_of(path))


@lru_cache(maxsize=4096)
def _hash(path: Path, part: str, stamp: Stamp) -> str:
    return sha256_of(path) if is_input(path, part, path.parent) else ""
