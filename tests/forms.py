"""A table's rows as the bytes of other kinds of file."""

import csv
import gzip
import io
import re
import zipfile

import pandas as pd
import xlsxwriter


def as_csv(rows, separator=",", encoding="utf-8", end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(rows)
    return text.getvalue().encode(encoding)


def workbook(name, rows):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        book.add_worksheet("Notes").write_string(0, 0, "Nothing here")
        sheet, when = book.add_worksheet("Data"), book.add_format({"num_format": "m/d/yyyy h:mm"})
        for r, row in enumerate(rows, 2):
            for c, cell in enumerate(row, 1):
                if re.fullmatch(r"\d{4}-\d\d-\d\d|\d\d/\d\d/\d{4}( .*)?", cell):
                    sheet.write_datetime(r, c, pd.Timestamp(cell).to_pydatetime(), when)
                elif cell:
                    sheet.write(r, c, float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell)
    return {name.replace(".csv", ".xlsx"): content.getvalue()}


def parquet(name, rows):
    return {name.replace(".csv", ".parquet"): pd.read_csv(io.BytesIO(as_csv(rows))).to_parquet()}


def zipped(name, rows):
    inner, outer = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(inner, "w") as archive:
        archive.writestr(f"export/{name}.gz", gzip.compress(as_csv(rows)))
        archive.writestr(f"__MACOSX/export/._{name}", b"\0\5\26\7")
    with zipfile.ZipFile(outer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner.zip", inner.getvalue())
    return {f"{name}.zip": outer.getvalue()}
