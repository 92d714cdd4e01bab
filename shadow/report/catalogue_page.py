"""`docs/bill-codes.md`, made from the rule declarations."""

from __future__ import annotations

from shadow.report.templating import render_text
from shadow.rules.book import RuleBook
from shadow.rules.catalogue import code_status, entries
from shadow.rules.totals import NAMED_TOTALS


def render(book: RuleBook) -> str:
    return render_text(
        "bill-codes.md.j2", book=book, entries=entries(book), status=code_status, totals=NAMED_TOTALS
    ).decode()
