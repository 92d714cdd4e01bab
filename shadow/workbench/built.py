"""Packets and the close pack: what each was built from, so that one which is out of date says so."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any

from shadow.disk.manifest import OWN_FOLDER
from shadow.disk.publish import write_whole
from shadow.model import arguments
from shadow.workbench.desk import Month, digest
from shadow.workbench.month_state import MonthState, Today
from shadow.workbench.settings_store import checked

PACK, PACKETS = "pack", "packets"
CURRENT, OUT_OF_DATE, NOT_KNOWN = "current", "out of date", "not known"


def months_of_the_pack(month: Month, today: Today) -> list[MonthState]:
    """This one, and those before it for as far back as each has results that still hold."""
    found = [today.state_of(month)]
    while True:
        before = Month(month.desk, f"{arguments.month(found[0].month.name)[0] - timedelta(1):%Y-%m}")
        if not before.folder.is_dir() or not (state := today.state_of(before)).figures_hold:
            return found
        found.insert(0, state)


class Built:
    def __init__(self, month: Month, today: Today) -> None:
        self._month, self._today, self._path = month, today, month.folder / OWN_FOLDER / "built.json"
        self._state, self._known = today.state_of(month), dict[str, Any]()
        with suppress(OSError, ValueError, TypeError):
            self._known = dict(json.loads(self._path.read_bytes()))

    def note(self, name: str, findings: Sequence[str] = ()) -> None:
        """`name` is PACK, or a packet's path within the month, less its ending."""
        self._known[name] = {"findings": list(findings), "key": self._key(name, findings)}
        write_whole(self._path, json.dumps(self._known).encode())

    def standing_of(self, name: str) -> str:
        if (known := self._known.get(name)) is None:
            return NOT_KNOWN
        is_current = self._state.figures_hold and known["key"] == self._key(name, known["findings"])
        return CURRENT if is_current else OUT_OF_DATE

    def _key(self, name: str, findings: Sequence[str]) -> str:
        settings, run = checked(self._today.text), self._state.results
        if name == PACK:
            checks = [state.check and state.check.key for state in months_of_the_pack(self._month, self._today)]
            return digest((checks, settings.participant, settings.names, settings.groups))
        own = (one for one in (run.findings if run else ()) if one.id in findings)
        claims = sorted((one.id, one.difference, one.state, one.reason, one.sentence) for one in own)
        return digest((claims, sorted(run.bill_hashes) if run else [], settings.customer, settings.challenge_months))
