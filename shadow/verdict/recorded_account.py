"""A bill's account, as the record has it."""

from __future__ import annotations

import hashlib
from collections import Counter

import numpy as np

from shadow.account.account import Account, Charge
from shadow.account.shares import shares_of
from shadow.common.arrays import Ints, distinct, find, joined, starts
from shadow.compare.comparison import Comparison
from shadow.compare.sold import sold_parts
from shadow.market.calendar import iso_month
from shadow.market.grain import Grain
from shadow.model.bill import Bill
from shadow.record.bill_days import (
    AccountRows,
    MonthlyAmount,
    PositionRows,
    RecordedAccount,
    RecordedCharge,
    ShareRows,
)


def recorded_account(account: Account, comparison: Comparison) -> RecordedAccount:
    """Its rows' charges are numbered as the account's entries are."""
    calendar, entries, bill, held = account.calendar, account.entries, account.bill, comparison.engine.position_days
    keys = distinct(np.r_[bill.position_days, held])
    is_billed, is_held = (find(some, keys)[1] for some in (bill.position_days, held))
    entity, day = calendar.unkey(joined([some.periods(calendar) for some in entries]))
    sizes, sold = [len(some.keys) for some in entries], sold_parts(account, comparison)
    rows = AccountRows(
        entity.astype(np.int32),
        day.astype(np.int16),
        np.repeat(np.arange(len(entries), dtype=np.int16), sizes),
        *(joined([getattr(some, name) for some in part]) for part in (entries, sold) for name in ("dollars", "mwh")),
    )
    shares, first_rows = shares_of(account, comparison.engine), np.cumsum([0, *sizes])
    shared = ShareRows(
        joined([first_rows[number] + some.row for number, some in shares.items()]),
        *(joined([getattr(some, name) for some in shares.values()]) for name in ("entity", "dollars", "withdrawn")),
    )
    return RecordedAccount(PositionRows(*calendar.unkey(keys), is_billed, is_held, *_digests(bill, keys)), rows, shared)


def recorded_charge(charge: Charge) -> RecordedCharge:
    codes = [code for column in charge.family.columns for code in column.codes if code] if charge.family else []
    return RecordedCharge(charge.code, charge.title, charge.product, min(codes, default=charge.code))


def monthly_outside(comparison: Comparison) -> list[MonthlyAmount]:
    """The charges that are only ever billed by the month, for the months that the period has in part."""
    outside, months = comparison.bill.outside, set(map(iso_month, comparison.calendar.dates))
    monthly = outside and {code: lines for code, lines in outside.codes.items() if code[1] is Grain.MONTH}
    if not outside or not monthly:
        return []
    sums, names = Counter[tuple[str, str, RecordedCharge]](), comparison.facts.positions.entities
    for entries in Account(outside, comparison.engine.book).entries:
        if entries.charge.codes.items()[0][1] is Grain.MONTH:
            rows = zip(
                *(some.tolist() for some in (*outside.calendar.unkey(entries.keys), entries.dollars)), strict=True
            )
            for entity, day, dollars in rows:
                sums[iso_month(outside.calendar.dates[day]), names[entity], recorded_charge(entries.charge)] += dollars
    return [MonthlyAmount(*key, dollars) for key, dollars in sums.items() if key[0] in months and dollars]


def _digests(bill: Bill, position_days: Ints) -> Ints:
    """For each position's day, a number that changes with any hourly line, and one that does with any other.

    Each is a sum of the amounts times a weight for their code and hour, which may wrap round.
    """
    calendar, digests = bill.calendar, np.zeros((2, len(position_days)), np.int64)
    by_hour = np.array([_weight(str(hour)) for hour in range(25)])[calendar.bill_hour]
    shapes: dict[int, tuple[Ints, Ints, Ints | int]] = {}  # the codes of one settlement share their keys
    for (code, grain), lines in bill.codes.items():
        if id(lines.keys) not in shapes:
            periods = calendar.position_periods(lines.keys, grain)
            first = starts(periods)
            weights = by_hour[lines.keys % calendar.hours] if grain is Grain.HOUR else 1
            shapes[id(lines.keys)] = first, find(position_days, periods[first])[0], weights
        first, at, weights = shapes[id(lines.keys)]
        if len(first):
            digests[int(grain > Grain.HOUR), at] += np.add.reduceat(lines.amounts * weights, first) * _weight(code)
    return digests


def _weight(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True) | 1
