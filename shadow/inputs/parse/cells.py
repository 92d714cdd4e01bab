"""Read a block's columns as ids, words, numbers and days, and refuse the cells that are not."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from shadow.common.amounts import ONE, PLACES
from shadow.common.arrays import BLANK, Array
from shadow.common.problems import Problem
from shadow.inputs.files.chunks import blanks
from shadow.inputs.log import Log, quoted
from shadow.inputs.recognise.blocks import CUT_SHORT, Block
from shadow.inputs.recognise.passed_over import how_to_ignore
from shadow.inputs.recognise.spellings import BILL
from shadow.inputs.text import header_text, numbers, stamps
from shadow.inputs.text.header_text import EDT, EST, PREVAILING, UTC
from shadow.inputs.text.money_text import MERGED
from shadow.market.calendar import eastern
from shadow.market.constants import PRICE_FORMATS
from shadow.model.settings import Settings

IF_PREVAILING = 'If the times follow the Eastern clock, give the file a layout with time_zone = "EPT".'
_SAY_THE_MARK = 'Say which in shadow.toml: decimal_mark = "," or decimal_mark = "."'
NO_VALUE = re.compile(r"null|none|nan|n/?a|<na>|nat|#.*", re.I)
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?E\+\d+", re.I)
_DAY_COLUMNS = ("date", "month", "start_date", "end_date")
_FIXED_OFFSETS = {UTC: "+00:00", EST: "-05:00", EDT: "-04:00"}
_DATE_COLUMNS = (
    "date",
    "month",
    "start_date",
    "end_date",
    "hour_beginning",
    "hour_ending",
    "start",
    "end",
    "interval_end",
)


@lru_cache(maxsize=1 << 15)
def clean_id(text: str) -> str:
    """Undo what Excel does to an id, and what people do to stop it."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if match := re.fullmatch(r'="(.*)"|\'([-=+@\d].*)|(\d+)[.,]0{1,2}', text, re.S):
        return match[1] or match[2] or match[3] or ""
    if (match := re.fullmatch(r"(\d)[.,](\d+)E\+(\d{1,2})", text, re.I)) and len(match[2]) >= int(match[3]):
        digits, places = match[1] + match[2], int(match[3]) + 1
        return text if digits[places:].strip("0") else digits[:places]  # no digit was lost
    return text.replace(",", "") if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text) else text


class Cells:
    def __init__(self, block: Block, log: Log, settings: Settings, numeric: Iterable[int] = ()) -> None:
        self.block, self.log, self.settings = block, log, settings
        self.origin = block.origin
        self._numeric = list(numeric)
        self._distinct: dict[str, tuple[Array, list[str]]] = {}

    def __len__(self) -> int:
        return len(self.origin)

    def has(self, name: str) -> bool:
        return name in self.block.header.columns

    def column(self, name: str) -> pa.Array:
        return self.block.column(self.block.header.columns[name]) if self.has(name) else blanks(len(self))

    def title(self, name: str) -> str:
        """The column's name as the user's file has it."""
        header = self.block.header
        return quoted(header.cells[header.columns[name]])[1:-1] if self.has(name) else name

    def distinct(self, name: str) -> tuple[Array, list[str]]:
        """Each row's place among the column's distinct texts, so that each text is parsed once."""
        if not self.has(name):
            return np.zeros(len(self), np.int8), [""]
        if name not in self._distinct:
            encoded = self.column(name).dictionary_encode()
            self._distinct[name] = (
                encoded.indices.to_numpy(),
                [text.removesuffix(MERGED).strip() for text in encoded.dictionary.to_pylist()],
            )
        return self._distinct[name]

    def refuse(self, kind: str, rows: Array, name: str, cause: str, remedy: str) -> None:
        """`rows` is a mask or indexes. `cause` follows the column's name and its first bad text."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        if len(rows):
            text = quoted(self.column(name)[int(rows[0])].as_py().strip())
            key = f"{self.block.header.table} {name} {kind}"
            self.log.refuse.rows(key, self.origin[rows], f"{self.title(name)} is {text}, {cause}", remedy)

    def refuse_texts(self, kind: str, bad: Iterable[bool], name: str, cause: str, remedy: str) -> None:
        """As `refuse`, with one flag for each distinct text."""
        flags = np.fromiter(bad, bool)
        if flags.any():
            self.refuse(kind, flags[self.distinct(name)[0]], name, cause, remedy)

    def refuse_header(self, cause: str, remedy: str) -> None:
        self.log.refuse.add(Problem(cause, remedy, self.block.sheet.name, self.block.header_line))

    @property
    def cited(self) -> Array:
        """Each row's origin, with what its file calls our columns."""
        header = self.block.header
        if self.block.headed is not None:
            return self.origin + self.block.headed
        headings = {name: self.title(name) for name in sorted(header.mapped)}
        return self.origin + self.log.origins.headed(headings) if headings else self.origin

    def texts(self, name: str, tidy: Callable[[str], str] = str) -> pd.Categorical:
        """The column's texts, with null for a blank."""
        codes, texts = self.distinct(name)
        tidied = [tidy(text) for text in texts]
        categories = {text: n for n, text in enumerate(dict.fromkeys(filter(None, tidied)))}
        places = np.array([categories.get(text, -1) for text in tidied], np.int32)
        return pd.Categorical.from_codes(places[codes], pd.Index(list(categories), dtype=object), validate=False)

    def ids(self, name: str) -> pd.Categorical:
        texts = self.distinct(name)[1]
        remedy = "Format the column as text and export it again from its source."
        self.refuse_texts(
            "scientific",
            (bool(_SCIENTIFIC.fullmatch(clean_id(text))) for text in texts),
            name,
            "which Excel has rounded.",
            remedy,
        )
        errors = (text.startswith("#") and text.endswith(("!", "?", "N/A")) for text in texts)
        self.refuse_texts("error", errors, name, "which is a spreadsheet error.", "Put the id in the cell.")
        return self.texts(name, clean_id)

    def words(self, name: str, synonyms: Mapping[str, str] | None = None) -> pd.Categorical:
        def tidy(text: str) -> str:
            word = re.sub(r"[\s-]+", "_", text.casefold())
            return (synonyms or {}).get(word, word)

        return self.texts(name, tidy)

    @cached_property
    def decimal_mark(self) -> str:
        """The block's own numbers decide. Where they cannot, the setting does."""
        columns = [self.block.column(at) for at in self._numeric]
        stated = self.settings.decimal_mark
        if not columns or (stated != "," and not any(map(numbers.has_comma, columns))):
            if columns and stated is None and self.block.sheet.separator == ";":
                self._ask_about_points(columns)
            return "."
        point, comma, either = numbers.mark_evidence(columns)
        if point.any() and comma.any():
            return "," if comma.sum() > point.sum() else "."  # the others are then refused as not numbers
        if point.any() or comma.any():
            return "." if point.any() else ","
        if stated is None and self.block.sheet.separator not in (",", ""):
            cause = "A number such as 1,234 can be read with a decimal comma or with a thousands separator."
            self.log.refuse.rows("decimal mark", self.origin[either], cause, _SAY_THE_MARK)
        return stated or "."

    def _ask_about_points(self, columns: list[pa.Array]) -> None:
        """Semicolons suggest Europe, where 1.417 beside 980 is a thousand and more."""
        grouped, whole = (
            np.logical_or.reduce([pc.match_substring_regex(c, form).to_numpy(zero_copy_only=False) for c in columns])
            for form in (r"^\s*-?[1-9]\d{0,2}\.\d{3}\s*$", r"^\s*-?[1-9]\d{0,2}\s*$")
        )
        layout = self.block.header.layout
        is_kilo = layout is not None and (layout.unit or "").startswith("k")
        if grouped.any() and (whole.any() or is_kilo) and not numbers.mark_evidence(columns)[0].any():
            cause = "A number such as 1.234 can be read with a decimal point or with a thousands separator."
            self.log.refuse.rows("decimal mark", self.origin[grouped], cause, _SAY_THE_MARK)

    def numbers(self, name: str) -> Array:
        """In millionths, with BLANK for an empty cell."""
        if not self.has(name):
            return np.broadcast_to(np.int64(BLANK), len(self))
        values, bad = numbers.millionths(self.column(name), self.decimal_mark)
        self._refuse_non_numbers(name, bad)
        self.check_last_number(self.block.header.columns[name])
        return values

    def whole_numbers(self, name: str, prefix: str = "", suffix: str = "") -> Array:
        if not self.has(name):
            return self.numbers(name)
        codes, texts = self.distinct(name)
        matches = [
            re.fullmatch(rf"(?:{prefix})?\s*(\d{{1,4}})(?:[.,]0+)?(?:{suffix})?", text, re.I | re.ASCII)
            for text in texts
        ]
        bad = (bool(text) and match is None for text, match in zip(texts, matches, strict=True))
        self.refuse_texts("whole", bad, name, "which is not a whole number.", "Correct the cell.")
        return np.array([int(m[1]) if m else 0 if t else BLANK for m, t in zip(matches, texts, strict=True)], np.int64)[
            codes
        ]

    def to_places(self, name: str, values: Array, places: int) -> Array:
        """Millionths as whole units of the last of these decimals, with a notice if that rounds any."""
        if not self.has(name) or places == PLACES:
            return values
        finer = (values != BLANK) & (values % (ONE // 10**places) != 0)
        self.log.notice.rows("rounded", self.origin[finer], f"{self.title(name)} was rounded to {places} decimals.")
        if finer.any():
            self.log.unrounded.setdefault(name, []).append((self.cited[finer], values[finer]))
        return numbers.to_places(values, places)

    def fractions(self, name: str) -> list[Fraction | None]:
        texts = numbers.plain_text(self.column(name), self.decimal_mark).to_pylist()
        values = [numbers.exact(text) for text in texts]
        self._refuse_non_numbers(
            name, np.array([bool(t) and v is None for t, v in zip(texts, values, strict=True)], bool)
        )
        return [Fraction(value or 0) if text else None for text, value in zip(texts, values, strict=True)]

    def _refuse_non_numbers(self, name: str, rows: Array) -> None:
        remedy = f"Put a number in the cell, with '{self.decimal_mark}' as the decimal mark. A missing value is not 0."
        self.refuse("number", rows, name, "which is not a number that Shadow can use.", remedy)

    def check_last_number(self, at: int) -> None:
        """A download that stops inside its last number leaves one with fewer decimals than all the others."""
        sheet = self.block.sheet
        at_end = len(self) > 10 and self.origin[-1] == sheet.origin + sheet.last_line
        if not sheet.ends_in_newline and at_end and not any(self.block.header.cells[at + 1 :]):
            *others, last = (len(text.partition(".")[2]) for text in self.block.column(at)[-200:].to_pylist() if text)
            if len(others) > 9 and len(set(others)) == 1 and last < others[0]:
                self.log.refuse.rows("cut", self.origin[-1:], "The file ends in the middle of a number.", CUT_SHORT)

    @cached_property
    def day_first(self) -> bool:
        """A day above 12 decides. Otherwise the setting does, and then US order."""
        names = [name for name in (*_DATE_COLUMNS, "time_stamp") if self.has(name)]
        dates = {text.split()[0] for name in names for text in self.distinct(name)[1] if text[:4].strip("0123456789")}
        dates = set(filter(stamps.leading_numbers, dates))
        pairs = [pair for pair in map(stamps.leading_numbers, dates) if pair]
        days_lead, months_lead = sum(a > 12 for a, _, _ in pairs), sum(b > 12 for _, b, _ in pairs)
        stated = self.settings.date_order
        if months_lead or not pairs:
            return False
        if days_lead:
            if stated is None:
                # One such date among US ones is more likely a slip than a convention.
                cause = "The dates seem to have the day first, as in 30/11/2024."
                entries = self.log.notice if 2 * days_lead >= len(pairs) or pairs[0][2] == "." else self.log.refuse
                entries.rows("day first", self.origin[:1], cause, 'If so, say date_order = "dmy" in shadow.toml.')
            return stated != "mdy"
        dotted = any(mark == "." and a != b for a, b, mark in pairs)
        if stated is None and (dotted or self._would_run_day_by_day(pairs)):
            cause = f"A date such as {max(dates)} can be read with the day or the month first."
            remedy = 'Say which in shadow.toml: date_order = "dmy" or date_order = "mdy"'
            self.log.refuse.rows("date order", self.origin[:1], cause, remedy)
        return stated == "dmy" and self.block.header.table not in PRICE_FORMATS

    def _would_run_day_by_day(self, pairs: list[tuple[int, int, str]]) -> bool:
        """01/06, 02/06 and 03/06 are far apart in US order, which is odd for rows of hours or days."""
        header = self.block.header
        is_timed = header.declared.is_timed and not header.is_blocks if header.declared else not header.is_prices
        is_timed &= not self.has("month")
        firsts = {first for first, _, _ in pairs}
        return is_timed and len({second for _, second, _ in pairs}) == 1 and any(n + 1 in firsts for n in firsts)

    def names_a_month(self, name: str) -> Array:
        """The rows that have a month in place of a day."""
        codes, texts = self.distinct(name)
        return np.array([name == "month" or stamps.month(text) is not None for text in texts], bool)[codes]

    def stamps(self, name: str, open_ended: bool = False) -> list[Any]:
        """Each distinct text as a Stamp, or None where it is blank or refused."""
        texts = self.distinct(name)[1]
        parsed = [stamps.parse(text, self.day_first) if text else None for text in texts]
        if name == "month" or (name == "date" and self.block.header.table == BILL):
            months = map(stamps.month, texts)
            parsed = [
                stamps.Stamp(first, None, "", False) if first else one
                for first, one in zip(months, parsed, strict=True)
            ]
        if name == "month":
            later = (stamp is not None and date.fromordinal(stamp.ordinal).day > 1 for stamp in parsed)
            self.refuse_texts("month", later, name, "which is not a month, or its first day.", "Write it as 2024-11.")
        bad = (bool(text) and stamp is None for text, stamp in zip(texts, parsed, strict=True))
        self.refuse_texts("date", bad, name, "which is not a date.", "Write it as 2024-11-03, with a time as 14:00.")
        far = [
            not open_ended and s is not None and not stamps.FIRST_DAY <= s.ordinal <= stamps.LAST_DAY for s in parsed
        ]
        self.refuse_texts("year", far, name, "which is outside the years 1999 to 2099.", "Correct the year.")
        self.refuse_texts("no date", (not text for text in texts), name, "an empty cell.", "Fill in the date.")
        if self.block.sheet.is_workbook and stamps.are_swapped(texts):
            cause = (
                f"Excel seems to have swapped day and month in {self.title(name)}: days above 12 are text, "
                "and the rest dates."
            )
            self.refuse_header(
                cause, "Import the original export again with the right date order, or pass it as it is."
            )
        kept = [None if outside else stamp for stamp, outside in zip(parsed, far, strict=True)]
        return kept if name in _DAY_COLUMNS else self.in_zone(kept, self.zone(name))

    def zone(self, *names: str) -> str:
        """The time zone that the layout states, and these columns' headers or else the lines above them."""
        header = self.block.header
        laid_out = header_text.zone(header.layout.time_zone or "") if header.layout else ""
        stated = {
            zone: (f"The header {quoted(self.title(name))}", "")
            for name in names
            if (zone := header_text.zone(header.said_of(name)))
        } or {
            zone: (f"The line {quoted(caption.line)}", f" {how_to_ignore(caption.name)}")
            for name in names
            for caption in header.captions_of(name)
            if (zone := header_text.zone(caption.states))
        }
        if laid_out == PREVAILING:  # people write EST for the Eastern clock
            stated = {zone: said for zone, said in stated.items() if zone not in (EST, EDT)}
        zones = {*stated, laid_out} - {""}
        if foreign := zones - {*_FIXED_OFFSETS, PREVAILING}:
            whose, or_else = stated[min(foreign)]
            remedy = f"Export the times in UTC or Eastern time.{or_else}"
            self.refuse_header(f"{whose} states a time zone that Shadow does not read.", remedy)
        elif len(zones) > 1:
            whose, or_else = next(iter(stated.values()))
            cause = f"{whose} and the rest of its layout or header state {' and '.join(sorted(zones))}."
            self.refuse_header(cause, f"Make them agree: the times are in one zone.{or_else}")
        elif not laid_out and zones & {EST, EDT}:
            cause = f"{stated[min(zones)][0]} was read as it says: {min(zones)} all year."
            self.log.notice.add(Problem(cause, IF_PREVAILING, self.block.sheet.name, self.block.header_line))
        elif not zones and self.title(names[-1]) in self.block.sheet.int96_columns:
            cause = f"{self.title(names[-1])} is stored as INT96, which has no time zone and usually holds UTC."
            self.refuse_header(cause, 'Give the file a layout with time_zone = "UTC", or "EPT" for the Eastern clock.')
        zone = min(zones, default="")
        if zone and self.has("time_zone"):
            fitting = ("", zone, *((EST, EDT) if zone == PREVAILING else ()))
            labels = (header_text.zone(text) or text for text in self.distinct("time_zone")[1])
            cause = f"but the layout or the header says {zone}."
            self.refuse_texts(
                "two zones", (label not in fitting for label in labels), "time_zone", cause, "Correct one."
            )
        return zone

    @staticmethod
    def in_zone(parsed: list[Any], zone: str) -> list[Any]:
        """Put stamps in the stated time zone, unless they have an offset of their own."""
        if zone not in _FIXED_OFFSETS:
            return parsed
        return [s._replace(zone=_FIXED_OFFSETS[zone]) if s and s.zone in ("", zone) else s for s in parsed]

    def days(self, name: str) -> Array:
        """Ordinals, with BLANK for a cell that was refused."""
        parsed = self.stamps(name, open_ended=name not in ("date", "month"))
        ordinals, timed = [], []
        for stamp in parsed:
            ordinal, second = (BLANK, 0) if stamp is None else (stamp.ordinal, stamp.second or 0)
            if second and stamp.zone and ordinal <= stamps.LAST_DAY and (instant := stamps.readings(stamp)):
                local = eastern(instant[0])
                ordinal, second = local.toordinal(), local.hour + local.minute + local.second
            ordinals.append(ordinal)
            timed.append(second != 0 and not (name == "end_date" and second // 60 == 24 * 60 - 1))
        self.refuse_texts("timed", timed, name, "which is a time of day, not a day.", "Give the day alone.")
        return np.array(ordinals, np.int64)[self.distinct(name)[0]]
