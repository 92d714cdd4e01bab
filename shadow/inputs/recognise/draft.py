"""Draft the `[[layouts]]` for a sheet. Whatever could change a figure, and is not sure, becomes a question."""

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
from shadow.inputs.recognise import doubts
from shadow.inputs.recognise.doubts import Answer, Question
from shadow.inputs.recognise.headers import Header, Headers
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.recognise.proposer import DEAD, LIVE, Proposer, Seen, time_options
from shadow.inputs.recognise.spellings import BILL, MARKET, squeezed
from shadow.inputs.text import header_text
from shadow.model.layout import Layout
from shadow.model.tables import Column, Day, Label, Quantity, Table, Time, Word

_TABLES_OFFERED = 5
_MONTH_NAME = (
    r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
)


@dataclass
class Draft:
    files: str
    table: str
    keys: dict[str, Any] = field(default_factory=dict)  # all but the columns
    columns: dict[str, list[str]] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    own: list[str] = field(default_factory=list)  # the headers that need no entry
    known: int = 0  # how many of the table's columns it has
    is_whole: bool = True  # whether it has every column that the table needs
    is_evident: bool = False  # whether the sheet has this table's id, and rows of its kind

    @property
    def entry(self) -> dict[str, Any]:
        """As shadow.toml has it, less its questions."""
        columns = {theirs: ours[0] if len(ours) == 1 else ours for theirs, ours in self.columns.items()}
        return {"files": self.files, "table": self.table, **self.keys, "columns": columns}

    @property
    def layout(self) -> Layout:
        return Layout.model_validate(self.entry)

    @property
    def says_nothing(self) -> bool:
        return not (self.keys or self.columns or self.questions)

    def lines(self) -> Iterator[str]:
        entry = self.entry
        columns = entry.pop("columns")
        yield from ("[[layouts]]", *(f"{key} = {toml_value(value)}" for key, value in entry.items()))
        if self.questions:
            yield "questions = [  # Answer each in this layout, and then delete it."
            for question in self.questions:
                yield f"  {toml_value(question.text)},"
                yield from (f"  #   {answer.meaning}: {answer.line}" for answer in question.answers)
            yield "]"
        yield from ("[layouts.columns]", *(f"{toml_value(k)} = {toml_value(ours)}" for k, ours in columns.items()))


@dataclass
class Proposal:
    """For one sheet: its layouts or, where it is not clear which table it gives, the likeliest tables."""

    drafts: list[Draft] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)


def propose_for(name: str, columns: Sequence[Seen], headers: Headers, only: str = "") -> Proposal:
    if only:
        return Proposal(_drafts_as(only, name, columns, headers))
    every = (
        draft for table in (*headers.spellings.role_of, BILL) for draft in _drafts_as(table, name, columns, headers)
    )
    found = [draft for draft in every if draft.known >= 2]
    ranked = _likeliest_first(found, [name, *(column.header for column in columns)])
    role_of = headers.spellings.role_of
    if ranked and (best := ranked[0]).is_evident:
        rivals = (one for one in ranked if one.is_evident and role_of.get(one.table) is not role_of.get(best.table))
        if all(_merit(rival) < _merit(best) for rival in rivals):
            return Proposal(_chosen([draft for draft in found if draft.is_evident], best, headers))
    tables = list(dict.fromkeys(draft.table for draft in ranked))[:_TABLES_OFFERED]
    return Proposal([], tables, [column.header for column in columns if column.header])


def _drafts_as(table: str, name: str, columns: Sequence[Seen], headers: Headers) -> list[Draft]:
    """One draft, or one for each market where a column of the sheet says which market a row is for."""
    header = headers.as_table(table, [column.header for column in columns])
    markets = [column for column in columns if column.is_market]
    is_timed = header.declared is not None and header.declared.is_timed
    if len(markets) == 1 and is_timed and not header.across and MARKET not in header.columns:
        return [_Drafter(pattern_of(name), header, columns, headers, (markets[0], t)).draft() for t in markets[0].texts]
    return [_Drafter(pattern_of(name), header, columns, headers, None).draft()]


def _likeliest_first(drafts: list[Draft], texts: list[str]) -> list[Draft]:
    """A table that is not evident gains a point if the file's name or a header has the table's name."""
    words = {word.removesuffix("s") for text in texts for word in header_text.words(text)}

    def rank(draft: Draft) -> tuple[bool, float]:
        is_named = draft.table.split("_")[-1].removesuffix("s") in words
        return not draft.is_evident, -_merit(draft) - (is_named and not draft.is_evident)

    return sorted(drafts, key=rank)


def _merit(draft: Draft) -> float:
    return draft.known + draft.is_whole / 2 + draft.is_evident


def _chosen(found: list[Draft], best: Draft, headers: Headers) -> list[Draft]:
    """One table of figures for each market, and beside them the table of their positions."""
    spellings = headers.spellings
    role = spellings.role_of.get(best.table)
    chosen: dict[object, Draft] = {}
    for draft in sorted(found, key=lambda draft: (not draft.is_whole, -draft.known)):
        is_akin = role is not None and spellings.role_of.get(draft.table) is role
        if draft.table == best.table or (is_akin and (draft.is_whole or draft.known >= 3)):
            is_timed = draft.table == BILL or spellings.declared[draft.table].is_timed
            chosen.setdefault((is_timed, str(draft.keys.get("only"))), draft)
    drafts = sorted(chosen.values(), key=found.index)
    used = {header for draft in drafts for header in (*draft.columns, *draft.own)}
    for draft in drafts:  # what one layout of the sheet uses, the others need not ask about
        draft.questions = [one for one in draft.questions if not (one.is_about_unused and one.column in used)]
    return drafts


def pattern_of(name: str) -> str:
    """Next month's file has other dates in its name."""
    file, bracket, sheet = name.partition(" [") if name.endswith("]") else (name, "", "")
    plain = PurePosixPath(file).name
    wild = re.sub(rf"(?:{_MONTH_NAME}[ _-]?)?(?:19|20)\d\d(?:[-_]?\d\d){{0,2}}(?:[ _-]v\d+)?", "*", plain, flags=re.I)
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

    def draft(self) -> Draft:
        table, draft = self._table, self._draft
        own_id = "entity" if table is None else table.entity.header if table.entity else ""
        if own_id and not self._take(own_id) and not (table and table.entity and table.entity.may_be_blank):
            self._ask(own_id)
        self._pick_rows()
        self._take_times()
        if table is None:
            self._take("version")
            self._take_or_ask([] if self._header.codes else ["code"])
        elif table.named_by and table.named_by.header not in self._has:
            self._ask_for_names_across(table.named_by, table.values[0])
            return draft
        else:
            for column in table.columns:
                if column not in table.values and not isinstance(column, Day) and column is not table.entity:
                    self._take_fixed(column)
        self._take_values()
        self._weigh(own_id)
        self._ask_about_the_rest(self._has.get(own_id))
        return draft

    def _weigh(self, own_id: str) -> None:
        """Note how well the sheet fits this table. Rows of hours do not fit a table of days, months or terms."""
        table, draft = self._table, self._draft
        has_hours = bool(self._header.across or self._proposer.possible("hour_beginning")) or any(
            name in self._has for name in ("hour_beginning", "hour_ending", "start", "interval_end")
        )
        is_of_its_kind = table is None or not has_hours or table.time not in (Time.TERM, Time.MONTHS, Time.DAYS)
        draft.known = (len(self._has) + min(len(self._header.codes), 2)) * is_of_its_kind
        draft.is_evident = own_id in self._has and (draft.is_whole or draft.known >= 3)
        draft.own = [seen.header for seen in self._has.values()]

    def _ask_about_the_rest(self, ids: Seen | None) -> None:
        table, draft = self._table, self._draft
        if table and not table.values:
            return
        named = {*draft.own, *draft.columns, *draft.keys.get("only", ()), *(one.column for one in draft.questions)}
        spare = [seen for seen in self._proposer.spare if seen.header not in named and not seen.is_unit]
        absent = [column for column in table.columns_of(Quantity) if column.header not in self._has] if table else []
        draft.questions += filter(None, (doubts.about_unused(seen, ids, table, absent) for seen in spare))
        for quantity in table.power_columns if table and table.is_timed else ():
            if (seen := self._has.get(quantity.header)) and doubts.only_rises(seen, ids):
                draft.questions.append(doubts.about_a_register(seen, quantity.header))

    def _ask_for_names_across(self, names: Word, value: Column) -> None:
        """A column for each rate."""
        headers = [seen.header for seen in self._columns if seen.figures and not seen.stamps]
        answer = {"into": [names.header, value.header], "columns": dict.fromkeys(headers, "?")}
        question = f"Which is each of {first_few(map(quoted, headers))}? Ours are {', '.join(names.words)}."
        self._ask_key(question, Answer("If each has a column of its own", "to_rows", answer))
        if self._table and self._table.entity and self._table.entity.header not in self._has:
            self._draft.keys["constants"] = {self._table.entity.header: ""}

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
        answers = [Answer("If a column has it", "columns", {"?": name})]
        if not possible:
            answers.append(Answer("If every row has the same", "constants", {name: "?"}))
            answers.append(Answer("If the sheet's name has it", "take", {name: {"sheet": "{}"}}))
        self._draft.questions.append(Question((question or f"Which column is {name}?") + perhaps, answers))
        self._draft.is_whole = False

    def _ask_key(self, question: str, *answers: Answer, column: str = "") -> None:
        self._draft.questions.append(Question(question, list(answers), column))

    def _pick_rows(self) -> None:
        only = {self._market[0].header: [self._market[1]]} if self._market else {}
        if self._market and (header_text.gist(self._market[1]) or not header_text.market(self._market[1])):
            self._ask_key(f"Do the rows of {quoted(self._market[1])} count? If not, delete this layout.")
        if len(markets := [column for column in self._columns if column.is_market]) > 1:
            question = f"Which of {first_few(quoted(seen.header) for seen in markets)} gives the market?"
            self._ask_key(question, Answer("Its rows", "only", {"?": ["DA"]}))
        for seen in (column for column in self._columns if column.is_status):
            live = [text for text in seen.texts if squeezed(text) in LIVE]
            if live and seen.has_words(LIVE | DEAD) and all(seen.cells):
                only[seen.header] = live
            else:
                question = f"Which rows count? {quoted(seen.header)} has {first_few(map(quoted, seen.texts))}."
                some, every = Answer("If only some", "only", {seen.header: ["?"]}), doubts.ignoring(seen, "If all")
                self._ask_key(question, some, every, column=seen.header)
        if only:
            self._draft.keys["only"] = only

    def _take_times(self) -> None:
        options = [option for option in time_options(self._header) if option]
        months = [seen for seen in self._columns if squeezed(seen.header) == "month"]
        if months and self._table and self._table.time is Time.TERM:
            self._has["month"], self._draft.columns[months[0].header] = months[0], ["month"]
            return
        if not options:
            return
        trade_date = "date" in self._has and squeezed(self._has["date"].header) == "tradedate"
        if trade_date and self._proposer.possible("date"):
            self._draft.columns[self._has.pop("date").header] = [IGNORE]
        option = self._option_that_fits(options)
        if options[0] == ("hour_beginning",):
            self._take_hours(option)
        else:
            self._take_or_ask(option or options[0])
        self._take_time_zone()

    def _option_that_fits(self, options: list[tuple[str, ...]]) -> tuple[str, ...] | None:
        """The first form of time for which the sheet has every column. A date alone does not fit a bill with hours."""
        is_hourly_bill = not self._table and any(self._proposer.possible("hour_beginning")) and not self._header.across
        fitting = (one for one in options if all(name in self._has or self._proposer.sure(name) for name in one))
        return next((one for one in fitting if not (is_hourly_bill and one == ("date",))), None)

    def _take_hours(self, option: tuple[str, ...] | None) -> None:
        if option is None:
            question = "Which column is the hour? If it gives the start of the hour, write hour_beginning."
            self._ask("hour_ending", question)
        self._take_or_ask(option or ())
        hour = self._has.get("hour_beginning") or self._has.get("hour_ending")
        if hour and not hour.stamps:  # an hour's number needs a date beside it
            self._take_or_ask(["date"])
        elif not hour and option is None:
            self._take("date")

    def _take_time_zone(self) -> None:
        for seen in (column for column in self._columns if column.is_other_zone):
            if not self._take("time_zone"):
                answers = (Answer(f"If {zone}", "time_zone", zone) for zone in ("UTC", "EST", "EPT"))
                self._ask_key(f"Which time zone is it in? See {quoted(seen.header)}.", *answers, column=seen.header)

    def _take_or_ask(self, names: Sequence[str]) -> None:
        for name in names:
            if not self._take(name):
                self._ask(name)

    def _take_fixed(self, column: Column) -> None:
        if self._take(column.header) or column.optional or isinstance(column, Label):
            return
        self._ask(column.header)
        if isinstance(column, Word):
            question = self._draft.questions[-1]
            question.text += f" Ours are {' and '.join(column.words)}."
            for seen in self._proposer.spare:
                if seen.is_like(column.like) and 0 < len(seen.texts) <= 6 and seen not in self._has.values():
                    words = {column.header: dict.fromkeys(seen.texts, "?")}
                    question.answers.append(Answer(f"If that is {quoted(seen.header)}, also", "words", words))

    def _take_values(self) -> None:
        if self._header.across:
            self._take_across()
        elif self._table is None:
            self._take_or_ask([] if self._header.codes else ["value"])
        else:
            self._take_figures(self._table)

    def _take_figures(self, table: Table) -> None:
        before = set(self._has)
        taken = [column.header for column in table.values if self._take(column.header)]
        quantities = [quantity for quantity in table.columns_of(Quantity) if quantity.header in taken]
        self._state_unit_and_sign([quantity for quantity in quantities if quantity.unit in (MW, MWH)], before)
        lacking = [name for name in self._needed(table) if name not in taken]
        if table.may_be_split and quantities and not any(map(self._has_a_candidate, lacking)):
            return  # another file can give the rest
        for name in lacking:
            self._ask(name)
        if lacking and table.power_columns and not quantities:
            self._ask_for_the_unit()

    def _needed(self, table: Table) -> list[str]:
        """A layout for one market's rows needs only that market's columns."""
        needed = [column.header for column in table.values if not column.optional]
        if not (table.may_be_split and self._market):
            return needed
        market = header_text.market(self._market[1])
        return [q.header for q in table.columns_of(Quantity) if not q.optional and q.market == market] or needed

    def _has_a_candidate(self, name: str) -> bool:
        return any(seen not in self._has.values() for seen in self._proposer.possible(name))

    def _ask_for_the_unit(self) -> None:
        units = ("MW", "kW", "MWh", "kWh")
        self._ask_key("Which unit are its figures in?", *(Answer(f"If {unit}", "unit", unit) for unit in units))

    def _take_across(self) -> None:
        table = self._table
        markets = [seen for seen in self._columns if seen.is_market]
        if table and MARKET not in self._has and len(markets) == 1:
            self._has[MARKET] = markets[0]
            self._draft.columns[markets[0].header] = [MARKET]
        if table and (table.time is not Time.HOURS or MARKET not in self._has):
            names = [q.header for q in table.columns_of(Quantity) if q.market or not q.optional]
            self._ask_key("What do the hours hold?", *(Answer(f"If {name}", "across", name) for name in names))
            self._draft.is_whole = False
        if self._units and len(self._units[0].texts) == 1:
            self._draft.keys["unit"] = header_text.unit(self._units[0].texts[0])
        elif table:
            hours = [self._columns[at] for at in self._header.across.numbers] if self._header.across else []
            may_be_kilo = any(seen.may_be_kilo for seen in hours) and bool(self._draft.columns)
            if self._units or may_be_kilo or not self._draft.is_whole:
                self._ask_for_the_unit()

    def _state_unit_and_sign(self, quantities: list[Quantity], own: set[str]) -> None:
        if not quantities or self._table is None:
            return
        units = {header_text.unit(text) for seen in self._units for text in seen.texts}
        units |= {header_text.unit(self._has[q.header].header) for q in quantities if q.header not in own} - {""}
        if len({unit.removesuffix("h") for unit in units}) > 1 and self._units:
            question = f"The rows are in {' and '.join(sorted(units))}. Which is this layout for? Each needs its own."
            self._ask_key(
                question, Answer("Its rows", "only", {self._units[0].header: ["?"]}), Answer("And", "unit", "?")
            )
        elif self._units and (unit := min(units)) != MW:
            self._draft.keys["unit"] = unit
        elif self._table.time is Time.INTERVALS and (unit := max(units, default="")).endswith("h"):
            answers = Answer("If its energy", "unit", unit), Answer("If its mean", "unit", unit.removesuffix("h"))
            self._ask_key("Is each figure the energy of its own row, or its mean MW?", *answers)
        for quantity in quantities:
            seen = self._has[quantity.header]
            if seen.figures and min(seen.figures) < 0 <= quantity.bounds[0]:
                self._draft.keys["unsigned"] = True
            elif seen.figures and min(seen.figures) < 0 and max(seen.figures) <= 0 and quantity.header not in own:
                question = f"{quoted(seen.header)} is never positive. Does its sign only show the direction?"
                self._ask_key(question, Answer("If so", "unsigned", True), Answer("If not", "unsigned", False))
