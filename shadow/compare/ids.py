"""A line set's id: its tie-out, its entity and its time in one sortable integer, whether or not it has lines."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shadow.common.arrays import Array, Ints
from shadow.market.calendar import Calendar
from shadow.market.grain import Grain


class LineSetIds:
    """Each family has two tie-outs, numbered together: its finer lines, and then their sums."""

    def __init__(self, calendar: Calendar, entity_count: int, grains: Sequence[Grain]) -> None:
        """`grains` are those of the tie-outs."""
        self._grains = np.array(grains)
        self._calendar = calendar
        self._keys_in_all = max(entity_count, 1) * calendar.hours

    def of(self, tieout: int | Array, keys: Ints) -> Ints:
        return tieout * self._keys_in_all + keys

    def tieout(self, ids: Ints) -> Ints:
        return ids // self._keys_in_all

    def keys(self, ids: Ints) -> Ints:
        return ids % self._keys_in_all

    def family(self, ids: Ints) -> Ints:
        return self.tieout(ids) // 2

    def grain(self, ids: Ints) -> Ints:
        return self._grains[self.tieout(ids)]

    def entity(self, ids: Ints) -> Ints:
        return self._calendar.entity_of(self.keys(ids))

    def time(self, ids: Ints) -> Ints:
        return ids % self._calendar.hours

    def moment(self, ids: Ints) -> Array:
        """One number for all the line sets of one entity in one hour, or on one day."""
        return self.keys(ids) * len(Grain) + self.grain(ids)

    def parts(self, line_set: int) -> tuple[int, int, int]:
        """One id's tie-out, entity and time."""
        tieout, key = divmod(line_set, self._keys_in_all)
        return tieout, *divmod(key, self._calendar.hours)
