"""The last day for a challenge. It is the user's figure: we have not seen the tariff's text."""

from __future__ import annotations

from datetime import date

from shadow.market.calendar import month_of

NEAR_DAYS = 30


def deadline(service_day: date, challenge_months: int) -> date:
    """So many months after the end of the service month."""
    year, month = divmod(service_day.year * 12 + service_day.month - 1 + challenge_months, 12)
    return month_of(date(year, month + 1, 1))[1]
