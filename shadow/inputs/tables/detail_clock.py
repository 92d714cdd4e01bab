"""Whether the ISO's detail is stamped in GMT with no offset. Read as Eastern time, it would prove false things."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from shadow.common.amounts import ONE
from shadow.common.arrays import BLANK, Array, Ints, Mask, find, groups
from shadow.common.origins import Origins
from shadow.common.problems import Problem
from shadow.inputs.log import Log
from shadow.inputs.text.stamps import OFFSETS
from shadow.market.calendar import HOUR, zone
from shadow.market.grain import Grain
from shadow.model.determinants import Source
from shadow.model.facts import Facts
from shadow.model.roles import Role
from shadow.model.rows import Rows
from shadow.model.sources.entities import HourlyValue
from shadow.model.sources.market_wide import Price
from shadow.model.tables import Quantity, Time

_ROWS_TRIED = 4_000
_FEWEST = 3


def on_the_clock(frame: pd.DataFrame, entity: Ints, facts: Facts, log: Log) -> Mask:
    """The rows of those files that do not fit our own figures better four or five hours earlier."""
    usable, end = np.ones(len(frame), bool), frame["end"].to_numpy()
    for number, rows in groups(Origins.file_number(frame["origin"].to_numpy())):
        tried = rows[:: 1 + len(rows) // _ROWS_TRIED]
        behind = np.array([OFFSETS[zone(at)] for at in end[tried].tolist()], np.int64)
        for shifted in (end[tried] + behind, end[tried] - 4 * HOUR, end[tried] - 5 * HOUR):
            only_shifted = only_as_given = 0
            for role, name, source in _sources(frame, facts):
                is_own = np.isin(entity[tried], list(facts.positions.rosters[role].kinds))
                theirs = np.where(is_own, frame[name].to_numpy()[tried], BLANK)
                if (theirs != BLANK).any():
                    as_given, after = (
                        _agrees(source, facts, entity[tried], at, theirs) for at in (end[tried], shifted)
                    )
                    only_shifted += int((after & ~as_given & (theirs != 0)).sum())
                    only_as_given += int((as_given & ~after & (theirs != 0)).sum())
            if only_shifted >= _FEWEST and only_shifted > 4 * only_as_given:
                hours = int(np.median(end[tried] - shifted)) // HOUR
                cause = (
                    f"The ISO's detail fits your data only after a shift of {hours} hours, as if it were in GMT. "
                    "It was not used."
                )
                remedy = 'If its times are in GMT, give the file a layout with time_zone = "UTC".'
                log.notice.add(Problem(cause, remedy, facts.origins.files[number]))
                usable[rows] = False
                break
    return usable


def _sources(frame: pd.DataFrame, facts: Facts) -> Iterator[tuple[Role, str, Source]]:
    """Where we have each of the detail's columns."""
    for role in facts.positions.rosters:
        ours: dict[str, Source] = {
            quantity.name: HourlyValue(table, quantity)
            for table in role.own_tables
            for quantity in table.columns_of(Quantity)
            if table.time is Time.HOURS
        }
        for prices in facts.prices:
            for component in prices.format.components:
                ours |= {
                    f"{place}.{prices.prefix}_{component}_price": Price(prices, component, role, place)
                    for place in role.places
                }
        yield from ((role, name, source) for name, source in ours.items() if name in frame)


def _agrees(source: Source, facts: Facts, entity: Ints, ends: Array, theirs: Array) -> Mask:
    calendar, agrees = facts.calendar, np.zeros(len(ends), bool)
    at, found = find(facts.intervals.ends, ends)
    known = np.flatnonzero(found & (theirs != BLANK))
    if len(known):
        hour = calendar.hour_at(ends[known] - 1)
        value = source.value(Rows.at(facts, Grain.HOUR, calendar.key(entity[known], hour)))
        slot = at[known] - facts.intervals.first[hour] if source.grain is Grain.INTERVAL else 0
        agrees[known] = np.abs(value.floats()[np.arange(len(known)), slot] - theirs[known] / ONE) < 0.005
    return agrees
