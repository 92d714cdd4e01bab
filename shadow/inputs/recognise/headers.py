"""Tell a table by its header."""

from __future__ import annotations

import difflib
import json
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from shadow.inputs.log import quoted
from shadow.inputs.recognise.spellings import BILL, GRIDSTATUS, GRIDSTATUS_COLUMNS, Spellings, squeezed
from shadow.model.price_sets import PriceSet
from shadow.model.tables import Table, Time
from shadow.nyiso.market import LBMP, PRICE_FORMATS, PRICE_SET_SYNONYMS

_CODE_FORMS = [
    re.compile(
        r"(?:(?:bill(?:ing)?[ _]?)?code[ _:#]*)?(\d{3,4})(?:\.0+)?(?:\s*[-–:_]\s*(?!\d)|\s+|$)(.*)", re.I | re.S
    ),
    re.compile(r"(?=.*[(\[]\s*(?:(?:bill(?:ing)? )?code:? *)?(\d{3,4})\s*[)\]]$)(.*?)\s*[(\[][^(\[]*$", re.I | re.S),
]
_TIMES_OF_DAY = ("hourbeginning", "hourending", "hour", "hb", "he", "intervalend", "timestamp")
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

    @property
    def is_dated(self) -> bool:
        return self.declared is None or self.declared.time is not Time.NONE

    @property
    def is_prices(self) -> bool:
        return self.table == GRIDSTATUS or self.table in PRICE_FORMATS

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

    def __init__(self, spellings: Spellings, renames: Mapping[str, str], codes: Iterable[str]) -> None:
        self.spellings = spellings
        self._renames = {squeezed(theirs): ours for theirs, ours in renames.items()}
        self.codes = set(codes)
        self._named_codes = {squeezed(code): code for code in self.codes}

    def known(self, cells: list[str]) -> int:
        spelt = (squeezed(cell) for cell in cells if len(cell) < 80)
        return sum(spelling in self.spellings.all or spelling in self._renames for spelling in spelt)

    def recognise(self, cells: list[str], code_row: list[str] | None = None, only: str = "") -> Header | None:
        for table in [only] if only else self.spellings.tables:
            header = self._as_table(table, cells, code_row)
            if not self._lacks(header) and (only or not self._is_another_table(header)):
                return header
        return None

    def near_miss(self, cells: list[str], code_row: list[str] | None = None, only: str = "") -> tuple[str, str] | None:
        """The cause and remedy, if this is nearly a known header."""
        if {"billed", "expected"} <= set(map(squeezed, cells)):
            return None  # one of Shadow's own results, saved again by Excel
        best: tuple[float, Header, list[str]] | None = None
        for table in [only] if only else self.spellings.tables:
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
        names = [column.header for column in header.declared.columns] if header.declared else []
        absent = {squeezed(name): name for name in names if name not in header.columns}
        close = ((cell, difflib.get_close_matches(squeezed(cell), absent, 1, 0.72)) for cell in header.unused)
        return [(cell, absent[match[0]]) for cell, match in close if match]

    def _as_table(self, table: str, cells: list[str], code_row: list[str] | None) -> Header:
        header = Header(table, {}, list(cells), declared=self.spellings.declared.get(table))
        index = self.spellings.columns[table]
        header.cells += [""] * (len(code_row or []) - len(cells))
        ids: list[tuple[int, int]] = []
        for at, cell in enumerate(header.cells):
            renamed = self._renames.get(squeezed(cell))
            name = index.get(squeezed(renamed or cell)) or index.get(squeezed(cell))
            if table == LBMP.name and (custom := _CUSTOM_PRICE.fullmatch(squeezed(renamed or cell))):
                header.prices = PRICE_SET_SYNONYMS[custom[1]]
                name = index[custom[2]]
            above = code_row[at] if code_row and at < len(code_row) else ""
            if table == BILL and (name is None or (above and name == "value") or above in self.codes):
                code, title = self._code(renamed or cell, above)
                # A key column may be numbered too, as in "500 Transaction ID".
                name = (
                    None if code in self.codes or squeezed(title) in ("amount", "value") else index.get(squeezed(title))
                )
                if code and name is None:
                    if code in header.codes:
                        header.twice.append(code)
                    header.codes[code] = at
                    header.titles[code] = cell if renamed else title
            if name == "entity" and table == BILL:
                ids.append(
                    (-1 if renamed else list(index).index(squeezed(cell)) if squeezed(cell) in index else 99, at)
                )
            elif name is not None:
                if name in header.columns:
                    header.twice.append(name)
                header.columns[name] = at
        if ids:
            # A TCC block may also name the owner. The earlier alias is the more specific id.
            ids.sort()
            header.columns["entity"] = ids[0][1]
            if len(ids) > 1 and ids[0][0] == ids[1][0]:
                header.twice.append("entity")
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
        if header.declared:
            return _table_lacks(header.declared, has)
        if header.table == GRIDSTATUS:
            return [name for name in GRIDSTATUS_COLUMNS if name not in has]
        if header.table == BILL:
            needs = ["entity"] if header.codes else ["entity", "code", "value"]
            if not has & {"hour_beginning", "hour_ending"}:
                needs.append("date")
        else:
            needs = ["time_stamp", *(c.name for c in PRICE_FORMATS[header.table].columns if not c.optional)]
            if "name" not in has:
                needs.append("ptid")
        return [name for name in needs if name not in has]

    def _is_another_table(self, header: Header) -> bool:
        """Whether the columns that a match leaves unused show it to be wrong."""
        table = header.declared
        if table is None:
            return False
        unused = {squeezed(self._renames.get(squeezed(cell), cell)) for cell in header.unused}
        if table.refines:  # an hourly table with start and end columns must not lose its other values
            only_hourly = [column.header for column in table.refines.table.values if column not in table.values]
            return "hourbeginning" in unused and any(squeezed(name) in unused for name in only_hourly)
        if table.entity is None and not unused.isdisjoint(self.spellings.ids):  # one position's, and not the market's
            return 2 * sum(column.header in header.columns for column in table.values) < len(table.values)
        return table.name in self.spellings.vague and not unused.isdisjoint(_TIMES_OF_DAY)


def _table_lacks(table: Table, has: Collection[str]) -> list[str]:
    times = {name for option in table.time.value for name in option}
    lacks = [c.header for c in table.columns if not c.optional and c.header not in has and c.header not in times]
    if table.needs_one_value and not any(column.header in has for column in table.values):
        lacks += ["a value", "another value"]  # twice, so that an id and a time are no near miss
    return lacks + min(([name for name in option if name not in has] for option in table.time.value), key=len)


def _likeliest(name: str, unused: list[str]) -> str:
    def likeness(cell: str) -> float:
        return difflib.SequenceMatcher(None, squeezed(name), squeezed(cell)).ratio()

    return quoted(max(unused, key=likeness))[1:-1] if unused else "your header"
