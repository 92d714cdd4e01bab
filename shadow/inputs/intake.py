"""The one entrance for input: from paths and DataFrames to the facts of a period, and its bills."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa

from shadow.common.arrays import joined
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import Concern, problems_of
from shadow.disk.manifest import Kind, Written
from shadow.inputs import period
from shadow.inputs.assemble import Assembly, Prices
from shadow.inputs.bill import bill_file
from shadow.inputs.bill.advisories import Issues, last_day_billed
from shadow.inputs.bill.chosen_versions import versions_wanted, with_earlier_versions
from shadow.inputs.bill.left_out import added_up
from shadow.inputs.bill_parts import BillParts, files_astray, files_that_continue
from shadow.inputs.contents import Contents, ContentsReader, TakenFor
from shadow.inputs.files.archives import Opener
from shadow.inputs.files.containers import DATA, PREFER, Collection, File, Given, unreadable
from shadow.inputs.files.file_stamps import stamp_of
from shadow.inputs.files.to_archive import to_archive
from shadow.inputs.kept import Kept
from shadow.inputs.log import Log, quoted
from shadow.inputs.one_company import for_company, keep_the_companys, whose_bill
from shadow.inputs.prices import price_file
from shadow.inputs.prices.other_locations import OtherLocations
from shadow.inputs.prices.rtd_intervals import untrusted_hours
from shadow.inputs.prices.wanted_prices import PriceFiles, Waiting
from shadow.inputs.quality.gate import Gate
from shadow.inputs.quality.suites import suites_of
from shadow.inputs.recognise.sheets import matches
from shadow.inputs.recognise.spellings import BILL
from shadow.inputs.settings.find_settings import SchemaFor, find_settings
from shadow.inputs.tables import reader
from shadow.inputs.tables.cut_short import reserve_cut_short
from shadow.inputs.tables.given import given_at_all
from shadow.inputs.tables.invoice_items import invoice_items
from shadow.inputs.tables.invoice_list import invoices
from shadow.inputs.tables.parts import Tables
from shadow.inputs.tables.rosters import place_columns
from shadow.market.calendar import Calendar, days_of
from shadow.market.constants import PRICE_FORMATS
from shadow.market.grain import Code, Grain
from shadow.model.bill import WITHDRAWN, Bill
from shadow.model.facts import Facts
from shadow.model.roles import Input
from shadow.model.schema import PriceNeeds

_GATE_ROWS = 1_000_000
T = TypeVar("T")
Progress = Callable[[str], None]


@dataclass(frozen=True)
class Sources:
    """What the user passed. Each is a path, a DataFrame or a list of them."""

    bills: Mapping[str, Any] = field(default_factory=dict)  # by what each is called
    data: Any = ()
    settings: str | Path | Mapping[str, Any] | None = None
    prefer: Any = ()
    company: str | None = None


class Intake:
    """Its steps are `read_tables`, `calendar`, `load` and `finish`. No figure may be shown before the last."""

    def __init__(
        self, sources: Sources, schema_for: SchemaFor, progress: Progress = lambda stage: None, kept: Kept | None = None
    ) -> None:
        self.log = Log()
        self._kept = kept or Kept(is_on=False)
        self._sources = sources
        self._progress = progress
        self._collection = _collect(sources, self.log)
        self.settings = find_settings(self._collection, sources.settings, schema_for)
        if not self.log.refuse:
            self.settings = for_company(self.settings, sources.company)
        self._schema = schema_for(self.settings)
        self._kept.begin(self.settings)
        opening, self.log = self.log, Log(self._kept.origins)
        self.log.take_in(opening)
        self.taken: list[TakenFor] = []
        self.data_paths: set[Path] = set()  # the arguments that gave a table, prices or settings
        self.frames: dict[str, pd.DataFrame] = {}
        self._bills = {name: BillParts() for name in sources.bills}
        self._waiting: list[Waiting] = []
        self._days_unbilled: list[date] = []
        self._issues: dict[str, Issues] = {}
        self._being_checked: dict[tuple[int, ...], Sequence[object]] = {}
        self._gate = Gate(self.log, suites_of(self._schema))
        self._hashing = threading.Thread(target=self._hash_files, daemon=True)

    @property
    def given(self) -> list[Given]:
        return self._collection.given

    @property
    def arguments(self) -> list[Path]:
        return [path for path, _ in self._collection.arguments]

    def read_tables(self, codes: Iterable[Code], bills_in_data: bool = False) -> None:
        """Read all but the prices, which wait until the positions have said which matter."""
        self._lists_every_file = bills_in_data
        files = ContentsReader(self._schema, self.settings, set(codes), self.log)
        self._is_ignored = files.sheets.is_ignored
        self._price_files = PriceFiles(
            files.sheets,
            self.settings,
            self.log,
            self._kept,
            lambda read: self._in_parallel(read, self._waiting, "Reading prices"),
        )
        contents = self._read_files(files, bills_in_data)
        astray = files_astray(self._sources.bills, contents)
        for some in contents:
            self._take(some, list(self._sources.bills)[-1] if id(some.file) in astray else some.file.given.role)
        self._tables = Tables(
            (part for some in contents for part in some.tables),
            self.log,
            lambda table, frame: self._gate.check(table.name, partial(reader.for_gate, table, frame)),
        )
        keep_the_companys(self._tables, self._schema, self.settings, self.log)
        self.frames = self._tables.blocks | self._tables.frames
        self._notice_idle_layouts()
        if self.frames and (absent := set(self.settings.evidence_columns) - self.log.origins.noted_columns):
            cause = f"No file has the evidence column {first_few(map(quoted, sorted(absent)))}."
            self.log.notice.add(Problem(cause, "Spell it in evidence_columns as your file's header does."))
        self._refuse_idle_preferences(contents)
        for name, bill in self._bills.items():
            for batch in _batched(bill.rows, lambda part: len(part.origin)):
                if not self._has_passed(batch):
                    self._gate.check(BILL, partial(lambda table: table, bill_file.for_gate(batch)))
            if not any(len(part.origin) for part in bill.rows) and not self.log.refuse:
                self._refuse_missing_bill(name)

    def _has_passed(self, parts: Sequence[object]) -> bool:
        """Whether these very parts passed the checks in an earlier run."""
        key = tuple(map(id, parts))
        if self._kept.is_on:
            self._being_checked[key] = parts  # held, so that no other object gets their ids
        return self._kept.get(key) is not None

    def _notice_idle_layouts(self) -> None:
        names = [*(file.name for file in self._collection.files), *(taken.file for taken in self.taken)]
        for layout in self.settings.layouts:
            is_needed = self.frames if layout.table != BILL else self._sources.bills
            if is_needed and not any(matches(pattern, name) for pattern in layout.files for name in names):
                self.log.notice.add(Problem(f"No file matches the layout for {first_few(map(quoted, layout.files))}."))

    def _refuse_idle_preferences(self, contents: Sequence[Contents]) -> None:
        with_prices = {some.file.given.argument for some in contents if some.prices}
        for path in (path for path, role in self._collection.arguments if role == PREFER):
            if path not in with_prices and not self.log.refuse:
                remedy = "Give it a price file as NYISO publishes it, or leave the option out."
                self.log.refuse.add(Problem("It was given as preferred prices, and has none.", remedy, str(path)))

    def _read_files(self, files: ContentsReader, bills_in_data: bool) -> list[Contents]:
        def one(file: File) -> tuple[Contents, Log]:
            is_bill = file.given.role in self._sources.bills
            return self._kept.reading(file, is_bill, partial(files.read, file, is_bill, bills_in_data))

        def read(some: Sequence[File]) -> dict[int, Contents]:
            found = {}
            for file, (made, log) in zip(some, self._in_parallel(one, some, "Reading files"), strict=True):
                self.log.take_in(log)
                found[id(file)] = replace(made, file=file, prices=[(file, blocks) for _, blocks in made.prices])
            return found

        contents = read(self._collection.files)
        if more := files_that_continue(self._sources.bills, list(contents.values())):
            for file in more:
                (file.given.role,) = self._sources.bills
            names = first_few(dict.fromkeys(file.given.name for file in more))
            self.log.notice.add(Problem(f"Taken as part of the bill, which they follow on the command line: {names}."))
            contents |= read(more)
        return list(contents.values())

    def _take(self, contents: Contents, passed_as: str) -> None:
        given = contents.file.given
        self.taken += contents.taken
        self._waiting += contents.prices
        if contents.has_data and given.argument:
            self.data_paths.add(given.argument)
        is_bill = passed_as in self._sources.bills
        if is_bill or contents.bill_rows:
            bill = self._bills.setdefault(passed_as if is_bill else BILL, BillParts())
            bill.rows += contents.bill_rows
            bill.odd_totals += contents.odd_totals
            bill.estimated += contents.estimated
            bill.reservations += contents.reservations
            bill.left_out += contents.left_out
        for part in (*contents.passed_over, *contents.unused_bills):
            if is_bill and part.may_hold_amounts:
                self._bills[passed_as].reservations.append(part.as_reservation(Concern.UNREAD))
            else:
                part.tell(self.log, is_preferred=passed_as == PREFER)

    def _refuse_missing_bill(self, role: str) -> None:
        names = {file.name for file in self._collection.files if file.given.role == role}
        why = [notice for notice in self.log.notice.listed() if (notice.file or "").partition(" [")[0] in names]
        remedy = (
            "A bill needs an id, a day, and columns headed by bill codes, or code and value columns. "
            "See docs/statements.md."
        )
        missing = Problem("No bill lines were found where the bill should be.", remedy, min(names, default=None))
        self.log.refuse.add(*why, *problems_of(self._bills[role].reservations), missing)

    @property
    def default_period(self) -> period.Period | None:
        return period.default_period(self.taken, self._schema)

    def calendar(
        self, first: date | None, last: date | None, as_advisory: bool = False, versions: Mapping[str, int | None] = {}
    ) -> Calendar:
        """The period as given, with an open end taken from the files. An advisory's ends with its last day.

        `versions` gives the latest version to consider, for each bill.
        """
        for name, bill in self._bills.items():
            issues = Issues(bill.rows, versions.get(name), as_advisory, self.log.origins, self.settings.date_order)
            self._issues[name] = issues
            self.log.notice.add(*issues.notices())
            bill.reservations += issues.reservations(first, last)
        if self._issues and all(issues.is_month_to_date for issues in self._issues.values()):
            last = (
                last_day_billed([part for some in self._issues.values() for part in some.rows()], first, last) or last
            )
        if billed := period.billed_period(self.taken):
            self._days_unbilled = period.scheduled_beyond(billed, self._schema, self._tables, not first, not last)
        default_first, default_last = self.default_period or (None, None)
        first, last = first or default_first, last or default_last
        if first is None or last is None:
            self.finish()  # a table that was refused is the better message
            raise InputError(period.UNKNOWN)
        calendar = period.checked_calendar(first, last, self.taken)
        self.frames = self._tables.within(calendar)
        self.log.period_is(calendar.holds)
        reserve_cut_short(self._tables.parts, calendar, self.log)
        return calendar

    def names_used(self) -> tuple[set[str], set[str], set[str]]:
        """The ids in the user's tables, those on the bill, and the locations that the tables name."""
        tables = (table for role in self._schema.roles for table in self._schema.tables_of(role))
        columns = (self.frames[t.name][t.entity.name] for t in tables if t.entity and t.name in self.frames)
        places = (frame[place.name] for _, place, frame in place_columns(self._schema, self.frames))
        billed = {id for bill in self._bills.values() for part in bill.rows for id in part.entity.categories}
        return (
            {id for some in columns for id in some.cat.categories},
            billed,
            {t for some in places for t in some.cat.categories},
        )

    def is_a_location(self, text: str) -> bool:
        """Whether the price files read so far know this location."""
        return bool(self._price_files.directory.resolve(text))

    def inputs_given(self, calendar: Calendar) -> set[Input]:
        return given_at_all(self._schema, self.frames, calendar)

    def load(self, calendar: Calendar, needs: PriceNeeds, looks_back: tuple[int, int]) -> tuple[Facts, dict[str, Bill]]:
        """`looks_back` is in days and months."""
        before = period.before(calendar, *looks_back)
        priced = Calendar(before.first, calendar.last) if before else calendar
        prices = self._checked(
            self._price_files.read_needed(self._schema, self.frames, priced, needs, self._lists_every_file), needs
        )
        self._progress("Putting the period together")
        pa.default_memory_pool().release_unused()
        listed = invoices(self.frames, self.log)
        chosen = {name: versions_wanted(issues, bool(listed)) for name, issues in self._issues.items()}
        kinds = {name: (one.most, *one.kind) for name, one in self._issues.items()}
        self._issues.clear()  # so that the rows' memory can go as they are put together
        for parts in self._bills.values():
            parts.rows.clear()
        wanted = {(name, n): some for name, versions in chosen.items() for n, some in versions.items()}
        assembly = Assembly(self._schema, self.frames, wanted, self.settings, self.log)
        facts, assembled = assembly.build(calendar, prices)
        bills = {name: with_earlier_versions({n: assembled[name, n] for n in some}) for name, some in chosen.items()}
        if before:
            facts.earlier = assembly.earlier(before, self._tables.within(before), prices, facts)
        facts.unrounded = self.log.unrounded
        facts.read_prices = OtherLocations(self._price_files, facts)
        for name, bill in bills.items():
            most, bill.is_advisory, bill.is_month_to_date, bill.is_called_an_advisory = kinds[name]
            bill.reservations += self._bills[name].reservations
            bill.reservations += whose_bill(bill, facts, self.settings)
            bill.left_out = [added_up(rest, most, self.log.origins) for rest in self._bills[name].left_out]
            bill.odd_totals = self._bills[name].odd_totals
            bill.estimated = joined(self._bills[name].estimated)
            if len(bill.estimated):
                bill.withdrawn = bill.codes.pop((WITHDRAWN, Grain.DAY), None)
                if bill.outside:
                    bill.outside.codes.pop((WITHDRAWN, Grain.DAY), None)
            files = [given.path for given in self.given if given.role == name]
            bill.is_expected = bool(len(bill.estimated)) or all(map(_is_an_expected_bill, files))
            bill.invoices = listed
            bill.days_unbilled = self._days_unbilled
            bill.invoice_items = invoice_items(self.frames, self.log)
        self.frames = {}
        del self._tables, assembly, prices, chosen, wanted
        pa.default_memory_pool().release_unused()
        self._hashing.start()  # now, because the work that follows leaves a core free
        if self.log.refuse:
            self.finish()
        return facts, bills

    def check_prices_alone(self) -> list[Problem]:
        """With no period to go by, lay the price files out over the days that they have. Returns their gaps."""
        prices = self._checked(self._price_files.read_all(), None)
        if not self.taken and not self.log.refuse:
            self.log.refuse.add(
                Problem("No table was recognised.", "docs/files.md lists the tables and their columns.")
            )
        assembly = Assembly(self._schema, self.frames, {}, self.settings.changed(billed_to={}), self.log)
        gaps = []
        for first, last in period.priced_periods(prices.parts) or [(date.today(), date.today())]:
            facts = assembly.facts(Calendar(first, last), prices)
            gaps += untrusted_hours(facts.intervals, facts.calendar, facts.gaps)
        return gaps

    def _checked(self, parts: list[price_file.PriceRows], needs: PriceNeeds | None) -> Prices:
        for name in PRICE_FORMATS:
            alike = [part for part in parts if len(part.line) and part.prices.format.name == name]
            for batch in _batched(alike, lambda part: len(part.line)):
                if not self._has_passed(batch):
                    self._gate.check(name, partial(price_file.for_gate, batch))
        for part in parts:
            ends = part.instants[[0, -1]] if len(part.stamps) else part.stamps
            table = f"{part.prices.title} prices"
            self.taken.append(TakenFor.covering(part.file, table, part.rows_in_file, [days_of(ends)]))
        return Prices(parts, self._price_files.directory, needs)

    def finish(self) -> list[Problem]:
        """Wait for the quality checks. Raise every problem at once, or return the notices."""
        self._progress("Checking input quality")
        self._gate.wait()
        if self._hashing.is_alive():
            self._hashing.join()
        self.refuse_if_changed()
        self.log.stop_if_refused()
        for key, parts in self._being_checked.items():
            self._kept.put(key, parts)
        self._kept.end()
        return self.log.notice.listed()

    def refuse_if_changed(self) -> None:
        """A file's hash, and its copy in an archive, must be of the bytes that were read."""
        for given in self.given:
            if given.path and not (given.path.exists() and stamp_of(given.path) == given.stamp):
                raise InputError(Problem("It changed while Shadow was running.", "Run again.", given.name))

    def to_archive(self) -> tuple[dict[str, Opener], list[tuple[str, str]]]:
        return to_archive(self._collection, self._is_ignored)

    def _hash_files(self) -> None:
        for given in self.given:
            try:
                self._kept.hash(given)
            except OSError as error:
                self.log.refuse.add(unreadable(given.name, error))

    def _in_parallel(self, work: Callable[[T], Any], items: Sequence[T], stage: str) -> list[Any]:
        results = []
        with ThreadPoolExecutor(2) as pool:
            for result in pool.map(work, items):
                results.append(result)
                self._progress(f"{stage} ({len(results)} of {len(items)})")
        return results


def _is_an_expected_bill(path: Path | None) -> bool:
    """A copy in another folder, or one that Excel has saved, is known only by its name."""
    if path is None:
        return False
    return (
        bool(re.match("expected|accrual", path.name.casefold()))
        or Written(path.parent).kind_of(path) is Kind.EXPECTED_BILL
    )


def _collect(sources: Sources, log: Log) -> Collection:
    collection = Collection(log)
    for role, source in sources.bills.items():
        if len(sources.bills) > 1:
            collection.forget()  # two versions may be taken from one file
        collection.add(source, role)
    collection.add(sources.prefer, PREFER)
    collection.add(sources.data, DATA)
    collection.finish()
    return collection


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
