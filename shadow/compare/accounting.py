"""Each billed dollar once, by month, entity and code, for the ledger."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from shadow.compare.added_up import Summaries
from shadow.compare.comparison import Comparison
from shadow.compare.lines import LineTable

Row = tuple[str, str, str, int, int | None, int, int]


def accounting_rows(comparison: Comparison, summaries: Summaries, disputed: LineTable) -> Iterator[Row]:
    """Month, entity, daily code, billed, expected, unchecked and disputed, in our sign.

    Billed includes the unchecked dollars, so the column adds up to the statement. A code with no rule is all unchecked.
    """
    calendar, names, months = comparison.calendar, comparison.facts.positions.entities, summaries.months
    daily_codes = [""] * (len(comparison.tieouts) * comparison.width)
    for tieout in comparison.tieouts:
        for at, column in enumerate(tieout.family.columns, tieout.number * comparison.width):
            daily_codes[at] = column.codes.coarsest
    rows: dict[tuple[str, int, str], list[int]] = {}
    postings = summaries.postings
    columns = (
        postings.month,
        postings.entity,
        postings.code,
        postings.billed,
        postings.expected,
        postings.unchecked,
    )
    for month, entity, code, billed, expected, unchecked in zip(*(column.tolist() for column in columns), strict=True):
        row = rows.setdefault((months[month], entity, daily_codes[code]), [0, 0, 0, 0])
        row[0] += billed + unchecked
        row[1] += expected
        row[2] += unchecked
    lines = disputed[disputed.counts != 0]
    for day, entity, code, amount in zip(
        *(c.tolist() for c in (lines.day, lines.entity, lines.code, lines.counts)), strict=True
    ):
        rows.setdefault((calendar.iso_dates[day][:7], entity, daily_codes[code]), [0, 0, 0, 0])[3] += amount
    for (label, entity, name), (billed, expected, unchecked, in_dispute) in sorted(rows.items()):
        yield label, names[entity], name, billed, expected, unchecked, in_dispute
    for name, grain, keys, amounts in comparison.scope.not_recomputed:
        entities = calendar.entity_of(keys)
        label_of = np.array([day[:7] for day in calendar.iso_dates])[calendar.day_of(keys, grain)]
        sums: dict[tuple[str, int], int] = {}
        for label, entity, amount in zip(label_of.tolist(), entities.tolist(), amounts.tolist(), strict=True):
            sums[label, entity] = sums.get((label, entity), 0) + amount
        for (label, entity), amount in sorted(sums.items()):
            yield label, names[entity], name, amount, None, amount, 0
