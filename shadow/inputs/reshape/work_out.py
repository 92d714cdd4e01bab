"""The step `work_out`: a column from others, in the language of `[[charges]]`, or as texts joined with &."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow.common.exact import Exact
from shadow.common.origins import Cited
from shadow.common.units import MW
from shadow.inputs.parse.cells import clean_id
from shadow.inputs.parse.quantities import scale
from shadow.inputs.reshape.sheet_rows import Rows
from shadow.inputs.text import header_text
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant, Source
from shadow.model.layout import TERM, names_in
from shadow.rules.declared.formula_text import BadFormula, Names, parse
from shadow.rules.engine.evaluate import Evaluation
from shadow.rules.language.expr import Expr, read

IF_BLANK = 'Fill it in. If a blank means 0, say so in the layout, as in words = { Debit = { "" = 0 } }.'


class _OwnRow(Source):
    grain = Grain.MONTH


def is_text(formula: str) -> bool:
    return re.fullmatch(r"\s*0(\s*&\s*0)+\s*", TERM.sub("0", formula)) is not None


def formula_of(text: str) -> Expr:
    """Its determinants are named as the layout names the columns."""
    if any(match[0].startswith('"') for match in TERM.finditer(text)):
        remedy = "Turn words into numbers with `words`, as in words = { Side = { DR = -1, CR = 1 } }, and multiply."
        raise BadFormula("text can only be joined to other text, with &", remedy)
    terms = {}

    def plain(match: re.Match[str]) -> str:
        name = re.sub(r"\W", "_", match[0], flags=re.ASCII)
        terms[name] = read(Determinant(match[1] or match[2], "", "", _OwnRow()))
        return name

    written = TERM.sub(plain, text)
    if not terms:
        raise BadFormula("it reads no column", "Put a value that every row has under `constants`.")
    if re.search(r"\b(previous|sum|greatest|least)\s*\(", written):
        raise BadFormula("it reads other rows", "Use the steps `differences`, `overlay` and `add_up` for that.")
    return parse(written, Names(terms))


def work_out(rows: Rows, name: str, text: str) -> None:
    if is_text(text):
        rows.put(name, pc.binary_join_element_wise(*(_text(rows, match) for match in TERM.finditer(text)), ""))
        return
    own = {written: rows.name(written) for written in names_in(text)}
    values = {written: rows.exact(column) for written, column in own.items()}
    is_blank = np.logical_and.reduce(
        [blank for w, (_, blank) in values.items() if w not in {*rows.layout.take, *rows.layout.constants}]
        or [np.zeros(len(rows), bool)]
    )
    for written, (_, blank) in values.items():
        rows.refuse_if(blank & ~is_blank, own[written], "an empty cell", IF_BLANK)
    value = Evaluation(Exact, lambda leaf: values[leaf.detail.name][0])(formula_of(text))
    if value.gap is not None:
        divides = np.broadcast_to(value.gap[:, 0] != 0, len(rows)) & ~is_blank
        rows.refuse_if(
            divides, list(own.values())[-1], f"and the formula for {name} divides by zero", "Correct the row."
        )
    _ask_for_the_unit(rows, list(own.values()))
    cited = Cited.gathered([(rows.cited(column), np.arange(len(rows))) for column in own.values()], len(rows))
    rows.put(name, rows.texts_of(value, is_blank), cited)


def _text(rows: Rows, match: re.Match[str]) -> pa.Array:
    if match[0].startswith('"'):
        return pa.repeat(pa.scalar(match[0][1:-1], pa.string()), len(rows))
    codes, texts = rows.cells.distinct(rows.name(match[1] or match[2]))
    return pa.array([clean_id(text).removesuffix(" 00:00:00") for text in texts], pa.string()).take(codes)


def _ask_for_the_unit(rows: Rows, columns: list[str]) -> None:
    """Only the user knows whether a formula converts its kWh."""
    header = rows.header
    for name in columns if header.declared and not rows.layout.unit else ():
        said = [header.said_of(name), *(caption.states for caption in header.captions_of(name))]
        for unit in (unit for unit in map(header_text.unit, said) if scale(unit) not in (MW, "$")):
            remedy = f'Give the layout the unit of the result: unit = "{unit}", or "MWh" if the formula converts it.'
            rows.refuse(np.array([0]), name, f"in {unit}, and the layout has no unit", remedy)
