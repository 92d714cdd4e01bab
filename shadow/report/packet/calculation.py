"""The packet's workbook. Its live formulas are written from the rule declarations, and rebuild each expected amount."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from itertools import count
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from shadow.common.amounts import DECIMALS
from shadow.common.origins import Origins
from shadow.report.formats.spreadsheet import (
    DAY,
    FOLDED,
    MONEY,
    TEXT,
    WHOLE,
    Spreadsheet,
    format_of,
    number,
    serial,
)
from shadow.report.packet.claim import ClaimLine, Side
from shadow.report.packet.claim_summary import write_summary
from shadow.report.packet.workings_sheet import WorkingsSheet

_LONGEST_FORMULA = 8_000  # Excel refuses one of over 8,192 characters
_LINES_SHOWN = 40  # of each item. The rest are folded away, so that the sheet prints in a few pages


def render(heading: str, sides: Sequence[Side], origins: Origins) -> bytes:
    book = Spreadsheet("Calculation")
    summary = book.book.add_worksheet("Summary")
    claims = [claim for side in sides for _, claim in side.items]
    columns = [
        ("Finding", 11, TEXT),
        ("Date", 12, DAY),
        ("Hour", 9, WHOLE),
        ("Entity", 16, TEXT),
        ("Code", 9, TEXT),
        ("Unit", 8, TEXT),
    ]
    columns += [(title, 16, MONEY) for title in ("Billed", "Expected", "Difference", "Claimed $", "Billed $")]
    lines = [(claim, line) for claim in claims for line in claim.lines]
    keys = (
        [
            c.id,
            serial(date.fromisoformat(n.date)),
            "month" if n.is_month else n.hour,
            n.entity,
            n.code,
            n.unit,
            (number(n.billed), format_of(n.unit)),
        ]
        for c, n in lines
    )
    sheet = book.table("Claim", columns, keys)
    workings = WorkingsSheet(book, origins)
    at, rows = 1, {}
    for claim in claims:
        rows[claim.id] = at + 1, at + len(claim.lines)
        for place, line in enumerate(claim.lines):
            _write_line(
                book,
                sheet,
                at,
                line,
                [workings.line_cells(claim, *row) for row in line.rows if line.is_worked],
            )
            if place >= _LINES_SHOWN:
                sheet.set_row(at, None, None, FOLDED)
            at += 1
    total = number(sum(line.counts for _, line in lines))
    sheet.write_string(
        at + 1, 0, "Net difference. Negative means that the bill paid too little, or charged too much.", book.bold
    )
    sheet.write_formula(at + 1, 9, f"=ROUND(SUM(J2:J{at}),2)", book.format(MONEY, bold=True, top=1), total)
    note = (
        "Billed and expected are as on the bill. The last two columns have each dollar once, "
        "with a payment to us positive."
    )
    if any(len(claim.lines) > _LINES_SHOWN for claim in claims):
        note += f" Each item shows {_LINES_SHOWN} lines; the + in the margin opens the rest."
    if not all(line.is_worked for _, line in lines):
        sheet.write_string(
            at + 2, 0, "Workings has each item's largest hours. Its other lines follow the same formula."
        )
    sheet.repeat_rows(0)
    sheet.print_area(0, 0, at + 2, len(columns) - 1)
    book.set_up_printing(sheet, note)
    workings.finish()
    write_summary(book, summary, heading, sides, rows)
    return book.content()


def _sum_of(line: ClaimLine, of_rows: list[list[str]], set_aside: Callable[[str], str]) -> str:
    """`of_rows` has each row's cells. `set_aside` puts part of a formula in a cell, and names that."""
    family, cells = line.rows[0][0].family, [some[line.column] for some in of_rows]
    if family.has_shares and line.column == family.total:
        parts = (set_aside(_sum_of(replace(line, column=part), of_rows, set_aside)) for part in family.parts)
        return f"ROUND({'+'.join(parts)},2)"

    def plus(terms: list[str]) -> str:
        parts = [terms[0]]
        for term in terms[1:]:
            if len(parts[-1]) + len(term) < _LONGEST_FORMULA:
                parts[-1] += f"+{term}"
            else:
                parts.append(term)
        return parts[0] if len(parts) == 1 else plus(list(map(set_aside, parts)))

    def added(terms: list[str]) -> str:
        return f"ROUND({plus(terms)},{DECIMALS[line.unit]})"

    def cut(terms: list[str]) -> str:
        return f"TRUNC(ROUND({plus(terms)},8),{DECIMALS[line.unit]})"

    if line.rows[0][0].plan.written[line.column].value.op == "truncate" and family.has_shares:
        return added([cut([cells[row] for row in rows]) for rows in line.rounded_together])
    if family.has_shares:
        cells = [added([cells[row] for row in rows]) for rows in line.rounded_together]
    return cells[0] if len(cells) == 1 else added(cells)


def _write_line(book: Spreadsheet, sheet: Any, at: int, line: ClaimLine, cells: list[list[str]]) -> None:
    shape, row, apart = book.format(format_of(line.unit)), at + 1, line.billed - line.expected
    spare_columns = count(12)

    def set_aside(part: str) -> str:
        sheet.write_formula(at, column := next(spare_columns), f"={part}", shape, "")
        return xl_rowcol_to_cell(at, column)

    if cells:
        sheet.write_formula(at, 7, f"={_sum_of(line, cells, set_aside)}", shape, number(line.expected))
    else:
        sheet.write_number(at, 7, number(line.expected), shape)  # it has no position, or no workings here
    sheet.write_formula(at, 8, f"=ROUND(G{row}-H{row},6)", shape, number(apart))
    if line.counts and abs(line.counts) == abs(apart):
        sheet.write_formula(at, 9, f"={'' if line.counts == apart else '-'}I{row}", shape, number(line.counts))
    elif line.counts:
        sheet.write_number(at, 9, number(line.counts), shape)  # what a day holds beyond its own hours
    if line.counts:
        sheet.write_formula(at, 10, f"={'-' * (line.sign < 0)}G{row}", shape, number(line.billed * line.sign))
