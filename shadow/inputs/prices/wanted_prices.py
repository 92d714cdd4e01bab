"""Go through the price files, once the positions have said which locations matter."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from shadow.inputs.files.containers import PREFER, File
from shadow.inputs.log import Log
from shadow.inputs.prices.price_file import MARKETS, PriceRows, Wanted, read_prices
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.headers import GRIDSTATUS, PRICES, squeezed
from shadow.inputs.recognise.sheets import Sheets
from shadow.inputs.tables.numbering import Directory, is_ptid
from shadow.inputs.tables.positions import Tables, location_columns
from shadow.model.calendar import Calendar
from shadow.model.problems import Problem
from shadow.model.settings import Settings

Waiting = tuple[File, list[Block] | None]  # with its blocks of prices, if it has been opened already
ForEachFile = Callable[[Callable[[Waiting], list[PriceRows]]], list[list[PriceRows]]]


class PriceFiles:
    def __init__(self, sheets: Sheets, settings: Settings, log: Log) -> None:
        self._sheets, self._settings, self._log = sheets, settings, log
        self.directory = Directory(settings.locations)

    def read(self, tables: Tables, calendar: Calendar | None, for_each_file: ForEachFile) -> list[PriceRows]:
        """With no calendar, every location and day is kept."""
        texts = {text for table, column in location_columns(tables) for text in table[column].cat.categories}
        wanted = self._wanted(tables, texts, calendar) if calendar else Wanted()
        parts = self._read_all(wanted, for_each_file)
        ptids = frozenset(map(self.directory.resolve, texts))
        by_name = frozenset() if wanted.ptids is None else ptids - wanted.ptids
        if any(ptid in by_name and squeezed(name) not in wanted.names for p in parts for name, ptid in p.directory):
            # A location that we know by name has another name in some files, which were filtered without it.
            parts = self._read_all(replace(wanted, ptids=ptids), for_each_file)
        return parts

    def _wanted(self, tables: Tables, texts: set[str], calendar: Calendar) -> Wanted:
        directory = self.directory
        names = frozenset(squeezed(alias) for alias in map(directory.alias, texts) if not is_ptid(alias))
        ends = [tables["transactions"][end] for end in ("source", "sink")] if "transactions" in tables else []
        traded = [directory.alias(text) for column in ends for text in column.cat.categories]
        ptids = frozenset(map(directory.resolve, texts))
        # Until the files are read, a name could turn out to be any PTID.
        idle = ptids - set(map(directory.resolve, traded)) if all(map(is_ptid, traded)) else frozenset()
        return Wanted(ptids, names, calendar.start, calendar.end, idle)

    def _read_all(self, wanted: Wanted, for_each_file: ForEachFile) -> list[PriceRows]:
        parts = [part for some in for_each_file(partial(self._read_one, wanted)) for part in some]
        for name, ptid in dict.fromkeys(pair for part in parts for pair in part.directory):
            self.directory.learn(name, ptid)
        return parts

    def _read_one(self, wanted: Wanted, waiting: Waiting) -> list[PriceRows]:
        file, blocks = waiting
        found = []
        if blocks is None:
            contents = self._sheets.read(file)
            blocks = contents.blocks
            self._log.notice.add(*(part.as_notice for part in contents.passed_over))
        for block in blocks:
            if block.header.table in (PRICES, GRIDSTATUS):
                stated = self._sheets.stated(block.sheet.name)
                market, preferred = stated if stated in MARKETS else "", file.given.role == PREFER
                found += read_prices(block, self._log, self._settings, wanted, market, preferred)
            else:
                cause = f"The {block.header.table} table is in a file of prices."
                self._log.refuse.add(Problem(cause, "Move it to a file of its own.", file.name, block.header_line))
        return found
