"""The parts of the tables, gathered from all files, and what can only be judged once they are all there."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from shadow.common.arrays import BLANK, joined
from shadow.common.problems import Problem
from shadow.inputs.log import Log, quoted
from shadow.inputs.tables import block_deals, reader
from shadow.market.calendar import Calendar
from shadow.model.tables import Table


@dataclass(frozen=True)
class Part:
    """One block of a table, as it was read."""

    table: Table
    frame: pd.DataFrame
    is_unsigned: bool = False
    if_no_file_has: Mapping[str, Problem] = field(default_factory=dict)  # for columns that it may have misnamed


class Tables:
    def __init__(self, parts: Iterable[Part], log: Log, check: Callable[[Table, pd.DataFrame], None]) -> None:
        """`check` hands a table to the gate."""
        self.parts = list(parts)
        self.frames: dict[str, pd.DataFrame] = {}
        self.blocks: dict[str, pd.DataFrame] = {}
        self._tables: dict[str, Table] = {}
        by_table: dict[str, list[Part]] = {}
        for part in self.parts:
            by_table.setdefault(part.table.name, []).append(part)
        for name, some in by_table.items():
            table = self._tables[name] = some[0].table
            _refuse_misnamed(table, some, log)
            _refuse_both_signs(table, [part.frame for part in some if part.is_unsigned], log)
            frames = [_unsigned(table, part.frame) if part.is_unsigned else part.frame for part in some]
            for kept, are_blocks in ((self.frames, False), (self.blocks, True)):
                if alike := [frame for frame in frames if ("shape" in frame) == are_blocks]:
                    check(table, frame := reader.combined(alike))
                    kept[name] = reader.usable_rows(table, frame, log)

    def drop_empty(self) -> None:
        """A table whose rows are all another company's must not wake its rules."""
        self.frames, self.blocks = ({n: f for n, f in some.items() if len(f)} for some in (self.frames, self.blocks))

    def within(self, calendar: Calendar) -> dict[str, pd.DataFrame]:
        """Each table, with its blocks as the hours of this period."""
        frames = dict(self.frames)
        for name, blocks in self.blocks.items():
            parts = [block_deals.as_hours(self._tables[name], blocks, calendar)]
            if name in frames:
                parts.append(frames[name].assign(rank=np.int8(block_deals.BY_THE_HOUR)))
            frames[name] = reader.combined(parts)
        return frames


def _refuse_misnamed(table: Table, parts: Sequence[Part], log: Log) -> None:
    """A column may come in another file. If it comes in none, figures under a strange header are probably it."""
    for column in table.values:
        refusals = [part.if_no_file_has[column.header] for part in parts if column.header in part.if_no_file_has]
        if refusals and not any(reader.gives(table, part.frame, column).any() for part in parts):
            log.refuse.add(*refusals)


def _unsigned(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    # abs(BLANK) is BLANK
    return frame.assign(**{q.name: np.abs(frame[q.name].to_numpy()) for q in table.power_columns})


def _refuse_both_signs(table: Table, frames: Sequence[pd.DataFrame], log: Log) -> None:
    if not frames or table.entity is None or not table.power_columns:
        return
    key = table.entity.name
    ids = reader.combined([frame[[key]] for frame in frames])[key].array
    values = np.stack([joined([frame[q.name].to_numpy() for frame in frames]) for q in table.power_columns])
    positive, negative = (values > 0).any(axis=0), ((values < 0) & (values != BLANK)).any(axis=0)
    origin = joined([frame["origin"].to_numpy() for frame in frames])
    for code in np.intersect1d(ids.codes[positive], ids.codes[negative]).tolist():
        rarer = min((np.flatnonzero(sign & (ids.codes == code)) for sign in (negative, positive)), key=len)
        cause = f"{quoted(ids.categories[code])} has MW of both signs, and its layout says unsigned."
        log.refuse.rows("both signs", origin[rarer], cause, "Give each direction its own id, or correct the sign.")
