"""The step `overlay`: where rows cover the same time, the latest or the lowest wins."""

from __future__ import annotations

import numpy as np

from shadow.common.arrays import BLANK, Array, distinct, spread, starts
from shadow.inputs.files import limits
from shadow.inputs.parse import times
from shadow.inputs.reshape.sheet_rows import Rows, numbered, occurrence
from shadow.inputs.text import stamps
from shadow.model.layout import Overlay

_SECONDS_EVER = 2**33


def overlay(rows: Rows, step: Overlay) -> None:
    layers = [name for name in (step.latest, step.within) if name]
    has_spans = rows.cells.has("start") or rows.cells.has("interval_end")
    if has_spans:
        row, piece, edges = _pieces(rows, layers)
    else:
        key = rows.numbered(name for name in rows.keys if name not in map(rows.name, layers))
        again = occurrence(rows.numbered(map(rows.name, layers), key)) if layers else _run_through_the_hour(rows, key)
        row, piece = np.arange(len(rows)), numbered(len(rows), key, again)
    if step.latest:
        kind = rows.numbered([rows.name(step.within)] if step.within else [])
        wins = _least(-_order(rows, rows.name(step.latest))[row], numbered(len(row), piece, kind[row]))
        row, piece = row[wins], piece[wins]
    if step.lowest:
        value, is_blank = rows.exact(rows.name(step.lowest))
        rank = np.where(is_blank, len(rows), np.unique(value.numerators[:, 0], return_inverse=True)[1])
        wins = _least(rank[row] * len(rows) + row, piece)
        row, piece = row[wins], piece[wins]
    order = np.argsort(piece, kind="stable")
    row, piece = row[order], piece[order]
    if has_spans:
        begins = np.flatnonzero((np.diff(row, prepend=-1) != 0) | (np.diff(piece, prepend=-2) != 1))
        rows.take(row[begins])
        rows.put_times(start=edges[piece[begins]], end=edges[piece[np.r_[begins[1:], len(row)] - 1] + 1])
    else:
        rows.take(row)


def _pieces(rows: Rows, layers: list[str]) -> tuple[Array, Array, Array]:
    """Cut each id's spans wherever one begins or ends: each row's pieces, and the instants between them."""
    if (rows.layout.unit or "").endswith("h"):
        rows.refuse(
            np.array([0]), rows.figures[0], "the energy of its whole row", "Export MW, which hold for any part of it."
        )
    start, end = (rows.series() * _SECONDS_EVER + at for at in rows.spans(rows.series(*layers)))
    edges = distinct(np.r_[start, end])
    first, stop = np.searchsorted(edges, start), np.searchsorted(edges, end)
    if (stop - first).sum() > limits.ROWS:
        rows.refuse(np.array([0]), "start", f"and the spans overlap in over {limits.ROWS:,} places", "Split the file.")
    return *spread(first, stop - first), edges % _SECONDS_EVER


def _run_through_the_hour(rows: Rows, key: Array) -> Array:
    """Nothing tells a row of the repeated hour from another layer, so a clock time must give its zone there."""
    for name in ("hour_beginning", "hour_ending"):
        if rows.cells.has(name) and any(":" in text for text in rows.cells.distinct(name)[1]):
            early, late = times.readings(rows.cells, name)
            rows.refuse_if(
                early != late, name, "which comes twice that day", "Add the UTC offset, or number the hours."
            )
    return np.zeros(len(key), np.int64)


def _order(rows: Rows, name: str) -> Array:
    """A revision is a number, or the time at which it was made."""
    cells = rows.cells
    if all(":" in text or "/" in text or text[4:5] == "-" for text in cells.distinct(name)[1]):
        made = [(stamps.readings(stamp) or (stamp.wall,))[0] if stamp else BLANK for stamp in cells.stamps(name)]
        rows.stop_if(np.array(made) == BLANK)
        return np.array(made)[cells.distinct(name)[0]]
    value, is_blank = rows.exact(name)
    rows.refuse_if(is_blank, name, "an empty cell", "Fill in the revision.")
    return np.unique(value.numerators[:, 0], return_inverse=True)[1]


def _least(rank: Array, group: Array) -> Array:
    """The members that have the least rank in their group. Rows that tie all stay, to be refused as duplicates."""
    order = np.lexsort((rank, group))
    first = starts(group[order])
    return order[rank[order] == np.repeat(rank[order][first], np.diff(first, append=len(order)))]
