"""The step `differences`: from a register that only rises to what each period used."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shadow.common.arrays import BLANK
from shadow.common.origins import Cited
from shadow.inputs.parse.hours import Hours
from shadow.inputs.reshape.sheet_rows import Rows
from shadow.market.calendar import HOUR


def differences(rows: Rows, registers: Sequence[str]) -> None:
    """A reading is taken at the time that its row gives: its end, or its start if it has no end."""
    cells, series = rows.cells, rows.series()
    if is_hourly := cells.has("hour_beginning") or cells.has("hour_ending"):
        start = Hours(cells, series).starts()
        rows.stop_if(start == BLANK)
        end = start + HOUR
    else:
        start, end = rows.spans(series)
    order = np.lexsort((start, series))
    earlier, later = order[:-1], order[1:]
    is_same = series[earlier] == series[later]
    names = [rows.name(register) for register in registers]
    rows.refuse_if(
        later[is_same & (start[later] < end[earlier])], names[0], "but its time has another reading", "Keep one."
    )
    # After a missing reading, the rise cannot be shared out, so those periods stay missing.
    follows = is_same & (start[later] == end[earlier])
    earlier, later = earlier[follows], later[follows]
    made = []
    for name in names:
        value, is_blank = rows.exact(name)
        rise, has_none = value.take(later) - value.take(earlier), is_blank[later] | is_blank[earlier]
        remedy = "If the register turned over or the meter was changed, give each part a file of its own."
        rows.refuse_if(
            later[(rise.numerators[:, 0] < 0) & ~has_none], name, "which is below the reading before", remedy
        )
        cited = [(rows.cited(name).take(some), np.arange(len(later))) for some in (earlier, later)]
        made.append((name, rows.texts_of(rise, has_none), Cited.gathered(cited, len(later))))
    kept = later if cells.has("hour_ending") or cells.has("end") or cells.has("interval_end") else earlier
    rows.take(kept)
    rows.put_times(**({"hour_beginning": start[kept]} if is_hourly else {"start": start[kept], "end": end[kept]}))
    for name, texts, sources in made:
        rows.put(name, texts, sources, like=name)
