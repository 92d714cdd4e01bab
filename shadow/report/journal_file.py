"""Journal entries as CSV or a workbook."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from shadow.common import amounts
from shadow.model.postings import JournalEntry
from shadow.report.formats import csv_text
from shadow.report.formats.spreadsheet import DAY, MONEY, TEXT, Spreadsheet, number, serial

_COLUMNS = [
    ("date", 12, DAY),
    ("account", 16, TEXT),
    ("debit", 18, MONEY),
    ("credit", 18, MONEY),
    ("memo", 70, TEXT),
    ("entry", 26, TEXT),
]
_SHEET = "Shadow journal"


def journal_file(entries: Sequence[JournalEntry], path: Path, by: str | None = None) -> bytes:
    """The unused side is blank, as ledgers' importers want. A kind of group that is being reversed has a column too."""
    reversed_kinds = {kind for entry in entries for posting in entry.postings for kind, _ in posting.groups} - {by}
    kinds = [*sorted(reversed_kinds), *filter(None, [by])]

    def rows(day: Callable[[date], Any], figure: Callable[[int], Any]) -> Iterator[tuple[Any, ...]]:
        for entry in entries:
            assert entry.day is not None
            for posting in entry.postings:
                sides = (figure(amount) if amount > 0 else "" for amount in (posting.debit, -posting.debit))
                groups = (dict(posting.groups).get(kind, "") for kind in kinds)
                yield day(entry.day), posting.account, *sides, str(posting.memo), entry.number, *groups

    columns = [*_COLUMNS, *((kind, 18, TEXT) for kind in kinds)]
    if path.suffix.lower() == ".xlsx":
        book = Spreadsheet(_SHEET)
        book.table(_SHEET, columns, rows(serial, number))
        return book.content()
    return csv_text.rows([name for name, _, _ in columns], rows(str, amounts.text), ("debit", "credit"))
