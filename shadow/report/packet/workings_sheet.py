"""The packet's workings: live formulas, written from the rule declarations, that rebuild each expected amount."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from shadow.common.amounts import DECIMALS
from shadow.common.origins import Origins
from shadow.common.problems import InputError, Problem
from shadow.common.units import DOLLARS, MW, MWH, PRICE, SECONDS
from shadow.model.reach import Reach
from shadow.report.formats.spreadsheet import (
    FOLDED,
    MOST_ROWS,
    Spreadsheet,
    as_text,
    format_of,
)
from shadow.report.packet.claim import Claim
from shadow.rules.engine.plan import TOTAL
from shadow.rules.language.expr import GREATEST, LAST, LEAST, SUM, Expr
from shadow.rules.show.derived_prices import FORMULA, DerivedEnergy, derived_energy
from shadow.rules.show.notation import capitalised, in_plain_words, in_spreadsheet, in_words, name_of
from shadow.rules.show.trace import MISSING, Trace, label_of, title_of, trace, trace_within, unit_of
from shadow.rules.show.workings import Workings

_NAME = "Workings"
_HOURS_SHOWN = 2  # of each item. The rest are folded away, so that the sheet prints in a few pages
_ROWS_ON_A_PAGE = 54
_FORMATS = {DOLLARS: "#,##0.00##", PRICE: "#,##0.00########", MWH: "#,##0.0000", MW: "#,##0.0##", SECONDS: "0"}

Node = Expr | DerivedEnergy  # the second stands for its LBMP
OtherCells = dict[Reach, list[tuple[Workings, int, list[str]]]]  # the rows reached, each with the cells that it gives
_FUNCTIONS = {SUM: "SUM", GREATEST: "MAX", LEAST: "MIN"}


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
        self._has_folded = False

    def line_cells(self, claim: Claim, workings: Workings, row: int) -> list[str]:
        if (id(workings), row) not in self._written:
            others = self._other_rows(claim, workings, row)
            shown = trace(workings, row, self._origins, opens_others=False)
            block = _Block(self._book, self._sheet, workings, row, shown, self._at, others)
            self._written[id(workings), row] = [f"{_NAME}!{cell}" for cell in block.write(claim.id)]
            self._place(claim, range(self._at, block.at))
            self._at = block.at
            if self._at >= MOST_ROWS:
                raise InputError(
                    Problem("These findings need more rows than a workbook has.", "Dispute fewer at a time.")
                )
        return self._written[id(workings), row]

    def _other_rows(self, claim: Claim, workings: Workings, row: int) -> OtherCells:
        """Those that a row reads go above it, folded away."""
        found: OtherCells = {}
        for reach in workings.plan.reaches:
            found[reach] = []
            for part, at in workings.reached(reach, row):
                if (id(part), at) not in self._written:
                    others = self._other_rows(claim, part, at)
                    shown = trace_within(part, at, self._origins, opens_others=False)
                    block = _Block(self._book, self._sheet, part, at, shown, self._at, others)
                    self._written[id(part), at] = block.write_within(claim.id)
                    for folded in range(self._at, min(block.at, MOST_ROWS)):
                        self._sheet.set_row(folded, None, None, FOLDED)
                    self._at, self._has_folded = block.at, True
                found[reach].append((part, at, self._written[id(part), at]))
        return found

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
        note += " The + in the margin opens the hours that a line adds up." * self._has_folded
        self._sheet.write_string(self._at, 0, note)
        self._book.set_up_printing(self._sheet, note, width=42 + 12 * max(self._sheet.dim_colmax + 3, 12))


class _Block:
    """One hour or day: its inputs, its intervals, its steps and its bill lines."""

    def __init__(
        self, book: Spreadsheet, sheet: Any, workings: Workings, row: int, shown: Trace, top: int, others: OtherCells
    ) -> None:
        self._book, self._sheet, self._workings, self._row, self._shown = book, sheet, workings, row, shown
        self.at, self._others = top, others
        self._places: dict[Node, tuple[int, int]] = {}
        self._sums: dict[Expr, str] = {}
        self._derived = {price.energy: price for price in derived_energy(workings.plan)}
        self._quiet = book.format(font_color="#596473", align="left", indent=1)

    def write(self, finding: str) -> list[str]:
        """Returns the cell of each bill line."""
        self._up_to_the_lines(finding)
        return self._lines()

    def write_within(self, finding: str) -> list[str]:
        """Returns the cell of each value that it gives to another row."""
        self._up_to_the_lines(finding)
        cells = []
        for line in self._workings.plan.lines:
            if line.value not in self._places:
                self._text(self.at, 0, in_words(line.value))
                self._write(
                    self.at,
                    1,
                    self._formula(line.value),
                    line.value,
                    self._workings.fractions(line.value, self._row)[0],
                )
                self.at += 1
            cells.append(self._cell(line.value, 0) if line.value in self._places else xl_rowcol_to_cell(self.at - 1, 1))
        self.at += 1
        return cells

    def _write(self, row: int, column: int, formula: str, node: Expr, value: Fraction | None, **style: Any) -> None:
        """What cannot be worked out is in a branch that is not taken."""
        if value is None:
            self._text(row, column, MISSING)
        else:
            shape = self._book.format(_FORMATS.get(unit_of(node), "General"), **style)
            self._sheet.write_formula(row, column, formula, shape, float(value))

    def _list(self, reach: Reach, nodes: Sequence[Expr]) -> None:
        rows, top = self._others[reach], self.at
        self._text(top, 0, title_of(reach), self._book.heading())
        self.at = top + len(rows) + 2
        for at, (part, row, _) in enumerate(rows, top + 1):
            self._text(at, 0, label_of(part, row, reach))
        for column, node in enumerate(nodes, 1):
            inner, function = node.args[0], _FUNCTIONS[node.detail.how]
            self._text(top, column, in_plain_words(in_words(inner)), self._book.heading(is_number=True))
            for at, (part, row, cells) in enumerate(rows, top + 1):
                self._write(at, column, f"={cells[column - 1]}", inner, part.fractions(inner, row)[0])
            span = f"{xl_rowcol_to_cell(top + 1, column)}:{xl_rowcol_to_cell(self.at - 2, column)}" if rows else "0"
            value = self._workings.fractions(node, self._row)[0]
            self._write(self.at - 1, column, f"={function}({span})", inner, value, bold=True, top=1)
            self._sums[node] = xl_rowcol_to_cell(self.at - 1, column)

    def _up_to_the_lines(self, finding: str) -> None:
        plan, shown = self._workings.plan, self._shown
        self._text(self.at, 0, f"{finding}: {plan.rule.title} for {shown.entity} {shown.when}", self._book.bold)
        self._text(self.at + 1, 0, plan.rule.reference, self._book.format(font_color="#596473"))
        self.at += 2
        cited = {given.name: given.origin for given in shown.inputs}
        for node in self._with_lbmps([leaf for leaf in plan.leaves if not leaf.has_slots]):
            self._single(node, cited[_leaf(node).detail.key])
        for reach, nodes in plan.reaches.items():
            self._list(reach, nodes)
        if shown.slots:
            self._table()
        for step in (step for step in plan.steps if not step.has_slots):
            self._single(step, "")
        for node in self._places:
            self._fill(node)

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
            span = f"{xl_rowcol_to_cell(header + 1, column)}:{xl_rowcol_to_cell(last, column)}"
            if node.op != SUM:
                self._sums[node] = span.partition(":")[2] if node.op == LAST else f"{_FUNCTIONS[node.op]}({span})"
                continue
            formula = f"=SUM({span})"
            self._write(last + 1, column, formula, node, self._workings.fractions(node, self._row)[0], bold=True, top=1)
            self._sums[node] = xl_rowcol_to_cell(last + 1, column)
        self.at = last + 2
        for letter, file in shown.files.items():
            self._text(self.at, 0, f"{letter}: {file}", self._quiet)
            self.at += 1

    def _cell(self, node: Node, slot: int) -> str:
        top, column = self._places[node]
        return xl_rowcol_to_cell(top + slot * _leaf(node).has_slots, column)

    def _formula(self, expr: Expr, slot: int = 0) -> str:
        def cell(node: Expr) -> str | None:
            if node.op == "shift":
                return self._cell(node.args[0], slot - 1) if slot else self._sums[node.args[1]]
            return self._cell(node, slot) if node in self._places else self._sums.get(node)

        return in_spreadsheet(expr, cell)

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
            if value is None:
                self._text(top + slot, column, MISSING)
                continue
            if leaf.op == "step":
                formula = self._formula(leaf.args[0], slot)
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
            self._text(self.at, 0, f"{about.codes.finest} {about.title}", self._book.bold)
            self._sheet.write_formula(self.at, 1, text, style, _float(value and value * about.sign))
            cells.append(xl_rowcol_to_cell(self.at, 1))
            self.at += 1
        self.at += 1
        return cells


def _leaf(node: Node) -> Expr:
    return node.energy if isinstance(node, DerivedEnergy) else node


def _float(value: Fraction | None) -> float | str:
    return "#VALUE!" if value is None else float(value)
