"""A journal entry as CSV or a workbook."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from shadow.common import amounts
from shadow.history.journal import Posting
from shadow.report.formats import csv_text
from shadow.report.formats.spreadsheet import DAY, MONEY, TEXT, Spreadsheet, number, serial

_COLUMNS = [
    ("date", 12, DAY),
    ("account", 16, TEXT),
    ("debit", 18, MONEY),
    ("credit", 18, MONEY),
    ("memo", 70, TEXT),
    ("entry", 24, TEXT),
]
_SHEET = "Shadow journal"


def journal_file(postings: Sequence[Posting], path: Path, by: str | None = None) -> bytes:
    """The unused side is blank, as ledgers' importers want."""

    def rows(day: Callable[[date], Any], figure: Callable[[int], Any]) -> Iterator[tuple[Any, ...]]:
        for p in postings:
            sides = (figure(amount) if amount > 0 else "" for amount in (p.debit, -p.debit))
            yield day(p.day), p.account, *sides, p.memo, p.entry, *[p.group] * bool(by)

    columns = [*_COLUMNS, *([(by, 18, TEXT)] if by else [])]
    if path.suffix.lower() == ".xlsx":
        book = Spreadsheet(_SHEET)
        book.table(_SHEET, columns, rows(serial, number))
        return book.content()
    return csv_text.rows([name for name, _, _ in columns], rows(str, amounts.text), ("debit", "credit"))
