"""The rows of the invoice_items table."""

from __future__ import annotations

from datetime import date

from shadow.inputs.log import Log
from shadow.inputs.tables.reader import Frames, records
from shadow.model.bill import INVOICE_ITEMS, InvoiceItem
from shadow.model.problems import Origins, Problem


def invoice_items(frames: Frames, log: Log) -> list[InvoiceItem]:
    """Equal rows of one file are two payments. In two files, they are one."""
    items: list[InvoiceItem] = []
    first_origins: dict[tuple[date, str, int], int] = {}
    for row in records(frames[INVOICE_ITEMS]) if INVOICE_ITEMS in frames else []:
        item = InvoiceItem(date.fromordinal(row["date"]), row["description"], row["amount"], row["origin"])
        first = first_origins.setdefault((item.day, item.description, item.amount), item.origin)
        if Origins.file_number(first) == Origins.file_number(item.origin):
            items.append(item)
        else:
            cause = f"The same row is in {log.origins.describe(first)}. It counts once."
            log.notice.add(Problem(cause, "", *log.origins.locate(item.origin)))
    return sorted(items, key=lambda item: (item.day, item.description, item.amount))
