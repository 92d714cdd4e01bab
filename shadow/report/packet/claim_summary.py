"""The page on which the packet's workbook opens."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from shadow.common import amounts
from shadow.report.formats.spreadsheet import MONEY, Spreadsheet, as_text, number
from shadow.report.packet.claim import Claim, Side

_WIDTHS = {"Item": 5, "Reference": 10, "Position": 30, "When": 22, "Billed": 15, "Expected": 15, "Difference": 15}
_WIDTHS |= {"What differs": 22, "Our value": 17, "Implied by the bill": 19}
_SUMS = {"E": "billed", "F": "expected", "G": "difference"}
_ITEMS_ON_A_PAGE = 30
_SIGN = "A payment to us is positive, and a charge is negative. The difference is billed less expected."


def write_summary(
    book: Spreadsheet, sheet: Any, heading: str, sides: Sequence[Side], rows: Mapping[str, tuple[int, int]]
) -> None:
    """`rows` has each finding's first and last row on the Claim sheet."""
    sheet.write_string(0, 0, "Challenge to settlement information", book.format(bold=True, font_size=15))
    sheet.write_string(1, 0, as_text(heading))
    sheet.write_string(2, 0, _SIGN, book.format(font_color="#596473"))
    for column, (title, width) in enumerate(_WIDTHS.items()):
        sheet.set_column(column, column, width)
        sheet.write_string(4, column, title, book.heading(is_number=title.lower() in _SUMS.values(), indent=column > 6))
    at, totals = 5, []
    for side in sides:
        sheet.write_string(at, 0, side.title, book.bold)
        for row, (item, claim) in enumerate(side.items, at + 1):
            _write_item(book, sheet, row, item, claim, rows[claim.id])
        first, at = at + 2, at + len(side.items) + 1
        _write_total(book, sheet, at, f"Total {side.title.lower()}", f"SUM(#{first}:#{at})", [side])
        totals.append(f"#{at + 1}")
        at += 2
    if len(sides) > 1:
        _write_total(book, sheet, at, "Net", "+".join(totals), sides)
    sheet.hide_gridlines(2)
    sheet.ignore_errors({"number_stored_as_text": "A1:D1048576"})
    sheet.repeat_rows(4)
    note = "The Claim sheet has each line, and the Workings sheet rebuilds each expected amount."
    book.set_up_printing(sheet, note, pages=int(len(rows) <= _ITEMS_ON_A_PAGE))


def _write_item(book: Spreadsheet, sheet: Any, at: int, item: int, claim: Claim, rows: tuple[int, int]) -> None:
    style: dict[str, Any] = {"valign": "top", "bottom": 1, "bottom_color": "#D5DAE1"}
    when = claim.days + (claim.hours and f", hour{'' if claim.hours.isdigit() else 's'} {claim.hours}")
    texts = dict(enumerate((str(item), claim.id, claim.positions, when))) | dict(enumerate(claim.values, 7))
    for column, text in texts.items():
        sheet.write_string(
            at, column, as_text(text), book.format(text_wrap=True, align="left", indent=int(column > 6), **style)
        )
    widths = list(_WIDTHS.values())
    sheet.set_row(at, 2 + 15 * max(len(textwrap.wrap(text, widths[n] - 2 * (n > 1))) for n, text in texts.items()))

    billed, claimed = (f"SUM(Claim!{column}{rows[0]}:{column}{rows[1]})" for column in "KJ")
    if on_no_line := claim.difference - sum(line.counts for line in claim.lines):
        claimed += f"+({amounts.text(on_no_line)})"  # its share of the lines that have another fault too
    formulas = billed, f"E{at + 1}-G{at + 1}", claimed
    for column, (formula, name) in enumerate(zip(formulas, _SUMS.values(), strict=True), 4):
        sheet.write_formula(
            at, column, f"=ROUND({formula},2)", book.format(MONEY, **style), number(getattr(claim, name))
        )


def _write_total(book: Spreadsheet, sheet: Any, at: int, title: str, formula: str, sides: Sequence[Side]) -> None:
    """`#` in the formula stands for each column."""
    sheet.write_string(at, 2, title, book.bold)
    for column, name in _SUMS.items():
        total = number(sum(side.total(name) for side in sides))
        style = book.format(MONEY, bold=True, top=1)
        sheet.write_formula(f"{column}{at + 1}", f"=ROUND({formula.replace('#', column)},2)", style, total)
