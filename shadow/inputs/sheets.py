"""Read any file into its blocks, whatever its form."""

from __future__ import annotations

import fnmatch
from collections.abc import Iterator
from pathlib import PurePosixPath

from shadow.inputs import frames, workbook
from shadow.inputs.blocks import Block, BlockFinder, Sheet
from shadow.inputs.containers import DAMAGE, File, unreadable
from shadow.inputs.headers import GRIDSTATUS, PRICES, TABLE_NAMES, Headers
from shadow.inputs.log import Log
from shadow.inputs.price_file import MARKETS
from shadow.inputs.runs import Run
from shadow.inputs.text_file import NotText, TextFile
from shadow.model.problems import InputError, Problem
from shadow.model.settings import Settings

IGNORE = "ignore"
MARKET_SYNONYMS = {"dam": "damlbmp", "rtd": "realtime", "bme": "hamlbmp"}
FILE_KINDS = [*TABLE_NAMES, *MARKETS, *MARKET_SYNONYMS, IGNORE]


class Sheets:
    def __init__(self, settings: Settings, headers: Headers, log: Log) -> None:
        self._patterns, self._headers, self._log = settings.files, headers, log

    def stated(self, name: str) -> str:
        """What `[files]` says that a file is."""
        parts = PurePosixPath(name.casefold()).parts
        tails = ["/".join(parts[n:]) for n in range(len(parts))]
        tails += [tail.rpartition(" [")[0] for tail in tails if tail.endswith("]")]
        for pattern, kind in self._patterns.items():
            if any(tail == pattern.casefold() or fnmatch.fnmatchcase(tail, pattern.casefold()) for tail in tails):
                return MARKET_SYNONYMS.get(kind, kind)
        return ""

    def starts_with_prices(self, file: File) -> bool:
        """A look at the first lines, so that price files can wait until we know which locations matter."""
        if file.form != "text":
            return False
        try:
            runs = list(TextFile(file, self._headers.known).runs(head_only=True))
        except (InputError, *DAMAGE):
            return False
        blocks = BlockFinder(Sheet(file.name, 0), self._headers, Log(), self._table(file.name)).read(runs)
        return bool(blocks) and blocks[0].header.table in (PRICES, GRIDSTATUS)

    def blocks(self, file: File) -> list[Block]:
        try:
            found = []
            for sheet, runs in self._open(file):
                if self.stated(sheet.name) != IGNORE:
                    found += BlockFinder(sheet, self._headers, self._log, self._table(sheet.name)).read(runs)
            return found
        except NotText as error:
            # A damaged table is refused. Notes and other strangers are only passed over.
            is_table = PurePosixPath(file.name.lower().removesuffix(".gz")).suffix in (".csv", ".tsv")
            if is_table or self._has_header(file):
                self._log.refuse.add(*error.problems)
            else:
                self._log.notice.add(Problem("It is not a table, so it was not used.", "", file.name))
        except InputError as error:
            self._log.refuse.add(*error.problems)
        except DAMAGE as error:
            self._log.refuse.add(unreadable(file.name, error))
        return []

    def _has_header(self, file: File) -> bool:
        with file.open() as stream:
            lines = stream.read(1 << 14).replace(b"\0", b"").decode(errors="ignore").splitlines()
        return any(self._headers.known(line.split(separator)) > 2 for line in lines for separator in ",;\t|")

    def _table(self, name: str) -> str:
        stated = self.stated(name)
        return stated if stated in TABLE_NAMES else ""

    def _open(self, file: File) -> Iterator[tuple[Sheet, list[Run]]]:
        register = self._log.origins.register
        if file.form == "workbook":
            for name, runs in workbook.sheets(file):
                yield Sheet(name, register(name), is_workbook=True), runs
        elif file.form == "text":
            text = TextFile(file, self._headers.known)
            runs = list(text.runs())
            yield Sheet(file.name, register(file.name), text.separator, text.ends_in_newline), runs
        else:
            runs = frames.parquet_runs(file) if file.form == "parquet" else frames.frame_runs(file)
            yield Sheet(file.name, register(file.name)), runs
