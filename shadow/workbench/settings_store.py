"""The desk's shadow.toml. A change is shown first, can be undone, and never overwrites one made elsewhere."""

from __future__ import annotations

import difflib
import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial

from shadow.common.problems import InputError, Problem
from shadow.disk.publish import write_whole
from shadow.inputs.files.containers import SETTINGS_NAME
from shadow.inputs.settings.find_settings import valid_settings
from shadow.inputs.settings.settings_file import settings_text
from shadow.model.schema import Schema
from shadow.model.settings import Settings
from shadow.nyiso.built_in import built_in
from shadow.pipeline import schema_under
from shadow.rules.declared.compiler import with_charges
from shadow.rules.engine.book import RuleBook
from shadow.workbench.desk import Desk
from shadow.workbench.toml_edits import Change, Values, changed, values_of

_CHANGED_ELSEWHERE = Problem(
    "These settings have been changed in another tab or outside Shadow, so your change was not made.",
    "Reload the page to see them, and make it again if it is still needed.",
    SETTINGS_NAME,
)


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


@lru_cache(maxsize=8)
def checked(text: str) -> Settings:
    settings = valid_settings(text.encode(errors="replace"), SETTINGS_NAME, partial(schema_under, built_in()))
    RuleBook(with_charges(built_in(), settings), settings)  # which refuses codes that clash
    return settings


def schema_of(settings: Settings) -> Schema:
    return schema_under(built_in(), settings)


@lru_cache(maxsize=8)
def _sections(text: str) -> dict[str, str]:
    return {key: _hash(repr(value)) for key, value in values_of(text).items()}


@dataclass(frozen=True)
class Proposal:
    before: str
    after: str

    @property
    def base(self) -> str:
        return _hash(self.before)

    @property
    def lines(self) -> list[str]:
        """Each begins with +, - or a space."""
        lines = difflib.unified_diff(self.before.splitlines(), self.after.splitlines(), lineterm="", n=1)
        return [" ..." if line.startswith("@@") else line for line in list(lines)[3:]]


class SettingsStore:
    def __init__(self, desk: Desk) -> None:
        self.desk, self._undo_path = desk, desk.own / "undo.txt"

    @property
    def text(self) -> str:
        path = self.desk.settings_path
        return settings_text(path.read_bytes()) if path.exists() else ""

    @property
    def settings(self) -> Settings:
        return checked(self.text)

    @property
    def values(self) -> Values:
        checked(text := self.text)
        return values_of(text)

    @property
    def sections(self) -> dict[str, str]:
        """A hash of each, which a page sends back to say what it had shown."""
        with suppress(InputError):
            checked(text := self.text)
            return _sections(text)
        return {}

    def propose(self, change: Change, seen: Mapping[str, str]) -> Proposal:
        checked(before := self.text)
        try:
            after = changed(before, change)
        except LookupError:  # the entry that it is about has gone
            raise InputError(_CHANGED_ELSEWHERE) from None
        old, new = _sections(before), _sections(after)
        if any(old.get(key) != new.get(key) and old.get(key) != seen.get(key) for key in (*old, *new)):
            raise InputError(_CHANGED_ELSEWHERE)
        if old == new:
            raise InputError(Problem("Your settings already say that, so there is nothing to change."))
        checked(after)
        return Proposal(before, after)

    def apply(self, text: str, base: str, what: str, month: str) -> None:
        """`month` is the one that is checked again afterwards, if any."""
        checked(text)
        with self.desk.locked():
            if _hash(before := self.text) != base:
                raise InputError(_CHANGED_ELSEWHERE)
            last = {"what": what, "before": before, "after": _hash(text), "month": month}
            write_whole(self._undo_path, json.dumps(last).encode())
            self._write(text)

    def _write(self, text: str) -> None:
        path = self.desk.settings_path
        has_crlf = path.exists() and b"\r\n" in path.read_bytes()
        write_whole(path.resolve(), (text.replace("\n", "\r\n") if has_crlf else text).encode())

    def _undoable(self) -> dict[str, str]:
        """The last change, unless the file has been changed since."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            last = json.loads(self._undo_path.read_bytes())
            return last if last["after"] == _hash(self.text) else {}
        return {}

    @property
    def last_change(self) -> str:
        return self._undoable().get("what", "")

    def undo(self, seen: Mapping[str, str]) -> str:
        """Returns the month to check again, or blank."""
        with self.desk.locked():
            if not (last := self._undoable()) or seen != self.sections:
                raise InputError(_CHANGED_ELSEWHERE)
            self._write(last["before"])
            self._undo_path.unlink()
        return last.get("month", "")
