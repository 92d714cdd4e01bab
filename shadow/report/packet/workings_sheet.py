"""The packet's workings: live formulas, written from the rule declarations, that rebuild each expected amount."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from shadow.common.amounts import DECIMALS
from shadow.common.problems import InputError, Origins, Problem
from shadow.common.units import DOLLARS, MW, MWH, PRICE, SECONDS
from shadow.report.formats.spreadsheet import (
    FOLDED,
    MOST_ROWS,
    Spreadsheet,
    as_text,
    format_of,
)
from shadow.report.packet.claim import Claim
from shadow.rules.engine.plan import TOTAL
from shadow.rules.language.expr import Expr
from shadow.rules.show.derived_prices import FORMULA, DerivedEnergy, derived_energy
from shadow.rules.show.notation import capitalised, in_plain_words, in_spreadsheet, name_of
from shadow.rules.show.trace import MISSING, Trace, trace, unit_of
from shadow.rules.show.workings import Workings

_NAME = "Workings"
_HOURS_SHOWN = 2  # of each item. The rest are folded away, so that the sheet prints in a few pages
_ROWS_ON_A_PAGE = 54
_FORMATS = {DOLLARS: "#,##0.00##", PRICE: "#,##0.00########", MWH: "#,##0.0000", MW: "#,##0.0##", SECONDS: "0"}

Node = Expr | DerivedEnergy  # the second stands for its LBMP


class WorkingsSheet:
    """One hour or day after another."""

    def __init__(self, book: Spreadsheet, origins: Origins) -> None:
        self._book = book
        self._origins = origins
        self._sheet = book.book.add_worksheet(_NAME)
        self._at = 0
        self._written: dict[tuple[int, int], list[str]] = {}
        self._hours: Counter[str] = Counter()
        self._breaks: list[int] = []
        self._on_page = 0

    def line_cells(self, claim: Claim, workings: Workings, row: int) -> list[str]:
        if (id(workings), row) not in self._written:
            block = _Block(self._book, self._sheet, workings, row, trace(workings, row, self._origins), self._at)
            self._written[id(workings), row] = [f"{_NAME}!{cell}" for cell in block.write(claim.id)]
            self._place(claim, range(self._at, block.at))
            self._at = block.at
            if self._at >= MOST_ROWS:
                raise InputError(
                    Problem("These findings need more rows than a workbook has.", "Dispute fewer at a time.")
                )
        return self._written[id(workings), row]

    def _place(self, claim: Claim, rows: range) -> None:
        self._hours[claim.id] += 1
        if self._hours[claim.id] > _HOURS_SHOWN:
            for at in rows:
                self._sheet.set_row(at, None, None, FOLDED)
            return
        if self._on_page and self._on_page + len(rows) > _ROWS_ON_A_PAGE:
            self._breaks.append(rows.start)
            self._on_page = 0
        self._on_page += len(rows)

    def finish(self) -> None:
        self._sheet.set_column(0, 0, 42)
        self._sheet.set_column(1, 40, 12)
        self._sheet.hide_gridlines(2)
        self._sheet.set_h_pagebreaks(self._breaks)
        note = "Blue cells are inputs, with their file and line. Black cells are formulas."
        if max(self._hours.values(), default=0) > _HOURS_SHOWN:
            note += f" Each item shows {_HOURS_SHOWN} of its hours or days; the + in the margin opens the rest."
        self._sheet.write_string(self._at, 0, note)
        self._book.set_up_printing(self._sheet, note, width=42 + 12 * max(self._sheet.dim_colmax + 3, 12))


class _Block:
    """One hour or day: its inputs, its intervals, its steps and its bill lines."""

    def __init__(self, book: Spreadsheet, sheet: Any, workings: Workings, row: int, shown: Trace, top: int) -> None:
        self._book, self._sheet, self._workings, self._row, self._shown = book, sheet, workings, row, shown
        self.at = top
        self._places: dict[Node, tuple[int, int]] = {}
        self._sums: dict[Expr, str] = {}
        self._derived = {price.energy: price for price in derived_energy(workings.plan)}
        self._quiet = book.format(font_color="#596473", align="left", indent=1)

    def write(self, finding: str) -> list[str]:
        """Returns the cell of each bill line."""
        plan, shown = self._workings.plan, self._shown
        self._text(self.at, 0, f"{finding}: {plan.rule.title} for {shown.entity} {shown.when}", self._book.bold)
        self._text(self.at + 1, 0, plan.rule.reference, self._book.format(font_color="#596473"))
        self.at += 2
        cited = {given.name: given.origin for given in shown.inputs}
        for node in self._with_lbmps([leaf for leaf in plan.leaves if not leaf.has_slots]):
            self._single(node, cited[_leaf(node).detail.key])
        if shown.slots:
            self._table()
        for step in (step for step in plan.steps if not step.has_slots):
            self._single(step, "")
        for node in self._places:
            self._fill(node)
        return self._lines()

    def _with_lbmps(self, nodes: Sequence[Expr]) -> list[Node]:
        return [some for node in nodes for some in (self._derived.get(node), node) if some is not None]

    def _text(self, row: int, column: int, text: str, style: Any = None) -> None:
        if text:
            self._sheet.write_string(row, column, as_text(text), style)

    def _label(self, node: Node) -> str:
        leaf = _leaf(node)
        if leaf.op == "step":
            return in_plain_words(leaf.detail)
        label = leaf.detail.label.replace("energy price", "LBMP") if node is not leaf else leaf.detail.label
        place = self._workings.text("place", leaf.detail, self._row)
        return capitalised(f"{label} at {place}" if place else label)

    def _single(self, node: Node, cited: str) -> None:
        self._places[node] = self.at, 1
        self._text(self.at, 0, self._label(node))
        self._text(self.at, 2, unit_of(_leaf(node)), self._quiet)
        self._text(self.at, 3, "LBMP less loss, plus congestion" if node in self._derived else cited, self._quiet)
        self.at += 1

    def _table(self) -> None:
        plan, shown, header = self._workings.plan, self._shown, self.at
        by_name = {name_of(node): node for node in (*plan.leaves, *plan.steps) if node.has_slots}
        nodes = self._with_lbmps([by_name[name] for name, _ in shown.columns])
        last, cited = header + len(shown.slots), len(nodes) + 1
        self._sheet.set_row(header, 78)
        self._text(header, 0, shown.slot_title, self._book.heading())
        self._text(header, cited, "File: line", self._book.heading(indent=1))
        for column, node in enumerate(nodes, 1):
            self._places[node] = header + 1, column
            unit = unit_of(_leaf(node))
            title = label if (label := self._label(node)).endswith(unit) else f"{label}, {unit}"
            self._text(header, column, title, self._book.heading(is_number=True))
            self._sheet.write_blank(last + 1, column, None, self._book.format(top=1))
        for at, slot in enumerate(shown.slots, header + 1):
            self._text(at, 0, f"{slot.label} {slot.note}")
            self._text(at, cited, " ".join(filter(None, slot.origins)), self._quiet)
        self._text(last + 1, 0, "Subtotal", self._book.format(bold=True, top=1))
        for node in (node for node in plan.sums if node.args[0] in self._places):
            column = self._places[node.args[0]][1]
            formula = f"=SUM({xl_rowcol_to_cell(header + 1, column)}:{xl_rowcol_to_cell(last, column)})"
            style = self._book.format(_FORMATS.get(unit_of(node.args[0]), "General"), bold=True, top=1)
            self._sheet.write_formula(
                last + 1, column, formula, style, _float(self._workings.fractions(node, self._row)[0])
            )
            self._sums[node] = xl_rowcol_to_cell(last + 1, column)
        self.at = last + 2
        for letter, file in shown.files.items():
            self._text(self.at, 0, f"{letter}: {file}", self._quiet)
            self.at += 1

    def _cell(self, node: Node, slot: int) -> str:
        top, column = self._places[node]
        return xl_rowcol_to_cell(top + slot * _leaf(node).has_slots, column)

    def _formula(self, expr: Expr, slot: int = 0) -> str:
        return in_spreadsheet(
            expr, lambda node: self._cell(node, slot) if node in self._places else self._sums.get(node)
        )

    def _fill(self, node: Node) -> None:
        (top, column), leaf = self._places[node], _leaf(node)
        shape = _FORMATS.get(unit_of(leaf), "General")
        is_lbmp = isinstance(node, DerivedEnergy)
        values = (
            self._derived[leaf].lbmps(self._workings, self._row)
            if is_lbmp
            else self._workings.fractions(leaf, self._row)
        )
        for slot, value in enumerate(values):
            if leaf.op == "step":
                formula = self._formula(leaf.args[0], slot)
            elif value is None:
                self._text(top + slot, column, MISSING)
                continue
            elif not is_lbmp and (price := self._derived.get(leaf)):
                cells = (self._cell(part, slot) for part in (price, price.loss, price.congestion))
                formula = f"=ROUND({FORMULA.format(*cells).replace(' ', '')},8)"
            else:
                self._sheet.write_number(
                    top + slot, column, float(value), self._book.format(shape, font_color="#1F4E9E")
                )
                continue
            self._sheet.write_formula(top + slot, column, formula, self._book.format(shape), _float(value))

    def _lines(self) -> list[str]:
        family = self._workings.family
        cells: list[str] = []
        for line, about in zip(self._workings.plan.lines, family.columns, strict=True):
            if line.part == TOTAL:
                text = f"=ROUND({'+'.join(cells[part] for part in family.parts)},2)"
            else:
                text = self._formula(line.value) if about.sign > 0 else f"=-({self._formula(line.value)[1:]})"
            if line.value.op == "sum" and not family.has_shares:
                text = f"=ROUND({text[1:]},{DECIMALS[about.unit]})"  # whole cents do not add up exactly in binary
            value = self._workings.fractions(line.value, self._row)[0]
            style = self._book.format(format_of(about.unit), bold=True, top=int(line.part == TOTAL))
            self._text(self.at, 0, f"{about.codes.at(family.grain)} {about.title}", self._book.bold)
            self._sheet.write_formula(self.at, 1, text, style, _float(value and value * about.sign))
            cells.append(xl_rowcol_to_cell(self.at, 1))
            self.at += 1
        self.at += 1
        return cells


def _leaf(node: Node) -> Expr:
    return node.energy if isinstance(node, DerivedEnergy) else node


def _float(value: Fraction | None) -> float | str:
    return "#VALUE!" if value is None else float(value)
