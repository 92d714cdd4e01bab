"""Read one block of prices, in any of its shapes, keeping only the locations and days that are wanted."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from shadow.common.amounts import CENT, ONE
from shadow.common.arrays import BLANK, Array, Mask, groups, magnitude
from shadow.common.problems import Problem, first_few
from shadow.common.quoting import toml_value
from shadow.common.units import PRICE
from shadow.inputs.log import Log
from shadow.inputs.parse import times
from shadow.inputs.parse.cells import Cells, clean_id
from shadow.inputs.prices import congestion_sign
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.spellings import GRIDSTATUS, squeezed
from shadow.inputs.tables.numbering import is_ptid
from shadow.inputs.text import numbers, stamps
from shadow.inputs.text.header_text import BEGINNING, ENDING
from shadow.market.calendar import HOUR
from shadow.market.constants import DAY_AHEAD, LBMP, PRICE_FORMATS, PRICE_SETS, REAL_TIME, RTC
from shadow.market.price_sets import PriceSet
from shadow.model.settings import Settings
from shadow.model.tables import USUAL_BOUNDS

# So short a name must stand by itself.
_IN_NAME = re.compile("|".join(name if len(name) > 3 else rf"(?<![a-z]){name}(?![a-z])" for name in PRICE_SETS))
_GRIDSTATUS_MARKETS = {"day_ahead_hourly": DAY_AHEAD, "real_time_5_min": REAL_TIME}
_NO_SECONDS = (
    "The stamps have no seconds, so the file has been through Excel. Hours with uneven intervals go unchecked."
)


@dataclass(frozen=True)
class Wanted:
    """None means all."""

    ptids: frozenset[str] | None = None
    names: frozenset[str] = frozenset()
    start: int = 0
    end: int = 2**40
    idle: Mapping[PriceSet, frozenset[str]] = field(default_factory=dict)  # PTIDs at which no rule reads a set
    is_lenient: bool = False  # whether a row with a bad price is only left out

    def of(self, prices: PriceSet) -> object:
        """All that decides which rows of one set are kept."""
        idle = self.idle.get(prices, frozenset())
        return self.ptids and self.ptids - idle, self.names, idle if self.names else None, self.start, self.end


@dataclass
class PriceRows:
    prices: PriceSet
    file: str
    preferred: bool
    rows_in_file: int
    stamps: Array  # every distinct instant in the file, whatever its location
    directory: list[tuple[str, str]] = field(default_factory=list)  # name and PTID
    doubted: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # instants in hours that Excel has spoiled
    # The rows that were kept:
    locations: list[str] = field(default_factory=list)
    location: Array = field(default_factory=lambda: np.zeros(0, np.int32))
    stamp: Array = field(default_factory=lambda: np.zeros(0, np.int32))  # each row's place in `stamps`
    values: Array = field(default_factory=lambda: np.zeros((0, 0), np.int32))  # the format's columns by rows
    absent: list[int] = field(default_factory=list)  # the optional columns that the file lacks
    blank: Array | None = None
    scale: int = 100
    version: Array | None = None
    file_origin: int = 0
    line: Array = field(default_factory=lambda: np.zeros(0, np.int32))

    @property
    def origin(self) -> Array:
        return self.line.astype(np.int64) + self.file_origin

    @property
    def instants(self) -> Array:
        """An instant within the hour or interval of each stamp."""
        return self.stamps - self.prices.by_interval


def read_prices(
    block: Block, log: Log, settings: Settings, wanted: Wanted, stated: PriceSet | None, preferred: bool
) -> list[PriceRows]:
    """`stated` is the market that `[files]` gives this file, if any."""
    parts = _by_market(block, log, settings, stated)
    read = (_Reader(part, log, settings, prices, wanted).read(preferred) for prices, part in parts)
    return [rows for rows in read if rows]


def _named(path: str) -> PriceSet | None:
    """Only the file's own name counts, or its archive's: a folder called realtime may hold hourly files too."""
    if "real_time_commitment" in path.lower():
        return RTC
    *folders, name = re.sub(r"real[-_ ]time", "realtime", path.lower()).split("/")
    matches = (_IN_NAME.search(part) for part in (name, *(folder for folder in folders if ".zip" in folder)))
    return next((PRICE_SETS[match[0]] for match in matches if match), None)


def _by_market(
    block: Block, log: Log, settings: Settings, stated: PriceSet | None
) -> Iterator[tuple[PriceSet | None, Block]]:
    if block.header.table != GRIDSTATUS:
        yield block.header.prices or stated or _named(block.sheet.name), block
        return
    markets = Cells(block, log, settings).words("market")
    if others := [name.upper() for name in markets.categories if name not in _GRIDSTATUS_MARKETS]:
        log.notice.add(
            Problem(f"Its {first_few(others)} rows are not settlement prices, and are not used.", "", block.sheet.name)
        )
    for number, name in enumerate(markets.categories):
        if name in _GRIDSTATUS_MARKETS:
            yield _GRIDSTATUS_MARKETS[name], block.only(markets.codes == number)


class _Reader:
    def __init__(self, block: Block, log: Log, settings: Settings, named: PriceSet | None, wanted: Wanted) -> None:
        self.block = block
        self.log = log
        self.settings = settings
        self.wanted = wanted
        self.cells = Cells(block, log, settings)
        self.gridstatus = block.header.table == GRIDSTATUS
        self.format = LBMP if self.gridstatus else PRICE_FORMATS[block.header.table]
        self.named = named if named and named.format is self.format else None
        self.time = "time_stamp"
        if not self.cells.has(self.time):
            self.time = "interval_start" if self.named and not self.named.by_interval else "interval_end"
        self.place = next(name for name in ("location", "ptid", "name") if self.cells.has(name))

        self._columns = ["lmp", "loss", "congestion"] if self.gridstatus else self.format.column_names

    def read(self, preferred: bool) -> PriceRows | None:
        cells = self.cells
        parsed = [stamp for stamp in cells.stamps(self.time) if stamp] if len(cells) else []
        prices = self._price_set([stamp.wall for stamp in parsed]) if parsed else None
        if prices is None:
            return None
        rows = PriceRows(prices, self.block.sheet.name, preferred, len(cells), np.zeros(0, np.int64))
        if prices is RTC:
            self.log.notice.rows(
                "rtc", cells.origin[:1], "These are RTC prices, which are advisory. They are not used."
            )
            rows.stamps = np.unique([at for stamp in parsed for at in stamps.readings(stamp)]).astype(np.int64)
            return rows
        place = cells.ids(self.place)
        cells.refuse("blank", place.codes < 0, self.place, "an empty cell.", "Download the file again.")
        rows.directory = self._directory(place)
        times.check_end(cells, self.time, ENDING if prices.by_interval else BEGINNING)
        is_wanted = np.append(self._is_wanted(prices, place, rows.directory), False)[place.codes]
        rows.stamps, stamp = self._instants(prices, place, is_wanted)
        inside = (rows.instants >= self.wanted.start) & (rows.instants < self.wanted.end)
        keep = np.append(inside, False)[stamp] & is_wanted
        if prices.by_interval and inside.any():
            rows.doubted = self._spoiled(parsed, rows.stamps, stamp, place)
        if len(rows.doubted):
            keep &= ~np.isin((rows.stamps[stamp] - 1) // HOUR, rows.doubted // HOUR)
        if self.wanted.is_lenient and keep.any():
            keep[keep] = self._are_sound(self.block.only(keep))
        if keep.any():
            self._keep(rows, keep, place, stamp)
            if self.format is LBMP and not self.wanted.is_lenient and not (self.gridstatus and cells.has("energy")):
                congestion_sign.refuse_if_turned(cells, self._columns, stamp, keep, rows.values[2] / rows.scale)
        return rows

    def _price_set(self, walls: list[int]) -> PriceSet | None:
        """Hold the name against the stamps, so that hourly and RTC prices never pass for RTD prices."""
        steps = np.diff(np.unique(walls))
        within_hours = any(wall % HOUR for wall in walls)
        named, candidates = self.named, [prices for prices in PRICE_SETS.values() if prices.format is self.format]
        if named is None and len(steps) >= 6 and np.median(steps) <= 300:
            by_interval = next(prices for prices in candidates if prices.by_interval)
            cause = f"These were taken for {by_interval.title} prices, by their stamps."
            self.log.notice.rows(cause, self.cells.origin[:1], cause)
            return by_interval
        if named is None:
            cause = "Its name does not say which market these prices are from, and hourly files all have one header."
        elif named.by_interval and len(steps) >= 12 and not any(wall % 900 for wall in walls):
            cause = (
                f"It is named as {named.title} prices, but its stamps are hours or quarter hours, "
                "as in hourly and RTC files."
            )
        elif not named.by_interval and named is not RTC and within_hours:
            cause = f"It is named as {named.title} prices, but it has stamps within the hour."
        else:
            return named
        others = ", ".join(f"{prices.dataset} for {prices.title} prices" for prices in candidates)
        line = f"{toml_value(PurePosixPath(self.block.sheet.name).name)} = <market>"
        remedy = f"Keep NYISO's file name, or name the market under [files] in shadow.toml: {line}. Use {others}."
        self.log.refuse.rows(cause, [self.block.sheet.origin + self.block.header_line], cause, remedy)
        return None

    def _directory(self, place: pd.Categorical) -> list[tuple[str, str]]:
        cells = self.cells
        if self.place != "ptid":
            return [(name, "") for name in place.categories]
        texts = cells.distinct("ptid")[1]
        bad = (bool(text) and not is_ptid(clean_id(text)) for text in texts)
        cells.refuse_texts("ptid", bad, "ptid", "which is not a PTID.", "Download the file again.")
        if self.wanted.names:
            codes, names = cells.distinct("name")
            pairs = (divmod(pair, len(names)) for pair in pd.unique(place.codes.astype(np.int64) * len(names) + codes))
            return [(names[name], place.categories[ptid]) for ptid, name in pairs if ptid >= 0]
        last = np.zeros(len(place.categories) + 1, np.int64)
        last[place.codes] = np.arange(len(place))
        return list(
            zip(
                (n.strip() for n in cells.column("name").take(last[:-1]).to_pylist()),
                place.categories,
                strict=True,
            )
        )

    def _is_wanted(self, prices: PriceSet, place: pd.Categorical, directory: Sequence[tuple[str, str]]) -> Array:
        if self.wanted.ptids is None or self.place != "ptid":
            return np.ones(len(place.categories), bool)
        ptids = self.wanted.ptids.union(ptid for name, ptid in directory if squeezed(name) in self.wanted.names)
        ptids -= self.wanted.idle.get(prices, frozenset())
        return np.array([ptid.lstrip("0") in ptids for ptid in place.categories], bool)

    def _instants(self, prices: PriceSet, place: pd.Categorical, is_wanted: Mask) -> tuple[Array, Array]:
        """The distinct instants, and each row's place among them or -1."""
        cells = self.cells
        codes, parsed = cells.distinct(self.time)[0], cells.stamps(self.time)
        options = [stamps.readings(stamp) if stamp else () for stamp in parsed]
        if not cells.has("time_zone") and all(len(option) == 1 for option in options):
            distinct, at = np.unique([option[0] for option in options], return_inverse=True)
            return distinct, at.astype(np.int32)[codes]
        early, late = times.readings(cells, self.time)
        late = np.where((late < self.wanted.start) | (early > self.wanted.end), early, late)
        ordered = times.in_row_order(cells, early, late, place.codes, repeats=prices.by_interval)
        instants, unsure = ordered.instants, ordered.lone | ordered.disordered
        if unsure.any() and cells.has("price_version"):  # each version may run through the hours by itself
            series = place.codes.astype(np.int64) * 10_000 + np.maximum(cells.whole_numbers("price_version"), 0)
            ordered = times.in_row_order(cells, early, late, series, repeats=prices.by_interval)
            instants = np.where(unsure, ordered.instants, instants)
            unsure &= ordered.lone | ordered.disordered
        times.refuse_unordered(cells, self.time, unsure & is_wanted)
        instants = np.where(unsure, BLANK, instants)
        distinct = np.sort(pd.unique(instants))
        distinct = distinct[distinct != BLANK]
        return distinct, np.where(instants == BLANK, -1, np.searchsorted(distinct, instants)).astype(np.int32)

    def _spoiled(self, parsed: list[stamps.Stamp], instants: Array, stamp: Array, place: pd.Categorical) -> Array:
        """An instant within each hour whose intervals cannot be told, because the stamps lost their seconds."""
        shown = any(s.has_seconds for s in parsed)
        if shown and (not self.block.sheet.is_workbook or (instants % 60).any()):
            return instants[:0]
        version = np.maximum(self.cells.whole_numbers("price_version"), 0)
        keys, counts = np.unique((version * 100_000 + place.codes) * len(instants) + stamp, return_counts=True)
        repeated, off_grid = instants[keys[counts > 1] % len(instants)], instants[instants % 300 != 0]
        if not shown or len(repeated) or len(off_grid):
            self.log.notice.rows(
                "no seconds", self.cells.origin[:1], _NO_SECONDS, "Download it again, and do not re-save it."
            )
        # A repeated 14:00 was 14:00:00 and a moment just after, so it touches two hours.
        return np.unique(np.r_[repeated - 1, repeated, off_grid])

    def _are_sound(self, block: Block) -> Mask:
        at = [block.header.columns[name] for name in self._columns if name in block.header.columns]
        mark, is_sound = Cells(block, self.log, self.settings, at).decimal_mark, np.ones(len(block), bool)
        for values, bad in (numbers.millionths(block.column(place), mark) for place in at):
            is_sound &= (values != BLANK) & (np.abs(values) <= USUAL_BOUNDS[PRICE][1] * ONE)
            is_sound[bad] = False
        return is_sound

    def _keep(self, rows: PriceRows, keep: Array, place: pd.Categorical, stamp: Array) -> None:
        block = self.block if keep.all() else self.block.only(keep)
        names, at = self._columns, block.header.columns
        cells = Cells(block, self.log, self.settings, [at[name] for name in names if name in at])
        values = np.stack([cells.numbers(name) for name in names])
        rows.absent = [number for number, name in enumerate(names) if name not in at]
        values[rows.absent] = 0
        if (blank := values == BLANK).any():
            rows.blank, values = blank, np.where(blank, 0, values)
        if self.gridstatus:
            values[2] *= congestion_sign.of_gridstatus(cells, values)
        cents = values // CENT
        if magnitude(cents) < 2**29 and (cents * CENT == values).all():
            rows.values = cents.astype(np.int32)
        else:
            rows.values, rows.scale = values, ONE
        rows.locations, rows.location, rows.stamp = list(place.categories), place.codes[keep], stamp[keep]
        rows.file_origin, rows.line = block.sheet.origin, (cells.origin - block.sheet.origin).astype(np.int32)
        if cells.has("price_version"):
            rows.version = np.maximum(cells.whole_numbers("price_version"), -1)


def by_version(rows: PriceRows) -> Iterator[tuple[int, Array | slice]]:
    """-1 stands for no version."""
    if rows.version is None:
        yield -1, slice(None)
    else:
        yield from groups(rows.version)


def for_gate(parts: Sequence[PriceRows]) -> tuple[pd.DataFrame, Array]:
    values = [np.divide(part.values, part.scale, dtype=np.float32) for part in parts]
    for floats, part in zip(values, parts, strict=True):
        if part.blank is not None:
            floats[part.blank] = np.nan
    frame = pd.DataFrame(np.concatenate(values, axis=1).T, columns=parts[0].prices.format.column_names, copy=False)
    return frame, np.concatenate([part.origin for part in parts])
