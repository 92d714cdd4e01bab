"""Read the members of a zip, from several threads, without going through its directory again for each."""

from __future__ import annotations

import threading
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import IO, Any, cast

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class _OpenWhileUsed:
    """Stands in for a file. It holds a handle only while someone reads, so a folder of zips needs few."""

    def __init__(self, opener: Opener) -> None:
        self._opener = opener
        self._readers = 0
        self._lock = threading.Lock()
        self._closing = ExitStack()
        self._stream: IO[bytes] | None = None

    def __enter__(self) -> None:
        with self._lock:
            if self._readers == 0:
                self._stream = self._closing.enter_context(self._opener())
            self._readers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._readers -= 1
            if self._readers == 0:
                self._closing.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class Zip:
    def __init__(self, opener: Opener) -> None:
        self._file = _OpenWhileUsed(opener)
        with self._file:
            self._zip = zipfile.ZipFile(cast(IO[bytes], self._file))
        for member in self._zip.infolist():
            member.filename = member.filename.replace("\\", "/")  # as some Windows tools write them
        self.members = [member for member in self._zip.infolist() if not member.is_dir()]
        self._by_name = {member.filename: member for member in self.members}
        self.names = set(self._by_name)

    @contextmanager
    def open(self, member: zipfile.ZipInfo | str) -> Iterator[IO[bytes]]:
        with self._file, self._zip.open(self._by_name[member] if isinstance(member, str) else member) as stream:
            yield stream
