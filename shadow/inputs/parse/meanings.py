"""Columns that change what a row means. One that Shadow does not read is asked about, unless it changes nothing."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from shadow.common.problems import Problem, first_few
from shadow.common.quoting import toml_value
from shadow.inputs.log import Log, quoted
from shadow.inputs.parse.cells import Cells
from shadow.inputs.parse.quantities import scale, unit_of
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.recognise.spellings import squeezed
from shadow.inputs.text import header_text
from shadow.model.layout import Layout
from shadow.model.settings import Settings

_PICK = "Say which rows count, with `only` in a layout for the file."
_NEUTRAL = r"|confirmed|active|actual|1([.,]0+)?|usd|\$"


@dataclass(frozen=True)
class Meaning:
    names: str  # a pattern for the words of its header
    tells: str
    remedy: str
    neutral: str = _NEUTRAL


_UNIT = Meaning(
    r"(.* )?(uom|units? of measure(ment)?)|((energy|usage|volume|quantity|qty|price|value) )?units?",
    "the unit",
    "Give the file a layout with that unit, or one for each unit, with `only`.",
)
MEANINGS = [
    Meaning(r"(.* )?(status|state)( (code|flag))?", "whether a row counts", _PICK),
    Meaning(r"(is )?(void(ed)?|cancell?ed|deleted)( flag)?", "whether a row counts", _PICK, "|n|no|false|0"),
    Meaning(r"(is )?active( flag)?", "whether a row counts", _PICK, "|y|yes|true|1"),
    Meaning(
        r"(.* )?(side|buy (or )?sell|b s|dr cr|cr dr|drcr|d c|debit (or )?credit|credit (or )?debit)( (flag|ind\w*))?",
        "the sign",
        "In a layout, make its words 1 and -1 with `words` and multiply in `work_out`, or pick one side with `only`.",
    ),
    _UNIT,
    Meaning(
        r"(.* )?(multiplier|mult|meter constant|scal(e|ing) factor)|constant",
        "a factor for the figures",
        "Multiply by it, with `work_out` in a layout for the file.",
    ),
    Meaning(r"(.* )?(currency|ccy)( code)?", "the currency", "Give the figures in US dollars."),
    Meaning(
        r"(.* )?channel( (id|no|number|name|type))?",
        "what was measured",
        f"{_PICK} Or give each its own column, with `to_columns`.",
    ),
]


def check_other_columns(block: Block, layouts: Sequence[Layout], settings: Settings, log: Log) -> None:
    """`layouts` are all those of the block's file."""
    header = block.header
    theirs = (name for one in layouts for name in (*one.columns, *one.only, *one.repeats, *one.operands))
    named, unused = set(map(squeezed, (*theirs, *settings.columns))), []
    for title in (title for title in dict.fromkeys(header.unused) if squeezed(title) not in named):
        words = " ".join(header_text.words(title))
        if meaning := next((one for one in MEANINGS if re.fullmatch(one.names, words)), None):
            _ask_unless_neutral(block, title, meaning, settings, log)
        unused += [title] * (squeezed(title) not in map(squeezed, settings.evidence_columns))
    if unused and header.declared and not header.layout:
        cause = f"Columns that are not used: {first_few(map(quoted, unused), most=12)}."
        log.notice.add(Problem(cause, "", block.sheet.name))


def _ask_unless_neutral(block: Block, title: str, meaning: Meaning, settings: Settings, log: Log) -> None:
    column = block.column(block.header.cells.index(title))
    units = _expected_units(Cells(block, Log(log.origins), settings)) if meaning is _UNIT else ()
    texts = column.unique().to_pylist()
    odd = [t for t in texts if not re.fullmatch(meaning.neutral, t.strip(), re.I) and _spelt(t) not in units]
    if odd:
        found = first_few(map(quoted, odd))
        cause = f"The column {quoted(title)} may give {meaning.tells}, and is not read. It has {found}."
        remedy = f'{meaning.remedy} If it changes nothing, put this under [columns]: {toml_value(title)} = "{IGNORE}"'
        log.refuse.rows(f"meaning of {title}", [block.origin[column.index(odd[0]).as_py()]], cause, remedy)


def _expected_units(cells: Cells) -> Collection[str]:
    table, layout = cells.block.header.declared, cells.block.header.layout
    if layout and layout.unit:
        return {_spelt(scale(layout.unit) + ending) for ending in ("", "h")}
    power = [quantity.header for quantity in table.power_columns if cells.has(quantity.header)] if table else []
    if power and table and table.entity:
        return {_spelt(scale(unit_of(cells, name)) + ending) for name in power for ending in ("", "h")}
    return set(map(_spelt, ("MW", "MWh", "dollars", "$/MWh", "USD/MWh", "$/MW", "$ per MWh")))


def _spelt(unit: str) -> str:
    return " ".join(header_text.words(unit))
