"""The one entrance for input: from paths and DataFrames to the facts of a period, and its bills."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from shadow.inputs.assemble import Assembly
from shadow.inputs.bill import bill_file
from shadow.inputs.bill.bill_file import BillRows
from shadow.inputs.bill.bill_paths import Argument, continue_the_bill, is_astray
from shadow.inputs.contents import Contents, ContentsReader, TakenFor
from shadow.inputs.files import memory
from shadow.inputs.files.containers import DATA, PREFER, Collection, File, Given, unreadable
from shadow.inputs.log import Log
from shadow.inputs.prices import price_file
from shadow.inputs.prices.price_file import MARKETS, RTD, PriceRows
from shadow.inputs.prices.rtd_intervals import untrusted_hours
from shadow.inputs.prices.wanted_prices import PriceFiles, Waiting
from shadow.inputs.quality.gate import Gate
from shadow.inputs.recognise.headers import BILL, PRICES
from shadow.inputs.settings.find_settings import find_settings
from shadow.inputs.tables import reader as participant
from shadow.inputs.tables.numbering import Directory
from shadow.model.arrays import joined
from shadow.model.bill import Bill, StatedTotal
from shadow.model.calendar import LONGEST_PERIOD_DAYS, Calendar, days_of, month_of
from shadow.model.determinants import Section
from shadow.model.facts import Facts
from shadow.model.problems import InputError, Problem, first_few

_GATE_ROWS = 1_000_000
T = TypeVar("T")
Progress = Callable[[str], None]


class Intake:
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
        self._bills = bills
        for role, source in bills.items():
            if len(bills) > 1:
                self._collection.forget()  # two versions may be taken from one file
            self._collection.add(source, role)
        self._collection.add(prefer, PREFER)
        self._collection.add(data, DATA)
        self._collection.finish()
        self.taken: list[TakenFor] = []
        self.data_paths: set[Path] = set()  # the arguments that gave a table, prices or settings
        self.spare_bills: list[Given] = []  # expected bills that lie in a folder of data
        self._unread: dict[str, list[Problem]] = {}
        self._odd_totals: dict[str, list[StatedTotal]] = {}
        self._days_unbilled: list[date] = []
        self.tables: dict[str, pd.DataFrame] = {}
        self.bill_rows: dict[str, list[BillRows]] = {name: [] for name in bills}
        self._waiting: list[Waiting] = []
        self._gate: Gate | None = None
        self._hashing = threading.Thread(target=self._hash_files, daemon=True)
        self.settings = find_settings(self._collection, settings)

    @property
    def given(self) -> list[Given]:
        return self._collection.given

    @property
    def arguments(self) -> list[Path]:
        return self._collection.arguments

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
        reader = ContentsReader(self.settings, set(codes), self.log)
        self._sheets = reader.sheets

        def read(files: Sequence[File]) -> list[Contents]:
            return self._in_parallel(
                lambda file: reader.read(file, bills_in_data or file.given.role in self._bills), files, "Reading files"
            )

        contents = {id(some.file): some for some in read(self._collection.files)}
        if len(self._bills) == 1:
            contents |= {id(some.file): some for some in read(self._join_to_the_bill(list(contents.values())))}
        astray = self._astray(list(contents.values()))
        parts: dict[str, list[pd.DataFrame]] = {}
        for some in contents.values():
            self._take(some, is_astray=id(some.file) in astray)
            for name, table in some.tables:
                parts.setdefault(name, []).append(table)
        for name, tables in parts.items():
            self.tables[name] = participant.combined(tables)
            self._gate.check(name, partial(participant.for_gate, participant.LAYOUTS[name], self.tables[name]))
        for name, rows in self.bill_rows.items():
            for batch in _batched(rows, lambda part: len(part.origin)):
                self._gate.check(BILL, partial(lambda table: table, bill_file.for_gate(batch)))
            if not any(len(part.origin) for part in rows) and not self.log.refuse:
                self._refuse_missing_bill(name)

    def _data_arguments(self, contents: list[Contents]) -> dict[Argument, list[File]]:
        grouped: dict[object, list[Contents]] = {}
        for some in contents:
            if some.file.given.role == DATA:
                grouped.setdefault(some.file.given.argument or id(some), []).append(some)
        found = {}
        for group in grouped.values():
            has_bill_lines = any(some.unused_bills for some in group)
            argument = Argument(group[0].file.given.argument, has_bill_lines, any(some.has_data for some in group))
            found[argument] = [some.file for some in group]
        return found

    def _join_to_the_bill(self, contents: list[Contents]) -> list[File]:
        ((role, source),) = self._bills.items()
        if not isinstance(source, str | PathLike):
            return []
        arguments = self._data_arguments(contents)
        joined = continue_the_bill(Path(source), list(arguments))
        files = [file for argument in joined for file in arguments[argument]]
        for file in files:
            file.given.role = role
        if files:
            names = first_few(dict.fromkeys(file.given.name for file in files))
            self.log.notice.add(Problem(f"Taken as part of the bill, which they follow on the command line: {names}."))
        return files

    def _astray(self, contents: list[Contents]) -> set[int]:
        if not self._bills:
            return set()
        source = list(self._bills.values())[-1]
        bill = Path(source) if isinstance(source, str | PathLike) else None
        arguments = self._data_arguments(contents)
        return {id(file) for argument, files in arguments.items() if is_astray(bill, argument) for file in files}

    def _take(self, contents: Contents, is_astray: bool) -> None:
        given = contents.file.given
        role = list(self._bills)[-1] if is_astray else given.role
        self.taken += contents.taken
        self._waiting += contents.prices
        if contents.bill_rows:
            self.bill_rows.setdefault(role if role in self._bills else BILL, []).extend(contents.bill_rows)
        if contents.has_data and given.argument:
            self.data_paths.add(given.argument)
        if contents.is_like_expected and not contents.has_data and given.path != given.argument:
            self.spare_bills.append(given)
        self._odd_totals.setdefault(role, []).extend(contents.odd_totals)
        for part in (*contents.passed_over, *contents.unused_bills):
            if role in self._bills and part.may_hold_amounts:
                self._unread.setdefault(role, []).append(part.as_unread)
            else:
                self.log.notice.add(part.as_notice)

    def _refuse_missing_bill(self, role: str) -> None:
        names = {file.name for file in self._collection.files if file.given.role == role}
        why = [notice for notice in self.log.notice.listed() if (notice.file or "").partition(" [")[0] in names]
        remedy = (
            "A bill needs an id, a day, and columns headed by bill codes, or code and value columns. "
            "See docs/statements.md."
        )
        missing = Problem("No bill lines were found where the bill should be.", remedy, min(names, default=None))
        self.log.refuse.add(*why, *self._unread.get(role, ()), missing)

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
            table = f"{MARKETS[part.market]} prices"
            self.taken.append(TakenFor.covering(part.file, table, part.rows_in_file, [days_of(ends)]))
        return parts, files.directory

    def calendar(self, first: date | None, last: date | None) -> Calendar:
        """The period as given, with an open end taken from the bill."""
        covered = self.covered(BILL) or self.covered("schedules", "loads")
        if billed := self.covered(BILL):
            self._days_unbilled = self._scheduled_beyond(*billed, before=first is None, after=last is None)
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

    def _scheduled_beyond(self, first: date, last: date, before: bool, after: bool) -> list[date]:
        """The days that the schedules have in the bill's first and last months, beyond the bill's own ends."""
        earliest = month_of(first)[0] if before else first
        latest = month_of(last)[1] if after else last
        hours = [self.tables[name]["hour"].to_numpy() for name in ("schedules", "loads") if name in self.tables]
        days = map(date.fromordinal, days_of(joined(hours)).tolist())
        return [day for day in days if earliest <= day < first or last < day <= latest]

    def load(self, calendar: Calendar, versions: Mapping[str, int | None]) -> tuple[Facts, dict[str, Bill]]:
        """`versions` gives the latest version to consider, for each bill."""
        prices, directory = self._read_prices(calendar)
        self._progress("Putting the period together")
        memory.give_back()
        assembly = Assembly(self.tables, self.bill_rows, self._rates, self.log)
        facts, bills = assembly.build(calendar, prices, directory, versions)
        for role, bill in bills.items():
            bill.unread = self._unread.get(role, [])
            bill.odd_totals = self._odd_totals.get(role, [])
            bill.days_unbilled = self._days_unbilled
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
            {int(day) for part in prices if len(part.line) for day in days_of(part.stamps - (part.market == RTD))}
        )
        stretches = [
            [day for _, day in job]
            for _, job in groupby(enumerate(days), lambda pair: (pair[1] - pair[0], pair[1] // 366))
        ]
        periods = [(date.fromordinal(job[0]), date.fromordinal(job[-1])) for job in stretches] or [(date.today(),) * 2]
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
