"""From one grain to another: a sum, a greatest or a least over a period, and the value one step earlier."""

from __future__ import annotations

from shadow.market.grain import Grain
from shadow.model.reach import BEFORE, WITHIN, Reach
from shadow.rules.language.expr import LAST, SUM, Expr, across, called, over_slots
from shadow.rules.language.terms import interval_seconds, item_in_use


def over(how: str, value: Expr, period: Grain) -> Expr:
    """`value` is named, if it has slots."""
    if value.has_slots:
        value = over_slots(how, value, _in_use(value))
    return across(how, value, Reach(WITHIN, period, value.grain)) if value.grain < period else value


def previous(value: Expr) -> Expr:
    """An hour's first interval follows the last of the hour before."""
    if value.grain is not Grain.INTERVAL:
        return across(SUM, value, Reach(BEFORE, value.grain, value.grain))
    before_the_hour = previous(over_slots(LAST, value, interval_seconds))
    return called("previous", Expr("shift", (value, before_the_hour)), value)


def _in_use(value: Expr) -> Expr:
    items = (node.detail.source.table for node in value.walk(False) if node.op == "read" and node.has_items)
    return item_in_use(next(items)) if value.has_items else interval_seconds
