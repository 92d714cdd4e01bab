"""Apply a layout to its block: pick its rows, fill in its constants and translate its words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from shadow.common.arrays import Mask, joined
from shadow.common.problems import Problem, counted
from shadow.common.quoting import toml_value
from shadow.inputs.log import Log, quoted
from shadow.inputs.parse.cells import clean_id
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.recognise.spellings import BILL, squeezed
from shadow.inputs.text.money_text import MERGED
from shadow.model.layout import Layout
from shadow.model.tables import Word


def laid_out(blocks: Sequence[Block], log: Log) -> list[Block]:
    """The blocks of one file."""
    done = [_apply(block, block.header.layout, log) if block.header.layout else block for block in blocks]
    for table in dict.fromkeys(block.header.table for block in blocks if block.header.layout):
        before, after = (joined([b.origin for b in some if b.header.table == table]) for some in (blocks, done))
        if len(left_out := np.setdiff1d(before, after)):
            file, line = log.origins.locate(left_out[0])
            cause = (
                f"The layouts of the {table} table left out {counted(len(left_out), 'row')}, "
                "of which this is the first."
            )
            log.notice.add(Problem(cause, "", file, line))
    return done


def _apply(block: Block, layout: Layout, log: Log) -> Block:
    keep = np.ones(len(block), bool)
    for theirs, wanted in layout.only.items():
        keep &= _is_among(block.column(_place_of(theirs, block)), wanted)
    for theirs, unwanted in layout.repeats.items():
        keep &= ~_is_among(block.column(_place_of(theirs, block)), unwanted)
    picked = block if keep.all() else block.only(keep)
    columns = [picked.column(at) for at in range(block.width)]
    cells = block.header.cells + [""] * (block.width - len(block.header.cells))
    header = replace(block.header, columns=dict(block.header.columns), cells=cells)
    for name, text in layout.constants.items():
        if name in header.columns:
            _refuse_if_contradicted(picked, name, layout, log)
        header.columns[name] = len(columns)
        header.mapped = header.mapped - {name}
        header.cells.append(name)
        columns.append(pa.repeat(pa.scalar(text, pa.string()), len(picked)))
    for name, words in layout.words.items():
        at = header.columns[name] if name in header.columns else _place_of(name, block)
        if at >= 0 and list(header.columns.values()).count(at) > 1 and name in header.columns:
            header.columns[name] = len(columns)  # one column gives several of ours, each by its own words
            header.cells.append(header.cells[at])
            columns.append(_translated(picked.column(at), words))
        elif at >= 0:
            columns[at] = _translated(columns[at], words)
    if header.table == BILL and "code" in layout.constants:
        header.codes = {}
    # Totals that take in the rows left out prove nothing.
    return picked.with_columns(header, columns, picked.origin, block.totals if keep.all() else [])


def _refuse_if_contradicted(block: Block, name: str, layout: Layout, log: Log) -> None:
    """The file has a column of its own for what the layout gives as a constant."""
    header, constant = block.header, layout.constants[name]
    column = _translated(block.column(header.columns[name]), layout.words.get(name, {}))
    words = [word for word in header.declared.columns_of(Word) if word.header == name] if header.declared else []
    alike = [theirs for word in words for theirs, ours in word.synonyms.items() if ours == _key(constant)]
    if len(rows := np.flatnonzero(~_is_among(column, ["", constant, *alike]))):
        title = header.cells[header.columns[name]]
        cause = f"{title} is {quoted(column[int(rows[0])])}, but the layout says {quoted(constant)} for every row."
        remedy = f'Delete the constant, or put {toml_value(title)} = "{IGNORE}" among the layout\'s columns.'
        log.refuse.rows(f"constant {name}", block.origin[rows], cause, remedy)


def _place_of(header: str, block: Block) -> int:
    return next((at for at, cell in enumerate(block.header.cells) if squeezed(cell) == squeezed(header)), -1)


def _key(text: str) -> str:
    return clean_id(text.removesuffix(MERGED).strip()).casefold()


def _is_among(column: pa.Array, wanted: Iterable[str]) -> Mask:
    encoded, keys = column.dictionary_encode(), set(map(_key, wanted))
    return np.array([_key(text) in keys for text in encoded.dictionary.to_pylist()], bool)[encoded.indices.to_numpy()]


def _translated(column: pa.Array, words: Mapping[str, str]) -> pa.Array:
    encoded, ours = column.dictionary_encode(), {_key(theirs): word for theirs, word in words.items()}
    texts = [ours.get(_key(text), text) for text in encoded.dictionary.to_pylist()]
    return pa.array(texts, pa.string()).take(encoded.indices)
