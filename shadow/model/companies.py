"""Who is billed for whom, under `[billed_to]`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from shadow.common.arrays import Ints, spread
from shadow.market.calendar import Calendar


class Companies:
    """An entity that is no company's member is billed for itself."""

    def __init__(self, billed_to: Mapping[str, Sequence[str]], entities: Sequence[str], calendar: Calendar) -> None:
        self._calendar = calendar
        number = {name: n for n, name in enumerate(entities)}
        self.payer: Ints = np.arange(len(entities))
        for company, members in billed_to.items():
            self.payer[[number[member] for member in members if member in number]] = number[company]
        self._by_payer = np.argsort(self.payer, kind="stable")

    def billed_keys(self, keys: Ints) -> Ints:
        entity, time = self._calendar.unkey(keys)
        return self._calendar.key(self.payer[entity], time)

    def member_keys(self, keys: Ints) -> tuple[Ints, Ints]:
        """For each member of each key's entity: that key's index, and the member's own key."""
        entity, time = self._calendar.unkey(keys)
        first, stop = np.searchsorted(self.payer[self._by_payer], [entity, entity + 1])
        line, at = spread(first, stop - first)
        return line, self._calendar.key(self._by_payer[at], time[line])
