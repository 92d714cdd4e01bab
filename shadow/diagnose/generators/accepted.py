"""The causes that the user has accepted. They are tried first and as stated, so that what is left is what is new."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np

from shadow.common.arrays import Ints, distinct
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.edit import Edit, Operator
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.generators.places import days_of
from shadow.diagnose.generators.rearranged import what_may_move
from shadow.diagnose.generators.scopes import narrowed
from shadow.diagnose.generators.suspects import Suspects, columns_and_prices, columns_together, own_sets
from shadow.model.settings import Accepted


def accepted_edits(what_if: WhatIf, ids: Ints) -> Iterator[Edit]:
    """Those with a number, each for the stretches in which it helps. The search finds any other as it was stated."""
    for entry in what_if.comparison.settings.accepted:
        if not (entry.edit and isinstance(entry.edit.amount, Decimal)):
            continue
        operator = Operator(entry.edit.operator)
        for suspects in _suspects(what_if, _in_scope(what_if, entry, ids), operator):
            if len(suspects) and suspects.target.names == set(entry.edit.columns) and operator is not Operator.SWAP:
                batch = Batch.of(suspects.target, operator, distinct(suspects.subject), 0, 0, suspects.item)
                amount = entry.edit.amount * batch.unit
                if amount % 1 == 0 and abs(amount) < 2**62:
                    batch = replace(batch, amount=np.full(len(batch), int(amount)))
                    found = narrowed(what_if, batch, suspects, least=1, may_pause=True)
                    yield from (replace(edit, is_accepted=True, tried=1) for edit in found.edits())


def _in_scope(what_if: WhatIf, entry: Accepted, ids: Ints) -> Ints:
    if entry.entity is not None:
        named = [n for n, name in enumerate(what_if.facts.positions.entities) if name in entry.entity]
        ids = ids[np.isin(what_if.ids.entity(ids), named)]
    day, first = days_of(what_if, ids), what_if.calendar.first
    since, until = (
        np.inf * side if end is None else (end - first).days for side, end in ((-1, entry.first), (1, entry.last))
    )
    return ids[(day >= since) & (day <= until)]


def _suspects(what_if: WhatIf, ids: Ints, operator: Operator) -> Iterator[Suspects]:
    if not len(ids):
        return
    if operator is Operator.SHIFT:
        for role in what_if.facts.positions.rosters:
            yield from (own_sets(what_if, target, ids) for target in what_may_move(what_if, role))
    else:
        yield from columns_and_prices(what_if, ids)
        yield from (suspects for suspects, own in columns_together(what_if, ids) if own is operator)
