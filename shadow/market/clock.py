"""NYISO's clock: its time zone, its seasons, and how a bill numbers a day's hours."""

from __future__ import annotations

from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

EASTERN = ZoneInfo("America/New_York")


def is_summer(day: date) -> bool:
    """The summer capability period runs from 1 May to 31 October."""
    return 5 <= day.month <= 10


def bill_hour(position: Any, hours_in_day: Any) -> Any:
    """The number of a day's nth hour: in sequence on the long day, and by the clock on the short one."""
    return position + ((hours_in_day == 23) & (position >= 2))
