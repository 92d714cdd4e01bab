"""Delimited text, with any common separator and line end. Arrow reads the cells."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from shadow.common.arrays import Array
from shadow.common.problems import InputError, Problem
from shadow.inputs.files import limits
from shadow.inputs.files.chunks import Chunk, check_width
from shadow.inputs.files.containers import File
from shadow.inputs.files.decoding import decoded

_PIECE = 1 << 21
_HEAD = 1 << 14
_ROWS_PADDED_AT_ONCE = 10_000
_SEPARATORS = ",;\t|"
_NEWLINE, _RETURN, _QUOTE = b'\n\r"'


class NotText(InputError):
    pass


class TextFile:
    def __init__(self, file: File, known_headers: Callable[[list[str]], int]) -> None:
        self._file, self._known_headers = file, known_headers
        self.separator = ","
        self.ends_in_newline = True

    def chunks(self, head_only: bool = False) -> Iterator[Chunk]:
        text, line = self._text(head_only), 1
        self.separator = self._find_separator(text[:_HEAD].decode(errors="ignore"))
        for piece in _pieces(text):
            count = int(np.count_nonzero(np.frombuffer(piece, np.uint8) == _NEWLINE))
            self._check(piece, count, line)
            yield from [chunk] if (chunk := self._plain(piece, count, line)) else self._padded(piece, line)
            line += count

    def _text(self, head_only: bool) -> bytes:
        """UTF-8, in whole lines that each end in a line feed."""
        with self._file.open() as stream:
            text = stream.read(_HEAD if head_only else -1)
        if not text.isascii():
            text = decoded(text).replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").encode()  # joined files have one each
        if b"\0" in text:
            raise NotText(Problem("It holds binary data, not text.", "Save it again as CSV.", self._file.name))
        if b"\r" in text and text.count(b"\r") != text.count(b"\r\n"):
            text = re.sub(rb"\r(?!\n)", b"\n", text)
        text = text[: _last_row_end(text)] if head_only else text.rstrip(b"\x1a")
        self.ends_in_newline = not text or text.endswith(b"\n")
        return text if self.ends_in_newline else text + b"\n"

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

    def _plain(self, piece: bytes, count: int, line: int) -> Chunk | None:
        """The usual case, in which each line is a row, and all are equally wide."""
        last = piece[piece.rfind(b"\n", 0, -1) + 1 :]
        width = last.count(self.separator.encode()) + 1
        has_loose_quotes = last.count(b'"') % 2 or (b'"' in piece and f"{self.separator} ".encode() in piece)
        if has_loose_quotes or not 1 < width <= limits.COLUMNS:
            return None
        try:
            columns = self._columns(piece, width)
        except pa.ArrowInvalid:
            return None
        return Chunk(columns, np.arange(line, line + count)) if len(columns[0]) == count else None

    def _padded(self, piece: bytes, line: int) -> Iterator[Chunk]:
        """Arrow reads rows of one width and gives no lines, so find the rows, and pad the short ones."""
        piece, masked = self._with_quoted_cells_masked(piece, line)
        ends, separator = _places(masked, _NEWLINE), ord(self.separator)
        begins, data = np.r_[0, ends[:-1] + 1], np.frombuffer(piece, np.uint8)
        widths = np.diff(np.searchsorted(_places(masked, separator), np.r_[0, ends])) + 1
        lines: Array = line + np.asarray(np.searchsorted(_places(piece, _NEWLINE), begins))
        check_width(self._file.name, int(widths.max()), int(lines[widths.argmax()]))
        text_ends = ends - (data[ends - 1] == _RETURN)
        for first in range(0, len(ends), _ROWS_PADDED_AT_ONCE):
            rows = slice(first, first + _ROWS_PADDED_AT_ONCE)
            width, begin = max(int(widths[rows].max()), 2), begins[first]
            gaps = np.repeat(text_ends[rows] - begin, width - widths[rows])
            padded = np.insert(data[begin : ends[rows][-1] + 1], gaps, separator)
            filled = np.flatnonzero(text_ends[rows] > begins[rows])
            if len(filled):
                columns = [column.take(filled) for column in self._columns(padded.tobytes(), width)]
                yield Chunk(columns, lines[rows][filled], widths[rows][filled])

    def _with_quoted_cells_masked(self, piece: bytes, line: int) -> tuple[bytes, bytes]:
        """The text less the spaces before its quoted cells, and a copy in which those cells hold no separator."""
        if b'"' not in piece:
            return piece, piece
        ends = re.escape(self.separator).encode() + rb"\r\n"
        parts = re.split(rb'(?<![^%b]) *+("(?:[^"]|"")*+"(?= *[%b])|"(?:[^"\n]|"")*+"|")' % (ends, ends), piece)
        if b'"' in parts[1::2]:
            before = b"".join(parts[: 2 * parts[1::2].index(b'"') + 1])
            cause = "A quotation mark is out of place, or is never closed."
            remedy = "Correct the line. If the file was cut short, download it again."
            raise NotText(Problem(cause, remedy, self._file.name, line + before.count(b"\n")))
        return b"".join(parts), b"".join(b"x" * len(part) if n % 2 else part for n, part in enumerate(parts))

    def _columns(self, piece: bytes, width: int) -> list[pa.Array]:
        names = [str(n) for n in range(width)]
        table = arrow_csv.read_csv(
            pa.BufferReader(piece),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(piece) + 1),
            arrow_csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
        return [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]


def _pieces(text: bytes) -> Iterator[bytes]:
    """Whole rows, never cut inside a quoted cell."""
    start = 0
    while start < len(text):
        piece = text[start : start + _PIECE]
        if start + _PIECE < len(text):
            piece = piece[: _last_row_end(piece) or _PIECE]
        yield piece
        start += len(piece)


def _places(piece: bytes, byte: int) -> Array:
    return np.flatnonzero(np.frombuffer(piece, np.uint8) == byte)


def _last_row_end(text: bytes) -> int:
    last = cut = text.rfind(b"\n") + 1
    if b'"' not in text:
        return cut
    quotes = int(np.count_nonzero(np.frombuffer(text, np.uint8, cut) == _QUOTE))
    for _ in range(100):
        if quotes % 2 == 0:
            return cut or last
        earlier = text.rfind(b"\n", 0, cut - 1) + 1
        quotes, cut = quotes - text.count(b'"', earlier, cut), earlier
    return last  # a stray mark, as in 5" pipe
