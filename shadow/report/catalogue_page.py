"""`docs/bill-codes.md`, made from the rule declarations."""

from __future__ import annotations

from shadow.report.templating import render_text
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.totals import NAMED_TOTALS
from shadow.rules.show.cards import cards, code_status


def render(book: RuleBook) -> str:
    return render_text(
        "bill-codes.md.j2", book=book, entries=cards(book), status=code_status, totals=NAMED_TOTALS
    ).decode()
