"""Read any file into its blocks, whatever its form."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import PurePosixPath

import numpy as np

from shadow.common.problems import InputError, Problem, counted, first_few
from shadow.inputs.files import frames, workbook
from shadow.inputs.files.chunks import Chunk
from shadow.inputs.files.containers import DAMAGE, File, unreadable
from shadow.inputs.files.text_file import NotText, TextFile
from shadow.inputs.log import Log, quoted
from shadow.inputs.recognise import titles
from shadow.inputs.recognise.block_finder import BlockFinder
from shadow.inputs.recognise.blocks import Block, Sheet
from shadow.inputs.recognise.headers import Headers, table_of
from shadow.inputs.recognise.passed_over import IGNORE, REPEAT, PassedOver, how_to_ignore
from shadow.inputs.recognise.row_kinds import Row, filled_rows
from shadow.inputs.recognise.sections import rows_in, sections_of
from shadow.inputs.recognise.spellings import BILL
from shadow.inputs.text.money_text import mentions_cents
from shadow.model.layout import Layout
from shadow.model.settings import Settings

_HEAD_ROWS = 200  # within which a layout's header must stand
_AGAIN = "If it should have lines, download or export it again."
_Reading = tuple[Headers, str, list[Chunk]]  # the headers to know, the table if it is stated, and the rows


@dataclass
class Found:
    """All that a file holds."""

    blocks: list[Block] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)


class Sheets:
    def __init__(self, settings: Settings, headers: Headers, log: Log) -> None:
        self._settings = settings
        self._patterns = settings.files
        self._layouts = settings.layouts
        self._headers = headers
        self._log = log
        self.has_ignored = False
        self._price_headers: set[tuple[bytes, str]] = set()

    def with_log(self, log: Log) -> Sheets:
        return Sheets(self._settings, self._headers, log)

    def stated(self, name: str) -> str:
        """What `[files]` says that a file is."""
        return next((kind for pattern, kind in self._patterns.items() if matches(pattern, name)), "")

    def layouts_of(self, name: str) -> list[Layout]:
        return [layout for layout in self._layouts if any(matches(pattern, name) for pattern in layout.files)]

    def is_ignored(self, name: str) -> bool:
        stated = self.stated(name)
        self.has_ignored |= stated == IGNORE
        return stated in (IGNORE, REPEAT)

    def starts_with_prices(self, file: File) -> bool:
        """A look at the first lines, so that price files can wait until we know which locations matter."""
        if file.form != "text" or self.layouts_of(file.name):
            return False
        try:
            with file.open() as stream:
                first_line = stream.readline(1024), self._table(file.name)
            if first_line in self._price_headers:  # a month's files all begin alike
                return True
            chunks = list(TextFile(file, self._headers.known).chunks(head_only=True))
        except (InputError, *DAMAGE):
            return False
        blocks = BlockFinder(Sheet(file.name, 0), self._headers, Log(), self._table(file.name)).read(chunks)
        has_prices = bool(blocks) and blocks[0].header.is_prices
        if has_prices and blocks[0].header_line == 1:
            self._price_headers.add(first_line)
        return has_prices

    def read(self, file: File) -> Found:
        if file.form == "unreadable":
            return Found([], [PassedOver(*file.why, file.name, may_hold_amounts=True)])
        try:
            return self._read_sheets(file)
        except NotText as error:
            # A damaged table is refused. Notes and the like are only passed over.
            with file.open() as stream:
                head = stream.read(1 << 14)
            if _suffix(file) not in (".csv", ".tsv") and not self._has_header(head):
                cause = "It is not a table, so it was not used."
                has_amounts = mentions_cents(head) and not head.startswith(b"%PDF")
                return Found([], [PassedOver(cause, "", file.name, may_hold_amounts=has_amounts)])
            self._log.refuse.add(*error.problems)
        except InputError as error:
            self._log.refuse.add(*error.problems)
        except DAMAGE as error:
            self._log.refuse.add(unreadable(file.name, error))
        return Found()

    def _read_sheets(self, file: File) -> Found:
        found, is_empty = Found(), True
        unmet: dict[int, Problem | None] = {}  # for each layout that names the file, by its id: what no sheet had
        for sheet, chunks in self.open(file):
            if self.is_ignored(sheet.name):
                is_empty = False
                continue
            blocks = []
            takes = (take for layout in self.layouts_of(sheet.name) for take in layout.take.values())
            sheet.taken = {take: list(titles.find(take, sheet, chunks)) for take in takes}
            untitled = titles.without(list(chain(*sheet.taken.values())), chunks)
            for headers, table, rows in self._readings(sheet, untitled, unmet):
                finder = BlockFinder(sheet, headers, self._log, table, self.is_ignored)
                blocks += finder.read(rows)
                found.passed_over += finder.passed_over
            found.blocks += blocks
            if sheet.is_hidden and any(map(len, blocks)):
                self._ask_about_hidden(sheet, blocks[0].header.table)
            is_empty &= sheet.last_line == 0
            if blocks and all(block.header.table == BILL and not block.pieces for block in blocks):
                cause = "It has a bill's header, and no line under it."
                found.passed_over.append(PassedOver(cause, _AGAIN, sheet.name, may_hold_amounts=True, is_empty=True))
        # A wide pattern may take in a file that needs no layout.
        needs_none = found.blocks and not any(block.header.layout for block in found.blocks)
        (self._log.notice if needs_none or is_empty else self._log.refuse).add(*filter(None, unmet.values()))
        if is_empty:
            is_notes = file.form == "text" and re.search(r"(note|readme|comment)[^/]*$(?<!\.csv)", file.name, re.I)
            return Found(
                [],
                [
                    PassedOver(
                        "It is empty.", _AGAIN, file.name, None, not is_notes, is_table=not is_notes, is_empty=True
                    )
                ],
            )
        return found

    def _ask_about_hidden(self, sheet: Sheet, table: str) -> None:
        patterns = [*self._patterns, *(pattern for layout in self._layouts for pattern in layout.files)]
        if not any(pattern.endswith("]") and matches(pattern, sheet.name) for pattern in patterns):
            remedy = f'{how_to_ignore(sheet.name)}. If it counts, unhide it, or put "{table}" in place of "{IGNORE}".'
            self._log.refuse.add(Problem(f"This sheet is hidden, and holds the {table} table.", remedy, sheet.name))

    def _readings(self, sheet: Sheet, chunks: list[Chunk], unmet: dict[int, Problem | None]) -> Iterator[_Reading]:
        """The sections that layouts choose, and then the rest: by each layout that fits it, or else plainly."""
        layouts = self.layouts_of(sheet.name)
        sections = sections_of(chunks) if any(layout.section for layout in layouts) else []
        rest = list(sections)
        for layout in (layout for layout in layouts if layout.section):
            chosen = [section for section in sections if section.is_called(layout.section or "")]
            rest = [section for section in rest if section not in chosen]
            self.has_ignored |= bool(chosen) and layout.table == IGNORE
            if not chosen:
                cause = f"No section has {quoted(layout.section)} in its title or header, so that layout is not used."
                self._log.notice.add(Problem(cause, "", sheet.name))
            elif layout.table not in (IGNORE, REPEAT):
                yield from self._if_it_fits(layout, sheet, rows_in(chunks, sections, chosen), unmet)
        if len(rest) < len(sections):
            chunks = rows_in(chunks, sections, rest)
        fitting = [r for one in layouts if not one.section for r in self._if_it_fits(one, sheet, chunks, unmet)]
        if rest or not sections:
            yield from fitting or [(self._headers, self._table(sheet.name), chunks)]

    def _if_it_fits(
        self, layout: Layout, sheet: Sheet, chunks: list[Chunk], unmet: dict[int, Problem | None]
    ) -> Iterator[_Reading]:
        headers = self._headers.under(layout)
        rows = [row for row in first_rows(chunks) if len(row.filled) > 1]
        nearest = min(rows, key=lambda row: (len(headers.absent(row.cells)), -len(row.filled)), default=None)
        absent = headers.absent(nearest.cells if nearest else [])
        if not absent and layout.questions:
            cause = f"Its layout for the {layout.table} table has a question open: {layout.questions[0]}"
            remedy = "Answer it in shadow.toml, and then delete it from the layout's `questions`."
            raise InputError(Problem(cause, remedy, sheet.name))
        if nearest and not absent:
            unmet[id(layout)] = None
            yield headers, table_of(layout), chunks
        elif nearest:
            cause = f"Its layout for the {layout.table} table names {first_few(map(quoted, absent))}, which it lacks."
            remedy = "Correct the layout, or narrow its pattern of files."
            problem = Problem(cause, remedy, sheet.name, nearest.line)
            if layout.section:  # nothing else will read these rows
                raise InputError(problem)
            unmet.setdefault(id(layout), problem)

    def _has_header(self, head: bytes) -> bool:
        lines = head.replace(b"\0", b"").decode(errors="ignore").splitlines()
        return any(self._headers.known(line.split(separator)) > 2 for line in lines for separator in ",;\t|")

    def _table(self, name: str) -> str:
        stated = self.stated(name)
        return stated if stated in self._headers.spellings.tables else ""

    def open(self, file: File) -> Iterator[tuple[Sheet, list[Chunk]]]:
        register = self._log.origins.register
        if file.form == "workbook":
            for sheet in workbook.sheets(file):
                if sheet.hidden_rows and not self.is_ignored(sheet.name):
                    cause = f"It has {counted(sheet.hidden_rows, 'hidden row')}. Those count, as in Excel's sums."
                    self._log.notice.add(Problem(cause, "", sheet.name))
                yield Sheet(sheet.name, register(sheet.name), is_workbook=True, is_hidden=sheet.is_hidden), sheet.chunks
        elif file.form == "text":
            text = TextFile(file, self._headers.known)
            chunks = list(text.chunks())
            yield Sheet(file.name, register(file.name), text.separator, text.ends_in_newline), chunks
        elif file.form == "parquet":
            chunks, int96_columns = frames.parquet_chunks(file)
            yield Sheet(file.name, register(file.name), int96_columns=int96_columns), chunks
        else:
            yield Sheet(file.name, register(file.name)), frames.frame_chunks(file)


def matches(pattern: str, name: str) -> bool:
    """Against the end of a path, in any case. A workbook's name stands for its sheets too."""
    parts = PurePosixPath(name.casefold()).parts
    tails = ["/".join(parts[n:]) for n in range(len(parts))]
    tails += [tail.rpartition(" [")[0] for tail in tails if tail.endswith("]")]
    pattern = pattern.casefold().replace("\\", "/")
    # Brackets name a sheet or a block more often than a set of letters.
    return any(
        fnmatch.fnmatchcase(tail, reading) for tail in tails for reading in (pattern, pattern.replace("[", "[[]"))
    )


def first_rows(chunks: list[Chunk], count: int = _HEAD_ROWS) -> Iterator[Row]:
    for chunk in chunks:
        yield from filled_rows(chunk, np.arange(min(len(chunk), max(count, 0))))
        count -= len(chunk)


def _suffix(file: File) -> str:
    return PurePosixPath(file.name.lower().removesuffix(".gz")).suffix
