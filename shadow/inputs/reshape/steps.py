"""Take the steps of each layout, in their one order, on the blocks of a file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date

import pyarrow as pa

from shadow.common.arrays import BLANK
from shadow.inputs.log import Log
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.reshape import add_up
from shadow.inputs.reshape.differences import differences
from shadow.inputs.reshape.layouts import CannotApply
from shadow.inputs.reshape.overlay import overlay
from shadow.inputs.reshape.sheet_rows import Rows
from shadow.inputs.reshape.turning import to_columns, to_rows
from shadow.inputs.reshape.work_out import work_out
from shadow.market.calendar import month_of
from shadow.model.layout import INTO_HOURS
from shadow.model.settings import Settings
from shadow.model.tables import Time


def after_steps(blocks: Sequence[Block], log: Log, settings: Settings) -> Iterator[Block]:
    """Blocks that read alike go through together, so that one load's meters may have a sheet each."""
    together: list[list[Block]] = []
    for block in blocks:
        layout = block.header.layout
        may_join = layout is not None and bool(layout.operands)
        alike = next((some for some in together if may_join and _are_alike(some[0], block)), None)
        if alike:
            alike.append(block)
        else:
            together.append([block])
    for some in together:
        if not _has_steps(some[0]):
            yield from some
        elif any(map(len, some)):
            with suppress(CannotApply):
                rows, *others = (Rows(block, log, settings) for block in some if len(block))
                if others:
                    rows.extend(others)
                _take_steps(rows)
                yield rows.as_block()


def _are_alike(one: Block, other: Block) -> bool:
    is_same = one.header.layout is other.header.layout and one.width == other.width
    return is_same and one.header.reads_like(other.header)


def _time_of(block: Block | Rows) -> Time | None:
    return block.header.declared.time if block.header.declared else None


def _has_steps(block: Block) -> bool:
    layout, columns = block.header.layout, block.header.columns
    is_in_other_periods = {Time.HOURS: "start", Time.TERM: "month", None: ""}.get(_time_of(block)) in columns
    return is_in_other_periods or bool(layout and (layout.operands or layout.add_up or layout.work_out or layout.take))


def _take_steps(rows: Rows) -> None:
    layout = rows.layout

    def begin(step: str) -> bool:
        rows.step = step
        return len(rows) > 0

    rows.check_operands()
    if layout.to_rows and begin("to_rows"):
        to_rows(rows, layout.to_rows)
    if layout.to_columns and begin("to_columns"):
        to_columns(rows, layout.to_columns)
    if layout.differences and begin("differences"):
        differences(rows, layout.differences)
    for name, formula in layout.work_out.items() if begin("work_out") else ():
        work_out(rows, name, formula)
    if layout.overlay and begin("overlay"):
        overlay(rows, layout.overlay)
    has_spans = not rows.header.columns.keys().isdisjoint(("start", "interval_end"))
    if has_spans and (INTO_HOURS in layout.add_up or _time_of(rows) is Time.HOURS) and begin("add_up"):
        add_up.into_hours(rows)
    if layout.parts and begin("add_up"):
        add_up.parts(rows)
    if not len(rows):
        raise CannotApply
    if _time_of(rows) is Time.TERM and "month" in rows.header.columns:
        _months_as_terms(rows)


def _months_as_terms(rows: Rows) -> None:
    firsts = rows.cells.days("month")
    rows.stop_if(firsts == BLANK)
    months = [month_of(date.fromordinal(first)) for first in firsts.tolist()]
    for name, days in zip(("start_date", "end_date"), zip(*months, strict=True), strict=True):
        rows.put(name, pa.array([day.isoformat() for day in days], pa.string()))
