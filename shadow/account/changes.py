"""What changed between two bills, line by line, for every code."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shadow.common.amounts import total
from shadow.common.arrays import Array, distinct, find, groups
from shadow.common.units import DOLLARS
from shadow.market.calendar import Calendar
from shadow.market.grain import Grain
from shadow.model.bill import Bill, BilledCode
from shadow.rules.engine.book import RuleBook


@dataclass(frozen=True)
class ChangedCode:
    """The lines of one code that differ, in the bill's sign. A line that one bill lacks is 0 there."""

    code: str
    grain: Grain
    title: str
    unit: str  # blank for a code that is not declared
    keys: Array
    day: Array
    old: Array
    new: Array
    weight: int  # 1 or -1 if its change adds to the net, else 0


@dataclass(frozen=True)
class MonthChange:
    month: str
    code: ChangedCode
    lines: int
    old: int
    new: int


class Rebill:
    def __init__(self, old: Bill, new: Bill, book: RuleBook, calendar: Calendar) -> None:
        self.calendar, self._book = calendar, book
        self._billed = old.codes.keys() | new.codes.keys()
        # A rebill may cover only some days. The others stand as they were.
        self.days_not_restated = np.flatnonzero(old.has_day & ~new.has_day).tolist()
        self.days_compared = int(new.has_day.sum())
        self.changes: list[ChangedCode] = []
        for code, grain in sorted(self._billed, key=lambda key: (key[0].zfill(8), key[1])):
            sides = old.codes.get((code, grain)), new.codes.get((code, grain))
            keys = distinct(np.concatenate([side.keys for side in sides if side]))
            before, after = (_amounts(side, keys) for side in sides)
            day = calendar.day_of(keys, grain)
            if (differs := (before != after) & new.has_day[day]).any():
                title, unit, weight = self._describe(code, grain, new.titles.get(code) or old.titles.get(code, ""))
                self.changes.append(
                    ChangedCode(
                        code,
                        grain,
                        title,
                        unit,
                        keys[differs],
                        day[differs],
                        before[differs],
                        after[differs],
                        weight,
                    )
                )

    def _describe(self, code: str, grain: Grain, heading: str) -> tuple[str, str, int]:
        if (code, grain) not in self._book.codes:
            about = self._book.settings.other_codes.get(code)
            if about is None:
                return heading, "", 0
            adds = bool(about.adds_to_total) and (grain is Grain.DAY or (code, Grain.DAY) not in self._billed)
            return about.name, DOLLARS if about.is_dollars else about.unit, int(adds)
        family, number = self._book.codes[code, grain]
        column = family.columns[number]
        # Each dollar once: the total before its parts, and the hour before its day, as in a reconciliation.
        options = [(columns, level) for level in family.grains for columns in (family.net, family.parts)]
        has = [
            [(family.columns[n].codes.at(level), level) in self._billed for n in columns] for columns, level in options
        ]
        columns, level = options[
            next((n for n, flags in enumerate(has) if all(flags)), max(range(4), key=lambda n: sum(has[n])))
        ]
        return column.title, column.unit, column.sign * (number in columns and level == grain)

    @property
    def line_count(self) -> int:
        return sum(len(change.keys) for change in self.changes)

    @property
    def net(self) -> int:
        return sum(change.weight * total(change.new - change.old) for change in self.changes)

    def by_month(self) -> list[MonthChange]:
        months = np.array([int(day[:4] + day[5:7]) for day in self.calendar.iso_dates])
        found = [
            MonthChange(
                f"{month // 100}-{month % 100:02d}",
                change,
                len(rows),
                total(change.old[rows]),
                total(change.new[rows]),
            )
            for change in self.changes
            for month, rows in groups(months[change.day])
        ]
        return sorted(found, key=lambda entry: entry.month)


def _amounts(side: BilledCode | None, keys: Array) -> Array:
    if side is None:
        return np.zeros(len(keys), np.int64)
    at, found = find(side.keys, keys)
    return side.amounts[at] * found
