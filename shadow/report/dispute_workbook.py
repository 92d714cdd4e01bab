"""The packet's workbook. Its live formulas are written from the rule declarations, and rebuild each expected amount."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from shadow.model.amounts import DECIMALS
from shadow.model.problems import InputError, Origins, Problem
from shadow.model.units import DOLLARS
from shadow.report.claim import Claim, ClaimLine
from shadow.report.spreadsheet import (
    DAY,
    MONEY,
    MOST_ROWS,
    MWH_FORMAT,
    TEXT,
    WHOLE,
    Spreadsheet,
    as_text,
    number,
    serial,
)
from shadow.rules.engine.plan import TOTAL
from shadow.rules.language.expr import Expr
from shadow.rules.show.notation import in_spreadsheet, name_of
from shadow.rules.show.trace import MISSING, trace, unit_of
from shadow.rules.show.workings import Workings

_WORKINGS = "Workings"


def render(claims: Sequence[Claim], origins: Origins) -> bytes:
    book = Spreadsheet("Calculation")
    columns = [
        ("Finding", 11, TEXT),
        ("Date", 12, DAY),
        ("Hour", 9, WHOLE),
        ("Entity", 16, TEXT),
        ("Code", 9, TEXT),
        ("Unit", 8, TEXT),
    ]
    columns += [(title, 16, MONEY) for title in ("Billed", "Expected", "Difference", "Claimed $")]
    lines = [(claim, line) for claim in claims for line in claim.lines]
    keys = (
        [
            c.id,
            serial(date.fromisoformat(n.date)),
            n.hour,
            n.entity,
            n.code,
            n.unit,
            (number(n.billed), _shape(n.unit)),
        ]
        for c, n in lines
    )
    summary = book.table("Claim", columns, keys)
    sheet = _WorkingsSheet(book, origins)
    for at, (claim, line) in enumerate(lines, 1):
        _write_line(
            book,
            summary,
            at,
            line,
            [f"{_WORKINGS}!{sheet.line_cells(claim, *row)[line.column]}" for row in line.rows],
        )
    total = number(sum(line.counts for _, line in lines))
    summary.write_string(
        len(lines) + 2,
        0,
        "Net difference. Negative means that the bill paid too little, or charged too much.",
        book.bold,
    )
    summary.write_formula(
        len(lines) + 2, 9, f"=ROUND(SUM(J2:J{len(lines) + 1}),2)", book.format(MONEY, bold=True, top=1), total
    )
    return book.content()


def _shape(unit: str) -> str:
    return MONEY if unit == DOLLARS else MWH_FORMAT


def _sum_of(line: ClaimLine, cells: list[str]) -> str:
    """`cells` has one for each of the line's rows."""

    def added(terms: list[str]) -> str:
        return f"ROUND({'+'.join(terms)},{DECIMALS[line.unit]})"

    def cut(terms: list[str]) -> str:
        return f"TRUNC(ROUND({'+'.join(terms)},8),{DECIMALS[line.unit]})"

    if line.rows[0][0].plan.written[line.column].value.op == "truncate" and line.rows[0][0].family.has_shares:
        return added([cut([cells[row] for row in rows]) for rows in line.rounded_together])
    if line.rows[0][0].family.has_shares:
        cells = [added([cells[row] for row in rows]) for rows in line.rounded_together]
    return cells[0] if len(cells) == 1 else added(cells)


def _write_line(book: Spreadsheet, sheet: Any, at: int, line: ClaimLine, cells: list[str]) -> None:
    shape, row, apart = book.format(_shape(line.unit)), at + 1, line.billed - line.expected
    if cells:
        sheet.write_formula(at, 7, f"={_sum_of(line, cells)}", shape, number(line.expected))
    else:
        sheet.write_number(at, 7, 0, shape)  # there is no position to work out
    sheet.write_formula(at, 8, f"=ROUND(G{row}-H{row},6)", shape, number(apart))
    if line.counts and abs(line.counts) == abs(apart):
        sheet.write_formula(at, 9, f"={'' if line.counts == apart else '-'}I{row}", shape, number(line.counts))
    elif line.counts:
        sheet.write_number(at, 9, number(line.counts), shape)  # what a day holds beyond its own hours


class _WorkingsSheet:
    """One hour or day after another: its inputs, its intervals, its steps and its bill lines."""

    def __init__(self, book: Spreadsheet, origins: Origins) -> None:
        self._book, self._origins, self._at = book, origins, 2
        self._sheet = book.book.add_worksheet(_WORKINGS)
        self._sheet.set_column(0, 0, 34)
        self._sheet.set_column(1, 30, 17)
        self._input = book.format(font_color="#1F4E9E")
        self._text(0, 0, "Blue cells are inputs, with their file and line. Black cells are formulas.")
        self._written: dict[tuple[int, int], list[str]] = {}

    def _text(self, row: int, column: int, text: str, style: Any = None) -> None:
        if text:
            self._sheet.write_string(row, column, as_text(text), style)

    def line_cells(self, claim: Claim, workings: Workings, row: int) -> list[str]:
        if (id(workings), row) not in self._written:
            self._written[id(workings), row] = self._write(claim, workings, row)
        return self._written[id(workings), row]

    def _write(self, claim: Claim, workings: Workings, row: int) -> list[str]:
        plan, family, shown, book = workings.plan, workings.family, trace(workings, row, self._origins), self._book
        self._text(self._at, 0, f"{claim.id}: {plan.rule.title} for {shown.entity} {shown.when}", book.bold)
        self._text(self._at + 1, 0, plan.rule.reference)
        leaves, steps = ([node for node in nodes if not node.has_slots] for nodes in (plan.leaves, plan.steps))
        by_name = {name_of(node): node for node in (*plan.leaves, *plan.steps) if node.has_slots}
        header = self._at + 2 + len(leaves)
        first_step = header + (len(shown.slots) + 1 if shown.slots else 0)
        places = {node: (self._at + 2 + n, 1) for n, node in enumerate(leaves)} | {
            node: (first_step + n, 1) for n, node in enumerate(steps)
        }
        places |= {by_name[name]: (header + 1, n + 1) for n, (name, _) in enumerate(shown.columns)}

        def formula(expr: Expr, slot: int = 0) -> str:
            def cell(node: Expr) -> str | None:
                if node.op == "sum":
                    top, column = places[node.args[0]]
                    return (
                        f"SUM({xl_rowcol_to_cell(top, column)}:{xl_rowcol_to_cell(top + len(shown.slots) - 1, column)})"
                    )
                return (
                    xl_rowcol_to_cell(places[node][0] + slot * node.has_slots, places[node][1])
                    if node in places
                    else None
                )

            return in_spreadsheet(expr, cell)

        for node, (top, column) in places.items():
            for slot, value in enumerate(workings.fractions(node, row)):
                if node.op == "step":
                    self._sheet.write_formula(top + slot, column, formula(node.args[0], slot), None, _float(value))
                elif value is None:
                    self._text(top + slot, column, MISSING)
                else:
                    self._sheet.write_number(top + slot, column, float(value), self._input)
            if not node.has_slots:
                self._text(top, 0, str(name_of(node)))
                self._text(top, 2, unit_of(node))
        for leaf, given in zip(leaves, shown.inputs, strict=True):
            self._text(places[leaf][0], 3, ": ".join(filter(None, (given.label, given.origin))))
        if shown.slots:
            titles = [shown.slot_title, *(f"{name} ({unit})" for name, unit in shown.columns), "File and line"]
            self._sheet.set_row(header, 32)
            for column, title in enumerate(titles):
                self._text(header, column, title, book.header)
            for at, interval in enumerate(shown.slots, header + 1):
                cited = (ref.split(":") for refs in interval.origins for ref in refs.split())
                self._text(at, 0, f"{interval.label} {interval.note}")
                self._text(
                    at, len(titles) - 1, "; ".join(f"{shown.files[letter]}, line {line}" for letter, line in cited)
                )
        self._at = first_step + len(steps)
        cells: list[str] = []
        for line, about in zip(plan.lines, family.columns, strict=True):
            if line.part == TOTAL:
                text = f"=ROUND({'+'.join(cells[part] for part in family.parts)},2)"
            else:
                text = formula(line.value) if about.sign > 0 else f"=-({formula(line.value)[1:]})"
            if line.value.op == "sum" and not family.has_shares:
                text = f"=ROUND({text[1:]},{DECIMALS[about.unit]})"  # whole cents do not add up exactly in binary
            value = workings.fractions(line.value, row)[0]
            self._text(self._at, 0, f"{about.codes[family.is_daily]} {about.title}", book.bold)
            self._sheet.write_formula(
                self._at, 1, text, book.format(_shape(about.unit), bold=True), _float(value and value * about.sign)
            )
            cells.append(xl_rowcol_to_cell(self._at, 1))
            self._at += 1
        self._at += 1
        if self._at >= MOST_ROWS:
            raise InputError(Problem("These findings need more rows than a workbook has.", "Dispute fewer at a time."))
        return cells


def _float(value: Fraction | None) -> float | str:
    return "#VALUE!" if value is None else float(value)
