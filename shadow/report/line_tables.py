"""Whole bills as flat tables: what `shadow settle` writes, and what the Python API returns."""

from __future__ import annotations

import gzip
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from shadow.account.estimated import Estimates
from shadow.common.arrays import Array, find, joined
from shadow.common.problems import InputError, Problem
from shadow.common.units import DOLLARS
from shadow.compare.lines import bill_hours, decimals
from shadow.compare.tieout import MISMATCHED, NO_LINE, STATUS_NAMES, UNCHECKED
from shadow.diagnose.diagnosis import Diagnosis
from shadow.market.grain import Grain
from shadow.model.bill import ESTIMATED, INCOMPLETE
from shadow.model.facts import Facts
from shadow.record.run import Run
from shadow.report.formats import csv_text
from shadow.report.formats.spreadsheet import DAY, MOST_ROWS, TEXT, WHOLE, Spreadsheet, number, serial
from shadow.rules.engine.expected import ExpectedBill, ExpectedCode


class _Keys:
    """The date, hour, entity and code of the lines of several codes, in the order of a bill."""

    def __init__(self, facts: Facts, codes: Sequence[tuple[str, Grain, Array]]) -> None:
        self.facts, self.codes, calendar = facts, [code for code, _, _ in codes], facts.calendar
        code = np.repeat(np.arange(len(codes)), [len(keys) for _, _, keys in codes])
        entity, time = calendar.unkey(joined([keys for _, _, keys in codes]))
        has_hour = np.array([grain is Grain.HOUR for _, grain, _ in codes], bool)[code]
        day = np.where(has_hour, calendar.day_of_hour[time], time)
        place = (day * (calendar.hours + 1) + np.where(has_hour, time, calendar.hours)) * facts.entity_count + entity
        self.grains = [str(grain) for _, grain, _ in codes]
        self.order = np.argsort(place, kind="stable")
        self.day, self.hour, self.entity, self.code = (
            values[self.order] for values in (day, np.where(has_hour, time, -1), entity, code)
        )

    def sorted(self, parts: Sequence[Array]) -> Array:
        return joined(parts)[self.order]

    def grain(self, always: bool = False) -> dict[str, pa.Array]:
        """A file has the column only if a day alone would not tell a line's grain."""
        is_needed = always or str(Grain.MONTH) in self.grains
        return {"grain": pa.array(self.grains, pa.string()).take(self.code)} if is_needed else {}

    def arrow(self) -> dict[str, pa.Array]:
        facts = self.facts
        return {
            "date": pa.array(facts.calendar.dates, pa.date32()).take(self.day),
            "hour": bill_hours(facts, self.hour),
            "entity": pa.array(facts.positions.entities, pa.string()).take(self.entity),
            "code": pa.array(self.codes, pa.string()).take(self.code),
        }


def _frame(columns: dict[str, pa.Array]) -> Any:
    import pandas as pd

    def dtype(kind: pa.DataType) -> Any:
        return pd.ArrowDtype(kind) if pa.types.is_decimal(kind) else pd.Int8Dtype() if kind == pa.int8() else None

    return pa.table(columns).to_pandas(types_mapper=dtype)


def _expected(bill: ExpectedBill, codes: Sequence[ExpectedCode]) -> tuple[_Keys, Array, Array]:
    keys = _Keys(bill.facts, [(str(code.column.codes.at(code.grain)), code.grain, code.keys) for code in codes])
    return (
        keys,
        keys.sorted([code.amounts for code in codes]),
        np.array([code.column.unit != DOLLARS for code in codes], bool)[keys.code],
    )


def expected_frame(bill: ExpectedBill, estimates: Estimates | None = None) -> Any:
    keys, values, _ = _expected(bill, codes := bill.codes())
    marks = {ESTIMATED: pa.array(keys.sorted(list(map(estimates.marks, codes))) > 0)} if estimates else {}
    return _frame(keys.arrow() | {"value": decimals(values)} | keys.grain(always=True) | marks)


def expected_file(bill: ExpectedBill, path: Path, is_complete: bool, estimates: Estimates | None = None) -> bytes:
    """In the long layout. The file's suffix chooses the format."""
    # Where one name serves a line's hours and its day, a sum by code would count it twice.
    codes = [
        one
        for one in bill.codes()
        if one.grain is not Grain.DAY or len({one.column.codes.at(g) for g in (Grain.HOUR, Grain.DAY)}) > 1
    ]
    codes += [estimates.withdrawn] if estimates and estimates.withdrawn else []
    keys, values, is_mwh = _expected(bill, codes)
    # On every row, so that it outlasts sorting and filtering.
    mark = keys.grain() | ({} if is_complete else {INCOMPLETE: pa.repeat("yes", len(values))})
    if estimates:
        mark[ESTIMATED] = pa.array(["", "yes"]).take(keys.sorted(list(map(estimates.marks, codes))).astype(np.int8))
    facts, suffix = bill.facts, path.suffix.lower()
    if suffix == ".parquet":
        import pyarrow.parquet as parquet

        sink = pa.BufferOutputStream()
        parquet.write_table(pa.table(keys.arrow() | {"value": decimals(values)} | mark), sink)
        return sink.getvalue().to_pybytes()
    if suffix == ".xlsx":
        if len(values) >= MOST_ROWS:
            raise InputError(
                Problem(f"{len(values):,} lines do not fit on a sheet.", "Write .csv or .parquet instead.", str(path))
            )
        days, *others = (column.to_pylist() for column in keys.arrow().values())
        columns = [
            ("date", 12, DAY),
            ("hour", 9, WHOLE),
            ("entity", 16, TEXT),
            ("code", 9, TEXT),
            ("value", 16, "#,##0.00##"),
            *((name, 12, TEXT) for name in mark),
        ]
        marks = (column.to_pylist() for column in mark.values())
        book = Spreadsheet("Expected bill", row_by_row=True)
        book.table(
            "Expected bill", columns, zip(map(serial, days), *others, map(number, values.tolist()), *marks, strict=True)
        )
        return book.content()
    text = csv_text.table(
        {
            "date": csv_text.texts(facts.calendar.iso_dates, keys.day),
            "hour": bill_hours(facts, keys.hour),
            "entity": csv_text.texts(facts.positions.entities, keys.entity),
            "code": csv_text.texts(keys.codes, keys.code),
            "value": csv_text.amounts(values, is_mwh),
        }
        | mark
    )
    return gzip.compress(text, 3, mtime=0) if suffix == ".gz" else text


def reconciled_frame(diagnosis: Diagnosis, run: Run) -> Any:
    """Every line, under the user's settings, with its status and its finding."""
    comparison, codes, parts = diagnosis.with_user_settings, [], []
    order = np.argsort(run.lines.line_set, kind="stable")
    line_sets, group = run.lines.line_set[order], np.append(run.lines.finding[order], 0)
    for tieout in comparison.tieouts:
        for n in np.flatnonzero(tieout.compared):
            rows, column = np.flatnonzero(tieout.status[n] != NO_LINE), tieout.family.columns[n]
            at, found = find(line_sets, comparison.ids.of(tieout.number, tieout.keys[rows]))
            codes.append((str(column.codes.at(tieout.grain)), tieout.grain, tieout.keys[rows]))
            amounts = (values[n, rows] * column.sign for values in (tieout.billed, tieout.expected))
            parts.append((*amounts, tieout.status[n, rows], tieout.gaps[n, rows], np.where(found, group[at], -1)))
    for entry in diagnosis.with_bill_codes.scope.unruled:
        zeros = np.zeros(len(entry.lines.keys), np.int64)
        codes.append((entry.code, entry.grain, entry.lines.keys))
        parts.append((entry.lines.amounts, zeros, zeros + NO_LINE, zeros, zeros - 1))
    keys = _Keys(diagnosis.with_bill_conventions.facts, codes)
    billed, expected, status, gap, finding = (keys.sorted([part[n] for part in parts]) for n in range(5))
    unknown, gaps = (status == UNCHECKED) | (status == NO_LINE), np.unique(gap)
    reasons = pa.array(
        [diagnosis.with_bill_conventions.facts.gaps[n].cause or None for n in gaps.tolist()], pa.string()
    )
    columns = {
        "billed": decimals(billed),
        "expected": decimals(expected, unknown),
        "difference": decimals(billed - expected, unknown),
        "status": pa.array(["no_rule", *STATUS_NAMES.values()]).take(status),
        "finding": pa.array([f.id for f in run.findings], pa.string()).take(
            pa.array(finding, mask=(finding < 0) | (status != MISMATCHED))
        ),
        "reason": reasons.take(np.searchsorted(gaps, gap)),
    }
    return _frame(keys.arrow() | columns | keys.grain(always=True))
