"""One file by itself: what it seems to be, its tables as they stand, and as a layout reads them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from pathlib import Path

from shadow.common.problems import InputError, Problem
from shadow.inputs.contents import Contents, ContentsReader
from shadow.inputs.files.chunks import Chunk
from shadow.inputs.files.containers import DAMAGE, DATA, Collection, File, unreadable
from shadow.inputs.files.file_stamps import Stamp, stamp_of
from shadow.inputs.files.text_file import NotText
from shadow.inputs.layout_help import Preview, columns_of, previews_of
from shadow.inputs.log import Log
from shadow.inputs.recognise.draft import pattern_of
from shadow.inputs.recognise.headers import Headers
from shadow.inputs.recognise.proposer import Seen
from shadow.inputs.recognise.sections import rows_in, sections_of
from shadow.inputs.recognise.sheets import first_rows
from shadow.inputs.recognise.spellings import BILL
from shadow.model.schema import Schema
from shadow.model.settings import Settings
from shadow.nyiso.built_in import built_in

PRICES = "prices"
_ROWS_SHOWN = 8
_MOST_FILES = 3  # of an archive


@dataclass
class Part:
    """A table as it stands: a file, the sheets that share a header, or one section."""

    title: str
    name: str  # of its first sheet, as a run calls it
    pattern: str  # for `files`
    section: str
    rows: list[tuple[int, list[str]]]  # its first, each with its line
    columns: list[Seen]
    lines: range
    sheets: list[str] = field(default_factory=list)


def _files(path: Path) -> list[File]:
    collection = Collection(Log())
    collection.add(path, DATA)
    collection.log.stop_if_refused()
    return [file for file in collection.files if file.form not in ("settings", "unreadable")][:_MOST_FILES]


def parts_of(path: Path) -> list[Part]:
    return _parts_of(path, stamp_of(path))


@lru_cache(maxsize=16)
def _parts_of(path: Path, stamp: Stamp) -> list[Part]:
    alike: dict[object, Part] = {}
    sheets = ContentsReader(built_in().schema, Settings(), (), Log()).sheets
    try:
        for file in _files(path):
            for sheet, chunks in sheets.open(file):
                for part in _sections(sheet.name, chunks):
                    first = alike.setdefault((part.section, *(column.header for column in part.columns)), part)
                    first.sheets.append(sheet.name.removeprefix(f"{file.name} [").removesuffix("]"))
    except NotText as error:
        raise InputError(*error.problems) from error
    except DAMAGE as error:
        raise InputError(unreadable(path.name, error)) from error
    parts = list(alike.values())
    for part in (part for part in parts if len(parts) == 1 or len(part.sheets) > 1):
        part.pattern = pattern_of(part.name.partition(" [")[0])
    return parts


def _sections(name: str, chunks: list[Chunk]) -> Iterator[Part]:
    sections = sections_of(chunks)
    tables = [
        (rows, columns) for one in sections if len(columns := columns_of(rows := rows_in(chunks, sections, [one]))) > 2
    ]
    tables = [(rows, columns) for rows, columns in tables if columns[0].cells]
    for rows, columns in tables if len(tables) > 1 else [(chunks, columns_of(chunks))]:
        first = list(first_rows(rows, _ROWS_SHOWN + 4))[:_ROWS_SHOWN]
        titles = [row.filled[0] for row in first[:3] if len(row.filled) == 1]
        section = (titles[-1] if titles else columns[0].header) if len(tables) > 1 else ""
        if columns:
            shown, lines = [(row.line, row.cells) for row in first], range(first[0].line, rows[-1].lines[-1] + 1)
            yield Part(section or name, name, pattern_of(name), section, shown, columns, lines)


def headers_under(settings: Settings, schema: Schema) -> Headers:
    return ContentsReader(schema, settings, schema.graded_codes, Log()).headers


def _read(path: Path, settings: Settings, schema: Schema, log: Log) -> Iterator[Contents]:
    for file in _files(path):
        yield ContentsReader(schema, settings, schema.graded_codes, log).read(file, False, True, log)


def as_read(path: Path, part: Part, settings: Settings, schema: Schema) -> tuple[list[Preview], list[Problem]]:
    """What is wrong in another section of the file is left for that section's turn."""
    log, previews, passed_over = Log(), list[Preview](), list[Problem]()
    for contents in _read(path, settings, schema, log):
        firsts = ((log.origins.locate(rows.origin[0])[1], rows) for rows in contents.bill_rows if len(rows.origin))
        contents.bill_rows = [rows for line, rows in firsts if not part.section or line in part.lines]
        previews += previews_of(contents)
        passed_over += [one.as_notice for one in contents.passed_over]

    def own(problems: list[Problem]) -> list[Problem]:
        return [one for one in problems if not (part.section and one.line) or one.line in part.lines]

    return previews, own(log.refuse.listed()) or ([] if previews else own(passed_over))


def sort_out(path: Path, settings: Settings, schema: Schema) -> tuple[str, Counter[str]]:
    """Whether it is prices, the bill, data, or blank if none of them; and its rows by the month that they end in."""
    months, is_bill, is_data = Counter[str](), False, False
    with suppress(InputError):  # the Files screen says what is wrong with it
        for contents in _read(path, settings, schema, Log()):
            if contents.prices:
                return PRICES, months
            is_bill, is_data = is_bill or bool(contents.bill_rows), is_data or bool(contents.taken)
            for taken in (taken for taken in contents.taken if taken.last and taken.days <= 32):
                months[f"{taken.last:%Y-%m}"] += taken.rows
                months[f"{taken.first or taken.last:%Y-%m}"] += 1  # which tells only where it ends in the next
        # Until its id column has been named, a bill shows only by its codes.
        for part in parts_of(path) if not (months or is_bill) else ():
            is_bill |= sum(bool(re.match(r"\d{3,4}\b(?![:/-])", column.header)) for column in part.columns) > 1
            stamps = next((column.stamps for column in part.columns if column.stamps), [])
            months.update(f"{date.fromordinal(stamp.ordinal):%Y-%m}" for stamp in stamps if stamp.ordinal)
    return BILL if is_bill else DATA * is_data, months
