"""An id on the bill that is no position may be the company to which some positions' charges are billed."""

from __future__ import annotations

from collections.abc import Iterator

from shadow.common.arrays import distinct, joined, less
from shadow.compare.comparison import Comparison

_MOST_TRIED = 2


def proposals(comparison: Comparison) -> Iterator[dict[str, tuple[str, ...]]]:
    """Each is a whole `[billed_to]`. Its new members are all that have such charges, and no line for them."""
    positions, calendar, stated = comparison.facts.positions, comparison.calendar, comparison.settings.billed_to
    tieouts = [tieout for tieout in comparison.tieouts if tieout.family.rules[0].is_billed_to_companies]
    charged = joined([calendar.entity_of(tieout.keys[tieout.ours]) for tieout in tieouts])
    billed = joined([calendar.entity_of(tieout.keys[tieout.on_bill.any(axis=0)]) for tieout in tieouts])
    members = tuple(name for n in less(charged, billed).tolist() if (name := positions.entities[n]) not in stated)
    if not members:
        return
    unruled = (calendar.entity_of(entry.lines.keys) for entry in comparison.scope.unruled)
    ours = [entity for roster in positions.rosters.values() for entity in roster.kinds]
    for tieout in (tieout for tieout in comparison.tieouts if tieout not in tieouts):  # these are a position's lines
        ours += distinct(calendar.entity_of(tieout.keys[tieout.on_bill.any(axis=0) & ~tieout.ours])).tolist()
    for entity in less(distinct(joined([billed, *unruled])), ours)[:_MOST_TRIED].tolist():
        company = positions.entities[entity]
        yield stated | {company: (*stated.get(company, ()), *members)}
