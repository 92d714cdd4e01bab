"""The rows of the invoices table."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import date
from typing import Any

from shadow.common.arrays import BLANK
from shadow.inputs.log import Log, quoted
from shadow.inputs.tables.reader import Frames, records
from shadow.model.bill import INVOICES, Invoice


def invoices(frames: Frames, log: Log) -> list[Invoice]:
    """A list that is kept up to date repeats its older rows, so an equal row counts once."""
    found: dict[str, Invoice] = {}
    for row in records(frames[INVOICES]) if INVOICES in frames else []:
        if invoice := _invoice(row, log):
            first = found.setdefault(invoice.id, invoice)
            if replace(first, origin=invoice.origin) != invoice:
                cause = f"Invoice {quoted(invoice.id)} has other figures in {log.origins.describe(first.origin)}."
                log.refuse.rows("invoice twice", [invoice.origin], cause, "Keep one row for each invoice.")
    return sorted(
        found.values(), key=lambda invoice: (invoice.version or 0, invoice.last, invoice.last - invoice.first)
    )


def _invoice(row: dict[str, Any], log: Log) -> Invoice | None:
    amounts = [sign * row[name] for name, sign in (("amount", 1), ("amount_due", -1)) if row[name] != BLANK]
    version = re.fullmatch(r"[vV]?(\d{1,3})(\.0+)?|", (row["version"] or "").strip())
    if len(amounts) != 1:
        cause = f"The invoice has {'both amount and' if amounts else 'neither amount nor'} amount_due."
        remedy = "Give amount, positive if it is paid to you, or else amount_due, positive if you owe it."
    elif version is None:
        cause, remedy = f"version is {quoted(row['version'])}.", "Give the bill's version as a number, such as 2."
    elif BLANK in (row["start_date"], row["end_date"]) or not row["invoice_id"]:
        return None  # the input checks refuse it
    elif row["end_date"] < row["start_date"]:
        cause, remedy = "The invoice's days end before they start.", "Correct start_date or end_date."
    else:
        days = date.fromordinal(row["start_date"]), date.fromordinal(row["end_date"])
        return Invoice(row["invoice_id"], *days, amounts[0], int(version[1]) if version[1] else None, row["origin"])
    log.refuse.rows(f"invoice: {remedy}", [row["origin"]], cause, remedy)
    return None
