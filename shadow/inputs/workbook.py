"""Every sheet of an .xlsx workbook, as text."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any
from xml.etree import ElementTree

from shadow.inputs import limits
from shadow.inputs.containers import File, unreadable
from shadow.inputs.runs import Run, check_width
from shadow.model.problems import InputError, Problem

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*t="e")[^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>(?:(?!</c>).)*?<v>([^<]*)<', re.S
)
_UNCALCULATED_CELL = re.compile(
    rb'<c (?![^>]*t="str")[^>]*?r="([A-Z]+)(\d+)"[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def sheets(file: File) -> Iterator[tuple[str, list[Run]]]:
    from python_calamine import CalamineWorkbook

    try:
        with file.open() as stream:
            hidden = dict(_survey(file, zipfile.ZipFile(stream)))
            stream.seek(0)
            book = CalamineWorkbook.from_filelike(stream)
            contents = [(name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)) for name in hidden]
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise InputError(unreadable(file.name, error)) from error
    for name, cells in contents:
        rows = [[cell if type(cell) is str else _text(cell) for cell in row] for row in cells]
        for (row, column), text in hidden[name].items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        run = Run.of_rows(rows, range(1, len(rows) + 1))
        yield f"{file.name} [{name}]", [Run(run.columns, run.lines)] if rows else []


def _survey(file: File, archive: zipfile.ZipFile) -> Iterator[tuple[str, dict[tuple[int, int], str]]]:
    """Check each sheet's extent, and find the cells that calamine reads as blank: errors and bare formulas."""
    targets = {
        r.get("Id"): r.get("Target", "") for r in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
        name = sheet.get("name", "")
        xml = archive.read(posixpath.normpath(posixpath.join("xl", target)).lstrip("/"))
        if "worksheet" not in target:
            continue
        letters, last_row = {b"A"}, 0
        for cell in _FILLED_CELL.finditer(xml):
            letters.add(cell[1])
            last_row = max(last_row, int(cell[2]))
        width = max(map(_column_number, letters)) + 1
        check_width(f"{file.name} [{name}]", width)
        if width * last_row > limits.CELLS:
            cause = f"The sheet spans more than {limits.CELLS:,} cells, which is the limit."
            raise InputError(Problem(cause, "Delete stray cells, or save it as CSV.", f"{file.name} [{name}]"))
        errors = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
        bare = (
            [(*cell, b"#FORMULA with no saved value") for cell in _UNCALCULATED_CELL.findall(xml)]
            if b"<f" in xml
            else []
        )
        yield name, {(int(row) - 1, _column_number(column)): text.decode() for column, row, text in errors + bare}


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - 64
    return number - 1


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"  # the digits that Excel itself keeps
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds") if cell.year < 9999 else str(cell.date())
    if isinstance(cell, date):
        return f"{cell.isoformat()} 00:00:00"
    return cell.isoformat("seconds") if isinstance(cell, time) else str(cell)
