"""Draft the `[[layouts]]` for a sheet. What the proposer is not sure of becomes a question, and is left out."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from shadow.common.problems import first_few
from shadow.common.quoting import toml_value
from shadow.common.units import MW, MWH
from shadow.inputs.log import quoted
from shadow.inputs.recognise.headers import Header, Headers
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.recognise.proposer import DEAD, LIVE, Proposer, Seen, time_options
from shadow.inputs.recognise.spellings import BILL, MARKET, squeezed
from shadow.inputs.text import header_text
from shadow.model.layout import Layout
from shadow.model.tables import Column, Day, Label, Quantity, Time, Word


@dataclass
class Draft:
    files: str
    table: str
    keys: dict[str, Any] = field(default_factory=dict)  # all but the columns
    columns: dict[str, list[str]] = field(default_factory=dict)
    key_questions: list[tuple[str, str]] = field(default_factory=list)  # a question, and a line that answers it
    column_questions: list[tuple[str, str]] = field(default_factory=list)
    known: int = 0  # how many of the table's columns it has
    is_complete: bool = True

    @property
    def layout(self) -> Layout:
        return Layout.model_validate({"files": self.files, "table": self.table, "columns": self.columns, **self.keys})

    @property
    def says_nothing(self) -> bool:
        return self.is_complete and not (self.keys or self.columns)

    def lines(self) -> Iterator[str]:
        yield from ("[[layouts]]", f"files = {toml_value(self.files)}", f"table = {toml_value(self.table)}")
        yield from (f"{key} = {_toml(value)}" for key, value in self.keys.items())
        yield from (f"# {line}" for question in self.key_questions for line in question)
        yield "[layouts.columns]"
        for theirs, ours in self.columns.items():
            yield f"{toml_value(theirs)} = {toml_value(ours[0] if len(ours) == 1 else ours)}"
        yield from (f"# {line}" for question in self.column_questions for line in question)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{toml_value(key)} = {_toml(part)}' for key, part in value.items())} }}"
    return toml_value(value)


def drafts(name: str, columns: Sequence[Seen], headers: Headers, only: str = "") -> list[Draft]:
    """Every table that the sheet gives whole, and the likeliest one if that has open questions."""
    markets = [column for column in columns if column.is_market]
    found: list[Draft] = []
    for table in [only] if only else [*headers.spellings.role_of, BILL]:
        header = headers.as_table(table, [column.header for column in columns])
        by_market = len(markets) == 1 and not header.across and header.declared and header.declared.is_timed
        some = [
            _Drafter(_pattern(name), header, columns, headers, (markets[0], text) if by_market else None).draft()
            for text in (markets[0].texts if by_market else [""])
        ]
        found += [draft for draft in some if draft]
    return _chosen(found, headers)


def _chosen(found: list[Draft], headers: Headers) -> list[Draft]:
    """One table of figures for each market, and beside them the table of their positions."""
    spellings = headers.spellings
    best = max(found, key=lambda draft: draft.known + draft.is_complete / 2, default=None)
    if best is None:
        return []
    role = spellings.role_of.get(best.table)
    chosen: dict[object, Draft] = {}
    for draft in sorted(found, key=lambda draft: (not draft.is_complete, -draft.known)):
        is_akin = role is not None and spellings.role_of.get(draft.table) is role
        if draft.table == best.table or (is_akin and (draft.is_complete or draft.known >= 3)):
            is_timed = draft.table == BILL or spellings.declared[draft.table].is_timed
            chosen.setdefault((is_timed, str(draft.keys.get("only"))), draft)
    return sorted(chosen.values(), key=found.index)


def _pattern(name: str) -> str:
    """Next month's file has other dates in its name."""
    file, bracket, sheet = name.partition(" [") if name.endswith("]") else (name, "", "")
    plain = PurePosixPath(file).name
    wild = re.sub(r"(?:19|20)\d\d(?:[-_]?\d\d){0,2}", "*", plain)
    return (wild if re.search(r"[^\W\d_].*\.", wild) else plain) + bracket + sheet


class _Drafter:
    def __init__(
        self, files: str, header: Header, columns: Sequence[Seen], headers: Headers, market: tuple[Seen, str] | None
    ) -> None:
        self._header = header
        self._table = header.declared
        self._columns = columns
        self._market = market
        self._proposer = Proposer(headers.spellings, header, columns, header_text.market(market[1]) if market else "")
        self._draft = Draft(files, header.table)
        self._has = {name: columns[at] for name, at in header.columns.items()}
        self._units = [column for column in columns if column.is_unit]
        self._is_blocked = False  # whether an open question could change the figures

    def draft(self) -> Draft | None:
        table, draft = self._table, self._draft
        if not self._take(table.entity.header if table and table.entity else "entity"):
            self._ask(table.entity.header if table and table.entity else "entity")
        self._pick_rows()
        self._take_times()
        if table is None:
            for name in ("version", *(() if self._header.codes else ("code",))):
                if not self._take(name) and name != "version":
                    self._ask(name)
        else:
            for column in table.columns:
                if column not in table.values and not isinstance(column, Day) and column is not table.entity:
                    self._take_fixed(column)
        self._take_values()
        draft.known = len(self._has) + min(len(self._header.codes), 2)
        return draft if draft.known >= 2 else None

    def _take(self, name: str) -> bool:
        unit = header_text.unit(self._units[0].texts[0]) if self._units else ""
        if name not in self._has and (seen := self._proposer.sure(name, unit)):
            self._has[name] = seen
            self._draft.columns.setdefault(seen.header, []).append(name)
        return name in self._has

    def _ask(self, name: str, question: str = "") -> None:
        taken = self._has.values()
        possible = [seen.header for seen in self._proposer.possible(name) if seen not in taken and not seen.is_unit]
        perhaps = f" Perhaps {first_few(map(quoted, possible))}." if possible else ""
        self._draft.column_questions.append(((question or f"Which column is {name}?") + perhaps, f'"?" = "{name}"'))
        self._draft.is_complete = False

    def _ask_key(self, question: str, line: str, blocks: bool = True) -> None:
        self._draft.key_questions.append((question, line))
        self._is_blocked |= blocks

    def _pick_rows(self) -> None:
        only = {self._market[0].header: [self._market[1]]} if self._market else {}
        if self._market and (header_text.gist(self._market[1]) or not header_text.market(self._market[1])):
            self._ask_key(f"Do the rows of {quoted(self._market[1])} count?", "If not, delete this entry.")
        if len(markets := [column for column in self._columns if column.is_market]) > 1:
            self._ask_key(
                f"Which of {first_few(quoted(seen.header) for seen in markets)} gives the market?", "only = ..."
            )
        for seen in (column for column in self._columns if column.is_status):
            live = [text for text in seen.texts if squeezed(text) in LIVE]
            if live and seen.has_words(LIVE | DEAD) and all(seen.cells):
                only[seen.header] = live
            else:
                question = f"Which rows count? {quoted(seen.header)} has {first_few(map(quoted, seen.texts))}."
                self._ask_key(question, f'In `only`, add: {toml_value(seen.header)} = ["?"]')
        if only:
            self._draft.keys["only"] = only

    def _take_times(self) -> None:
        options = [option for option in time_options(self._header) if option]
        if not options:
            return
        trade_date = "date" in self._has and squeezed(self._has["date"].header) == "tradedate"
        if trade_date and self._proposer.possible("date"):
            self._draft.columns[self._has.pop("date").header] = [IGNORE]
        has_hours = any(self._proposer.possible("hour_beginning")) and not self._header.across
        fitting = (o for o in options if all(name in self._has or self._proposer.sure(name) for name in o))
        option = next((o for o in fitting if o != ("date",) or not has_hours or self._table), None)
        if option is None and options[0] == ("hour_beginning",):
            self._ask(
                "hour_ending", "Which column is the hour? If it gives the start of the hour, write hour_beginning."
            )
            self._is_blocked |= self._table is None  # a bill would pass for a daily one
        for name in option or (() if options[0] == ("hour_beginning",) else options[0]):
            if not self._take(name):
                self._ask(name)
        hour = self._has.get("hour_beginning") or self._has.get("hour_ending")
        is_hourly = options[0] == ("hour_beginning",) and (option is None or hour is not None)
        if is_hourly and not (hour and hour.stamps) and not self._take("date") and hour:
            self._ask("date")
        for seen in (column for column in self._columns if column.is_other_zone):
            if not self._take("time_zone"):
                self._ask_key(f"Which time zone is it in? See {quoted(seen.header)}.", 'time_zone = "UTC"')

    def _take_fixed(self, column: Column) -> None:
        if self._take(column.header) or column.optional or isinstance(column, Label):
            return
        self._ask(column.header)
        if isinstance(column, Word):
            words = " or ".join(column.words)
            self._ask_key(
                f"If every row has one {column.header} ({words}), say which.", f'constants.{column.header} = "?"', False
            )
            for seen in self._proposer.spare:
                if seen.is_like(column.like) and 0 < len(seen.texts) <= 6 and seen not in self._has.values():
                    question = (
                        f"If {quoted(seen.header)} is the {column.header}, map it below, and say what its words mean."
                    )
                    self._ask_key(question, f"words.{column.header} = {_toml(dict.fromkeys(seen.texts, '?'))}", False)

    def _take_values(self) -> None:
        table, header = self._table, self._header
        if header.across:
            self._take_across()
            return
        names = [column.header for column in table.values] if table else [] if header.codes else ["value"]
        before = set(self._has)
        taken = [name for name in names if self._take(name)]
        quantities = [q for q in table.columns_of(Quantity) if q.header in taken] if table else []
        self._state_unit_and_sign([q for q in quantities if q.unit in (MW, MWH)], before)
        if self._is_blocked:
            self._withhold(taken, before)
        needed = [c.header for c in table.values if not c.optional] if table else names
        if table and table.may_be_split and self._market:
            market = header_text.market(self._market[1])
            needed = [q.header for q in table.columns_of(Quantity) if not q.optional and q.market == market] or needed
        lacking = [name for name in needed if name not in taken]
        is_enough = (
            table
            and table.may_be_split
            and quantities
            and not any(seen not in self._has.values() for name in lacking for seen in self._proposer.possible(name))
        )
        for name in () if is_enough else lacking:
            self._ask(name)
        if lacking and not is_enough and table and not quantities:
            self._ask_key("If its figures are not MW, say so.", 'unit = "kW"', False)
            if any(min(seen.figures) < 0 for seen in self._proposer.possible(lacking[0])):
                self._ask_key("If a sign only shows the direction, say so.", "unsigned = true", False)

    def _take_across(self) -> None:
        table = self._table
        markets = [seen for seen in self._columns if seen.is_market]
        if table and MARKET not in self._has and len(markets) == 1:
            self._has[MARKET] = markets[0]
            self._draft.columns[markets[0].header] = [MARKET]
        if table and (table.time is not Time.HOURS or MARKET not in self._has):
            names = " or ".join(q.header for q in table.columns_of(Quantity) if q.market or not q.optional)
            self._ask_key(f"What do the hours hold: {names}?", 'across = "?"', False)
            self._draft.is_complete = False
        if self._units and len(self._units[0].texts) == 1:
            self._draft.keys["unit"] = header_text.unit(self._units[0].texts[0])
        elif table:
            hours = [self._columns[at] for at in self._header.across.numbers] if self._header.across else []
            may_be_kilo = bool(self._draft.columns) and any(seen.may_be_kilo for seen in hours)
            self._ask_key("If its figures are not MW, say so.", 'unit = "kW"', bool(self._units) or may_be_kilo)
        if self._is_blocked:
            self._withhold(["date"], set(self._header.columns))

    def _state_unit_and_sign(self, quantities: list[Quantity], own: set[str]) -> None:
        if not quantities or self._table is None:
            return
        units = {header_text.unit(text) for seen in self._units for text in seen.texts}
        units |= {header_text.unit(self._has[q.header].header) for q in quantities if q.header not in own} - {""}
        if len({unit.removesuffix("h") for unit in units}) > 1 and self._units:
            self._ask_key(
                f"The rows are in {' and '.join(sorted(units))}. Give each unit a layout of its own.", 'unit = "?"'
            )
        elif self._units and (unit := min(units)) != MW:
            self._draft.keys["unit"] = unit
        elif self._table.time is Time.INTERVALS and any(unit.endswith("h") for unit in units):
            self._ask_key("Is each figure the energy of its own row, or its mean MW?", f'unit = "{min(units)}"', False)
        for quantity in quantities:
            figures = self._has[quantity.header].figures
            if figures and min(figures) < 0 <= quantity.bounds[0]:
                self._draft.keys["unsigned"] = True
            elif figures and min(figures) < 0 and max(figures) <= 0 and quantity.header not in own:
                self._ask_key(
                    f"{quantity.header} is never positive. If that is only your sign, say so.", "unsigned = true"
                )

    def _withhold(self, names: list[str], own: set[str]) -> None:
        """So that the layout is refused until the questions above are answered."""
        draft = self._draft
        draft.is_complete = False
        for name in (name for name in names if name in self._has):
            header = self._has[name].header
            draft.columns.pop(header, None)
            if name in own:
                draft.columns[header] = [IGNORE]
            question = "Once the questions above are answered" + (
                ", put this in place of its line above." if name in own else ":"
            )
            draft.column_questions.append((question, f"{toml_value(header)} = {toml_value(name)}"))
