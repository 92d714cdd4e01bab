"""Where each value came from."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import Any

_LINE_BITS = 32
_FILE_BITS = 19
_HEADINGS_BITS = 12


class Origins:
    """The files that were read. An origin packs a file's number and a line into one integer; 0 is nowhere.

    It may also number the row's headings: what its file calls the columns that it does not call by our names.
    """

    def __init__(self) -> None:
        self._files = [""]
        self._headings: list[dict[str, str]] = [{}]
        self._lock = threading.Lock()

    def register(self, file: str) -> int:
        """The origin of line 0 of a new file. Add a line number to it."""
        with self._lock:
            self._files.append(file)
            return (len(self._files) - 1) << _LINE_BITS

    def headed(self, headings: Mapping[str, str]) -> int:
        """What to add to the origin of a row that has these headings."""
        with self._lock:
            if headings not in self._headings:
                if len(self._headings) == 1 << _HEADINGS_BITS:
                    return 0
                self._headings.append(dict(headings))
            return self._headings.index(dict(headings)) << (_LINE_BITS + _FILE_BITS)

    def locate(self, origin: int) -> tuple[str, int]:
        return self._files[self.file_number(int(origin))], self.line_number(int(origin))

    def heading(self, origin: int, column: str) -> str:
        """What the row's file calls one of our columns, if it has another name for it."""
        return self._headings[int(origin) >> (_LINE_BITS + _FILE_BITS)].get(column, "")

    def describe(self, origin: int, column: str = "") -> str:
        heading = self.heading(origin, column)
        return "{}, line {}".format(*self.locate(origin)) + (f", column {heading}" if heading else "")

    @staticmethod
    def file_number(origins: Any) -> Any:
        return (origins >> _LINE_BITS) & ((1 << _FILE_BITS) - 1)

    @staticmethod
    def line_number(origins: Any) -> Any:
        return origins & ((1 << _LINE_BITS) - 1)

    @property
    def files(self) -> list[str]:
        return list(self._files)

    @property
    def headings(self) -> list[dict[str, str]]:
        return list(self._headings)
