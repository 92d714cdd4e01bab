"""One date or time stamp, in the forms that people and Excel write."""

from __future__ import annotations

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from shadow.model.calendar import HOUR
from shadow.nyiso.clock import EASTERN

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for n in (3, 4, 9)}
_STAMP = re.compile(
    r"""(?:(?P<y>\d{4})[-/.](?P<m>\d{1,2})[-/.](?P<d>\d{1,2})
        |(?P<a>\d{1,2})(?P<mark>[-/.])(?P<b>\d{1,2})(?P=mark)(?P<y2>\d{4}|\d\d)
        |(?P<d3>\d{1,2})[- /]?(?P<m3>[a-z]{3,9})\.?[- /,]*(?P<y3>\d{4}|\d\d)
        |(?:[a-z]{3,9},\ *)?(?P<m4>[a-z]{3,9})\.?\ +(?P<d4>\d{1,2}),?\ +(?P<y4>\d{4})
        |(?P<y5>(?:19|20)\d\d)(?P<m5>\d\d)(?P<d5>\d\d))
       (?:(?:T|,?\s+)(?P<h>\d{1,2})(?::(?P<min>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<part>\d+))?)?|(?=\s*[ap]m))
          \s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>Z|UTC|GMT|EST|EDT|[-+]\d\d(?::?\d\d)?)?)?""",
    re.I | re.X,
)
_SERIAL = re.compile(r"[3-7]\d{4}([.,]\d+)?", re.ASCII)
_EXCEL_DAY_0 = date(1899, 12, 30).toordinal()
_EPOCH = date(1970, 1, 1).toordinal()
OFFSETS = {"EST": -5 * HOUR, "EDT": -4 * HOUR, "Z": 0, "UTC": 0, "GMT": 0}
FIRST_DAY, LAST_DAY = date(1999, 1, 1).toordinal(), date(2099, 12, 31).toordinal()


class Stamp(NamedTuple):
    ordinal: int
    second: int | None  # of the day; None for a date alone
    zone: str
    has_seconds: bool

    @property
    def wall(self) -> int:
        return (self.ordinal - _EPOCH) * 24 * HOUR + (self.second or 0)


def leading_numbers(text: str) -> tuple[int, int, str] | None:
    """The first two numbers of a date such as 03/04/2024, and the mark between them."""
    match = _STAMP.fullmatch(text)
    return (int(match["a"]), int(match["b"]), match["mark"]) if match and match["a"] else None


@lru_cache(maxsize=1 << 17)
def parse(text: str, day_first: bool = False) -> Stamp | None:
    if _SERIAL.fullmatch(text):
        days, second = divmod(round(float(text.replace(",", ".")) * 24 * HOUR), 24 * HOUR)
        return Stamp(_EXCEL_DAY_0 + days, second, "", True)
    match = _STAMP.fullmatch(text)
    if not match:
        return None
    year = match["y"] or match["y2"] or match["y3"] or match["y4"] or match["y5"]
    month = match["m"] or match["m5"] or match["b" if day_first else "a"]
    day = match["d"] or match["d3"] or match["d4"] or match["d5"] or match["a" if day_first else "b"]
    try:
        number = int(month) if month else _MONTHS[(match["m3"] or match["m4"]).lower()]
        century = 0 if len(year) == 4 else 1900 if year == "99" else 2000
        ordinal = date(century + int(year), number, int(day)).toordinal()
    except (KeyError, ValueError):
        return None
    if match["h"] is None:
        return Stamp(ordinal, None, "", False)
    hour, minute, second = int(match["h"]), int(match["min"] or 0), int(match["s"] or 0)
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match["half"][0] in "pP")
    of_day = hour * HOUR + minute * 60 + second
    if minute > 59 or second > 59 or of_day > 24 * HOUR:
        return None
    of_day += (match["part"] or "0")[0] >= "5"
    return Stamp(ordinal, of_day, (match["zone"] or "").upper(), match["s"] is not None)


@lru_cache(maxsize=1 << 17)
def readings(stamp: Stamp) -> tuple[int, ...]:
    """The instants that a stamp can mean: none in the hour that spring skips, two in the one that autumn repeats."""
    if stamp.zone and stamp.zone not in ("EST", "EDT"):
        digits = stamp.zone[1:].replace(":", "")
        offset = 0 if stamp.zone in OFFSETS else int(digits[:2]) * HOUR + int(digits[2:] or 0) * 60
        return (stamp.wall - (-offset if stamp.zone[0] == "-" else offset),)
    wall = datetime(1970, 1, 1) + timedelta(seconds=stamp.wall)
    early, late = (int(wall.replace(tzinfo=EASTERN, fold=fold).timestamp()) for fold in (0, 1))
    found = (early,) if early == late else (early, late) if early < late else ()
    if stamp.zone:
        labelled = stamp.wall - OFFSETS[stamp.zone]
        # 02:00 EST in spring and 02:00 EDT in autumn are the very moment of the change.
        at_change = datetime.fromtimestamp(labelled - 1, EASTERN).tzname() == stamp.zone
        return (labelled,) if labelled in found or at_change else ()
    return found
