"""A workbook of plain tables, quickly.

XlsxWriter spends 10 seconds on a million cells. So it writes the workbook, its styles and each header, and the rows
are put into its sheets here. Text goes in as an inline string, which no spreadsheet reads as a formula.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any
from xml.sax.saxutils import escape

from shadow.report.spreadsheet import MOST_ROWS, TEXT, Columns, Spreadsheet

Table = tuple[str, Columns, Sequence[Sequence[Any]]]  # as for `Spreadsheet.table`, with at most 26 columns

_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_NEEDS_A_CODE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 32_767


def workbook(title: str, tables: Sequence[Table]) -> bytes:
    book, shapes = Spreadsheet(title), []
    for name, columns, rows in tables:
        if len(rows) >= MOST_ROWS:
            raise OverflowError(f"{len(rows)} rows do not fit on a sheet")
        own = {value[1] for row in rows for value in row if type(value) is tuple}
        shapes.append(sorted({shape for _, _, shape in columns} - {TEXT} | own))
        # One cell in each format, to learn the number that XlsxWriter gives it.
        sheet = book.table(name, columns, [[(0, shape) for shape in shapes[-1]] or [0]])
        sheet.autofilter(0, 0, max(len(rows), 1), len(columns) - 1)
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book.content())) as frame, zipfile.ZipFile(buffer, "w") as whole:
        for member in frame.infolist():
            content = frame.read(member)
            if match := re.fullmatch(r"xl/worksheets/sheet(\d+)\.xml", member.filename):
                number = int(match[1]) - 1
                content = _filled(content.decode(), tables[number], shapes[number]).encode()
            whole.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=2)
    return buffer.getvalue()


def _filled(sheet: str, table: Table, shapes: list[str]) -> str:
    _, columns, rows = table
    start, stop = sheet.index('<row r="2"'), sheet.index("</sheetData>")
    styles = dict(zip(shapes, re.findall(r' s="(\d+)"', sheet[start:stop]), strict=True))
    extent = f'<dimension ref="A1:{_LETTERS[len(columns) - 1]}{len(rows) + 1}"/>'
    head = re.sub(r"<dimension [^>]*>", extent, sheet[:start])
    return "".join([head, *_rows(rows, [styles.get(shape, "0") for _, _, shape in columns], styles), sheet[stop:]])


def _rows(rows: Sequence[Sequence[Any]], by_column: list[str], styles: dict[str, str]) -> Iterable[str]:
    for number, row in enumerate(rows, 2):
        at = str(number)
        yield f'<row r="{at}">'
        for letter, style, value in zip(_LETTERS, by_column, row, strict=False):
            if isinstance(value, str):
                yield f'<c r="{letter}{at}"{_text(value)}' if value else ""
            elif isinstance(value, tuple):
                yield f'<c r="{letter}{at}" s="{styles[value[1]]}"><v>{value[0]}</v></c>'
            elif value is not None:
                yield f'<c r="{letter}{at}" s="{style}"><v>{value}</v></c>'
        yield "</row>"


@lru_cache(maxsize=1 << 14)
def _text(value: str) -> str:
    coded = _NEEDS_A_CODE.sub(lambda match: f"_x{ord(match[0]):04X}_", value[:_LONGEST_TEXT])
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(coded)}</t></is></c>'
