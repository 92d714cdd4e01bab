"""`summary.html`, `summary.xlsx`, `amounts.csv` and `bridge.csv`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from shadow.common.problems import Problem
from shadow.disk.manifest import Kind
from shadow.disk.publish import Result, publish
from shadow.history.summary import Summary
from shadow.report.formats import csv_text, plain_workbook
from shadow.report.formats.spreadsheet import MONEY, MWH_FORMAT, TEXT, number
from shadow.report.formats.templating import render_page
from shadow.report.summary import views, words


@dataclass
class _Table:
    name: str
    columns: list[tuple[str, int, str]]
    rows: list[tuple[Any, ...]]

    def as_csv(self) -> bytes:
        columns = {}
        for at, (name, _, shape) in enumerate(self.columns):
            cells = [row[at] for row in self.rows]
            if shape == TEXT:
                choices = {text: n for n, text in enumerate(dict.fromkeys(cells))}
                column = csv_text.texts(list(choices), np.array([choices[text] for text in cells], np.int64))
            else:
                column = csv_text.amounts(np.array(cells, np.int64), np.full(len(cells), shape == MWH_FORMAT))
            columns[csv_text.cell(name)] = column
        return csv_text.table(columns)

    def as_sheet(self) -> plain_workbook.Table:
        """A 0 is left blank, which a pivot table adds up alike."""
        rows = [
            [cell if isinstance(cell, str) else number(cell) if cell else None for cell in row] for row in self.rows
        ]
        return self.name, self.columns, rows


def write_summary(summary: Summary, folder: Path, inputs: Iterable[Path]) -> list[Problem]:
    amounts, bridge = _amounts(summary), _bridge(summary)
    with ThreadPoolExecutor(1) as pool:
        book = pool.submit(plain_workbook.render, "Shadow summary", [amounts.as_sheet(), bridge.as_sheet()])
        others = {"amounts.csv": amounts.as_csv(), "bridge.csv": bridge.as_csv(), "summary.html": _page(summary)}
        files = {"summary.xlsx": book.result(), **others}
    return publish([Result(Kind.SUMMARY, {folder / name: content for name, content in files.items()})], inputs)


def _page(summary: Summary) -> bytes:
    return render_page(
        "summary.html.j2",
        s=summary,
        span=words.span_of_months(summary.months),
        sentences=words.why_it_moved(summary),
        month_name=words.month_name,
        products=summary.products,
        waterfall=views.waterfall(summary) if summary.has_bridge else None,
        moves=views.largest_moves(summary) if summary.has_bridge else [],
        groups=views.by_group(summary),
        trend=views.trend(summary),
    )


def _with_groups(summary: Summary, own: Sequence[tuple[str, int, str]]) -> Iterator[tuple[str, int, str]]:
    """A kind of group may have the name of one of our columns."""
    yield from own
    taken = {name for name, _, _ in own}
    yield from ((f"{kind} group" if kind.casefold() in taken else kind, 16, TEXT) for kind in summary.groups)


def _amounts(summary: Summary) -> _Table:
    columns = [("month", 10, TEXT), ("entity", 14, TEXT), ("name", 26, TEXT), ("code", 9, TEXT), ("charge", 32, TEXT)]
    columns += [("product", 18, TEXT), ("mwh", 16, MWH_FORMAT), ("dollars", 17, MONEY)]
    columns += [("billed_to", 14, TEXT), ("company", 18, TEXT)]
    name_of, groups = summary.name_of, summary.groups.values()
    rows = [
        (
            *(r.month, r.entity, name_of(r.entity), r.code, r.title, str(r.product), r.mwh, r.dollars),
            *(r.billed_to, r.company, *(some[r.entity] for some in groups)),
        )
        for r in summary.rows
    ]
    return _Table("Amounts", list(_with_groups(summary, columns)), rows)


def _bridge(summary: Summary) -> _Table:
    columns = [("from_month", 13, TEXT), ("month", 10, TEXT), ("entity", 14, TEXT), ("name", 26, TEXT)]
    columns += [("product", 18, TEXT), *((name, 17, MONEY) for name in ("before", "volume", "price", "other", "after"))]
    columns += [("mwh_before", 16, MWH_FORMAT), ("mwh_after", 16, MWH_FORMAT), ("company", 18, TEXT)]
    name_of, groups = summary.name_of, summary.groups.values()
    rows = [
        (
            *(earlier, s.month, s.entity, name_of(s.entity), str(s.product), s.before, s.volume, s.price, s.other),
            *(s.after, s.mwh_before, s.mwh_after, s.company, *(some[s.entity] for some in groups)),
        )
        for earlier, later in pairwise(summary.months)
        for s in summary.steps.get(later, ())
    ]
    return _Table("Bridge", list(_with_groups(summary, columns)), rows)
