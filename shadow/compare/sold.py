"""The part of an account that is for the hours in which a position sold more energy than it bought."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from shadow.account.account import Account, Entries
from shadow.common.amounts import totals_by
from shadow.common.arrays import Ints, Mask, distinct, find, joined
from shadow.common.units import MWH
from shadow.compare.comparison import Comparison
from shadow.compare.tieout import Tieout
from shadow.market.grain import Grain
from shadow.model.products import Product
from shadow.rules.engine.family import Family


def sold_parts(account: Account, comparison: Comparison) -> list[Entries]:
    """One for each of the account's entries. An hour goes by the MWh of all the position's energy settlements."""
    sides = _Sides(account, comparison)
    return [sides.sold(entries) for entries in account.entries]


def _mwh_column(family: Family) -> int | None:
    return next((n for n, column in enumerate(family.columns) if column.unit == MWH), None)


def _amounts(hours: Tieout, column: int) -> Ints:
    """Ours stand in where the bill has only the day."""
    return hours.billed[column] if column in hours.codes else hours.expected[column]


class _Sides:
    def __init__(self, account: Account, comparison: Comparison) -> None:
        self._account, self._calendar = account, account.calendar
        self._hours = {
            tieout.family: (tieout, column)
            for tieout in comparison.tieouts
            if tieout.grain is Grain.HOUR and tieout.family.rules[0].product is Product.ENERGY and len(tieout.keys)
            if (column := _mwh_column(tieout.family)) is not None
        }
        self._keys = distinct(joined([hours.keys for hours, _ in self._hours.values()]))
        net = np.zeros(len(self._keys), np.int64)
        for hours, column in self._hours.values():
            net[np.searchsorted(self._keys, hours.keys)] += _amounts(hours, column)
        entity = self._calendar.entity_of(self._keys)
        is_a_seller = np.array(totals_by(entity, net, comparison.facts.entity_count)) > 0
        self._is_sold: Mask = np.where(net == 0, is_a_seller[entity], net > 0)
        days = self._calendar.day_keys(self._keys)
        self._selling_days, self._buying_days = distinct(days[self._is_sold]), distinct(days[~self._is_sold])

    def sold(self, entries: Entries) -> Entries:
        family = entries.charge.family
        if family not in self._hours or entries.grain is not Grain.DAY:
            return replace(entries, dollars=0 * entries.dollars, mwh=0 * entries.mwh)
        sells, buys = (find(days, entries.keys)[1] for days in (self._selling_days, self._buying_days))
        dollars, mwh = entries.dollars * sells, entries.mwh * sells
        if (both := sells & buys).any():
            hours, mwh_column = self._hours[family]
            column = next(n for n, one in enumerate(family.columns) if one.codes == entries.charge.codes)
            by_hour = _amounts(hours, column)
            if column == family.total:  # its entries have only what its billed parts do not
                billed = {one.charge.codes for one in self._account.entries if one.charge.family is family}
                by_hour = by_hour - sum(_amounts(hours, n) for n in family.parts if family.columns[n].codes in billed)
            dollars[both] = self._on_sold_hours(hours, by_hour, entries.keys[both])
            if column == family.net[0]:
                mwh[both] = self._on_sold_hours(hours, _amounts(hours, mwh_column), entries.keys[both])
                mwh *= entries.mwh.any()  # a bill may have no MWh at all
        return replace(entries, dollars=dollars, mwh=mwh)

    def _on_sold_hours(self, hours: Tieout, values: Ints, days: Ints) -> list[int]:
        at, is_wanted = find(days, self._calendar.day_keys(hours.keys))
        is_wanted &= self._is_sold[np.searchsorted(self._keys, hours.keys)]
        return totals_by(at[is_wanted], values[is_wanted], len(days))
