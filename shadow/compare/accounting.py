"""Each billed dollar once, by month, entity and code, for the ledger."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shadow.account.account import Account, Entries
from shadow.common.arrays import starts
from shadow.compare.added_up import Summaries
from shadow.compare.comparison import Comparison
from shadow.market.grain import Grain

_BILLED, _EXPECTED, _UNCHECKED, _COMPARED = range(4)


class AccountingRow(NamedTuple):
    """In our sign. A part goes with its total."""

    month: str
    entity: str
    code: str
    billed: int
    expected: int | None
    unchecked: int


def accounting_rows(
    comparison: Comparison,
    summaries: Summaries,
    account: Account,
    not_recomputed: Sequence[Entries],
) -> Iterator[AccountingRow]:
    """Billed is the account's, so the column adds up to the statement. A code with no rule is all unchecked."""
    calendar, names = comparison.calendar, comparison.facts.positions.entities
    codes = [""] * comparison.code_count
    for tieout in comparison.tieouts:
        columns = tieout.family.columns
        for at, column in enumerate(columns, tieout.number * comparison.width):
            codes[at] = (column if tieout.family.total is None else columns[-1]).codes.coarsest
    rows: dict[tuple[str, int, str], list[int]] = {}

    def add(month: str, entity: int, code: str, column: int, amount: int) -> None:
        rows.setdefault((month, entity, code), [0] * 4)[column] += amount

    for column_number, some in ((_BILLED, account.entries), (_UNCHECKED, not_recomputed)):
        for entries in some:
            months = calendar.coarser(entries.keys, Grain.DAY, Grain.MONTH)
            first = starts(months)
            entity, day = calendar.unkey(months[first])
            for e, n, amount in zip(
                entity.tolist(), day.tolist(), np.add.reduceat(entries.dollars, first).tolist(), strict=True
            ):
                add(calendar.iso_dates[n][:7], e, entries.charge.line.code, column_number, amount)
    ours = summaries.postings
    for month, e, code, expected, unchecked in zip(
        *(some.tolist() for some in (ours.month, ours.entity, ours.code, ours.expected, ours.unchecked)), strict=True
    ):
        for column_number, amount in ((_EXPECTED, expected), (_UNCHECKED, unchecked), (_COMPARED, 1)):
            add(summaries.months[month], e, codes[code], column_number, amount)
    for (label, e, name), (billed, expected, unchecked, compared) in sorted(rows.items()):
        yield AccountingRow(label, names[e], name, billed, expected if compared else None, unchecked)
