"""Which sign a price file gives congestion.

NYISO's is LBMP = energy + losses - congestion, with one energy price for all.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shadow.common.amounts import CENT, ONE
from shadow.common.arrays import BLANK, Array, Floats, Mask
from shadow.inputs.log import Log
from shadow.inputs.parse.cells import Cells
from shadow.inputs.text import numbers

TURNED = "Its congestion has the sign turned: energy differs between locations, and agrees once congestion is negated."
TURN_IT_BACK = "Download it again, or turn it back. NYISO publishes LBMP = energy + losses - congestion."
_APART = 10 * CENT  # rounding alone parts two locations' energy by up to 2 cents
_STAMPS_TRIED = 6


def of_gridstatus(cells: Cells, values: Array) -> Array | int:
    """What gives each row NYISO's sign.

    gridstatus turned its own in version 0.28, and the Energy column shows which it is.
    """
    if not cells.has("energy"):
        return -1
    energy, bad = numbers.millionths(cells.column("energy"), cells.decimal_mark)
    known = energy != BLANK
    known[bad] = False
    lbmp, losses, congestion = values
    as_nyiso, turned = (np.abs(lbmp - losses + sign * congestion - np.where(known, energy, 0)) for sign in (1, -1))
    cause = "which is not LMP less loss and congestion in either sign."
    cells.refuse("energy", known & (np.minimum(as_nyiso, turned) > _APART), "energy", cause, "Export it again.")
    shows = known & (np.abs(as_nyiso - turned) > 4 * CENT)
    votes = np.sign(turned - as_nyiso) * known
    usual = 1 if (votes[shows] if shows.any() else votes).sum() > 0 else -1
    return np.where(shows, votes, usual)


def refuse_if_turned(cells: Cells, names: Sequence[str], stamp: Array, kept: Mask, congestion: Floats) -> None:
    """Hold a few congested rows that are needed against the other locations at their stamps, and let those vote."""
    rows = np.flatnonzero(kept)
    congested = np.flatnonzero(np.abs(congestion) * ONE > _APART / 2)
    if not len(congested):
        return
    spread = congested[np.linspace(0, len(congested) - 1, _STAMPS_TRIED - 1).astype(np.int64)]
    tried = np.unique(rows[np.r_[spread, np.abs(congestion).argmax()]])
    is_tried = np.logical_or.reduce([stamp == one for one in stamp[tried]])
    at = np.flatnonzero(is_tried)
    some = Cells(
        cells.block.only(is_tried),
        Log(cells.log.origins),
        cells.settings,
        [cells.block.header.columns[name] for name in names],
    )
    parsed = [numbers.millionths(some.column(name), some.decimal_mark) for name in names]
    usable = np.logical_and.reduce([values != BLANK for values, _ in parsed])
    usable[np.concatenate([bad for _, bad in parsed])] = False
    lbmp, losses, stated = (np.where(usable, values, 0) for values, _ in parsed)
    if names[0] == "lmp":
        stated = -stated
    for own in np.searchsorted(at, tried).tolist():
        others = usable & (stamp[at] == stamp[at[own]])
        as_read, turned = (
            np.abs((energy := lbmp - losses + sign * stated)[others] - energy[own]) <= _APART for sign in (1, -1)
        )
        is_agreed = np.count_nonzero(~turned) <= len(turned) // 10  # a few rows may be bad in other ways
        if usable[own] and is_agreed and np.count_nonzero(turned & ~as_read) > np.count_nonzero(as_read & ~turned):
            remedy = "Export it with its Energy column, which shows the sign." if names[0] == "lmp" else TURN_IT_BACK
            cells.log.refuse.rows("turned sign", cells.origin[at[own : own + 1]], TURNED, remedy)
            return
