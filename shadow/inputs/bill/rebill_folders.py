"""Files in folders called `rebill 1`, `rebill 2` and so on restate the bill in that order, with or without versions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shadow.common.arrays import BLANK, distinct
from shadow.common.origins import Origins
from shadow.inputs.bill.bill_file import BillRows
from shadow.model.bill import Bill

_FOLDER = re.compile(r"(?:^|/)rebill (\d{1,4})/", re.I)
_NONE = -1


def rebill_number(name: str) -> int:
    """Of the folder that a file is in, or 0."""
    return int(found[1]) if (found := _FOLDER.search(name)) else 0


class Turns:
    """While a bill is put together, each row's turn stands in for its version."""

    def __init__(self, parts: Sequence[BillRows], origins: Origins) -> None:
        names = (origins.locate(part.origin[0])[0] if len(part.origin) else "" for part in parts)
        self._folders = list(map(rebill_number, names))
        self.are_needed = len({n for n, part in zip(self._folders, parts, strict=True) if len(part.origin)}) > 1
        stated: dict[int, set[int]] = {}
        for folder, part in zip(self._folders, parts, strict=True) if self.are_needed else ():
            stated.setdefault(folder, set()).update(distinct(part.version[part.version != BLANK]).tolist())
        turns = [(folder, version) for folder in sorted(stated) for version in sorted(stated[folder] or [_NONE])]
        self._folder_of, self._version_of = np.array(turns, np.int64).reshape(-1, 2).T

    def given_to(self, parts: Sequence[BillRows]) -> list[BillRows]:
        """A row with no version goes with the latest of its folder."""
        found = []
        for folder, part in zip(self._folders, parts, strict=True):
            own = np.flatnonzero(self._folder_of == folder)
            at = np.where(part.version == BLANK, -1, np.searchsorted(self._version_of[own], part.version))
            found.append(replace(part, version=own[at]))
        return found

    def up_to(self, version: int | None) -> int | None:
        return None if version is None else int((np.maximum.accumulate(self._version_of) <= version).sum()) - 1

    def put_versions_back(self, bill: Bill) -> None:
        versions = np.r_[self._version_of, _NONE]
        bill.versions = {period: int(versions[n]) for period, n in bill.versions.items() if versions[n] != _NONE}
        if bill.position_versions is not None:
            bill.position_versions = versions[bill.position_versions]
