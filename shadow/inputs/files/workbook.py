"""Every sheet of an .xlsx workbook, as text."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from shadow.common.problems import InputError, Problem, counted
from shadow.inputs.files import limits
from shadow.inputs.files.chunks import Chunk, check_width, duration_text
from shadow.inputs.files.containers import File, unreadable
from shadow.inputs.text.money_text import MERGED, UNCALCULATED, is_figure

RECALCULATE = "Open the workbook in Excel and save it, so that its formulas have values."

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\b([^>]*\bt=["']e["'][^>]*)(?<!/)>(.*?)</(?:\w+:)?c>""", re.S)
_VALUE = re.compile(rb"<(?:\w+:)?v\b[^>]*>([^<]+)")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\b[^>]*\bhidden=["'](?:1|true)""")
_FORMULA_CELL = re.compile(
    rb"""<(?:\w+:)?c\b(?P<attributes>[^>]*)>\s*
         <(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)\s*
         (?P<stored><(?:\w+:)?(?:v|is)\b[^>]*>(?P<value>[^<]*|))?""",
    re.X,
)
_REFERENCE = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_CELLS_FOR_EACH_FILLED = 20  # a stacked bill is sparse, but not this sparse

Place = tuple[int, int]  # row and column, from 0


@dataclass
class Worksheet:
    name: str
    is_hidden: bool
    hidden_rows: int
    misread: dict[Place, str]  # the cells that calamine would get wrong: errors and bare formulas
    chunks: list[Chunk] = field(default_factory=list)


def sheets(file: File) -> Iterator[Worksheet]:
    from python_calamine import CalamineWorkbook

    surveyed: list[Worksheet] = []
    try:
        with file.open() as stream:
            surveyed = list(_survey(file, zipfile.ZipFile(stream)))
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
            opened = (book.get_sheet_by_name(sheet.name, load_merged_cells=True) for sheet in surveyed)
            contents = [(one.to_python(skip_empty_area=False), one.merged_cell_ranges or []) for one in opened]
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        also = [
            Problem(f"A cell holds {text}.", "Correct it too.", f"{file.name} [{sheet.name}]", row + 1)
            for sheet in surveyed
            for (row, _), text in islice(sheet.misread.items(), 1)
        ]
        raise InputError(unreadable(file.name, error), *also) from error
    for sheet, (cells, merged) in zip(surveyed, contents, strict=True):
        rows = [[cell if type(cell) is str else _text(cell) for cell in row] for row in cells]
        for (row, column), text in sheet.misread.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        for first, last in merged:
            _fill_merged(rows, first, last)
        chunk = Chunk.of_rows(rows, range(1, len(rows) + 1))
        yield replace(
            sheet, name=f"{file.name} [{sheet.name}]", chunks=[Chunk(chunk.columns, chunk.lines)] if rows else []
        )


def _fill_merged(rows: list[list[str]], first: Place, last: Place) -> None:
    """Text stands for each row that it spans. Across columns it is a title, and stands once."""
    top, left = first
    text = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
    filler, right = (text + MERGED, last[1]) if is_figure(text) else (text, left)
    for row in rows[top : last[0] + 1] if text else ():
        if any(row):
            row[left : right + 1] = [cell or filler for cell in row[left : right + 1]]


def _survey(file: File, archive: zipfile.ZipFile) -> Iterator[Worksheet]:
    """Check each sheet's extent, and find what calamine does not tell."""
    members = {name.replace("\\", "/"): name for name in archive.namelist()}

    def read(name: str) -> bytes:
        return archive.read(members[name])

    relations = ElementTree.fromstring(read("xl/_rels/workbook.xml.rels"))
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    book = ElementTree.fromstring(read("xl/workbook.xml"))
    # Programs that write formulas without working them out ask Excel to do so on opening.
    awaits_excel = any(about.get("fullCalcOnLoad") in ("1", "true") for about in book.iterfind(".//{*}calcPr"))
    empty_cells = 0
    for sheet in book.iterfind(".//{*}sheet"):
        key = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        name = sheet.get("name", "")
        xml = read(posixpath.normpath(posixpath.join("xl", targets[key])).lstrip("/"))
        if b"sheetData" not in xml:
            continue  # a chart
        shown = f"{file.name} [{name}]"
        empty_cells += _check_extent(shown, xml, limits.EMPTY_CELLS - empty_cells)
        misread = dict(_errors(shown, xml)) | dict.fromkeys(_uncalculated(shown, xml, awaits_excel), UNCALCULATED)
        hidden_rows = len(_HIDDEN_ROW.findall(xml)) if b"hidden=" in xml else 0
        yield Worksheet(name, sheet.get("state", "visible") != "visible", hidden_rows, misread)


def _errors(name: str, xml: bytes) -> Iterator[tuple[Place, str]]:
    for attributes, content in _ERROR_CELL.findall(xml) if b't="e"' in xml or b"t='e'" in xml else []:
        text = value[1].decode(errors="replace") if (value := _VALUE.search(content)) else "#VALUE!"
        if (reference := _REFERENCE.search(attributes)) is None:
            raise InputError(Problem(f"A cell has the error {text}.", "Correct the cell.", name))
        yield _place(*reference.groups()), text


def _check_extent(name: str, xml: bytes, room: int) -> int:
    """Count the empty cells that a stray cell adds to the sheet. The reader would hold them all."""
    letters, last_row, filled = {b"A"}, 0, 0
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
        filled += 1
    last_column = max(letters, key=_column_number)
    width = _column_number(last_column) + 1
    check_width(name, width)
    if width * last_row > limits.CELLS:
        cause = f"The sheet spans more than {limits.CELLS:,} cells, which is the limit."
        raise InputError(Problem(cause, "Delete stray cells, or save it as CSV.", name))
    empty = max(width * last_row - _CELLS_FOR_EACH_FILLED * filled, 0)
    if empty > room:
        cause = f"The sheet has {counted(filled, 'filled cell')}, but reaches to {last_column.decode()}{last_row}."
        remedy = "Delete the stray cells far from the table (Ctrl+End leads there), or save it as CSV."
        raise InputError(Problem(cause, remedy, name, last_row))
    return empty


def _uncalculated(name: str, xml: bytes, awaits_excel: bool) -> Iterator[Place]:
    formulas = list(_FORMULA_CELL.finditer(xml)) if b"<f" in xml or b":f" in xml else []
    only_placeholders = awaits_excel and all(cell["value"] in (None, b"", b"0") for cell in formulas)
    for cell in formulas:
        is_text = cell["stored"] and re.search(rb't="(str|inlineStr)"', cell["attributes"])
        if only_placeholders or not (cell["value"] or is_text):
            reference = _REFERENCE.search(cell["attributes"])
            if reference is None:
                raise InputError(Problem("A formula has no saved value.", RECALCULATE, name))
            yield _place(*reference.groups())


def _place(letters: bytes, row: bytes) -> Place:
    return int(row) - 1, _column_number(letters)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - 64
    return number - 1


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"  # the digits that Excel itself keeps
    if isinstance(cell, timedelta):
        return duration_text(cell)
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds") if cell.year < 9999 else str(cell.date())
    if isinstance(cell, date):
        return f"{cell.isoformat()} 00:00:00"
    return cell.isoformat("seconds") if isinstance(cell, time) else str(cell)
