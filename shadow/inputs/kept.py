"""What `--watch` keeps in memory from one run to the next: all that was made from files that have not changed."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from shadow.common.origins import Origins
from shadow.inputs.files.containers import File, Given
from shadow.inputs.log import Log
from shadow.model.settings import Settings

T = TypeVar("T")

_MOST_FILE_NUMBERS = 100_000


class Kept:
    def __init__(self, is_on: bool = True) -> None:
        """A single run keeps nothing, so that it can free each table as it goes."""
        self.is_on = is_on
        self.origins = Origins()
        self._settings: object = None
        self._entries: dict[Hashable, Any] = {}
        self._used: set[Hashable] = set()

    def begin(self, settings: Settings) -> None:
        reading = settings.for_reading()
        if reading != self._settings or len(self.origins.files) > _MOST_FILE_NUMBERS:
            self.origins, self._entries = Origins(), {}
        self._settings, self._used = reading, set()

    def end(self) -> None:
        """After a run that reached its results, drop what it did not need."""
        self._entries = {key: entry for key, entry in self._entries.items() if key in self._used}

    def get(self, key: Hashable) -> Any:
        self._used.add(key)
        return self._entries.get(key)

    def put(self, key: Hashable, value: object) -> None:
        if self.is_on:
            self._used.add(key)
            self._entries[key] = value

    def reading(
        self,
        file: File,
        purpose: Hashable,
        read: Callable[[Log], T],
        still_serves: Callable[[T], bool] = lambda _: True,
    ) -> tuple[T, Log]:
        """What `read` makes of a file, and what it has to say of it."""
        key = purpose, file.given.path, file.name
        if (entry := self.get(key)) and file.given.stamp and entry[0] == file.given.stamp and still_serves(entry[1]):
            return entry[1], entry[2]
        self._entries.pop(key, None)
        made = read(log := Log(self.origins))
        if log.is_clean:
            self.put(key, (file.given.stamp, made, log))
        return made, log

    def hash(self, given: Given) -> None:
        stamp, sha256 = self.get(given.path) or (None, "")
        if stamp is not None and stamp == given.stamp:
            given.sha256 = sha256
        else:
            given.hash()
            self.put(given.path, (given.stamp, given.sha256))
