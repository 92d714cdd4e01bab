"""Which of a user's columns may be one of ours. It says so only when both the header and the values fit.

Every remedy that names a column goes through here, and so does `shadow layout`. No proposal is better than a wrong one.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import pyarrow as pa

from shadow.common.units import MW, MWH
from shadow.inputs.recognise.headers import Header
from shadow.inputs.recognise.spellings import BILL, TIME_ALIASES, Spellings, squeezed
from shadow.inputs.text import header_text, numbers, stamps
from shadow.inputs.text.header_text import BEGINNING, ENDING
from shadow.market.calendar import HOUR
from shadow.market.shapes import SHAPE_SYNONYMS, SHAPES
from shadow.model.tables import DA, RT, Column, Day, Id, Place, Quantity, Reference, Table, Time, Word

LIVE = {"confirmed", "approved", "accepted", "active", "final", "cleared", "implemented", "valid", "settled"}
DEAD = {"void", "voided", "cancelled", "canceled", "deleted", "rejected", "withdrawn", "draft", "denied", "superseded"}
_MOST_BARE_MW = 999  # under a header with no unit, more may well be kW
_TYPO = 0.86  # how alike two spellings must be
_TERM = r"((term|contract|deal|flow|delivery) )?"
_DAY = r"(date|day|dt)"
_DATES = {
    "date": rf"((flow|delivery|operating|opr|service|market|settlement|bill|billing|schedule|usage|read) )?{_DAY}",
    "start_date": rf"{_TERM}(start|begin|from|first|effective)( {_DAY})?|{_DAY} from",
    "end_date": rf"{_TERM}(end|to|last|through|thru)( {_DAY})?|{_DAY} to",
}
_HOUR_WORDS = {"hour", "hr", "he", "hb", "hourending", "hourbeginning"}
_TIME_WORDS = _HOUR_WORDS | {
    *("time", "datetime", "stamp", "timestamp", "date", "dt", "interval", "period", "flow", "delivery", "of", "day"),
    *("beginning", "begin", "beg", "start", "starting", "ending", "end", "operating", "opr", "rtd"),
}
_OF_A_BILL = {
    "entity": r"(transaction|trans|contract|tcc|deal|entity|position|resource|bus|account)( (id|no|number|ref))?",
    "code": r"((bill|billing|charge|line) )?code( (no|number|id))?",
    "value": r"((bill|billed|billing|charge|settlement|line) )?(amount|amt|value)",
    "version": r"((bill|invoice|settlement) )?(version|ver|revision|rev)( (no|number))?",
}


@dataclass(frozen=True, eq=False)
class Seen:
    """A user's column."""

    header: str
    cells: Sequence[str]

    @cached_property
    def texts(self) -> list[str]:
        """The column's distinct texts, without the blank."""
        return [text for text in dict.fromkeys(self.cells) if text]

    @cached_property
    def figures(self) -> list[Fraction]:
        """Empty unless all are numbers."""
        for mark in ".,":
            plain = numbers.plain_text(pa.array(self.texts, pa.string()), mark).to_pylist()
            found = [figure for text in plain if (figure := numbers.exact(text)) is not None]
            if len(found) == len(plain):
                return found
        return []

    @cached_property
    def stamps(self) -> list[stamps.Stamp]:
        """Empty unless all are dates. A bare number is none here, though Excel's dates can look so."""
        if any(re.fullmatch(r"\d{5}([.,]\d+)?", text) for text in self.texts):
            return []
        for day_first in (False, True):
            found = [stamp for text in self.texts if (stamp := stamps.parse(text, day_first))]
            if len(found) == len(self.texts):
                return found
        return []

    @cached_property
    def hours(self) -> set[int]:
        """Empty unless all are hour numbers, or clock times on the hour."""
        found = [re.fullmatch(r"(?:H[EB] ?)?(\d{1,2})(?:\.0|:00(?::00)?)?", text, re.I) for text in self.texts]
        hours = {int(match[1]) if match else 99 for match in found}
        return hours if max(hours, default=99) <= 25 else set()

    @property
    def may_be_kilo(self) -> bool:
        return max(map(abs, self.figures), default=0) > _MOST_BARE_MW

    @property
    def has_times(self) -> bool:
        return any(stamp.second for stamp in self.stamps)

    @property
    def is_status(self) -> bool:
        """Whether it may mark rows that do not count."""
        is_named = self.is_like(r"(.* )?(status|state|void|voided|cancell?ed|deleted|active)( .*)?")
        return bool(self.texts) and (is_named or any(squeezed(text) in DEAD for text in self.texts))

    @property
    def is_market(self) -> bool:
        return any(header_text.market(text) and not header_text.gist(text) for text in self.texts[:20])

    @property
    def is_unit(self) -> bool:
        return self.has_words(("kW", "kWh", "MW", "MWh"))

    @property
    def is_other_zone(self) -> bool:
        """A column of time zones that Shadow would not read by itself."""
        is_zones = bool(self.texts) and all(header_text.zone(text) and len(text) <= 4 for text in self.texts)
        return is_zones and squeezed(self.header) not in map(squeezed, ("time_zone", *TIME_ALIASES["time_zone"]))

    def has_words(self, words: Iterable[str]) -> bool:
        known = set(map(squeezed, words))
        return bool(self.texts) and all(squeezed(text) in known for text in self.texts)

    def is_like(self, pattern: str) -> bool:
        return bool(pattern) and re.fullmatch(pattern, header_text.gist(self.header)) is not None


def seen_columns(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Seen]:
    return [Seen(cell, [row[at] if at < len(row) else "" for row in rows]) for at, cell in enumerate(header)]


class Proposer:
    """For the columns under one header, taken as one table. `market` is that of the rows, if a column says it."""

    def __init__(self, spellings: Spellings, header: Header, columns: Sequence[Seen], market: str = "") -> None:
        self._spellings = spellings
        self._header = header
        self._table = header.declared
        self._columns = columns
        self._market = market
        self.spare = [column for column in columns if column.header in header.unused]

    def sure(self, name: str, unit: str = "") -> Seen | None:
        """The one spare column that fits. `unit` is what a column of units says."""
        fitting = [column for column in self.spare if column.texts and self._fits(name, column, unit)]
        if len(fitting) > 1 and isinstance(self._declared(name), Place):
            fitting = [column for column in fitting if column.figures]  # a PTID beats the name beside it
        return fitting[0] if len(fitting) == 1 else None

    def possible(self, name: str) -> list[Seen]:
        """The spare columns of figures or times that have the right sort of values, whatever their headers."""
        column = self._declared(name)
        if isinstance(column, Quantity):
            others = (
                r".*\b(id|no|number|ptid|hour|hr|he|hb|total|version|from|to|poi|pow|source|sink|zone|location)\b.*"
            )
            is_power = column.unit in (MW, MWH)
            return [
                seen
                for seen in self.spare
                if seen.figures and not seen.is_like(others) and not (is_power and header_text.unit(seen.header) == "$")
            ]
        if name in ("hour_beginning", "hour_ending"):
            return [seen for seen in self.spare if seen.has_times or (seen.hours and _is_about_time(seen))]
        return [seen for seen in self.spare if seen.stamps] if name in _DATES else []

    def _declared(self, name: str) -> Column | None:
        return next((column for column in self._table.columns if column.header == name), None) if self._table else None

    def _fits(self, name: str, seen: Seen, unit: str) -> bool:
        column = self._declared(name)
        if header_text.zone(seen.header) not in ("", *header_text.ZONES.values()):
            return False
        if name in _DATES:
            return seen.is_like(_DATES[name]) and bool(seen.stamps) and not seen.has_times
        if name in ("hour_beginning", "hour_ending"):
            return _end_of_hour(seen) == name.removeprefix("hour_") and self._rows_last_an_hour()
        if name in ("start", "end", "interval_end"):
            return _is_end_of_span(name, seen)
        if name == "shape":
            return seen.has_words([*SHAPES, *SHAPE_SYNONYMS])
        if name == "time_zone":
            return seen.has_words(header_text.ZONES)
        if self._header.table == BILL:
            return name in _OF_A_BILL and _fits_a_bill(name, seen)
        if column is None or isinstance(column, Day):
            return False
        if isinstance(column, Quantity):
            return self._fits_quantity(column, seen, header_text.unit(seen.header) or unit)
        return (seen.is_like(column.like) or _is_typo_of(column, seen)) and _values_fit(column, seen)

    def _rows_last_an_hour(self) -> bool:
        """Rows with both a start and an end may be longer."""
        timed = [seen for seen in self._columns if _is_about_time(seen) and (seen.has_times or seen.hours)]
        ends = {header_text.end(seen.header): seen for seen in timed}
        if BEGINNING not in ends or ENDING not in ends:
            return True
        pairs = set(zip(ends[BEGINNING].cells, ends[ENDING].cells, strict=True))
        parsed = [(stamps.parse(start), stamps.parse(end)) for start, end in pairs]
        lengths = [end.wall - start.wall if start and end else 0 for start, end in parsed]
        return sum(length != HOUR for length in lengths) <= min(2, len(lengths) // 20)  # the clock changes

    def _fits_quantity(self, quantity: Quantity, seen: Seen, unit: str) -> bool:
        assert self._table is not None
        if not seen.figures:
            return False
        market = header_text.market(seen.header) or self._market
        if market and quantity.market and market != quantity.market:
            return False
        if _is_typo_of(quantity, seen):
            return not unit.startswith("k") or quantity.unit in (MW, MWH)
        if not seen.is_like(quantity.like) or unit == "$":
            return False
        if not unit and (quantity.is_often_kilo or seen.may_be_kilo):
            return False
        return bool(market) or not self._may_be_of_another_market(self._table, quantity, seen)

    def _may_be_of_another_market(self, table: Table, quantity: Quantity, seen: Seen) -> bool:
        role = self._spellings.role_of.get(table.name)
        others = [q for some in (role.own_tables if role else ()) for q in some.columns_of(Quantity)]
        if quantity.market == DA:
            return any(other.market == RT for other in others)
        return quantity.market == RT and any(other.market == DA and seen.is_like(other.like) for other in others)


def _is_typo_of(column: Column, seen: Seen) -> bool:
    ours, theirs = column.header, seen.header
    is_alike = difflib.SequenceMatcher(None, squeezed(ours), squeezed(theirs)).ratio() >= _TYPO
    same_numbers = re.findall(r"\d+", ours) == re.findall(r"\d+", theirs)
    same_words = len(header_text.words(ours)) >= len(header_text.words(theirs))
    return is_alike and same_numbers and same_words and header_text.market(ours) == header_text.market(theirs)


def _values_fit(column: Column, seen: Seen) -> bool:
    if isinstance(column, Word):
        return seen.has_words([*column.words, *column.synonyms])
    if isinstance(column, Place):
        return not seen.stamps and all(10_000 <= ptid < 10**7 and ptid.denominator == 1 for ptid in seen.figures)
    if isinstance(column, Id | Reference):
        is_whole = all(figure.denominator == 1 and figure >= 0 for figure in seen.figures)
        return is_whole and not (seen.stamps or header_text.unit(seen.header)) and (column.optional or all(seen.cells))
    return True


def _fits_a_bill(name: str, seen: Seen) -> bool:
    header = " ".join(word for word in header_text.words(seen.header) if word not in ("$", "usd"))
    if not re.fullmatch(_OF_A_BILL[name], header):
        return False
    patterns = {"code": r"\d{3,4}(\.0)?( .*)?", "version": r"[vV]?\d{1,3}(\.0)?"}
    if name in patterns:
        return all(re.fullmatch(patterns[name], text) for text in seen.texts)
    return bool(seen.figures) if name == "value" else not seen.stamps


def _is_about_time(seen: Seen) -> bool:
    words = set(header_text.without_zone(seen.header).split())
    return bool(words) and words <= _TIME_WORDS


def _end_of_hour(seen: Seen) -> str:
    """Which end of the hour a column gives, if its header or a whole day of its numbers shows it."""
    stated = header_text.end(seen.header)
    if not _is_about_time(seen):
        return ""
    if seen.has_times:
        return stated if all((stamp.second or 0) % HOUR == 0 for stamp in seen.stamps) else ""
    if not seen.hours or _HOUR_WORDS.isdisjoint(header_text.words(seen.header)):
        return ""
    is_clock = any(":" in text for text in seen.texts)
    if 0 in seen.hours and not is_clock:
        return BEGINNING if stated != ENDING and (stated or 24 not in seen.hours) else ""
    if 24 in seen.hours and 0 not in seen.hours:
        return ENDING if stated == ENDING or (not stated and {1, 2, 23} <= seen.hours) else ""
    return stated


def _is_end_of_span(name: str, seen: Seen) -> bool:
    if not (_is_about_time(seen) and seen.has_times):
        return False
    if name == "interval_end":  # it stands for one RTD interval, so longer steps cannot be it
        steps = sorted(later - earlier for earlier, later in pairwise(sorted({stamp.wall for stamp in seen.stamps})))
        if not steps or steps[len(steps) // 2] > 300:
            return False
    return header_text.end(seen.header) == (BEGINNING if name == "start" else ENDING)


def time_options(header: Header) -> list[tuple[str, ...]]:
    """The sets of columns that can say when, the likeliest first."""
    if header.across:
        return [("date",)]
    time = header.declared.time if header.declared else Time.HOURS
    if time is not Time.HOURS:
        return list(time.value)
    return [*time.value, ("date",) if header.table == BILL else ("start_date", "end_date", "shape")]
