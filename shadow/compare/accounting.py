"""Each billed dollar once, by month, entity and code, for the ledger."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from shadow.account.account import Account, Entries
from shadow.common.arrays import starts
from shadow.compare.added_up import Summaries
from shadow.compare.comparison import Comparison
from shadow.compare.lines import LineTable
from shadow.market.grain import Grain

Row = tuple[str, str, str, int, int | None, int, int]
_BILLED, _EXPECTED, _UNCHECKED, _DISPUTED, _COMPARED = range(5)


def accounting_rows(
    comparison: Comparison,
    summaries: Summaries,
    account: Account,
    not_recomputed: Sequence[Entries],
    disputed: LineTable,
) -> Iterator[Row]:
    """Month, entity, code, billed, expected, unchecked and disputed, in our sign. A part goes with its total.

    Billed is the account's, so the column adds up to the statement. A code with no rule is all unchecked.
    """
    calendar, names = comparison.calendar, comparison.facts.positions.entities
    codes = [""] * comparison.code_count
    for tieout in comparison.tieouts:
        columns = tieout.family.columns
        for at, column in enumerate(columns, tieout.number * comparison.width):
            codes[at] = (column if tieout.family.total is None else columns[-1]).codes.coarsest
    rows: dict[tuple[str, int, str], list[int]] = {}

    def add(month: str, entity: int, code: str, column: int, amount: int) -> None:
        rows.setdefault((month, entity, code), [0] * 5)[column] += amount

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
    lines = disputed[disputed.counts != 0]
    for n, e, code, amount in zip(
        *(c.tolist() for c in (lines.day, lines.entity, lines.code, lines.counts)), strict=True
    ):
        add(calendar.iso_dates[n][:7], e, codes[code], _DISPUTED, amount)
    for (label, e, name), (billed, expected, unchecked, in_dispute, compared) in sorted(rows.items()):
        yield label, names[e], name, billed, expected if compared else None, unchecked, in_dispute
