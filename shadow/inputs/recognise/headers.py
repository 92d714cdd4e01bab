"""Tell a table by its header."""

from __future__ import annotations

import difflib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from shadow.inputs.log import quoted
from shadow.inputs.recognise.layouts import (
    BILL_ALIASES,
    DETAIL,
    GRIDSTATUS_COLUMNS,
    PARTICIPANT_TABLES,
    PRICE_ALIASES,
    TIME_ALIASES,
    Layout,
)

BILL, PRICES, GRIDSTATUS = "bill", "prices", "gridstatus"
_CODE_FORMS = [
    re.compile(
        r"(?:(?:bill(?:ing)?[ _]?)?code[ _:#]*)?(\d{3,4})(?:\.0+)?(?:\s*[-–:_]\s*(?!\d)|\s+|$)(.*)", re.I | re.S
    ),
    re.compile(r"(?=.*[(\[]\s*(?:(?:bill(?:ing)? )?code:? *)?(\d{3,4})\s*[)\]]$)(.*?)\s*[(\[][^(\[]*$", re.I | re.S),
]
_CUSTOM_PRICE = re.compile(r"(dam|rtd|rtc|bme|ham|twi)(?:zonal|gen|generator)(lbmp|losses|congestion|priceversion)")
_CUSTOM_MARKETS = {
    "dam": "damlbmp",
    "rtd": "realtime",
    "rtc": "rtc",
    "bme": "hamlbmp",
    "ham": "hamlbmp",
    "twi": "rtlbmp",
}


@lru_cache(maxsize=1 << 14)
def squeezed(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


def _index(aliases: Mapping[str, Iterable[str]]) -> dict[str, str]:
    return {squeezed(spelling): name for name, spellings in aliases.items() for spelling in (name, *spellings)}


def _layout_index(layout: Layout) -> dict[str, str]:
    times = {name for option in layout.times for name in option}
    if times:
        times |= {"time_zone", "date"} if "hour_beginning" in times else {"time_zone"}
    return _index({name: TIME_ALIASES[name] for name in sorted(times)} | {f.name: f.aliases for f in layout.fields})


_LAYOUTS = {**PARTICIPANT_TABLES, DETAIL.name: DETAIL}
_INDEXES = {name: _layout_index(layout) for name, layout in _LAYOUTS.items()} | {
    BILL: _index(BILL_ALIASES),
    PRICES: _index(PRICE_ALIASES),
    GRIDSTATUS: _index(dict.fromkeys((*GRIDSTATUS_COLUMNS, "time", "location_type", "energy"), ())),
}
_ALL_SPELLINGS = {spelling for index in _INDEXES.values() for spelling in index}
TABLE_NAMES = list(_INDEXES)


@dataclass
class Header:
    table: str
    columns: dict[str, int]
    cells: list[str]
    codes: dict[str, int] = field(default_factory=dict)  # a stacked bill's amounts
    titles: dict[str, str] = field(default_factory=dict)
    market: str = ""  # as a custom price report states it
    twice: list[str] = field(default_factory=list)

    @property
    def is_dated(self) -> bool:
        return self.table not in _LAYOUTS or _LAYOUTS[self.table].is_dated

    @property
    def unused(self) -> list[str]:
        used = {*self.columns.values(), *self.codes.values()}
        return [cell for at, cell in enumerate(self.cells) if cell and at not in used]

    def reads_like(self, other: Header) -> bool:
        """Whether the rows under both can be one block. In a bill, the columns that are not used count too."""
        alike = (self.table, self.columns, self.codes) == (other.table, other.columns, other.codes)
        return alike and (self.table != BILL or self.unused == other.unused)


def is_code_row(cells: list[str]) -> bool:
    """A row of nothing but code numbers, above or below a row of titles."""
    return any(cells) and all(re.fullmatch(r"\d{3,4}(\.0+)?", cell) for cell in cells if cell)


class Headers:
    """Recognises headers, with the user's `[columns]` and the codes that have names instead of numbers."""

    def __init__(self, renames: Mapping[str, str], codes: Iterable[str]) -> None:
        self._renames = {squeezed(theirs): ours for theirs, ours in renames.items()}
        self.codes = set(codes)
        self._named_codes = {squeezed(code): code for code in self.codes}

    def known(self, cells: list[str]) -> int:
        return sum(
            squeezed(cell) in _ALL_SPELLINGS or squeezed(cell) in self._renames for cell in cells if len(cell) < 80
        )

    def recognise(self, cells: list[str], code_row: list[str] | None = None, only: str = "") -> Header | None:
        for table in [only] if only else TABLE_NAMES:
            header = self._as_table(table, cells, code_row)
            if not self._lacks(header) and not self._is_other_table(header, only):
                return header
        return None

    def near_miss(self, cells: list[str], code_row: list[str] | None = None, only: str = "") -> tuple[str, str] | None:
        """The cause and remedy, if this is nearly a known header."""
        if {"billed", "expected"} <= set(map(squeezed, cells)):
            return None  # one of Shadow's own results, saved again by Excel
        best: tuple[float, Header, list[str]] | None = None
        for table in [only] if only else TABLE_NAMES:
            header = self._as_table(table, cells, code_row)
            lacks, has = self._lacks(header), len(header.columns) + min(len(header.codes), 2)
            telling = any(name.endswith(("_mw", "_mwh", "lbmp")) for name in header.columns)
            close = has >= 2 and (has > len(lacks) + 1 or (telling and has >= len(lacks)))
            if table == BILL and not (header.codes or "code" in header.columns):
                close = "value" in header.columns and len(lacks) == 1
            if (only or close) and lacks and (best is None or has / len(lacks) > best[0]):
                best = has / len(lacks), header, lacks
        if best is None:
            return None
        _, header, lacks = best
        cause = f"This looks like the {header.table} table, but it has no column for {' or '.join(lacks)}."
        lines = "; ".join(f"{json.dumps(_likeliest(name, header.unused))} = {json.dumps(name)}" for name in lacks)
        remedy = f"Add the column, or name yours in shadow.toml under [columns]: {lines}"
        return cause, remedy + "."

    def misspelt(self, header: Header) -> list[tuple[str, str]]:
        """Unused headers that are close to an optional column that is absent."""
        layout = _LAYOUTS.get(header.table)
        absent = {squeezed(f.name): f.name for f in layout.fields if f.name not in header.columns} if layout else {}
        close = ((cell, difflib.get_close_matches(squeezed(cell), absent, 1, 0.72)) for cell in header.unused)
        return [(cell, absent[match[0]]) for cell, match in close if match]

    def _as_table(self, table: str, cells: list[str], code_row: list[str] | None) -> Header:
        header, index = Header(table, {}, list(cells)), _INDEXES[table]
        header.cells += [""] * (len(code_row or []) - len(cells))
        ids: list[tuple[int, int]] = []
        for at, cell in enumerate(header.cells):
            renamed = self._renames.get(squeezed(cell))
            name = index.get(squeezed(renamed or cell)) or index.get(squeezed(cell))
            if table == PRICES and (custom := _CUSTOM_PRICE.fullmatch(squeezed(renamed or cell))):
                header.market, name = _CUSTOM_MARKETS[custom[1]], index[custom[2]]
            above = code_row[at] if code_row and at < len(code_row) else ""
            if table == BILL and (name is None or (above and name == "value") or above in self.codes):
                code, title = self._code(renamed or cell, above)
                # A key column may be numbered too, as in "500 Transaction ID".
                name = (
                    None if code in self.codes or squeezed(title) in ("amount", "value") else index.get(squeezed(title))
                )
                if code and name is None:
                    header.twice += [code] * (code in header.codes)
                    header.codes[code], header.titles[code] = at, cell if renamed else title
            if name == "entity" and table == BILL:
                ids.append(
                    (-1 if renamed else list(index).index(squeezed(cell)) if squeezed(cell) in index else 99, at)
                )
            elif name is not None:
                header.twice += [name] * (name in header.columns)
                header.columns[name] = at
        if ids:
            # A TCC block may also name the owner. The earlier alias is the more specific id.
            ids.sort()
            header.columns["entity"] = ids[0][1]
            header.twice += ["entity"] * (len(ids) > 1 and ids[0][0] == ids[1][0])
        if table == BILL and {"code", "value"} <= header.columns.keys():
            header.codes = {}
        return header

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

    def _lacks(self, header: Header) -> list[str]:
        has = header.columns.keys()
        if header.table == BILL:
            needs = ["entity"] + ([] if header.codes else ["code", "value"])
            return [n for n in needs if n not in has] + ["date"] * (not has & {"date", "hour_beginning", "hour_ending"})
        if header.table == PRICES:
            needs = ["time_stamp", "lbmp", "losses", "congestion"]
            return [name for name in needs if name not in has] + ["ptid"] * (not has & {"ptid", "name"})
        if header.table == GRIDSTATUS:
            return [name for name in GRIDSTATUS_COLUMNS if name not in has]
        layout = _LAYOUTS[header.table]
        lacks = [f.name for f in layout.fields if f.required and f.name not in has]
        if layout is DETAIL and not any(name.startswith("iso:") for name in has):
            lacks += ["a determinant", "another determinant"]
        if layout.name == "rt_schedules" and {"start", "interval_end"} <= has:
            return lacks
        return lacks + min(([name for name in option if name not in has] for option in layout.times), key=len)

    def _is_other_table(self, header: Header, only: str) -> bool:
        # An hourly schedule with start and end columns must not pass for spans, and lose its day-ahead MW.
        spelt = {squeezed(self._renames.get(squeezed(cell), cell)) for cell in header.cells}
        return not only and header.table == "rt_schedules" and "damschedmw" in spelt and "hourbeginning" in spelt


def _likeliest(name: str, unused: list[str]) -> str:
    def likeness(cell: str) -> float:
        return difflib.SequenceMatcher(None, squeezed(name), squeezed(cell)).ratio()

    return quoted(max(unused, key=likeness))[1:-1] if unused else "your header"


def column_names() -> tuple[set[str], set[str]]:
    """What `[columns]` may map a header to: every squeezed spelling, and the names themselves."""
    return _ALL_SPELLINGS, {name for index in _INDEXES.values() for name in index.values()}
