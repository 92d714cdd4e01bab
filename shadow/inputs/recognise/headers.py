"""Tell a table by its header."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

from shadow.inputs.recognise.captions import Caption
from shadow.inputs.recognise.hour_headers import HoursAcross, hours_across
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.recognise.spellings import (
    BILL,
    BLOCK_COLUMNS,
    DELIVERY_DATES,
    GRIDSTATUS,
    GRIDSTATUS_COLUMNS,
    MARKET,
    SPAN_COLUMNS,
    Spellings,
    squeezed,
)
from shadow.inputs.text import header_text
from shadow.market.calendar import HOUR
from shadow.market.constants import LBMP, PRICE_FORMATS, PRICE_SET_SYNONYMS, PRICE_SETS
from shadow.market.price_sets import PriceSet
from shadow.model.bill import INVOICE_ITEMS
from shadow.model.layout import INTO_HOURS, OTHER_COLUMNS, Layout
from shadow.model.tables import Quantity, Table, Time

_CODE_FORMS = [
    re.compile(
        r"(?:(?:bill(?:ing)?[ _]?)?code[ _:#]*)?(\d{3,4})(?:\.0+)?(?:\s*[-–:_]\s*(?!\d)|\s+|$)(.*)", re.I | re.S
    ),
    re.compile(r"(?=.*[(\[]\s*(?:(?:bill(?:ing)? )?code:? *)?(\d{3,4})\s*[)\]]$)(.*?)\s*[(\[][^(\[]*$", re.I | re.S),
]
_TIMES_OF_DAY = ("hourbeginning", "hourending", "hour", "hb", "he", "intervalend", "timestamp")
EAST_AND_WEST = "east and west"  # ancillary prices as NYISO once published them
_HOURS = {"hour_beginning", "hour_ending"}
_TIMES = _HOURS | {"date", "start", "end", "interval_start", "interval_end", "time_stamp"}
_CUSTOM_PRICE = re.compile(
    rf"({'|'.join(PRICE_SET_SYNONYMS)})(?:zonal|gen|generator)({'|'.join(LBMP.column_names)}|priceversion)"
)


@dataclass
class Header:
    table: str
    columns: dict[str, int]
    cells: list[str]
    codes: dict[str, int] = field(default_factory=dict)  # a stacked bill's amounts
    titles: dict[str, str] = field(default_factory=dict)
    prices: PriceSet | None = None  # as a custom price report states it
    declared: Table | None = None
    twice: list[str] = field(default_factory=list)
    mapped: set[str] = field(default_factory=set)  # the columns whose header is none of their own spellings
    across: HoursAcross | None = None
    layout: Layout | None = None
    follows_clock: bool = False  # whether the long day's hours are known not to count in sequence
    captions: list[Caption] = field(default_factory=list)

    def captions_of(self, name: str) -> list[Caption]:
        return [caption for caption in self.captions if caption.column in (None, self.columns.get(name))]

    def said_of(self, name: str) -> str:
        """The user's own header for a column, which may state a unit or a zone."""
        return self.cells[self.columns[name]] if name in self.mapped else ""

    @property
    def is_blocks(self) -> bool:
        return "shape" in self.columns

    @property
    def is_dated(self) -> bool:
        return self.declared is None or self.declared.time is not Time.NONE

    @property
    def is_prices(self) -> bool:
        return self.table == GRIDSTATUS or self.table in PRICE_FORMATS

    @property
    def unused(self) -> list[str]:
        used = {*self.columns.values(), *self.codes.values(), *(self.across.numbers if self.across else ())}
        return [cell for at, cell in enumerate(self.cells) if cell and at not in used]

    def reads_like(self, other: Header) -> bool:
        """Whether the rows under both can be one block. In a bill, the columns that are not used count too."""
        alike = (self.table, self.columns, self.codes) == (other.table, other.columns, other.codes)
        alike &= self.across == other.across and all(self.said_of(name) == other.said_of(name) for name in self.columns)
        alike &= self.captions == other.captions
        return alike and (self.table != BILL or self.unused == other.unused)


def is_code_row(cells: list[str]) -> bool:
    """A row of nothing but code numbers, above or below a row of titles."""
    return any(cells) and all(re.fullmatch(r"\d{3,4}(\.0+)?", cell) for cell in cells if cell)


@dataclass(frozen=True)
class NearMiss:
    table: str
    lacks: list[str]


def table_of(layout: Layout) -> str:
    prices = PRICE_SETS.get(layout.table)
    return prices.format.name if prices else layout.table


class Headers:
    """Recognises headers, with the user's `[columns]` and the codes that have names instead of numbers."""

    def __init__(
        self, spellings: Spellings, renames: Mapping[str, str], codes: Iterable[str], layout: Layout | None = None
    ) -> None:
        self.spellings = spellings
        self.layout = layout
        self._stated = renames
        self._laid_out = {squeezed(theirs): ours for theirs, ours in (layout.columns if layout else {}).items()}
        self._drops_others = layout is not None and OTHER_COLUMNS in layout.columns
        if self._drops_others:
            del self._laid_out[squeezed(OTHER_COLUMNS)]
        self._renames = {squeezed(theirs): ours for theirs, ours in renames.items()}
        self._renames |= {theirs: ours[0] for theirs, ours in self._laid_out.items()}
        self.codes = set(codes)
        self._named_codes = {squeezed(code): code for code in self.codes}

    def under(self, layout: Layout) -> Headers:
        return Headers(self.spellings, self._stated, self.codes, layout)

    def known(self, cells: list[str]) -> int:
        spelt = (squeezed(cell) for cell in cells if len(cell) < 80)
        count = sum(spelling in self.spellings.all or spelling in self._renames for spelling in spelt)
        return count + 1 if count == 1 and hours_across(cells) else count

    def absent(self, cells: Sequence[str]) -> list[str]:
        """The headers that the layout names, and this row lacks."""
        spelt = set(map(squeezed, cells))
        return [header for header in self._named if squeezed(header) not in spelt]

    @cached_property
    def _named(self) -> list[str]:
        if not (layout := self.layout):
            return []
        ours = {*self._index(table_of(layout)).values(), *layout.made, *chain(*layout.columns.values())}
        named = [
            *layout.columns,
            *layout.only,
            *layout.repeats,
            *(name for name in layout.operands if name not in ours),
        ]
        return [header for header in named if header != OTHER_COLUMNS]

    def _index(self, table: str) -> dict[str, str]:
        return self.spellings.columns[table] | (SPAN_COLUMNS if self._gathers_hours else {})

    @property
    def _gathers_hours(self) -> bool:
        return self.layout is not None and INTO_HOURS in self.layout.add_up

    def recognise(self, cells: list[str], code_row: list[str] | None = None, only: str = "") -> Header | None:
        if self.layout and (self.absent(cells) or only != table_of(self.layout)):
            return None
        found = (self.as_table(table, cells, code_row) for table in ([only] if only else self.spellings.tables))
        fitting = (
            header for header in found if not self.lacks(header) and (only or not self._is_another_table(header))
        )
        first = next(fitting, None)
        if first is None or not _is_partial(first):
            return first
        return next((header for header in fitting if not _is_partial(header) and _has_values(header)), first)

    def near_miss(self, cells: list[str], code_row: list[str] | None = None, only: str = "") -> NearMiss | None:
        if {"billed", "expected"} <= set(map(squeezed, cells)):
            return None  # one of Shadow's own results, saved again by Excel
        if self.absent(cells):
            return None
        if sum(squeezed(cell).startswith(("east", "west")) and "mwhr" in squeezed(cell) for cell in cells) > 2:
            return NearMiss(EAST_AND_WEST, [])
        best: tuple[float, NearMiss] | None = None
        for table in [only] if only else self.spellings.tables:
            header = self.as_table(table, cells, code_row)
            lacks = self.lacks(header)
            has = len(header.columns) + min(len(header.codes), 2) + 2 * bool(header.across)
            telling = any(name.endswith(("_mw", "_mwh", "lbmp")) for name in header.columns.keys() - header.mapped)
            close = has >= 2 and (has > len(lacks) + 1 or (telling and has >= len(lacks)))
            if table == BILL and not (header.codes or "code" in header.columns):
                close = "value" in header.columns and len(lacks) == 1
            if (only or close) and lacks and (best is None or has / len(lacks) > best[0]):
                best = has / len(lacks), NearMiss(table, lacks)
        return best[1] if best else None

    def as_table(self, table: str, cells: list[str], code_row: list[str] | None = None) -> Header:
        """Those of a table's columns that the row has."""
        header = Header(table, {}, list(cells), declared=self.spellings.declared.get(table), layout=self.layout)
        header.cells += [""] * (len(code_row or []) - len(cells))
        self._place_columns(header, code_row)
        self._lay_out(header)
        self._fall_back(header)
        if "date" in header.twice and header.columns.keys() & {"start", "interval_end"}:
            del header.columns["date"]  # whole stamps need neither, and times of day are then refused
            header.twice = [name for name in header.twice if name != "date"]
        if header.declared and header.declared.time is Time.INTERVALS:
            across = hours_across(header.cells)
            header.across = across if across and across.step < HOUR else None
        elif "hour_beginning" in self.spellings.columns[table].values() and not _HOURS & header.columns.keys():
            self._place_other_hours(header)
        if table == BILL and "code" in header.columns and ("value" in header.columns or header.across):
            header.codes = {}
        index = self._index(table)
        header.mapped = {
            name
            for name, at in header.columns.items()
            if index.get(squeezed(header.cells[at])) != name
            and squeezed(header.cells[at]) != squeezed(name)
            and not _CUSTOM_PRICE.fullmatch(squeezed(header.cells[at]))
        }
        return header

    def _place_columns(self, header: Header, code_row: list[str] | None) -> None:
        table, index = header.table, self._index(header.table)
        laid_out = self._names_laid_out()
        ids: list[tuple[int, int]] = []
        for at, cell in enumerate(header.cells):
            renamed = self._renames.get(squeezed(cell))
            if renamed == IGNORE or (self._drops_others and squeezed(cell) not in self._laid_out):
                continue
            if renamed == "month" and header.declared and header.declared.time is Time.TERM:
                _place(header, renamed, at)
            name = index.get(squeezed(renamed or cell))
            if squeezed(cell) not in self._laid_out:
                name = name or index.get(squeezed(cell))
                if name in laid_out:
                    continue  # the layout has named another column for it
            if table == LBMP.name and (custom := _CUSTOM_PRICE.fullmatch(squeezed(renamed or cell))):
                header.prices = PRICE_SET_SYNONYMS[custom[1]]
                name = index[custom[2]]
            above = code_row[at] if code_row and at < len(code_row) else ""
            if table == BILL and (name is None or (above and name == "value") or above in self.codes):
                name = self._place_code(header, at, renamed, above)
            if name == "entity" and table == BILL:
                rank = list(index).index(squeezed(cell)) if squeezed(cell) in index else 99
                ids.append((-1 if renamed else rank, at))
            elif name is not None:
                _place(header, name, at)
        _place_entity(header, ids)

    def _names_laid_out(self) -> set[str]:
        """Our columns that the layout gives. One way of giving the hour stands for them all."""
        names = {name for some in self._laid_out.values() for name in some}
        if self.layout:
            names |= self.layout.work_out.keys() - set(self.layout.operands)
        return names | _HOURS if names & _HOURS else names

    def _place_code(self, header: Header, at: int, renamed: str | None, above: str) -> str | None:
        """Take a bill's column for a code. For a numbered key, such as "500 Transaction ID", return its name."""
        cell = header.cells[at]
        code, title = self._code(renamed or cell, above)
        is_amount = code in self.codes or squeezed(title) in ("amount", "value")
        key = None if is_amount else self._index(BILL).get(squeezed(title))
        if code and key is None:
            if code in header.codes:
                header.twice.append(code)
            header.codes[code] = at
            header.titles[code] = cell if renamed else title
        return key

    def _lay_out(self, header: Header) -> None:
        """One column may give several of ours. Constants get their columns later."""
        index = self._index(header.table)
        for at, cell in enumerate(header.cells):
            for name in self._laid_out.get(squeezed(cell), ())[1:]:
                if squeezed(name) in index:
                    _place(header, index[squeezed(name)], at)
        if self.layout:
            header.prices = PRICE_SETS.get(self.layout.table, header.prices)

    def _spare(self, header: Header) -> list[tuple[int, str]]:
        used = {*header.columns.values(), *header.codes.values()}
        return [(at, c) for at, c in enumerate(header.cells) if at not in used and squeezed(c) not in self._renames]

    def _fall_back(self, header: Header) -> None:
        """Headers that count only where no other does: POI for source, and times with a zone in their name."""
        index, own = self._index(header.table), set(header.columns) | self._constants
        if own & _HOURS:
            own |= _HOURS
        if "interval_end" in own and header.table != GRIDSTATUS:
            own.add("start")
        date = squeezed(header.cells[header.columns["date"]]) if "date" in header.columns else ""
        # UTC comes first, as it cannot be read two ways.
        for at, cell in sorted(self._spare(header), key=lambda spare: header_text.zone(spare[1]) != header_text.UTC):
            spelling = squeezed(header_text.without_zone(cell))
            names = self.spellings.fallbacks.get(header.table, {}).get(squeezed(cell), [])
            if index.get(spelling) in _TIMES:
                names = [index[spelling]]
            if spelling in DELIVERY_DATES and "date" in index:
                names = ["date"]
                if date == "tradedate" and date not in self._renames:
                    own.discard("date")
            if own.isdisjoint(names):
                header.columns |= dict.fromkeys(names, at)
                own |= _HOURS if _HOURS.intersection(names) else set(names)

    def _place_other_hours(self, header: Header) -> None:
        """Hours across, or the dates and shape of a block."""
        spelt = {squeezed(self._renames.get(squeezed(cell), cell)): at for at, cell in enumerate(header.cells)}
        header.across = hours_across(header.cells)
        if header.across:
            if MARKET in spelt and header.table != BILL:
                header.columns[MARKET] = spelt[MARKET]
        elif self._gathers_hours:
            return
        elif header.declared and header.declared.entity and ("enddate" in spelt or "end_date" in self._constants):
            header.columns.pop("date", None)
            header.twice = [name for name in header.twice if name != "date"]
            header.columns |= {name: spelt[squeezed(name)] for name in BLOCK_COLUMNS if squeezed(name) in spelt}

    @property
    def _constants(self) -> set[str]:
        return self.layout.made if self.layout else set()

    def _code(self, cell: str, above: str) -> tuple[str, str]:
        if above:
            return above.split(".")[0], cell
        if squeezed(cell) in self._named_codes and not cell[:1].isdigit():
            return self._named_codes[squeezed(cell)], ""
        if cell in self.codes:
            return cell, ""
        matches = [match for form in _CODE_FORMS if (match := form.fullmatch(cell))]
        match = next((match for match in matches if match[1] in self.codes), matches[-1] if matches else None)
        return (match[1], match[2].strip()) if match else ("", "")

    def lacks(self, header: Header) -> list[str]:
        has = header.columns.keys() | self._constants
        if header.across:
            has |= {header.across.name, "value", "interval_end"}
        if self._gathers_hours and has & {"start", "interval_end"}:
            has |= {"hour_beginning"}
        if "month" in has and header.declared:
            has |= {"start_date", "end_date"}
        undated = ["date"] if header.across and "date" not in has else []
        if header.declared:
            return _table_lacks(header.declared, has, bool(header.across)) + undated
        if header.table == GRIDSTATUS:
            return [name for name in GRIDSTATUS_COLUMNS if name not in has]
        if header.table == BILL:
            needs = ["entity"] if header.codes else ["entity", "code", "value"]
            if undated or not has & {*_HOURS, "month"}:
                needs.append("date")
        else:
            needs = ["time_stamp", *(c.name for c in PRICE_FORMATS[header.table].columns if not c.optional)]
            if {"interval_start", "interval_end"} <= has:
                needs.remove("time_stamp")
            if "name" not in has:
                needs.append("ptid")
        return [name for name in needs if name not in has]

    def _is_another_table(self, header: Header) -> bool:
        """Whether the columns that a match leaves unused show it to be wrong."""
        table = header.declared
        if table is None:
            return False
        unused = {squeezed(self._renames.get(squeezed(cell), cell)) for cell in header.unused}
        has_codes = not unused.isdisjoint(("code", "billcode", "billingcode"))
        if header.across and (table.entity is None or has_codes):
            return True
        if table.name == INVOICE_ITEMS and (has_codes or not unused.isdisjoint(self.spellings.ids)):
            return True
        if table.refines:  # an hourly table with start and end columns must not lose its other values
            only_hourly = [column.header for column in table.refines.table.values if column not in table.values]
            return "hourbeginning" in unused and any(squeezed(name) in unused for name in only_hourly)
        if table.entity is None and not unused.isdisjoint(self.spellings.ids):  # one position's, and not the market's
            return 2 * sum(column.header in header.columns for column in table.values) < len(table.values)
        is_timed = not unused.isdisjoint((*_TIMES_OF_DAY, "shape")) or hours_across(header.cells) is not None
        return table.name in self.spellings.vague and is_timed


def _place_entity(header: Header, ids: list[tuple[int, int]]) -> None:
    """`ids` has each id column's rank and place. A TCC block may also name the owner, so the most specific id wins."""
    ranked = sorted(ids)
    if ranked:
        header.columns["entity"] = ranked[0][1]
    if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
        header.twice.append("entity")


def _place(header: Header, name: str, at: int) -> None:
    if header.columns.get(name, at) != at:
        header.twice.append(name)
    header.columns[name] = at


def _has_values(header: Header) -> bool:
    return header.declared is None or bool(header.declared.values)


def _is_partial(header: Header) -> bool:
    """Whether other files must give the rest of its columns."""
    values = header.declared.values if header.declared and not header.across else ()
    return any(not column.optional and column.header not in header.columns for column in values)


def _table_lacks(table: Table, has: Collection[str], is_across: bool) -> list[str]:
    options: tuple[tuple[str, ...], ...] = table.time.value
    if table.time is Time.HOURS and table.entity and "end_date" in has:
        options = (BLOCK_COLUMNS, *options)
    times = {name for option in options for name in option}
    has_a_value = is_across or any(column.header in has for column in table.values)
    has_a_number = is_across or any(column.header in has for column in table.columns_of(Quantity))
    elsewhere = table.values if is_across or (table.may_be_split and has_a_number) else ()
    needed = (column.header for column in table.columns if not column.optional and column not in elsewhere)
    lacks = [name for name in needed if name not in has and name not in times]
    if table.needs_one_value and not has_a_value:
        lacks += ["a value", "another value"]  # twice, so that an id and a time are no near miss
    return lacks + min(([name for name in option if name not in has] for option in options), key=len)
