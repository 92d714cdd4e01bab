"""A `[[layouts]]` entry from the fields of its form, and the rows of that form from an entry."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from werkzeug.datastructures import MultiDict

from shadow.inputs.recognise.spellings import squeezed
from shadow.inputs.text import header_text
from shadow.model.entries import as_list
from shadow.workbench.replies import one_or_many
from shadow.workbench.toml_edits import Values

OWN = "(own)"  # in place of one of our columns: a figure of the user's own, for their formulas
CONSTANT = "constant"
Row = tuple[str, ...]
_ROWS = {
    "given": ("name", "how", "text"),
    "words": ("column", "theirs", "ours"),
    "work_out": ("name", "formula"),
    "repeats": ("column", "word"),
}


def own_name(header: str) -> str:
    return re.sub(r"^(?![a-z])", "column_", re.sub(r"[^a-z0-9]+", "_", header.lower()).strip("_"))[:60]


def own_unit(header: str) -> str:
    return header_text.unit(header) or header


def _rows(form: MultiDict[str, str], name: str, *parts: str) -> Iterator[Row]:
    """The form's rows that are filled in. A constant may be blank."""
    return (row for row in _typed(form, name, *parts) if all(row[:2] if name == "given" else row))


def _typed(form: MultiDict[str, str], name: str, *parts: str) -> Iterator[Row]:
    return zip(*([text.strip() for text in form.getlist(f"{name}.{part}")] for part in parts), strict=False)


def rows_typed(form: MultiDict[str, str]) -> dict[str, list[Row]]:
    """For each step that takes any number of rows: those that are begun, in the order in which they were typed."""
    return {
        name: [row for row in _typed(form, name, *parts) if set(row) - {"", CONSTANT}] for name, parts in _ROWS.items()
    }


def rows_stated(entry: Values) -> dict[str, list[Row]]:
    """The form's rows, as a stored layout fills them."""
    constants = [(name, CONSTANT, str(value)) for name, value in entry.get("constants", {}).items()]
    return {
        "given": constants + [(name, *place) for name, take in entry.get("take", {}).items() for place in take.items()],
        "words": [(name, a, str(b)) for name, some in entry.get("words", {}).items() for a, b in some.items()],
        "work_out": list(entry.get("work_out", {}).items()),
        "repeats": [(name, word) for name, some in entry.get("repeats", {}).items() for word in listed(some)],
    }


def _columns_chosen(form: MultiDict[str, str]) -> tuple[Values, Values, dict[str, str]]:
    """What each column means, the words whose rows count, and the unit of each of the user's own columns."""
    columns, only, own = {}, {}, {}
    for number, header in enumerate(form.getlist("header")):
        if OWN in (means := list(filter(None, form.getlist(f"means.{number}")))):
            own[own_name(header)] = own_unit(header)
        if means:
            columns[header] = one_or_many([own_name(header) if name == OWN else name for name in means])
        if kept := form.getlist(f"only.{number}"):
            only[header] = one_or_many(kept)
    return columns, only, own


def entry_from(form: MultiDict[str, str]) -> tuple[Values, dict[str, str]]:
    """With the user's own columns that it names, each with its unit. Its keys are in the order of the steps."""

    def text(name: str) -> str:
        return form.get(name, "").strip()

    def several(name: str) -> Any:
        return one_or_many([one.strip() for one in form.getlist(name) if one.strip()])

    columns, only, own = _columns_chosen(form)
    given = list(_rows(form, "given", *_ROWS["given"]))
    words: dict[str, dict[str, str]] = {}
    for column, theirs, ours in _rows(form, "words", *_ROWS["words"]):
        words.setdefault(column, {})[theirs] = ours
    repeats: dict[str, list[str]] = {}
    for column, word in _rows(form, "repeats", *_ROWS["repeats"]):
        repeats.setdefault(column, []).append(word)
    to_rows = {header: word for word, header in _rows(form, "to_rows", "word", "header")}
    turned = {word: column for column, word in _rows(form, "to_columns", "column", "word")}
    entry: Values = {
        "files": several("files"),
        "table": text("table"),
        "section": text("section"),
        "only": only,
        "repeats": repeats,
        "columns": columns,
        "constants": {name: value for name, how, value in given if how == CONSTANT},
        "take": {name: {how: value} for name, how, value in given if how != CONSTANT},
        "words": words,
        "across": several("across"),
        "to_rows": to_rows and {"into": [name.strip() for name in form.getlist("into")], "columns": to_rows},
        "to_columns": (text("by") or turned) and {"by": text("by"), "value": text("value"), "columns": turned},
        "differences": several("differences"),
        "work_out": {row[0]: row[1] for row in _rows(form, "work_out", *_ROWS["work_out"])},
        "overlay": {name: text(name) for name in ("latest", "within", "lowest") if text(name)},
        "add_up": several("add_up"),
        "unit": text("unit"),
        "time_zone": text("time_zone"),
    }
    entry = {key: value for key, value in entry.items() if value}
    # "No" is an answer too.
    entry |= {"unsigned": text("unsigned") == "yes"} if text("unsigned") else {}
    entry |= {"differences": []} if text("no_registers") and "differences" not in entry else {}
    return entry, own


def listed(value: Any) -> list[str]:
    return [] if value is None else [str(one) for one in as_list(value)]


@dataclass
class ColumnRow:
    header: str
    texts: list[str]  # its distinct cells, if they are few enough to choose among
    example: str
    means: list[str]
    only: list[str]
    recognised: str  # our name for it, where it needs no entry
    questions: list[str]


def under_header(mapping: Values, header: str) -> list[str]:
    return next((listed(value) for key, value in mapping.items() if squeezed(key) == squeezed(header)), [])
