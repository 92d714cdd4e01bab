"""The one entrance for input: from paths and DataFrames to the facts of a period, and its bills."""

from __future__ import annotations

import difflib
import re
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from shadow.inputs import bill_file, limits, memory, participant, price_file
from shadow.inputs.assemble import Assembly
from shadow.inputs.bill_file import BillRows
from shadow.inputs.blocks import Block
from shadow.inputs.containers import DAMAGE, Collection, File, Given, unreadable
from shadow.inputs.headers import BILL, GRIDSTATUS, PRICES, Headers, column_names, squeezed
from shadow.inputs.holdings import location_columns
from shadow.inputs.log import Log, quoted
from shadow.inputs.numbering import Directory, is_ptid
from shadow.inputs.price_file import MARKETS, RTD, PriceRows, Wanted
from shadow.inputs.quality import Gate
from shadow.inputs.settings_file import line_of, parse_settings, settings_from
from shadow.inputs.sheets import FILE_KINDS, IGNORE, Sheets
from shadow.model.arrays import BLANK, Array
from shadow.model.bill import Bill
from shadow.model.calendar import LONGEST_PERIOD_DAYS, Calendar, eastern
from shadow.model.determinants import Section
from shadow.model.facts import Facts
from shadow.model.problems import InputError, Problem
from shadow.model.settings import Settings

DATA, PREFER = "data", "prefer"
_GATE_ROWS = 1_000_000
T = TypeVar("T")
Progress = Callable[[str], None]


@dataclass(frozen=True)
class TakenFor:
    """What a file was taken for, and the days that it covers."""

    file: str
    table: str
    rows: int
    first: date | None
    last: date | None


class Inbox:
    """Call `read_tables`, then `load`, then `verdict` before using any figure."""

    def __init__(
        self,
        bills: Mapping[str, Any],
        data: Any,
        settings: str | Path | Mapping[str, Any] | None = None,
        prefer: Any = (),
        progress: Progress = lambda stage: None,
    ) -> None:
        self.log, self._progress = Log(), progress
        self._collection = Collection(self.log)
        self._bill_names = list(bills)
        for role, source in bills.items():
            if len(bills) > 1:
                self._collection.forget()  # two versions may be taken from one file
            self._collection.add(source, role)
        self._collection.add(prefer, PREFER)
        self._collection.add(data, DATA)
        self._collection.finish()
        self.taken: list[TakenFor] = []
        self.tables: dict[str, pd.DataFrame] = {}
        self.bill_rows: dict[str, list[BillRows]] = {name: [] for name in bills}
        self._waiting: list[tuple[File, list[Block] | None]] = []
        self._gate: Gate | None = None
        self._hashing = threading.Thread(target=self._hash_files, daemon=True)
        self.settings = self._read_settings(settings)

    @property
    def given(self) -> list[Given]:
        return self._collection.given

    def _read_settings(self, stated: str | Path | Mapping[str, Any] | None) -> Settings:
        found = [file for file in self._collection.files if file.form == "settings"]
        try:
            if isinstance(stated, Mapping):
                return self._checked(settings_from(stated, "settings"), "settings", b"")
            if stated is not None:
                if not Path(stated).is_file():
                    raise InputError(Problem("There is no such settings file.", "Check the path.", str(stated)))
                unused = {id(file.given) for file in found if file.name == file.given.name}
                self.given[:] = [given for given in self.given if id(given) not in unused]
                self.given.append(Given(Path(stated).name, "settings", Path(stated)))
                found = [File(Path(stated).name, "settings", self.given[-1], partial(open, stated, "rb"))]
            contents = {}
            for file in found:
                try:
                    with file.open() as stream:
                        contents[stream.read(limits.SETTINGS_BYTES + 1)] = file.name
                except DAMAGE as error:
                    raise InputError(unreadable(file.name, error)) from error
            if len(contents) > 1:
                cause = f"There are different settings in {' and '.join(contents.values())}."
                raise InputError(Problem(cause, "Name the one to use with --settings."))
            for content, name in contents.items():
                return self._checked(parse_settings(content, name), name, content)
        except InputError as refusal:
            self.log.refuse.add(*refusal.problems)
        return Settings()

    def _checked(self, settings: Settings, name: str, content: bytes) -> Settings:
        def refuse(section: str, key: str, cause: str, known: Iterable[str], value: str) -> None:
            nearest = difflib.get_close_matches(value, sorted(known), 1, 0)[0]
            line = line_of(content.decode(errors="replace"), section, key)
            self.log.refuse.add(Problem(f"[{section}] {cause}", f"The nearest is {nearest}.", name, line))

        for pattern, kind in settings.files.items():
            if kind not in FILE_KINDS:
                refuse("files", pattern, f"names {quoted(kind)}, which is no table or market.", FILE_KINDS, kind)
        spellings, names = column_names()
        for theirs, ours in settings.columns.items():
            is_code = (
                re.fullmatch(r"\d{3,4}|failed_transaction|curtailment_supplement", ours)
                or ours in settings.other_codes
            )
            if squeezed(ours) not in spellings and not is_code:
                refuse("columns", theirs, f"names {quoted(ours)}, which is no column or code.", names, ours)
        return settings

    def _in_parallel(self, work: Callable[[T], Any], items: Sequence[T], stage: str) -> list[Any]:
        results = []
        with ThreadPoolExecutor(2) as pool:
            for result in pool.map(work, items):
                results.append(result)
                self._progress(f"{stage} ({len(results)} of {len(items)})")
        return results

    def read_tables(self, codes: Iterable[str], rates: Mapping[str, Section], bills_in_data: bool = False) -> None:
        """Read all but the prices. `codes` and `rates` are the names that the rules use."""
        self._rates = rates
        self._gate = Gate(self.log, {"rate_names": sorted(rates)})
        self._headers = Headers(self.settings.columns, [*codes, *self.settings.other_codes])
        self._known_codes = set(codes)
        self._sheets = Sheets(self.settings, self._headers, self.log)
        files = [file for file in self._collection.files if file.form != "settings"]
        parts: dict[str, list[pd.DataFrame]] = {}
        for tables, role, rows, waiting in self._in_parallel(
            partial(self._read_file, bills_in_data), files, "Reading files"
        ):
            self._waiting += waiting
            if rows:
                self.bill_rows.setdefault(role, []).extend(rows)
            for name, table in tables:
                parts.setdefault(name, []).append(table)
        for name, some in parts.items():
            self.tables[name] = participant.combined(some)
            self._gate.check(name, partial(participant.for_gate, participant.LAYOUTS[name], self.tables[name]))
        for name, rows in self.bill_rows.items():
            for batch in _batched(rows, lambda part: len(part.origin)):
                self._gate.check(BILL, partial(lambda table: table, bill_file.for_gate(batch)))
            if not any(len(part.origin) for part in rows) and not self.log.refuse:
                self._refuse_missing_bill(name)

    def _refuse_missing_bill(self, role: str) -> None:
        names = {file.name for file in self._collection.files if file.given.role == role}
        why = [notice for notice in self.log.notice.listed() if (notice.file or "").partition(" [")[0] in names]
        remedy = "A bill needs an id, a day, and columns headed by bill codes, or code and value columns. See docs/statements.md."
        self.log.refuse.add(
            *why, Problem("No bill lines were found where the bill should be.", remedy, min(names, default=None))
        )

    def _read_file(self, bills_in_data: bool, file: File) -> tuple[list[Any], str, list[BillRows], list[Any]]:
        role = file.given.role
        if self._sheets.stated(file.name) == IGNORE:
            self.log.notice.add(Problem("It is marked ignore under [files].", "", file.name))
            return [], role, [], []
        if self._sheets.starts_with_prices(file):
            return [], role, [], [(file, None)]
        blocks, tables, rows = self._sheets.blocks(file), [], []
        for block in blocks:
            if (name := block.header.table) in participant.LAYOUTS:
                tables.append((name, table := participant.read_table(block, self.log, self.settings)))
                self._note(block.sheet.name, name, len(table), _days_covered(table))
        for sheet, grouped in groupby(
            (b for b in blocks if b.header.table == BILL), lambda block: block.sheet.name
        ):
            if role not in self._bill_names and not bills_in_data:
                self.log.notice.add(
                    Problem("This is a bill, but it was passed as data, so it is not used.", "", sheet)
                )
                continue
            some = list(grouped)
            parts = bill_file.read_bill(some, self.log, self.settings, self._known_codes)
            layout = "stacked" if some[0].header.codes else "long"
            self._note(sheet, f"bill ({layout})", sum(map(len, some)), [part.day for part in parts])
            rows += parts
        prices = [block for block in blocks if block.header.table in (PRICES, GRIDSTATUS)]
        return tables, role if role in self._bill_names else BILL, rows, [(file, prices)] if prices else []

    def _note(self, file: str, table: str, rows: int, ordinals: Sequence[Array]) -> None:
        ends = [
            int(end(days[days != BLANK])) for days in ordinals if (days != BLANK).any() for end in (np.min, np.max)
        ]
        first, last = (date.fromordinal(end(ends)) if ends else None for end in (min, max))
        self.taken.append(TakenFor(file, table, rows, first, last))

    def covered(self, *tables: str) -> tuple[date, date] | None:
        """The first and last day of these kinds of table."""
        some = [(t.first, t.last) for t in self.taken if t.table.startswith(tables) and t.first and t.last]
        return (min(first for first, _ in some), max(last for _, last in some)) if some else None

    def read_prices(self, calendar: Calendar | None) -> tuple[list[PriceRows], Directory]:
        """With no calendar, every location and day is kept."""
        directory, wanted = Directory(self.settings.locations), Wanted()
        texts = {text for table, column in location_columns(self.tables) for text in table[column].cat.categories}
        if calendar:
            names = frozenset(
                squeezed(directory.alias(text)) for text in texts if not is_ptid(directory.alias(text))
            )
            columns = [self.tables["transactions"][end] for end in ("source", "sink")] if "transactions" in self.tables else []
            traded = [directory.alias(text) for column in columns for text in column.cat.categories]
            given = frozenset(map(directory.resolve, texts))
            # Until the files are read, a name could turn out to be any PTID.
            idle = given - set(map(directory.resolve, traded)) if all(map(is_ptid, traded)) else frozenset()
            wanted = Wanted(given, names, calendar.start, calendar.end, idle)
        parts = self._read_price_files(wanted, directory, self.log)
        ptids = frozenset(map(directory.resolve, texts))
        by_name = ptids - wanted.ptids if wanted.ptids is not None else frozenset()
        if any(
            ptid in by_name and squeezed(name) not in wanted.names for p in parts for name, ptid in p.directory
        ):
            # A location that we know by name has another name in some files, which were filtered without it.
            parts = self._read_price_files(
                replace(wanted, ptids=ptids), directory, self.log
            )
        assert self._gate is not None
        for batch in _batched([part for part in parts if len(part.line)], lambda part: len(part.line)):
            self._gate.check(PRICES, partial(price_file.for_gate, batch))
        for part in parts:
            ends = part.stamps[[0, -1]] - (part.market == RTD) if len(part.stamps) else part.stamps
            self._note(part.file, f"{MARKETS[part.market]} prices", part.rows_in_file, [_ordinals(ends)])
        return parts, directory

    def _read_price_files(self, wanted: Wanted, directory: Directory, log: Log) -> list[PriceRows]:
        def read(item: tuple[File, list[Block] | None]) -> list[PriceRows]:
            file, blocks = item
            found = []
            for block in self._sheets.blocks(file) if blocks is None else blocks:
                if block.header.table not in (PRICES, GRIDSTATUS):
                    cause = f"The {block.header.table} table is in a file of prices."
                    log.refuse.add(Problem(cause, "Move it to a file of its own.", file.name, block.header_line))
                    continue
                stated = self._sheets.stated(block.sheet.name)
                market, preferred = stated if stated in MARKETS else "", file.given.role == PREFER
                found += price_file.read_prices(block, log, self.settings, wanted, market, preferred)
            return found

        parts = [part for some in self._in_parallel(read, self._waiting, "Reading prices") for part in some]
        for name, ptid in dict.fromkeys(pair for part in parts for pair in part.directory):
            directory.learn(name, ptid)
        return parts

    def calendar(self, first: date | None, last: date | None) -> Calendar:
        """The period as given, with an open end taken from the bill."""
        covered = self.covered(BILL) or self.covered("schedules", "loads")
        first, last = first or (covered and covered[0]), last or (covered and covered[1])
        if first is None or last is None:
            if not self.log.refuse:
                self.log.refuse.add(Problem("The period is not known.", "Give --month, or --from and --to."))
        elif last < first:
            self.log.refuse.add(
                Problem(f"The period ends on {last}, before it starts on {first}.", "Check --from and --to.")
            )
        elif (last - first).days >= LONGEST_PERIOD_DAYS:
            file = next((taken.file for taken in self.taken if last == taken.last or first == taken.first), None)
            cause = f"The period from {first} to {last} is longer than the limit of {LONGEST_PERIOD_DAYS} days."
            self.log.refuse.add(
                Problem(cause, "Look for a mistyped year, or give --month, or --from and --to.", file)
            )
        else:
            return Calendar(first, last)
        self.verdict()
        raise AssertionError("unreachable")

    def load(self, calendar: Calendar, versions: Mapping[str, int | None]) -> tuple[Facts, dict[str, Bill]]:
        """`versions` gives the latest version to consider, for each bill."""
        prices, directory = self.read_prices(calendar)
        self._progress("Putting the period together")
        memory.give_back()
        assembly = Assembly(self.tables, self.bill_rows, self._rates, self.log)
        facts, bills = assembly.build(calendar, prices, directory, versions)
        self.tables = {}
        del assembly, prices
        memory.give_back()
        self._hashing.start()  # now, because the work that follows leaves a core free
        if self.log.refuse:
            self.verdict()
        return facts, bills

    def check_prices_alone(self) -> list[Facts]:
        """With nothing to give a period, the price files are laid out over the days that they have."""
        prices, directory = self.read_prices(None)
        assembly = Assembly(self.tables, {}, self._rates, self.log)
        days = sorted(
            {
                int(day)
                for part in prices
                if len(part.line)
                for day in _ordinals(part.stamps - (part.market == RTD))
            }
        )
        stretches = [
            [day for _, day in run]
            for _, run in groupby(enumerate(days), lambda pair: (pair[1] - pair[0], pair[1] // 366))
        ]
        periods = [(date.fromordinal(run[0]), date.fromordinal(run[-1])) for run in stretches] or [
            (date.today(),) * 2
        ]
        return [
            assembly.build(Calendar(*period), prices, directory, {}, every_location=True)[0] for period in periods
        ]

    def _hash_files(self) -> None:
        for given in self.given:
            try:
                given.hash()
            except OSError as error:
                self.log.refuse.add(unreadable(given.name, error))

    def verdict(self) -> list[Problem]:
        """Wait for the quality checks. Raise every problem at once, or return the notices."""
        self._progress("Checking input quality")
        if self._gate is not None:
            self._gate.wait()
        if self._hashing.is_alive():
            self._hashing.join()
        self.log.stop_if_refused()
        return self.log.notice.listed()


def _batched(parts: Sequence[T], size: Callable[[T], int]) -> Iterable[list[T]]:
    batch: list[T] = []
    rows = 0
    for part in parts:
        batch.append(part)
        rows += size(part)
        if rows >= _GATE_ROWS:
            yield batch
            batch, rows = [], 0
    if batch:
        yield batch


def _ordinals(instants: Array) -> Array:
    hours = np.unique(instants[instants != BLANK] // 3600)
    return np.array([eastern(hour * 3600).toordinal() for hour in hours.tolist()], np.int64)


def _days_covered(table: pd.DataFrame) -> list[Array]:
    days = [table[name].to_numpy() for name in ("date", "start_date", "end_date") if name in table]
    for name, back in (("hour", 0), ("start", 0), ("end", 1)):
        if name in table and len(known := (values := table[name].to_numpy())[values != BLANK]):
            days.append(_ordinals(np.array([known.min(), known.max()]) - back))
    return days
