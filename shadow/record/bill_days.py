"""What a run's bill has for each position's day, and its dollars by charge."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from shadow.common.arrays import Ints, Mask
from shadow.record.columns import Columns


class PositionDay(NamedTuple):
    """What a version restates: a position's day, or its monthly lines."""

    entity: str
    day: date
    is_month: bool = False

    @property
    def period(self) -> tuple[date, bool]:
        return self.day, self.is_month


class BilledDay(NamedTuple):
    dollars: int
    hourly_digest: int  # of its hourly lines; 0 if it has none, or the record is from before 0.5.0
    daily_digest: int

    def differs_from(self, other: BilledDay) -> bool:
        """A bill of daily lines does not restate the hours, so a grain counts only where both bills have it."""
        digests = zip(self[1:], other[1:], strict=True)
        return self.dollars != other.dollars or any(ours and theirs and ours != theirs for ours, theirs in digests)


@dataclass(eq=False)
class PositionRows(Columns):
    """A row for each position's day that the bill or the user's data has."""

    entity: Ints
    day: Ints  # counted from the run's first day, and then once more for the monthly lines
    is_billed: Mask
    is_held: Mask
    hourly_digest: Ints
    daily_digest: Ints


@dataclass(frozen=True)
class RecordedCharge:
    code: str
    title: str
    product: str
    settlement: str  # the same for all the codes that are settled together


@dataclass(eq=False)
class AccountRows(Columns):
    """Each billed dollar once, by position, day and charge, in our sign."""

    entity: Ints
    day: Ints
    charge: Ints
    dollars: Ints
    mwh: Ints
    sold_dollars: Ints  # the part that is for hours in which the position sold more energy than it bought
    sold_mwh: Ints


@dataclass(eq=False)
class ShareRows(Columns):
    """Each position's part of an account's row for a charge on withdrawals."""

    row: Ints
    entity: Ints
    dollars: Ints
    withdrawn: Ints


@dataclass(eq=False)
class RecordedAccount:
    positions: PositionRows
    rows: AccountRows
    shares: ShareRows


@dataclass(frozen=True)
class MonthlyAmount:
    """A monthly line of a month that the run has only in part, which it therefore did not check."""

    month: str
    entity: str
    charge: RecordedCharge
    dollars: int
