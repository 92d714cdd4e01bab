"""A journal entry as CSV or a workbook."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from shadow.account.journal import Posting
from shadow.common import amounts
from shadow.report.formats import csv_text
from shadow.report.formats.spreadsheet import DAY, MONEY, TEXT, Spreadsheet, number, serial

_COLUMNS = [("date", 12, DAY), ("account", 16, TEXT), ("debit", 18, MONEY), ("credit", 18, MONEY), ("memo", 70, TEXT)]
_SHEET = "Shadow journal"


def journal_file(postings: Sequence[Posting], path: Path) -> bytes:
    rows = [(p.day, p.account, max(p.debit, 0), max(-p.debit, 0), p.memo) for p in postings]
    if path.suffix.lower() == ".xlsx":
        book = Spreadsheet(_SHEET)
        cells = [
            (serial(day), account, number(debit), number(credit), memo) for day, account, debit, credit, memo in rows
        ]
        book.table(_SHEET, _COLUMNS, cells)
        return book.content()
    texts = [
        (str(day), account, amounts.text(debit), amounts.text(credit), memo)
        for day, account, debit, credit, memo in rows
    ]
    return csv_text.rows([name for name, _, _ in _COLUMNS], texts, ("debit", "credit"))
