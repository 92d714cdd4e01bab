"""Delimited text in any common encoding, separator and line end."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from shadow.common.problems import InputError, Problem
from shadow.inputs.files import limits
from shadow.inputs.files.chunks import Chunk, check_width
from shadow.inputs.files.containers import File, each_piece

_CHUNK = 1 << 21
_HEAD = 1 << 14
_SMALL = 1 << 15  # below this, rows of uneven width go to Python's own reader
_SEPARATORS = ",;\t|"
_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class NotText(InputError):
    pass


class TextFile:
    def __init__(self, file: File, known_headers: Callable[[list[str]], int]) -> None:
        self._file, self._known_headers = file, known_headers
        self.separator = ","
        self.ends_in_newline = True

    def chunks(self, head_only: bool = False) -> Iterator[Chunk]:
        line = 1
        for number, piece in enumerate(self._pieces(_HEAD if head_only else _CHUNK)):
            if number == 0:
                self.separator = self._find_separator(piece[:_HEAD].decode(errors="ignore"))
            count = _count(piece, b"\n")
            self._check(piece, count, line)
            yield from self._split(piece, count, line)
            line += count
            if head_only:
                return

    def _pieces(self, size: int) -> Iterator[bytes]:
        """UTF-8 in whole lines, never cut inside a quoted cell."""
        rest = b""
        for data in self._utf8(size):
            if b"\0" in data:
                raise NotText(
                    Problem("It holds binary data, not text.", "Export or download it again.", self._file.name)
                )
            data = rest + data
            if b"\r" in data[:-1] and (b"\n" not in data or _has_bare_return(data)):
                data = re.sub(rb"\r(?!\n|\Z)", b"\n", data)
            cut = _last_row_end(data)
            if cut:
                yield _decoded(data[:cut])
            rest = data[cut:]
            if len(rest) > size + limits.LINE_BYTES:
                break
        if rest := rest.rstrip(b"\x1a"):
            self.ends_in_newline = rest.endswith((b"\r", b"\n"))
            yield _decoded(rest.rstrip(b"\r\n") + b"\n")

    def _utf8(self, size: int) -> Iterator[bytes]:
        reads = each_piece(self._file, size)
        head = next(reads, b"")
        wide = next((name for bom, name in _BOMS if head.startswith(bom)), None)
        if wide is None and len(head) > 8:
            sample = head[:200]
            wide = "utf-16-le" if not any(sample[1::2]) and all(sample[::2]) else None
            wide = "utf-16-be" if not any(sample[::2]) and all(sample[1::2]) else wide
        if wide is None:
            yield from chain([head.removeprefix(codecs.BOM_UTF8)], reads)
            return
        try:
            yield from (text.encode() for text in codecs.iterdecode(chain([head], reads), wide))
        except UnicodeError as error:
            raise InputError(Problem(f"Its {wide} text is damaged.", "Export it again.", self._file.name)) from error

    def _find_separator(self, head: str) -> str:
        if stated := re.match(r'"?sep=([,;|\t])', head):
            return stated[1]
        lines = [line for n, line in enumerate(head.splitlines()[:60]) if n < 8 or not line.lstrip('"')[:1].isdigit()]

        def merit(separator: str) -> tuple[int, int]:
            return max((self._known_headers(line.split(separator)) for line in lines), default=0), head.count(separator)

        return max(_SEPARATORS, key=merit)

    def _check(self, piece: bytes, count: int, line: int) -> None:
        start = 0
        while (end := piece.rfind(b"\n", start, start + limits.LINE_BYTES)) >= 0:
            start = end + 1
        if start < len(piece):
            cause = f"The line is longer than the limit of {limits.size_text(limits.LINE_BYTES)}."
            remedy = "Check that it is a table with one row per line."
            raise InputError(Problem(cause, remedy, self._file.name, line + piece.count(b"\n", 0, start)))
        if line + count > limits.ROWS:
            cause = f"It has more than {limits.ROWS:,} lines, which is the limit."
            raise InputError(Problem(cause, "Split it, say by month.", self._file.name))

    def _split(self, piece: bytes, count: int, line: int) -> Iterator[Chunk]:
        """Arrow reads rows of one width. Where widths change, halve until they do not."""
        if chunk := self._even(piece, count, line):
            yield chunk
        elif (
            len(piece) > _SMALL
            and (cut := _last_row_end(piece[: len(piece) // 2]))
            and _count(piece[:cut], b'"') % 2 == 0
        ):
            before = _count(piece[:cut], b"\n")
            yield from self._split(piece[:cut], before, line)
            yield from self._split(piece[cut:], count - before, line + before)
        else:
            yield from self._uneven(piece.decode(), line)

    def _even(self, piece: bytes, count: int, line: int) -> Chunk | None:
        try:
            first, last = (
                next(csv.reader([text.decode()], delimiter=self.separator, strict=True), [])
                for text in (piece[: piece.find(b"\n")], piece[piece.rfind(b"\n", 0, -1) + 1 :])
            )
        except csv.Error:
            return None
        check_width(self._file.name, len(first), line)
        if len(first) < 2 or (last and len(last) != len(first)):
            return None
        names = [str(n) for n in range(len(first))]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(piece),
                arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(piece) + 1),
                arrow_csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != count:
            return None  # a quoted cell holds a line break
        columns = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
        return Chunk(columns, np.arange(line, line + count))

    def _uneven(self, text: str, line: int) -> Iterator[Chunk]:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=self.separator, strict=True)
        rows, lines, read = [], [], 0
        try:
            for row in reader:
                if row:
                    check_width(self._file.name, len(row), line + read)
                    rows.append(row)
                    lines.append(line + read)
                read = reader.line_num
                if len(rows) == 10_000:
                    yield Chunk.of_rows(rows, lines)
                    rows, lines = [], []
        except csv.Error as error:
            if rows:
                yield Chunk.of_rows(rows, lines)
            cause = "A quotation mark is out of place, or is never closed."
            remedy = "Mend the line. If the file was cut short, download it again."
            raise NotText(Problem(cause, remedy, self._file.name, line + read)) from error
        if rows:
            yield Chunk.of_rows(rows, lines)


def _count(piece: bytes, byte: bytes) -> int:
    """Several times quicker than `bytes.count`, and it lets other threads run."""
    return int(np.count_nonzero(np.frombuffer(piece, np.uint8) == byte[0]))


def _has_bare_return(text: bytes) -> bool:
    data = np.frombuffer(text, np.uint8)
    return bool((data[np.flatnonzero(data[:-1] == 13) + 1] != 10).any())


def _last_row_end(text: bytes) -> int:
    last = cut = text.rfind(b"\n") + 1
    if b'"' not in text:
        return cut
    quotes = int(np.count_nonzero(np.frombuffer(text, np.uint8, cut) == 34))
    for _ in range(100):
        if quotes % 2 == 0:
            return cut
        earlier = text.rfind(b"\n", 0, cut - 1) + 1
        quotes, cut = quotes - text.count(b'"', earlier, cut), earlier
    return last  # a stray mark, as in 5" pipe


def _decoded(piece: bytes) -> bytes:
    """UTF-8, else cp1252. Guessing at others garbles more than it mends."""
    if piece.isascii():
        return piece
    try:
        piece.decode()
    except UnicodeDecodeError:
        return piece.decode("cp1252", errors="replace").encode()
    return piece.replace(codecs.BOM_UTF8, b"")  # files joined with `cat` carry one each
