"""Tell one of NYISO's daily price files for a day that is not wanted, without parsing it."""

from __future__ import annotations

import os
import re
from datetime import date, timedelta

from shadow.inputs.files.containers import DAMAGE, File
from shadow.market.calendar import Calendar

_DAILY = re.compile(r"(?:^|/)(\d{8})[a-z_]+\.csv$", re.I)
_IN_MONTHLY_ARCHIVE = re.compile(r"(\d{6})01([a-z_]+)_csv\.zip/\1\d\d\2\.csv$", re.I)
_GLANCE = 1024
_MARGIN = timedelta(days=1)  # a neighbouring day's file may have the stamp at the period's edge


def is_for_another_day(file: File, period: Calendar) -> bool:
    """Its name must say so, and its first and last rows too: days may be joined under the first one's name."""
    named = _DAILY.search(file.name)
    if not named or file.form != "text":
        return False
    try:
        day = date.fromisoformat(named[1])
        if period.first - _MARGIN <= day <= period.last + _MARGIN:
            return False
        with file.open() as stream:
            rows = stream.read(_GLANCE).splitlines()[1:2]
            if rows and not _IN_MONTHLY_ARCHIVE.search(file.name):  # which would have to be unpacked to its end
                stream.seek(max(stream.seek(0, os.SEEK_END) - _GLANCE, 0))
                rows += stream.read().strip().splitlines()[-1:]
        ends = f"{day:%m/%d/%Y} ".encode(), f"{day + timedelta(days=1):%m/%d/%Y} 00:00".encode()
    except (ValueError, OverflowError, *DAMAGE):
        return False
    return bool(rows) and all(row.lstrip(b'"').startswith(ends) for row in rows)
