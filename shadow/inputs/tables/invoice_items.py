"""The rows of the invoice_items table."""

from __future__ import annotations

from datetime import date

from shadow.common.origins import Origins
from shadow.common.problems import Problem
from shadow.inputs.log import Log, quoted
from shadow.inputs.tables.reader import Frames, records
from shadow.inputs.text import stamps
from shadow.model.bill import INVOICE_ITEMS, InvoiceItem


def invoice_items(frames: Frames, log: Log) -> list[InvoiceItem]:
    """Equal rows of one file are so many payments. Files may overlap, so the one with most of them counts."""
    alike: dict[tuple[date, str, int, str], dict[int, list[int]]] = {}
    for row in records(frames[INVOICE_ITEMS]) if INVOICE_ITEMS in frames else []:
        day = date.fromordinal(row["date"])
        month = _month(row["month"], row["origin"], log) if row["month"] else day.isoformat()[:7]
        by_file = alike.setdefault((day, row["description"], row["amount"], month), {})
        by_file.setdefault(Origins.file_number(row["origin"]), []).append(row["origin"])
    items = []
    for (day, description, amount, month), by_file in sorted(alike.items()):
        counted, *again = sorted(by_file.values(), key=lambda some: (-len(some), log.origins.locate(some[0])))
        items += [InvoiceItem(day, description, amount, origin, month) for origin in counted]
        for origins in again:
            cause = f"The same row is in {log.origins.describe(counted[0])}. It counts once."
            log.notice.add(Problem(cause, "", *log.origins.locate(origins[0])))
    return items


def _month(text: str, origin: int, log: Log) -> str:
    stamp = stamps.parse(text)
    if ordinal := stamps.month(text) or (stamp and stamp.ordinal):
        return date.fromordinal(ordinal).isoformat()[:7]
    log.refuse.rows("item month", [origin], f"month is {quoted(text)}, which is not a month.", "Write it as 2024-11.")
    return ""
