"""A large workbook is written in another process, and must come out as a small one would."""

import io

import openpyxl

from shadow.report.formats import plain_workbook
from shadow.report.formats.spreadsheet import MONEY, TEXT


def test_a_large_workbook_has_every_row_with_its_text_as_text(monkeypatch):
    monkeypatch.setattr(plain_workbook, "_write", None)  # so that only the other process can write it
    rows = [(f"={n}+1", n / 4) for n in range(5_000)]
    content = plain_workbook.render("Title", [("Lines", [("Id", 9, TEXT), ("Amount", 9, MONEY)], rows)])
    sheet = openpyxl.load_workbook(io.BytesIO(content))["Lines"]
    assert list(sheet.values) == [("Id", "Amount"), *rows]
    assert sheet["A2"].data_type == "s"
