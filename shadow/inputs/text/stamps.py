"""One date or time stamp, in the forms that people and Excel write."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from shadow.market.calendar import HOUR
from shadow.market.clock import EASTERN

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
_MONTH = re.compile(
    r"(?P<y>(?:19|20)\d\d)[-/]?(?P<m>\d\d)|(?P<m2>\d\d?)[-/.](?P<y2>(?:19|20)\d\d)"
    r"|(?P<name>[a-z]{3,9})\.?[- /,]+(?P<y3>(?:19|20)?\d\d)",
    re.I | re.ASCII,
)
CLOCK_TIME = re.compile(r"(\S+1900 |1900\S+ |1899\S+ )?\d{1,2}(:\d\d(:\d\d)?\s*([AP]M)?|\s*[AP]M)", re.I)
_SERIAL = re.compile(r"[3-7]\d{4}([.,]\d+)?", re.ASCII)
_EXCEL_DAY_0 = date(1899, 12, 30).toordinal()
_EXCEL_DAY_1 = ("1/1/1900 ", "01/01/1900 ", "1900-01-01 ", "1899-12-31 ")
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


def month(text: str) -> int | None:
    """The ordinal of the first day of 2025-02, 02/2025, Feb-2025 or Feb-25."""
    if match := _MONTH.fullmatch(text):
        year, number = match["y"] or match["y2"] or match["y3"], match["m"] or match["m2"]
        number = int(number) if number else _MONTHS.get(match["name"].lower(), 0)
        if 1 <= number <= 12:
            return date(int(year) + 2000 * (len(year) == 2), number, 1).toordinal()
    return None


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
    if not match or (ordinal := _day(match, day_first)) is None:
        return None
    if match["h"] is None:
        return Stamp(ordinal, None, "", False)
    if (of_day := _second_of_day(match)) is None:
        return None
    return Stamp(ordinal, of_day, (match["zone"] or "").upper(), match["s"] is not None)


def _day(match: re.Match[str], day_first: bool) -> int | None:
    year = match["y"] or match["y2"] or match["y3"] or match["y4"] or match["y5"]
    month = match["m"] or match["m5"] or match["b" if day_first else "a"]
    day = match["d"] or match["d3"] or match["d4"] or match["d5"] or match["a" if day_first else "b"]
    try:
        number = int(month) if month else _MONTHS[(match["m3"] or match["m4"]).lower()]
        century = 0 if len(year) == 4 else 1900 if year == "99" else 2000
        return date(century + int(year), number, int(day)).toordinal()
    except (KeyError, ValueError):
        return None


def _second_of_day(match: re.Match[str]) -> int | None:
    """A fraction of a second is rounded."""
    hour, minute, second = int(match["h"]), int(match["min"] or 0), int(match["s"] or 0)
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match["half"][0] in "pP")
    of_day = hour * HOUR + minute * 60 + second
    if minute > 59 or second > 59 or of_day > 24 * HOUR:
        return None
    return of_day + ((match["part"] or "0")[0] >= "5")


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


def clock_seconds(text: str) -> int | None:
    """A time of day. As an hour ending it may be 24:00 or 25:00, which Excel shows as a time on its first day."""
    if match := re.fullmatch(r"(2[45]):00(?::00)?", text):
        return int(match[1]) * HOUR
    is_next_day = text.startswith(_EXCEL_DAY_1)
    stamp = parse(f"2000-01-01 {text.partition(' ')[2] if is_next_day else text}")
    return None if stamp is None or stamp.second is None else stamp.second + 24 * HOUR * is_next_day


def are_swapped(texts: Sequence[str]) -> bool:
    """Whether Excel read a column in the other date order, making dates of days up to 12 and text of the rest."""
    left = [pair for pair in map(leading_numbers, texts) if pair]
    made = [date.fromordinal(s.ordinal) for text in texts if text[4:5] == "-" and (s := parse(text))] if left else []
    if not made or any(max(a, b) <= 12 for a, b, _ in left) or any(day.day > 12 for day in made):
        return False
    as_text = {s.ordinal for t in texts if (pair := leading_numbers(t)) and (s := parse(t, day_first=pair[0] > 12))}

    def distance(days: Iterable[date]) -> int:
        return sum(min(abs(day.toordinal() - other) for other in as_text) for day in days)

    swappable = {day for day in made if day.day != day.month}
    swapped = (date(day.year, day.day, day.month) for day in swappable)
    return bool(swappable and as_text) and distance(swapped) <= distance(swappable)
