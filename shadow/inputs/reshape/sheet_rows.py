"""A block's rows on their way through a layout's steps. Each figure keeps the cells that went into it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from shadow.common.amounts import ONE, PLACES
from shadow.common.arrays import BLANK, Array, Mask
from shadow.common.exact import Exact
from shadow.common.origins import ANY_COLUMN, Cited
from shadow.common.units import DOLLARS, MW, MWH
from shadow.inputs.log import Log, quoted
from shadow.inputs.parse import times
from shadow.inputs.parse.cells import Cells, clean_id
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.spellings import BILL, SPAN_COLUMNS
from shadow.inputs.reshape.layouts import CannotApply, nearest_above, operand
from shadow.inputs.text import numbers
from shadow.market.calendar import iso_time
from shadow.model.layout import Layout, names_in
from shadow.model.settings import Settings
from shadow.model.tables import Quantity

MOST_PLACES = 12  # of a figure that a step gives
TIMES = {*SPAN_COLUMNS.values(), "hour_beginning", "hour_ending"}


class Rows:
    def __init__(self, block: Block, log: Log, settings: Settings) -> None:
        self.log, self._settings, self._block = log, settings, block
        old = block.header
        self.layout = old.layout or Layout(files=("*",), table=old.table)
        cells = old.cells + [""] * (block.width - len(old.cells))
        self.header = replace(
            old, columns=dict(old.columns), codes=dict(old.codes), cells=cells, mapped=set(old.mapped)
        )
        self.columns = [block.column(at) for at in range(block.width)]
        self.origin, self._headed, self._totals = block.origin, block.headed, block.totals
        self._cited: dict[int, Cited] = {}
        self.step = ""  # the one that is being taken, for messages
        for code, at in old.codes.items():
            self.header.columns[code] = at
        for name, take in self.layout.take.items():
            places = [one.line + log.origins.headed({ANY_COLUMN: one.place}) for one in block.sheet.taken[take]]
            if name in self.layout.operands or name in self.figures:
                self._cited[old.columns[name]] = Cited.each(
                    block.sheet.origin + np.array(places)[nearest_above(block, take)]
                )
        read = {*self.figures, *(self.name(name) for name in self.layout.operands)} & self.header.columns.keys()
        self._mark = Cells(block, log, settings, [self.header.columns[name] for name in read]).decimal_mark

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def cells(self) -> Cells:
        cells = Cells(self._block.with_columns(self.header, self.columns, self.origin, []), self.log, self._settings)
        cells.decimal_mark = self._mark
        return cells

    def name(self, written: str) -> str:
        """What the rows call a column that a layout names."""
        return written if written in self.header.columns else operand(written)

    def check_operands(self) -> None:
        for name in self.layout.operands:
            is_made = name in self.layout.made and name not in names_in(self.layout.work_out.get(name, ""))
            if (
                self.name(name) not in self.header.columns
                and not is_made
                and name not in self.layout.made - set(self.layout.work_out)
            ):
                self.cells.refuse_header(
                    f"A step of its layout reads {quoted(name)}, which it lacks.", "Correct the layout."
                )
                raise CannotApply

    @property
    def figures(self) -> list[str]:
        """The columns of MW, MWh and dollars, which can be added up."""
        header = self.header
        quantities = header.declared.columns_of(Quantity) if header.declared else []
        names = (
            ["value", *header.codes]
            if header.table == BILL
            else [q.header for q in quantities if q.unit in (MW, MWH, DOLLARS)]
        )
        return [name for name in names if name in header.columns]

    @property
    def keys(self) -> list[str]:
        """Our columns that say whose a row is and when, and all else that must agree where rows become one."""
        header = self.header
        of_table = (
            [column.header for column in header.declared.columns]
            if header.declared
            else ["entity", "code", "version", "month", "grain"]
        )
        return [
            name
            for name in header.columns
            if name in {*of_table, *TIMES, "start_date", "shape"} and name not in self.figures
        ]

    def numbered(self, names: Iterable[str], *more: Array) -> Array:
        """One number for the rows that agree in all of these, counting from 0 in the order of the rows."""
        return numbered(len(self), *(self.cells.texts(name, clean_id).codes for name in names), *more)

    def series(self, *more: str) -> Array:
        """The rows of one id, and of one meter or class where those are added up."""
        entity = self.header.declared and self.header.declared.entity
        ids = [entity.header] if entity else ["entity", "code", "version"]
        return self.numbered([*ids, *map(self.name, (*self.layout.parts, *more))])

    def spans(self, series: Array) -> tuple[Array, Array]:
        cells = self.cells
        if cells.has("start") and (cells.has("end") or cells.has("interval_end")):
            start, end = times.spans(cells, series)
        else:
            name = "start" if cells.has("start") else "interval_end"
            start = end = times.by_row_order(cells, name, *times.readings(cells, name), series)
            self.stop_if(start == BLANK)
            if not (step := times.steady_step(start, series)):
                self.refuse(
                    np.array([0]),
                    name,
                    "but the rows are not evenly spaced, so their length is not known",
                    "Give each row a start and an end.",
                )
            start, end = (start, start + step) if name == "start" else (end - step, end)
        self.stop_if((start == BLANK) | (end == BLANK))
        self.refuse_if(end <= start, "start", "but the row ends before it starts", "Correct its times.")
        return start, end

    def exact(self, name: str) -> tuple[Exact, Mask]:
        """A column's numbers, with all their digits, and its blanks."""
        column = self.columns[self.header.columns[name]]
        values, bad = numbers.millionths(column, self._mark, dash_is_zero=self.header.table == BILL)
        remedy = "Correct the cell. If it is a word that stands for a number, say which under the layout's `words`."
        self.refuse_if(bad, name, "which is not a number", remedy)
        is_blank = values == BLANK
        if not pc.any(pc.match_substring_regex(column, r"[.,]\d{7}|[eE]-")).as_py():
            return Exact.of(np.where(is_blank, 0, values)[:, None], ONE), is_blank
        encoded, scale = numbers.plain_text(column, self._mark, True).dictionary_encode(), 10 ** (2 * MOST_PLACES)
        whole = [round((numbers.exact(text) or Fraction(0)) * scale) for text in encoded.dictionary.to_pylist()]
        return Exact.of(np.array(whole, object)[encoded.indices.to_numpy()][:, None], scale), is_blank

    def texts_of(self, value: Exact, is_blank: Mask) -> pa.Array:
        denominator = value.denominators
        places = PLACES if isinstance(denominator, int) and ONE % denominator == 0 else MOST_PLACES
        units = np.broadcast_to(value.rounded(places).numerators[:, 0], len(is_blank))
        if places > PLACES and not (units % 10 ** (places - PLACES)).any():
            units, places = units // 10 ** (places - PLACES), PLACES
        codes, distinct = pd.factorize(units)
        texts = [f"{Decimal(f'{unit}E-{places}'):f}".replace(".", self._mark) for unit in distinct.tolist()]
        return pa.array([*texts, ""], pa.string()).take(np.where(is_blank, len(texts), codes))

    def cited(self, name: str) -> Cited:
        at = self.header.columns[name]
        if at in self._cited:
            return self._cited[at]
        if name in self.layout.constants:
            return Cited(np.zeros(len(self), np.int32), self.origin[:0])
        origins, title = self.log.origins, self.header.cells[at]
        codes, headed = pd.factorize(np.zeros(len(self), np.int64) if self._headed is None else self._headed)
        headings = [origins.headed({ANY_COLUMN: origins.heading(one, name) or title}) for one in headed.tolist()]
        return Cited.each(self.origin + np.array(headings, np.int64)[codes])

    def put(self, name: str, texts: pa.Array, cited: Cited | None = None, like: str = "") -> None:
        """A new column. With `like` it keeps that one's header, and so its unit."""
        header, at = self.header, len(self.columns)
        header.captions = [
            *header.captions,
            *(replace(c, column=at) for c in header.captions if like and c.column == header.columns[like]),
        ]
        header.cells.append(header.cells[header.columns[like]] if like else name)
        header.mapped = header.mapped | {name} if like in header.mapped else header.mapped - {name}
        if name in header.columns:  # it must not pass for a column that nothing reads
            header.columns[f"{name} before step {at}"] = header.columns[name]
        header.columns[name] = at
        if header.table == BILL and (
            name in header.codes
            or (name in self.layout.work_out and name not in {*self.keys, "value", *self.layout.operands})
        ):
            header.codes[name] = at
            header.titles = {name: ""} | header.titles
        self.columns.append(texts)
        self._totals = []
        if cited:
            self._cited[at] = cited

    def put_times(self, **instants: Array) -> None:
        """Replace the columns that gave the rows' times."""
        for name in TIMES & self.header.columns.keys():
            self.header.columns[f"{name} before step {len(self.columns)}"] = self.header.columns.pop(name)
        for name, values in instants.items():
            self.put(name, stamp_texts(values))

    def take(self, rows: Array) -> None:
        self.columns = [column.take(rows) for column in self.columns]
        self._cited = {at: cited.take(rows) for at, cited in self._cited.items()}
        self.origin, self._totals = self.origin[rows], []
        self._headed = None if self._headed is None else self._headed[rows]

    def extend(self, others: Sequence[Rows]) -> None:
        """With the rows of other sheets, which have the same columns."""
        every = [self, *others]
        self._cited = {
            at: Cited(
                *(
                    np.concatenate(some)
                    for some in zip(*((r._cited[at].counts, r._cited[at].cells) for r in every), strict=True)
                )
            )
            for at in self._cited
        }
        self.columns = [pa.concat_arrays(list(some)) for some in zip(*(rows.columns for rows in every), strict=True)]
        if self._headed is not None:
            self._headed = np.concatenate([rows._headed for rows in every if rows._headed is not None])
        self.origin = np.concatenate([rows.origin for rows in every])

    def as_block(self) -> Block:
        header = self.header
        cited = {
            name: self._cited[at]
            for name, at in header.columns.items()
            if at in self._cited and not name.startswith("[") and " before step " not in name
        }
        if codes := [cited[code] for code in header.codes if code in cited]:
            cited["value"] = Cited.gathered([(one, np.arange(len(self))) for one in codes], len(self))
        header = replace(header, columns={name: at for name, at in header.columns.items() if name not in header.codes})
        block = self._block.with_columns(header, self.columns, self.origin, self._totals)
        block.headed = self._headed
        if cited:
            block.headed = self.log.origins.derive(Cells(block, self.log, self._settings).cited, cited) - self.origin
        return block

    def refuse(self, rows: Array, name: str, cause: str, remedy: str) -> NoReturn:
        self.cells.refuse(self.step, rows, name, f"{cause}, so the step `{self.step}` cannot be taken.", remedy)
        raise CannotApply

    def refuse_if(self, rows: Array, name: str, cause: str, remedy: str) -> None:
        """`rows` is a mask or indexes."""
        if rows.any() if rows.dtype == bool else len(rows):
            self.refuse(rows, name, cause, remedy)

    @staticmethod
    def stop_if(was_refused: Mask) -> None:
        if was_refused.any():
            raise CannotApply


def numbered(count: int, *columns: Array) -> Array:
    number = np.zeros(count, np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column)
        number = pd.factorize(number * len(distinct) + codes)[0]
    return number


def occurrence(numbers: Array) -> Array:
    """How many rows before each have its number. It keeps apart the two runs through the long day's 01:00."""
    return pd.Series(numbers).groupby(numbers).cumcount().to_numpy()


def firsts(numbers: Array) -> Array:
    """The first row that has each number, where they count from 0 in the order of the rows."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))


def stamp_texts(instants: Array) -> pa.Array:
    codes, distinct = pd.factorize(instants)
    return pa.array([iso_time(instant) for instant in distinct.tolist()], pa.string()).take(codes)
