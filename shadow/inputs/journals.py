"""Read back the journals that Shadow wrote, of any release, and also after Excel has saved them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from shadow.common import amounts
from shadow.common.arrays import BLANK
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.quoting import without_apostrophe
from shadow.disk.manifest import Kind, Written
from shadow.inputs.files import workbook
from shadow.inputs.files.chunks import Chunk
from shadow.inputs.files.containers import DATA, Collection, File
from shadow.inputs.files.text_file import NotText, TextFile
from shadow.inputs.log import Log, quoted
from shadow.inputs.text import numbers
from shadow.model.postings import NET, JournalEntry, Memo, Posting
from shadow.model.settings import Settings

_NEEDED = "account", "debit", "credit", "memo"
_LIKE_A_MEMO = re.compile(r"NYISO \d{4}-\d\d\b.*: ")
_RESTORE = "Put the journal back as Shadow wrote it."
Row = tuple[int, list[str]]  # its line, and its cells


@dataclass
class Journals:
    entries: list[JournalEntry]  # each once
    notices: list[Problem]


def read_journals(paths: Sequence[Path], settings: Settings) -> Journals:
    log = Log()
    collection, entries, others = Collection(log, takes_results=True), list[JournalEntry](), []
    for path in paths:
        if not path.exists():
            remedy = "Check the path. Before a month's first entry, name an empty folder, or leave --posted out."
            raise InputError(Problem("There is no such journal or folder.", remedy, str(path)))
        collection.add(path, DATA)
    log.stop_if_refused()
    for file in collection.files:
        found = [_entries(name, rows, settings) for name, rows in _sheets(file)]
        entries += [entry for some in found for entry in some or ()]
        others += [file.name] * all(some is None for some in found)
    read = {file.given.path for file in collection.files if file.name not in others}
    if named := [path for path in paths if path.is_file() and path not in read]:
        raise InputError(
            Problem("It is not a journal of Shadow's.", "Name what `shadow journal` wrote.", str(named[0]))
        )
    for file in (file for file in collection.files if file.name in others):
        manifest = file.given.path and Written(file.given.path.parent).under_the_name(file.given.path.name)
        if manifest and manifest.kind is Kind.JOURNAL:
            raise InputError(
                Problem("Shadow wrote a journal here, and it no longer reads as one.", _RESTORE, file.name)
            )
    notices = [Problem(f"These files are not journals, and count as nothing posted: {first_few(others)}.")] * bool(
        others
    )
    once = list(_each_once(entries, notices))
    return Journals(once, notices)


def _sheets(file: File) -> Iterator[tuple[str, list[Row]]]:
    if file.form == "workbook":
        yield from ((sheet.name, _rows(sheet.chunks)) for sheet in workbook.sheets(file))
    elif file.form == "text":
        try:
            chunks = list(TextFile(file, lambda cells: len(_places(cells))).chunks())
        except NotText:
            return
        yield file.name, [(line, list(map(without_apostrophe, cells))) for line, cells in _rows(chunks)]


def _rows(chunks: Sequence[Chunk]) -> list[Row]:
    rows = (zip(chunk.lines.tolist(), chunk.rows(chunk.lines.argsort()), strict=True) for chunk in chunks)
    return [(line, cells) for some in rows for line, cells in some if any(cells)]


def _places(header: Sequence[str]) -> dict[str, int]:
    """A kind of group may have the name of one of our columns, and then stands after it."""
    names = [cell.strip().casefold() for cell in header]
    return {name: names.index(name) for name in ("date", *_NEEDED, "entry") if name in names}


def _entries(name: str, rows: list[Row], settings: Settings) -> list[JournalEntry] | None:
    """None if the sheet is no journal."""
    start = next((n for n, (_, cells) in enumerate(rows) if _places(cells).keys() >= set(_NEEDED)), None)
    if start is None:
        like_ours = (line for line, cells in rows if any(map(_LIKE_A_MEMO.match, cells)) or len(_places(cells)) > 4)
        if line := next(like_ours, None):
            cause = f"It looks like a journal, but lacks one of the columns {', '.join(_NEEDED)}."
            raise InputError(Problem(cause, _RESTORE, name, line))
        return None
    header = rows[start][1]
    at = _places(header)
    body = [(line, cells + [""] * len(header)) for line, cells in rows[start + 1 :] if cells != header]
    # A row of totals that someone has added has no account and no memo of ours.
    body = [(line, cells) for line, cells in body if cells[at["memo"]].startswith("NYISO") or _has_account(cells, at)]
    memos = [_memo(cells[at["memo"]], settings, name, line) for line, cells in body]
    kinds = _kinds_of_group(header, at, body, memos, settings)
    found: dict[tuple[str, str, str], list[Posting]] = {}
    for (line, cells), memo, debit in zip(body, memos, _debits(name, body, at), strict=True):
        if not cells[at["account"]]:
            raise InputError(Problem("The line has no account.", _RESTORE, name, line))
        groups = tuple((kind, cells[place]) for kind, place in kinds.items() if cells[place])
        number = cells[at["entry"]] if "entry" in at else ""
        found.setdefault((number, memo.month, memo.company), []).append(
            Posting(cells[at["account"]], debit, memo, groups)
        )
    for (number, month, _), postings in found.items():
        if out_by := sum(posting.debit for posting in postings):
            cause = f"Entry {number or month} does not balance: it is out by {amounts.dollars(abs(out_by))}."
            raise InputError(Problem(cause, _RESTORE, name))
    return [JournalEntry(number, copy, file=name) for (number, *_), some in found.items() for copy in _copies(some)]


def _copies(postings: list[Posting]) -> list[tuple[Posting, ...]]:
    """One entry may have been pasted into a sheet twice."""
    counts = Counter(postings)
    copies = math.gcd(*counts.values())
    return [tuple(posting for posting, count in counts.items() for _ in range(count // copies))] * copies


def _has_account(cells: list[str], at: dict[str, int]) -> bool:
    return bool(cells[at["account"]]) and not any(cell.casefold().startswith("total") for cell in cells)


def _memo(text: str, settings: Settings, name: str, line: int) -> Memo:
    if memo := Memo.read(text, settings.companies):
        return memo
    cause = f"The memo {quoted(text)} is not one of Shadow's, so the line's month and code are not known."
    raise InputError(Problem(cause, f"{_RESTORE} Keep your own entries in another file.", name, line))


def _kinds_of_group(
    header: list[str], at: dict[str, int], body: list[Row], memos: list[Memo], settings: Settings
) -> dict[str, int]:
    """Their columns. One that someone has added, such as 'Posted by', has text on the counterparty's line too."""
    nets = [cells for (_, cells), memo in zip(body, memos, strict=True) if memo.label == NET]
    others = ((name, place) for place, name in enumerate(header) if name and place not in at.values())
    return {name: place for name, place in others if name in settings.groups or not any(cells[place] for cells in nets)}


def _debits(name: str, body: list[Row], at: dict[str, int]) -> list[int]:
    if not body:
        return []
    columns = [pa.array([cells[at[side]] for _, cells in body], pa.string()) for side in ("debit", "credit")]
    mark, sides = "," if numbers.mark_evidence(columns)[1].any() else ".", []
    for column in columns:
        values, wrong = numbers.millionths(column, mark, dash_is_zero=True)
        sides.append([0 if value == BLANK else value for value in values.tolist()])
        for row in (*wrong.tolist(), *(row for row, value in enumerate(sides[-1]) if value % amounts.CENT)):
            cause = f"{quoted(column[row].as_py())} is not an amount in dollars and cents."
            raise InputError(Problem(cause, _RESTORE, name, body[row][0]))
    return [debit - credit for debit, credit in zip(*sides, strict=True)]


def _each_once(entries: Sequence[JournalEntry], notices: list[Problem]) -> Iterator[JournalEntry]:
    """The same entry may have been written as CSV and as a workbook."""
    seen: dict[object, JournalEntry] = {}
    for entry in entries:
        first = seen.setdefault(entry.number or frozenset(entry.postings), entry)
        if first is entry:
            yield entry
        elif first.has_the_lines_of(entry):
            notices.append(Problem(f"It has the same entry as {first.file}, which counts once.", "", entry.file))
        else:
            cause = f"Entry {entry.number} has other lines in {first.file}."
            raise InputError(Problem(cause, "Keep only the one that you posted.", entry.file))
