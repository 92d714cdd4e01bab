"""What the workbooks share. Text is always written as text, so that `=1+1` is never a formula."""

from __future__ import annotations

import io
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any

from shadow.common.amounts import ONE
from shadow.common.units import DOLLARS

MOST_ROWS = 1_048_576
TEXT, DAY, WHOLE, MONEY, MWH_FORMAT = "@", "yyyy-mm-dd", "0", "#,##0.00", "#,##0.0000"
FOLDED = {"level": 1, "hidden": True}
Columns = Sequence[tuple[str, int, str]]
_PAGE_WIDTH = 125  # characters
_EXCEL_DAY_0 = date(1899, 12, 30).toordinal()


def number(amount: int) -> float:
    """A spreadsheet has no other kind of number. Nothing is added up from this."""
    return amount / ONE


def format_of(unit: str) -> str:
    return MONEY if unit == DOLLARS else MWH_FORMAT


def serial(day: date) -> int:
    return day.toordinal() - _EXCEL_DAY_0


class Spreadsheet:
    def __init__(self, title: str, row_by_row: bool = False) -> None:
        """With `row_by_row`, a row cannot be written once a later one has been, and memory stays small."""
        import xlsxwriter

        self._buffer = io.BytesIO()
        self.book = xlsxwriter.Workbook(self._buffer, {"constant_memory" if row_by_row else "in_memory": True})
        # A fixed date keeps equal results byte for byte equal.
        self.book.set_properties({"title": title, "created": datetime(2000, 1, 1)})
        self._formats: dict[tuple[Any, ...], Any] = {}
        self.bold = self.format(bold=True)

    def format(self, num_format: str = "General", **style: Any) -> Any:
        key = (num_format, *style.items())
        if key not in self._formats:
            self._formats[key] = self.book.add_format({"num_format": num_format, **style})
        return self._formats[key]

    def heading(self, is_number: bool = False, indent: int = 0) -> Any:
        align = "right" if is_number else "left"
        return self.format(bold=True, bottom=1, bg_color="#E8ECF0", text_wrap=True, align=align, indent=int(indent))

    def _cell_format(self, shape: str) -> Any:
        if shape == WHOLE:
            return self.format(shape, align="right", indent=2)
        return self.format(shape, align="left") if shape.startswith("yyyy") else self.format(shape)

    def table(self, name: str, columns: Columns, rows: Iterable[Sequence[Any]]) -> Any:
        """Columns are title, width and format. A cell may also be a pair of a number and its own format."""
        sheet = self.book.add_worksheet(name)
        for at, (title, width, shape) in enumerate(columns):
            sheet.set_column(at, at, width)
            is_number = shape not in (TEXT, DAY)
            sheet.write_string(
                0, at, title, self.heading(is_number, indent=2 * is_number)
            )  # clear of the filter's button
        shapes = [None if shape == TEXT else self._cell_format(shape) for _, _, shape in columns]
        count = 0
        for count, row in enumerate(rows, 1):
            if count >= MOST_ROWS:
                raise OverflowError("XlsxWriter would drop the rest without a word")
            for at, value in enumerate(row):
                if isinstance(value, str):
                    if value:
                        sheet.write_string(count, at, as_text(value))
                elif isinstance(value, tuple):
                    sheet.write_number(count, at, value[0], self._cell_format(value[1]))
                elif value is not None:
                    sheet.write_number(count, at, value, shapes[at])
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, max(count, 1), len(columns) - 1)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return sheet

    def set_up_printing(self, sheet: Any, note: str = "", pages: int = 0, width: int = 0) -> None:
        """Landscape, one page wide. Fitting overrides page breaks, so a sheet that has some gives its `width`."""
        sheet.set_landscape()
        sheet.set_paper(1)
        sheet.set_margins(0.5, 0.5, 0.6, 0.8)
        if width:
            sheet.set_print_scale(min(max(100 * _PAGE_WIDTH // width, 10), 100))
        else:
            sheet.fit_to_pages(1, pages)
        sheet.set_header("&L&8&A&R&8Page &P of &N")
        sheet.set_footer(f"&L&8{note}")

    def content(self) -> bytes:
        from xlsxwriter.exceptions import FileCreateError

        try:
            self.book.close()
        except FileCreateError as error:  # its temporary files have filled the disk
            raise error.args[0] from error
        return self._buffer.getvalue()


def as_text(text: str) -> str:
    """XlsxWriter passes a string of the form <r>...</r> into the file as markup."""
    return text + " " if text.endswith("</r>") else text
