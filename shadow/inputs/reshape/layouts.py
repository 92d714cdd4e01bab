"""Apply a layout to its block: pick its rows, fill in the values that they lack, and translate its words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa

from shadow.common.arrays import Array, Mask, joined
from shadow.common.problems import Problem, counted
from shadow.common.quoting import toml_value
from shadow.inputs.files.chunks import blanks
from shadow.inputs.log import Log, quoted
from shadow.inputs.parse.cells import clean_id
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.headers import Header
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.recognise.spellings import BILL, squeezed
from shadow.inputs.text import header_text
from shadow.inputs.text.money_text import MERGED, may_be_money
from shadow.model.layout import OTHER_COLUMNS, Layout, Take
from shadow.model.tables import Word


class CannotApply(Exception):
    """A step of a layout cannot go on. The log has the reason."""


def laid_out(blocks: Sequence[Block], log: Log) -> list[Block]:
    """The blocks of one file."""
    done = []
    for block in blocks:
        with suppress(CannotApply):
            done.append(_apply(block, block.header.layout, log) if block.header.layout else block)
    if len(done) < len(blocks):
        return done
    for table in dict.fromkeys(old.header.table for old, new in zip(blocks, done, strict=True) if len(new) < len(old)):
        before, after = (joined([b.origin for b in some if b.header.table == table]) for some in (blocks, done))
        if len(left_out := np.setdiff1d(before, after)):
            file, line = log.origins.locate(left_out[0])
            cause = (
                f"The layouts of the {table} table left out {counted(len(left_out), 'row')}, "
                "of which this is the first."
            )
            log.notice.add(Problem(cause, "", file, line))
    return done


def _rows_that_count(block: Block, layout: Layout) -> Mask:
    keep = np.ones(len(block), bool)
    for theirs, wanted in layout.only.items():
        keep &= _is_among(block.column(_place_of(theirs, block)), wanted)
    for theirs, unwanted in layout.repeats.items():
        keep &= ~_is_among(block.column(_place_of(theirs, block)), unwanted)
    return keep


def _translate_words(block: Block, layout: Layout, header: Header, columns: list[pa.Array]) -> None:
    """Changes `header` and `columns` in place."""
    for name, words in layout.words.items():
        at = header.columns[name] if name in header.columns else _place_of(name, block)
        if at >= 0 and list(header.columns.values()).count(at) > 1 and name in header.columns:
            header.columns[name] = len(columns)  # one column gives several of ours, each by its own words
            header.cells.append(header.cells[at])
            columns.append(_translated(block.column(at), words))
        elif at >= 0:
            columns[at] = _translated(columns[at], words)


def _apply(block: Block, layout: Layout, log: Log) -> Block:
    keep = _rows_that_count(block, layout)
    picked = block if keep.all() else block.only(keep)
    columns = [picked.column(at) for at in range(block.width)]
    cells = block.header.cells + [""] * (block.width - len(block.header.cells))
    header = replace(block.header, columns=dict(block.header.columns), cells=cells)
    given = {name: pa.repeat(pa.scalar(text, pa.string()), len(picked)) for name, text in layout.constants.items()}
    given |= {name: _taken(picked, name, take, log) for name, take in layout.take.items()}
    for name, column in given.items():
        if name in header.columns:
            _refuse_if_contradicted(picked, name, column, layout, log)
        header.columns[name] = len(columns)
        header.mapped = header.mapped - {name}
        header.cells.append(name)
        columns.append(column)
    for name in layout.operands:
        if name not in header.columns and (at := _place_of(name, block)) >= 0:
            header.columns[operand(name)] = at
            header.mapped = header.mapped | {operand(name)}
    _translate_words(picked, layout, header, columns)
    if header.table == BILL and "code" in layout.made:
        header.codes = {}
    if OTHER_COLUMNS in layout.columns or header.table == BILL:
        used = {*header.columns.values(), *header.codes.values(), *(header.across.numbers if header.across else ())}
        for at in (at for at in range(block.width) if at not in used and _is_ignored(header, at, layout)):
            columns[at] = blanks(len(picked))
    # Totals that take in the rows left out prove nothing.
    return picked.with_columns(header, columns, picked.origin, block.totals if keep.all() else [])


def _is_ignored(header: Header, at: int, layout: Layout) -> bool:
    """Dollars on a bill are left out only by name, so that a new charge is never missed."""
    title = header.cells[at]
    named = (theirs for theirs, ours in layout.columns.items() if ours == (IGNORE,) and theirs != OTHER_COLUMNS)
    is_energy = any(caption.column == at and header_text.unit(caption.states) for caption in header.captions)
    is_money = layout.table == BILL and may_be_money(title) and not is_energy
    return squeezed(title) in map(squeezed, named) or (OTHER_COLUMNS in layout.columns and not is_money)


def operand(header: str) -> str:
    """The name under which a block keeps a column of the user's that a step reads."""
    return f"[{squeezed(header)}]"


def nearest_above(block: Block, take: Take) -> Array:
    """For each row, the number of the value that holds for it, or -1."""
    lines = [taken.line for taken in block.sheet.taken[take]]
    return np.searchsorted(lines, block.origin - block.sheet.origin) - 1


def _taken(block: Block, name: str, take: Take, log: Log) -> pa.Array:
    which = nearest_above(block, take)
    if (which < 0).any():
        place, pattern = next((key, value) for key, value in take if value)
        lack = {"title": "no line above its table is like", "cell": "there is no value above its table in"}.get(
            place, f"the {place}'s name is not like"
        )
        cause = f"Its layout takes {name} from the {place}, but {lack} {quoted(pattern)}."
        log.refuse.add(Problem(cause, "Correct the file, or the layout's `take`.", block.sheet.name))
        raise CannotApply
    return pa.array([taken.text for taken in block.sheet.taken[take]], pa.string()).take(which)


def _refuse_if_contradicted(block: Block, name: str, given: pa.Array, layout: Layout, log: Log) -> None:
    """The file has a column of its own for what the layout gives."""
    header, words = block.header, layout.words.get(name, {})
    column = _translated(block.column(header.columns[name]), words)
    known = [word for word in header.declared.columns_of(Word) if word.header == name] if header.declared else []
    given = _translated(given, words)
    for value in given.unique().to_pylist():
        alike = [theirs for word in known for theirs, ours in word.synonyms.items() if ours == text_key(value)]
        if len(rows := np.flatnonzero(_is_among(given, [value]) & ~_is_among(column, ["", value, *alike]))):
            title = header.cells[header.columns[name]]
            cause = f"{title} is {quoted(column[int(rows[0])])}, but the layout says {quoted(value)} for every row."
            what = "constant" if name in layout.constants else "`take`"
            remedy = f'Delete the {what}, or put {toml_value(title)} = "{IGNORE}" among the layout\'s columns.'
            log.refuse.rows(f"constant {name}", block.origin[rows], cause, remedy)


def _place_of(header: str, block: Block) -> int:
    return next((at for at, cell in enumerate(block.header.cells) if squeezed(cell) == squeezed(header)), -1)


def text_key(text: str) -> str:
    return clean_id(text.removesuffix(MERGED).strip()).casefold()


def _is_among(column: pa.Array, wanted: Iterable[str]) -> Mask:
    encoded, keys = column.dictionary_encode(), set(map(text_key, wanted))
    return np.array([text_key(text) in keys for text in encoded.dictionary.to_pylist()], bool)[
        encoded.indices.to_numpy()
    ]


def _translated(column: pa.Array, words: Mapping[str, str]) -> pa.Array:
    encoded, ours = column.dictionary_encode(), {text_key(theirs): word for theirs, word in words.items()}
    texts = [ours.get(text_key(text), text) for text in encoded.dictionary.to_pylist()]
    return pa.array(texts, pa.string()).take(encoded.indices)
