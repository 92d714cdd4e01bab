"""Whether text that was not read as a bill line may hold an amount. In doubt, it does."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import pyarrow as pa

from shadow.common.arrays import BLANK
from shadow.inputs.text import numbers, stamps

UNCALCULATED = "#FORMULA with no saved value"  # what a workbook's reader puts in such a cell
MERGED = " (merged cells)"  # after a figure, in the cells that it is merged over: an id fills them, and a sum may not

_DRESS = r"(?:[-+\u2212\u2013()$'\s]|usd|cr|dr|credit|debit|dollars?)*"
_NUMBER = re.compile(rf"{_DRESS}(?:\d[\d,.'\u2019\s]*|\.\d+)(?:e[-+]?\d+|k)?{_DRESS}\.?", re.I)
_WHOLE = re.compile(r"\d+(?:\.0)?")
_IDENTIFIES = re.compile(
    r"\b(ids?|no|nbr|num|number|ptid|bus|code|key|ref|reference|ticket|seq|sequence|index|unnamed|rows?|lines?|records?"
    r"|count|page|version|revision|batch|hours?|hr|hb|he|date|dt|day|month|year|period|time|stamp|source|sink|phone)\b|#",
    re.I,
)
_MEANS_MONEY = re.compile(
    r"\$|\b(am(oun)?t|total|due|charges?|adj\w*|credits?|debits?|pay\w*|fees?|net|balance|dollars?|usd|costs?|uplift"
    r"|refunds?|interest|penalty|rebill|true.?up|value)\b",
    re.I,
)


def is_figure(cell: str) -> bool:
    """A number in any dress, such as `1,200.50 CR`, or a formula that stands for one. A date is none."""
    if cell == UNCALCULATED or re.match(r'=[^"]', cell):
        return True
    return _NUMBER.fullmatch(cell) is not None and stamps.leading_numbers(cell) is None


def _is_amount(cell: str, labels: Sequence[str], in_table: bool) -> bool:
    """A bare whole number may be an id or a count, so its labels decide."""
    if not is_figure(cell) or not cell.strip("0.,-+$() "):
        return False
    if not _WHOLE.fullmatch(cell):
        return True
    meanings = {_meaning(label) for label in labels}
    return "money" in meanings or (in_table and "identifier" not in meanings)


@lru_cache(maxsize=256)
def _meaning(label: str) -> str:
    """The last telling word decides: 'Prior period adjustment' is money, and 'Total records' is not."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label)
    found = [(match.start(), "money") for match in _MEANS_MONEY.finditer(words)]
    found += [(match.start(), "identifier") for match in _IDENTIFIES.finditer(words)]
    return max(found, default=(0, ""))[1]


def means_money(title: str) -> bool:
    return _meaning(title) == "money" and not re.search(r"/|\b(per|price|rate)\b", title, re.I)


def dollars_in(rows: Sequence[Sequence[str]]) -> tuple[int, ...]:
    """The amounts of a table whose header has one column of money. With any doubt, none."""
    top = next((n for n, row in enumerate(rows) if sum(map(bool, row)) > 1), len(rows))
    columns = [at for header in rows[top : top + 1] for at, title in enumerate(header) if means_money(title)]
    if len(columns) != 1 or any(map(is_figure, rows[top])):
        return ()
    cells = pa.array([row[columns[0]] for row in rows[top + 1 :] if len(row) > columns[0]], pa.string())
    values, bad = numbers.millionths(cells, ".", dash_is_zero=True)
    is_clear = not len(bad) and not numbers.mark_evidence([cells])[1].any()
    return tuple(values[values != BLANK].tolist()) if is_clear else ()


def column_has_amounts(title: str, cells: Iterable[str]) -> bool:
    return any(_is_amount(cell.strip(), [title], in_table=True) for cell in cells)


def rows_have_amounts(rows: Iterable[Sequence[str]]) -> bool:
    """A cell's label is the header above it, and the cell before it."""
    header: Sequence[str] = ()
    for row in map(_split_again, rows):
        filled = [(at, cell) for at, cell in enumerate(row) if cell]
        before = ""
        for at, cell in filled:
            above = header[at] if at < len(header) else ""
            in_table = len(filled) >= 3 and bool(above or not re.search(r"[^\W\d]{3}", before))
            if _is_amount(cell, [above] if in_table else [above, before], in_table):
                return True
            before = cell
        if len(filled) > sum(map(bool, header)):
            header = row
    return False


def _split_again(row: Sequence[str]) -> Sequence[str]:
    """Undo a split that was wrong: a sentence cut at a thousands comma, or columns that only spaces part."""
    cells: list[str] = []
    for cell in row:
        if cells and re.match(r"\d{3}\b", cell) and re.search(r"\w \w+ .*(?<![\d.])\d{1,3}(,\d{3})*$", cells[-1]):
            cells[-1] += f",{cell}"
        else:
            cells.append(cell)
    filled = [cell for cell in cells if cell]
    if len(filled) != 1:
        return cells
    words = filled[0].split()
    is_mostly_figures = len(words) >= 3 and 2 * sum(bool(re.search(r"\d", word)) for word in words) > len(words)
    return words if is_mostly_figures else re.split(r"\s{2,}|[\t;|]", filled[0])


def mentions_cents(content: bytes) -> bool:
    """For a file that is no table at all, such as XML."""
    return re.search(rb"(?<![\w.])\d[\d,]*\.\d\d(?!\w|\.\d)", content.replace(b"\0", b"")) is not None


def may_be_money(header: str) -> bool:
    """By its words, or by a number that may be a bill code."""
    return means_money(header) or any(character.isdigit() for character in header)
