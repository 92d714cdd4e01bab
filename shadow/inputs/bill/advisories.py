"""Each day's advisory holds the month to date, so of two files of one version, the later issue replaces the earlier."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import PurePosixPath

import numpy as np

from shadow.common.arrays import BLANK, Ints, distinct, joined
from shadow.common.origins import Origins
from shadow.inputs.bill.bill_file import MONTHLY, BillRows
from shadow.model.bill import Bill

_DAYS_EVER = 1 << 22
_YEAR_FIRST = re.compile(r"(?<!\d)(20\d\d)([-_. ]?)(\d\d)\2(\d\d)(?!\d(?!\d{3}))")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)[-_.](\d\d?)[-_.](20\d\d)(?!\d)")


class Issues:
    """Numbers each version and day of issue in turn, so that they are chosen among as versions are."""

    def __init__(self, parts: Sequence[BillRows], origins: Origins, date_order: str | None) -> None:
        self._versions = {int(n) for part in parts for n in distinct(part.version) if n != BLANK}
        keys = [_keys(part, origins, date_order) for part in parts]
        dated = distinct(joined([distinct(some) for some in keys]))
        # Rows with no day of issue stand beside their version's latest, so that other values are refused.
        self._keys = dated[(dated % _DAYS_EVER > 0) | (np.diff(dated // _DAYS_EVER, append=-1) != 0)]
        self.parts = [replace(part, version=self._numbers(some)) for part, some in zip(parts, keys, strict=True)]

    def _numbers(self, keys: Ints) -> Ints:
        latest = np.where(keys % _DAYS_EVER > 0, keys, keys + _DAYS_EVER - 1)
        return np.searchsorted(self._keys, latest, side="right") - 1

    def up_to(self, version: int | None) -> int | None:
        return None if version is None else int(self._numbers(np.array([version * _DAYS_EVER]))[0])

    def restore_versions(self, bill: Bill) -> None:
        stated = np.array([*(n if n in self._versions else -1 for n in (self._keys // _DAYS_EVER).tolist()), -1])
        bill.versions = {period: int(stated[n]) for period, n in bill.versions.items() if stated[n] >= 0}
        if bill.position_versions is not None:
            bill.position_versions = stated[bill.position_versions]


def _keys(part: BillRows, origins: Origins, date_order: str | None) -> Ints:
    """No version is version 0."""
    named = day_in_name(origins.locate(part.origin[0])[0], date_order) if len(part.origin) else None
    day = np.full(len(part.origin), named.toordinal() if named else 0)
    if part.issued is not None:
        day = np.where(part.issued == BLANK, day, part.issued)
    return np.maximum(part.version, 0) * _DAYS_EVER + day


def day_in_name(name: str, date_order: str | None) -> date | None:
    """The latest in the file's name, or else in that of the nearest folder that has one."""
    for part in reversed(PurePosixPath(name).parts):
        numbers = [(year, month, day) for year, _, month, day in _YEAR_FIRST.findall(part)]
        numbers += [(y, b, a) if date_order == "dmy" else (y, a, b) for a, b, y in _YEAR_LAST.findall(part)]
        days = []
        for some in numbers:
            with suppress(ValueError):
                days.append(date(*map(int, some)))
        if days:
            return max(days)
    return None


def last_day_billed(parts: Sequence[BillRows], first: date | None, last: date | None) -> date | None:
    """Within these days. A monthly line does not count."""
    days = joined([distinct(part.day[part.hour != MONTHLY]) for part in parts if not part.is_uncoded])
    days = days[(days >= (first or date.min).toordinal()) & (days <= (last or date.max).toordinal())]
    return date.fromordinal(int(days.max())) if len(days) else None
