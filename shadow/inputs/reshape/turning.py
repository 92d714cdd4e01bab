"""The steps `to_rows` and `to_columns`."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow.common.origins import Cited
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.reshape.layouts import text_key
from shadow.inputs.reshape.sheet_rows import Rows, firsts, numbered, occurrence
from shadow.model.layout import ToColumns, ToRows, names_in


def to_rows(rows: Rows, step: ToRows) -> None:
    """A row for each filled cell of these columns."""
    names, count = [rows.name(header) for header in step.columns], len(rows)
    texts = pa.concat_arrays([rows.cells.column(name) for name in names])
    cited = Cited.gathered(
        [(rows.cited(name), np.arange(count) + n * count) for n, name in enumerate(names)], len(texts)
    )
    is_filled = pc.binary_length(pc.utf8_trim_whitespace(texts)).to_numpy() > 0
    row, column = np.nonzero(is_filled.reshape(len(names), count).T)
    rows.take(row)
    rows.put(step.into[0], pa.array(list(step.columns.values()), pa.string()).take(column))
    rows.put(step.into[1], texts.take(column * count + row), cited.take(column * count + row), like=names[0])


def to_columns(rows: Rows, step: ToColumns) -> None:
    """One row for the rows that differ only in the word under `by`, with a column for each word."""
    by, value = rows.name(step.by), rows.name(step.value)
    targets, known = (
        list(dict.fromkeys(step.columns.values())),
        {text_key(word): name for word, name in step.columns.items()},
    )
    codes, words = rows.cells.distinct(by)
    target = np.array([targets.index(known[text_key(w)]) if text_key(w) in known else -1 for w in words])[codes]
    rows.refuse_if(target < 0, by, "which the layout does not list", f'Give it a column there, or "{IGNORE}".')
    if IGNORE in targets:
        wanted = np.flatnonzero(target != targets.index(IGNORE))
        rows.take(wanted)
        target = target[wanted]
    read_later = [rows.name(name) for text in rows.layout.work_out.values() for name in names_in(text)]
    kept = {*rows.keys, *read_later, *map(rows.name, rows.layout.parts)} & rows.header.columns.keys()
    key = rows.numbered(sorted(kept - {by, value}))
    into = numbered(len(rows), key, occurrence(numbered(len(rows), key, target)))
    texts, cited = pa.concat_arrays([rows.cells.column(value), pa.array([""])]), rows.cited(value)
    rows.take(firsts(into))
    for number, name in enumerate(targets):
        own, source = np.flatnonzero(target == number), np.full(len(rows), len(target))
        source[into[own]] = own
        if name != IGNORE:
            rows.put(name, texts.take(source), Cited.gathered([(cited.take(own), into[own])], len(rows)), like=value)
