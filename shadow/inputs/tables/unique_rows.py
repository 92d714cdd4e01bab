"""Sort a table by its key, and deal with keys that stand twice."""

from __future__ import annotations

import numpy as np
import pandas as pd

from shadow.common.arrays import Array
from shadow.common.origins import Origins
from shadow.inputs.log import Log, quoted

OWN_ID = "own_id"  # the id before [ids] changed it, so that two equal deals are not taken for one


def unique_rows(
    name: str, table: pd.DataFrame, rows: Array, keys: Array, what: str, log: Log, are_blocks: bool = False
) -> tuple[Array, Array]:
    """`rows` and their `keys` in order, each key once. Equal rows in two files are an overlap; others are refused."""
    order = np.argsort(keys, kind="stable")
    rows, keys = rows[order], keys[order]
    again = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    if not len(again):
        return rows, keys
    origin = table["origin"].to_numpy()
    here, there = origin[rows[again]], origin[rows[again - 1]]
    overlap = Origins.file_number(here) != Origins.file_number(there)
    for column in table.columns.drop("origin"):
        values = table[column]
        cells = values.cat.codes.to_numpy() if isinstance(values.dtype, pd.CategoricalDtype) else values.to_numpy()
        overlap &= cells[rows[again]] == cells[rows[again - 1]]
    if overlap.any():
        cause = f"The same row is in {log.origins.describe(there[overlap][0])}. It counts once."
        log.notice.rows(f"{name} overlap", pd.unique(here[overlap]), cause)
    if OWN_ID in table and (merged := (ids := table[OWN_ID].to_numpy())[rows[again]] != ids[rows[again - 1]]).any():
        one, other = (quoted(ids[some[merged][0]]) for some in (rows[again], rows[again - 1]))
        cause = f"[ids] gives {one} the id of {other} in {log.origins.describe(there[merged][0])}, for the same {what}."
        log.refuse.rows(f"{name} merged", here[merged], cause, "Add their figures up in one row, or correct [ids].")
    elif are_blocks and not overlap.all():
        cause = f"This block overlaps the one in {log.origins.describe(there[~overlap][0])}."
        log.refuse.rows(f"{name} blocks", pd.unique(here[~overlap]), cause, "Add them up, or give each its own hours.")
    elif not overlap.all():
        cause = f"This is a duplicate: {log.origins.describe(there[~overlap][0])} is for the same {what}."
        remedy = f"Keep one row for each {what}. If they are parts of one total, add them up with a layout's `add_up`."
        log.refuse.rows(f"{name} twice", here[~overlap], cause, remedy)
    return np.delete(rows, again), np.delete(keys, again)
