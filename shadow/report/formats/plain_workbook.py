"""A workbook of plain tables. XlsxWriter spends seconds on a large one, so that is left to a process of its own."""

from __future__ import annotations

import pickle
import subprocess
import sys
from collections.abc import Sequence
from tempfile import TemporaryFile
from typing import Any

from shadow.common.problems import InputError, Problem
from shadow.report.formats.spreadsheet import Columns, Spreadsheet

Table = tuple[str, Columns, Sequence[Sequence[Any]]]  # as for `Spreadsheet.table`

_MANY_ROWS = 4_000


def render(title: str, tables: Sequence[Table]) -> bytes:
    """Call it in a thread, and the caller's other work goes on meanwhile."""
    if sum(len(rows) for _, _, rows in tables) >= _MANY_ROWS:
        # Files and not pipes: a thread that feeds a pipe waits its turn for every few kilobytes.
        with TemporaryFile() as job, TemporaryFile() as content:
            job.write(pickle.dumps((title, tables)))
            job.seek(0)
            command = [sys.executable, "-P", "-m", __name__]
            done = subprocess.run(
                command, stdin=job, stdout=content, stderr=subprocess.PIPE, text=True, errors="replace"
            )
            if done.returncode:
                reason = (done.stderr.strip().splitlines() or ["it gave no reason"])[-1][:200]
                cause = f"The process that writes the workbook has stopped ({reason})."
                raise InputError(Problem(cause, "Check the free memory and disk, and run again."))
            content.seek(0)
            return content.read()
    return _write(title, tables)


def _write(title: str, tables: Sequence[Table]) -> bytes:
    book = Spreadsheet(title, row_by_row=True)
    for name, columns, rows in tables:
        book.table(name, columns, rows)
    return book.content()


if __name__ == "__main__":
    sys.stdout.buffer.write(_write(*pickle.load(sys.stdin.buffer)))
