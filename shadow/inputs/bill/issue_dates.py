"""When a bill's rows were issued, by a column or by the name of their file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import PurePosixPath

import numpy as np

from shadow.common.arrays import BLANK, Ints, distinct, joined
from shadow.inputs.bill.bill_file import MONTHLY, BillRows
from shadow.inputs.bill.rebill_folders import rebill_number

UNDATED = 0
_YEAR_FIRST = re.compile(r"(?<!\d)(20\d\d)([-_. ]?)(\d\d)\2(\d\d)(?!\d(?!\d{3}))")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)[-_.](\d\d?)[-_.](20\d\d)(?!\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"({'|'.join(_MONTHS)})[a-z]*"
_MONTH_FIRST = re.compile(rf"(?<![a-z]){_MONTH}[-_. ]*(\d\d?)[-_., ]+(20\d\d)(?!\d)")
_DAY_FIRST = re.compile(rf"(?<!\d)(\d\d?)[-_. ]*{_MONTH}[-_., ]*(20\d\d)(?!\d)")
ADVISORY, STATEMENT, REBILL = "advisory", "statement", "rebill"
_WORDS = {REBILL: "rebill", ADVISORY: "advisor", STATEMENT: "statement|final|invoice"}


def called(name: str) -> str:
    """What a file's name says that it is, or else that of the nearest folder which says. Blank if none does."""
    if rebill_number(name):
        return REBILL
    parts = (part.casefold() for part in reversed(PurePosixPath(name).parts))
    return next((kind for part in parts for kind, words in _WORDS.items() if re.search(words, part)), "")


def dates_in(name: str, date_order: str | None = None) -> list[int]:
    """Those in the last part of a path, as ordinals."""
    text = PurePosixPath(name).name.casefold()
    numbers = [(year, month, day) for year, _, month, day in _YEAR_FIRST.findall(text)]
    numbers += [(y, b, a) if date_order == "dmy" else (y, a, b) for a, b, y in _YEAR_LAST.findall(text)]
    spelt = [*_MONTH_FIRST.findall(text), *((month, day, year) for day, month, year in _DAY_FIRST.findall(text))]
    days = []
    for some in (*numbers, *((year, 1 + _MONTHS.index(month), day) for month, day, year in spelt)):
        with suppress(ValueError):
            days.append(date(*map(int, some)).toordinal())
    return days


def days_of_issue(parts: Sequence[BillRows], files: Sequence[str], date_order: str | None) -> list[Ints]:
    """For each part's rows, as ordinals. A date is a day of issue only if it is not before the file's last line."""
    of_file: dict[str, list[BillRows]] = {}
    for part, file in zip(parts, files, strict=True):
        of_file.setdefault(file, []).append(part)
    days = {file: _days_billed(some) for file, some in of_file.items()}
    named = {file: _day_in_name(file, date_order, int(some.max(initial=1))) for file, some in days.items()}
    # Files that each hold one day, and are named for it, are the parts of one bill.
    if all(days[file].tolist() == [day] for file, day in named.items() if day):
        named = dict.fromkeys(named, UNDATED)
    in_column = {file: _one_day_of_issue(some, int(days[file].max(initial=1))) for file, some in of_file.items()}
    found = []
    for part, file in zip(parts, files, strict=True):
        day = np.full(len(part.day), in_column[file] or named[file])
        if part.issued is not None and in_column[file] is None:
            day = np.where(part.issued == BLANK, day, part.issued)
        found.append(day)
    return found


def _days_billed(parts: Sequence[BillRows]) -> Ints:
    return distinct(joined([distinct(part.day[(part.hour != MONTHLY) & (part.day != BLANK)]) for part in parts]))


def _one_day_of_issue(parts: Sequence[BillRows], last_line: int) -> int | None:
    """By a file's column. None if the file holds several advisories, which it does if it has a day in two of them."""
    pairs = distinct(
        joined(
            [
                p.day[known] << 22 | p.issued[known]
                for p in parts
                if p.issued is not None
                for known in [(p.issued != BLANK) & (p.day != BLANK)]
            ]
        )
    )
    if len(distinct(pairs >> 22)) < len(pairs):
        return None
    latest = int((pairs & ((1 << 22) - 1)).max(initial=UNDATED))
    return latest if latest >= last_line else UNDATED


def _day_in_name(name: str, date_order: str | None, last_line: int) -> int:
    """The latest in the file's name, or else in that of the nearest folder that has one."""
    latest = (max(dates_in(part, date_order), default=UNDATED) for part in reversed(PurePosixPath(name).parts))
    return next((day for day in latest if day >= last_line), UNDATED)
