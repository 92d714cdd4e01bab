"""A figure that is a thousand times too small lost digits when it was read. A factor needs them back."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from shadow.common.amounts import ONE
from shadow.common.arrays import BLANK, Array, Ints, find
from shadow.model.determinants import Determinant
from shadow.model.facts import Facts
from shadow.model.rows import Rows
from shadow.model.sources.entities import HourlyValue, IntervalValue
from shadow.model.tables import Quantity


def lost_digits(rows: Rows, determinant: Determinant) -> Array | None:
    """What reading rounded off each of these MW, in millionths."""
    facts, source = rows.facts, determinant.source
    if not isinstance(source, HourlyValue | IntervalValue) or source.quantity.header not in facts.unrounded:
        return None
    key = id(facts.keyed), source.table.name, source.quantity.name
    if key not in facts.in_millionths:
        facts.in_millionths[key] = _in_millionths(facts, source)
    in_full, kept = (source.value(some).numerators for some in (replace(rows, facts=facts.in_millionths[key]), rows))
    return in_full - kept * (ONE // source.quantity.scale)


def _in_millionths(facts: Facts, source: HourlyValue | IntervalValue) -> Facts:
    quantity, name = source.quantity, source.quantity.name
    copy = replace(facts, keyed=dict(facts.keyed), spans=dict(facts.spans))
    for table in (source.table, *([source.table.refines.table] if source.table.refines else [])):
        if (keyed := facts.keyed.get(table.name)) and name in keyed.columns:
            values = _unrounded(facts, quantity, keyed.columns[name], keyed.origin_of(name))
            copy.keyed[table.name] = replace(keyed, columns={name: values})
        elif table.name in facts.spans and name in (spans := facts.spans[table.name].of(name)).columns:
            values = _unrounded(facts, quantity, spans.columns[name], spans.origin)
            copy.spans[table.name] = replace(spans, columns={name: values}, by_column={}, _before={})
    return copy


def _unrounded(facts: Facts, quantity: Quantity, kept: Array, origin: Ints) -> Array:
    values = np.where(kept == BLANK, BLANK, kept * (ONE // quantity.scale))
    for origins, unrounded in facts.unrounded[quantity.header]:
        order = np.argsort(origins)
        at, found = find(origins[order], origin)
        in_full = unrounded[order][at]
        values = np.where(
            found & (kept != BLANK), np.where(kept == 0, in_full, np.abs(in_full) * np.sign(kept)), values
        )
    return values
