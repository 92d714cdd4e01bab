"""The one entrance for input: from paths and DataFrames to the facts of a period, and its bills."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from shadow.inputs import bill_file, memory, participant, price_file
from shadow.inputs.assemble import Assembly
from shadow.inputs.bill_file import BillRows
from shadow.inputs.containers import DATA, PREFER, Collection, File, Given, unreadable
from shadow.inputs.find_settings import find_settings
from shadow.inputs.headers import BILL, GRIDSTATUS, PRICES, Headers
from shadow.inputs.log import Log
from shadow.inputs.numbering import Directory
from shadow.inputs.price_file import MARKETS, RTD, PriceRows
from shadow.inputs.quality import Gate
from shadow.inputs.rtd_intervals import untrusted_hours
from shadow.inputs.sheets import IGNORE, Sheets
from shadow.inputs.wanted_prices import PriceFiles, Waiting
from shadow.model.arrays import BLANK, Array
from shadow.model.bill import Bill
from shadow.model.calendar import LONGEST_PERIOD_DAYS, Calendar, eastern
from shadow.model.determinants import Section
from shadow.model.facts import Facts
from shadow.model.problems import InputError, Problem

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

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1 if self.first and self.last else 0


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
        self.paths_used: set[Path] = set()
        self.tables: dict[str, pd.DataFrame] = {}
        self.bill_rows: dict[str, list[BillRows]] = {name: [] for name in bills}
        self._waiting: list[Waiting] = []
        self._gate: Gate | None = None
        self._hashing = threading.Thread(target=self._hash_files, daemon=True)
        self.settings = find_settings(self._collection, settings)

    @property
    def given(self) -> list[Given]:
        return self._collection.given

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
        read = self._in_parallel(partial(self._read_file, bills_in_data), files, "Reading files")
        for file, (tables, role, rows, waiting) in zip(files, read, strict=True):
            if file.given.path and (tables or rows or waiting):
                self.paths_used.add(file.given.path.resolve())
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
        remedy = (
            "A bill needs an id, a day, and columns headed by bill codes, or code and value columns. "
            "See docs/statements.md."
        )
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
        for sheet, grouped in groupby((b for b in blocks if b.header.table == BILL), lambda block: block.sheet.name):
            if role not in self._bill_names and not bills_in_data:
                self.log.notice.add(Problem("This is a bill, but it was passed as data, so it is not used.", "", sheet))
                continue
            some = list(grouped)
            parts = bill_file.read_bill(some, self.log, self.settings, self._known_codes)
            layout = "stacked" if some[0].header.codes else "long"
            self._note(sheet, f"bill ({layout})", sum(map(len, some)), [part.day for part in parts])
            rows += parts
        prices = [block for block in blocks if block.header.table in (PRICES, GRIDSTATUS)]
        return tables, role if role in self._bill_names else BILL, rows, [(file, prices)] if prices else []

    def _note(self, file: str, table: str, rows: int, ordinals: Sequence[Array]) -> None:
        ends = [int(end(days[days != BLANK])) for days in ordinals if (days != BLANK).any() for end in (np.min, np.max)]
        first, last = (date.fromordinal(end(ends)) if ends else None for end in (min, max))
        self.taken.append(TakenFor(file, table, rows, first, last))

    def covered(self, *tables: str) -> tuple[date, date] | None:
        """The first and last day of these kinds of table."""
        some = [(t.first, t.last) for t in self.taken if t.table.startswith(tables) and t.first and t.last]
        return (min(first for first, _ in some), max(last for _, last in some)) if some else None

    def _read_prices(self, calendar: Calendar | None) -> tuple[list[PriceRows], Directory]:
        files = PriceFiles(self._sheets, self.settings, self.log)
        parts = files.read(self.tables, calendar, lambda read: self._in_parallel(read, self._waiting, "Reading prices"))
        assert self._gate is not None
        for batch in _batched([part for part in parts if len(part.line)], lambda part: len(part.line)):
            self._gate.check(PRICES, partial(price_file.for_gate, batch))
        for part in parts:
            ends = part.stamps[[0, -1]] - (part.market == RTD) if len(part.stamps) else part.stamps
            self._note(part.file, f"{MARKETS[part.market]} prices", part.rows_in_file, [_ordinals(ends)])
        return parts, files.directory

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
            reaching = [taken for taken in self.taken if last == taken.last or first == taken.first]
            file = max(reaching, key=lambda taken: taken.days).file if reaching else None
            cause = f"The period from {first} to {last} is longer than the limit of {LONGEST_PERIOD_DAYS} days."
            self.log.refuse.add(Problem(cause, "Look for a mistyped year, or give --month, or --from and --to.", file))
        else:
            return Calendar(first, last)
        self.verdict()
        raise InputError(*self.log.refuse.listed())

    def load(self, calendar: Calendar, versions: Mapping[str, int | None]) -> tuple[Facts, dict[str, Bill]]:
        """`versions` gives the latest version to consider, for each bill."""
        prices, directory = self._read_prices(calendar)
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

    def check_prices_alone(self) -> list[Problem]:
        """With no period to go by, lay the price files out over the days that they have. Returns their gaps."""
        prices, directory = self._read_prices(None)
        assembly = Assembly(self.tables, {}, self._rates, self.log)
        days = sorted(
            {int(day) for part in prices if len(part.line) for day in _ordinals(part.stamps - (part.market == RTD))}
        )
        stretches = [
            [day for _, day in run]
            for _, run in groupby(enumerate(days), lambda pair: (pair[1] - pair[0], pair[1] // 366))
        ]
        periods = [(date.fromordinal(run[0]), date.fromordinal(run[-1])) for run in stretches] or [(date.today(),) * 2]
        if not self.taken and not self.log.refuse:
            self.log.refuse.add(
                Problem("No table was recognised.", "docs/files.md lists the tables and their columns.")
            )
        laid_out = (assembly.build(Calendar(*period), prices, directory, {}, every_location=True) for period in periods)
        return [gap for facts, _ in laid_out for gap in untrusted_hours(facts.intervals, facts.calendar, facts.gaps)]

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
