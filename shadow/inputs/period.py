"""Which days a run is about."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from shadow.common.arrays import joined
from shadow.common.problems import InputError, Problem
from shadow.inputs.contents import TakenFor
from shadow.inputs.prices.price_file import PriceRows
from shadow.inputs.recognise.spellings import BILL
from shadow.inputs.tables.block_deals import days_within
from shadow.inputs.tables.parts import Tables
from shadow.market.calendar import LONGEST_PERIOD_DAYS, Calendar, days_of, month_of
from shadow.model.schema import Schema
from shadow.model.tables import Time

Period = tuple[date, date]
UNKNOWN = Problem("Your files do not show which days to settle.", "Give --month, or --from and --to.")


def billed_period(taken: Sequence[TakenFor]) -> Period | None:
    return _covered([some for some in taken if some.table.startswith(f"{BILL} (")])


def default_period(taken: Sequence[TakenFor], schema: Schema) -> Period | None:
    """The bill's days, or with no bill those of the schedules."""
    schedules = [table.name for table in schema.schedules]
    return billed_period(taken) or _covered([some for some in taken if some.table in schedules])


def _covered(taken: Sequence[TakenFor]) -> Period | None:
    days = [day for some in taken for day in (some.first, some.last) if day]
    return (min(days), max(days)) if days else None


def checked_calendar(first: date, last: date, taken: Sequence[TakenFor]) -> Calendar:
    if last < first:
        raise InputError(Problem(f"The period ends on {last}, before it starts on {first}.", "Check --from and --to."))
    if (last - first).days >= LONGEST_PERIOD_DAYS:
        reaching = [some for some in taken if last == some.last or first == some.first]
        file = max(reaching, key=lambda some: some.days).file if reaching else None
        cause = f"The period from {first} to {last} is longer than the limit of {LONGEST_PERIOD_DAYS} days."
        raise InputError(Problem(cause, "Look for a mistyped year, or give --month, or --from and --to.", file))
    return Calendar(first, last)


def before(calendar: Calendar, days: int, months: int) -> Calendar | None:
    """The days before the period that a formula may look back to."""
    first = calendar.first - timedelta(days)
    for _ in range(months):
        first = month_of(first.replace(day=1) - timedelta(1))[0]
    return Calendar(first, calendar.first - timedelta(1)) if days or months else None


def scheduled_beyond(billed: Period, schema: Schema, tables: Tables, before: bool, after: bool) -> list[date]:
    """The days that the schedules, or else the contracts, have in the bill's months, beyond its own ends."""
    first, last = billed
    earliest = month_of(first)[0] if before else first
    latest = month_of(last)[1] if after else last
    schedules = [tables.frames[table.name] for table in schema.schedules if table.name in tables.frames]
    instants = joined([frame["hour" if "hour" in frame else "start"].to_numpy() for frame in schedules])
    in_blocks = [days_within(blocks, earliest, latest) for blocks in tables.blocks.values()]
    if not schedules and not tables.blocks:  # a month's contracts may outlast a week's bill and its schedules
        terms = (table.name for role in schema.roles for table in schema.tables_of(role) if table.time is Time.TERM)
        in_blocks = [days_within(tables.frames[name], earliest, latest) for name in terms if name in tables.frames]
    days = map(date.fromordinal, np.unique(joined([days_of(instants), *in_blocks])).tolist())
    return [day for day in days if earliest <= day < first or last < day <= latest]


def priced_periods(parts: Sequence[PriceRows]) -> list[Period]:
    """The stretches of days that price files cover, none longer than a year."""
    stretches: list[list[int]] = []
    for day in np.unique(joined([days_of(part.instants) for part in parts if len(part.line)])).tolist():
        if stretches and day == stretches[-1][-1] + 1 and len(stretches[-1]) < 366:
            stretches[-1].append(day)
        else:
            stretches.append([day])
    return [(date.fromordinal(days[0]), date.fromordinal(days[-1])) for days in stretches]
