"""Limits on input, each well above real use. `docs/files.md` states them."""

FILE_BYTES = 1 << 30  # one table, unpacked
ARCHIVE_BYTES = 16 << 30  # all that one archive unpacks to
WORKBOOK_BYTES = 400 << 20  # an .xlsx, unpacked
NESTED_BYTES = 256 << 20  # an archive or workbook inside an archive, which is held in memory
PACKING_RATIO = 200  # real tables pack 5 to 30 times
PACKING_RATIO_FROM = 32 << 20
NESTING = 3
FILES = 20_000
FOLDER_DEPTH = 50
LINE_BYTES = 1 << 16
COLUMNS = 1_000
CELLS = 20_000_000  # in one sheet
EMPTY_CELLS = 1_000_000  # in one workbook, between its tables and stray cells far from them
PARQUET_CELLS = 200_000_000
ROWS = 30_000_000  # in one file
SETTINGS_BYTES = 4 << 20


def size_text(size: int) -> str:
    return f"{size >> 30} GB" if size >= 1 << 30 else f"{size >> 20} MB" if size >= 1 << 20 else f"{size >> 10} KB"
