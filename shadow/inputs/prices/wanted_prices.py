"""Go through the price files, once the positions have said which locations matter."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

from shadow.common.problems import Problem
from shadow.inputs.files.containers import PREFER, File
from shadow.inputs.kept import Kept
from shadow.inputs.log import Log
from shadow.inputs.parse.meanings import check_other_columns
from shadow.inputs.prices.other_days import is_for_another_day
from shadow.inputs.prices.price_file import PriceRows, Wanted, read_prices
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.sheets import Sheets
from shadow.inputs.recognise.spellings import squeezed
from shadow.inputs.tables.numbering import Directory, is_ptid
from shadow.inputs.tables.reader import Frames
from shadow.inputs.tables.rosters import place_columns
from shadow.market.calendar import Calendar
from shadow.market.constants import HOURLY_REAL_TIME, PRICE_SET_SYNONYMS, PRICE_SETS, REAL_TIME
from shadow.market.price_sets import PriceSet
from shadow.model.schema import PriceNeeds, Schema
from shadow.model.settings import Settings

Waiting = tuple[File, list[Block] | None]  # with its blocks of prices, if it has been opened already
ForEachFile = Callable[[Callable[[Waiting], Any]], list[Any]]


class PriceFiles:
    def __init__(self, sheets: Sheets, settings: Settings, log: Log, kept: Kept, for_each_file: ForEachFile) -> None:
        self._kept = kept
        self._sheets = sheets
        self._covered: dict[int, list[tuple[PriceSet, int, int]]] = {}  # by a file's id: first and last instants
        self._settings = settings
        self._log = log
        self._for_each_file = for_each_file
        self.directory = Directory(settings.locations)

    def read_all(self) -> list[PriceRows]:
        return self._read(Wanted())

    def read_needed(
        self, schema: Schema, frames: Frames, calendar: Calendar, needs: PriceNeeds, every_file: bool
    ) -> list[PriceRows]:
        directory = self.directory
        texts_at = [
            ((role, place.name), {*frame[place.name].cat.categories, place.blank_is} - {""})
            for role, place, frame in place_columns(schema, frames)
        ]
        texts = {text for _, some in texts_at for text in some}
        names = frozenset(squeezed(alias) for alias in map(directory.alias, texts) if not is_ptid(alias))
        ptids = frozenset(map(directory.resolve, texts))
        idle = {}
        for prices in PRICE_SETS.values():
            places = needs.get(REAL_TIME if prices is HOURLY_REAL_TIME else prices, set())
            used = [directory.alias(text) for place, some in texts_at if place in places for text in some]
            if all(map(is_ptid, used)):  # until the files are read, a name could turn out to be any PTID
                idle[prices] = ptids - set(map(directory.resolve, used))
        wanted = Wanted(ptids, names, calendar.start, calendar.end, idle)
        period = None if every_file else calendar
        parts = self._read(wanted, period)
        has_only_names = any(not ptid for part in parts for _, ptid in part.directory)
        if period and (has_only_names or not all(map(directory.resolve, texts))):
            period = None  # only another day's file may say which PTID a name stands for
            parts = self._read(wanted)
        learnt = frozenset(map(directory.resolve, texts)) - ptids
        if any(ptid in learnt and squeezed(name) not in names for part in parts for name, ptid in part.directory):
            # A location that we know by name has another name in some files, which were filtered without it.
            parts = self._read(replace(wanted, ptids=ptids | learnt), period)
        return parts

    def read_again(self, wanted: Wanted, sets: Collection[PriceSet]) -> list[PriceRows]:
        """Only the files that have some of these prices at that time. What is wrong with them goes unsaid."""

        def read(waiting: Waiting) -> list[PriceRows]:
            covered = (some for some in self._covered.get(id(waiting[0]), ()) if some[0] in sets)
            if not any(first < wanted.end and last >= wanted.start for _, first, last in covered):
                return []
            purpose = "other locations", waiting[0].given.role, wanted.ptids, wanted.start, wanted.end
            return self._kept.reading(waiting[0], purpose, partial(self._parts, wanted, waiting))[0]

        return [part for some in self._for_each_file(read) for part in some]

    def _read(self, wanted: Wanted, period: Calendar | None = None) -> list[PriceRows]:
        """With a period, NYISO's files for other days are passed over."""
        parts = []
        for some, log in self._for_each_file(partial(self._read_one, wanted, period)):
            parts += some
            self._log.take_in(log)
        for name, ptid in dict.fromkeys(pair for part in parts for pair in part.directory):
            self.directory.learn(name, ptid)
        return parts

    def _read_one(self, wanted: Wanted, period: Calendar | None, waiting: Waiting) -> tuple[list[PriceRows], Log]:
        file = waiting[0]
        if period and is_for_another_day(file, period):
            return [], Log()
        (_, parts), log = self._kept.reading(
            file,
            ("prices", file.given.role, wanted.ptids if wanted.names else None),  # names may need a second reading
            lambda log: (wanted, self._parts(wanted, waiting, log)),
            lambda made: all(made[0].of(part.prices) == wanted.of(part.prices) for part in made[1]),
        )
        self._covered[id(file)] = [(p.prices, int(p.instants[0]), int(p.instants[-1])) for p in parts if len(p.stamps)]
        return parts, log

    def _parts(self, wanted: Wanted, waiting: Waiting, log: Log) -> list[PriceRows]:
        file, blocks = waiting
        found = []
        if blocks is None:
            contents = self._sheets.with_log(log).read(file)
            blocks = contents.blocks
            for block in blocks:
                check_other_columns(block, (), self._settings, log)
            for part in contents.passed_over:
                part.tell(log, is_preferred=file.given.role == PREFER)
        for block in blocks:
            if block.header.is_prices:
                stated = (PRICE_SETS | PRICE_SET_SYNONYMS).get(self._sheets.stated(block.sheet.name))
                found += read_prices(block, log, self._settings, wanted, stated, file.given.role == PREFER)
            else:
                cause = f"The {block.header.table} table is in a file of prices."
                log.refuse.add(Problem(cause, "Move it to a file of its own.", file.name, block.header_line))
        return found
