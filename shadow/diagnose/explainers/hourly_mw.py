"""One of a position's hourly MW or MWh, in one hour."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from shadow.diagnose.finding import AT_LEAST, AT_MOST, Explanation
from shadow.diagnose.solver.solve import Fit, flat_until, solve
from shadow.diagnose.solver.trials import Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.model.arrays import Ids, Keys, distinct, joined
from shadow.model.calendar import HOUR
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.model.sources.entities import HourlyValue
from shadow.model.units import MW, MWH


def explain(what_if: WhatIf, ids: Ids) -> list[Explanation]:
    suspects: dict[Determinant, list[Keys]] = {}
    for determinant, rows in what_if.readers(ids):
        if isinstance(determinant.source, HourlyValue) and determinant.unit in (MW, MWH):
            suspects.setdefault(determinant, []).append(rows.keys)
    found: list[Explanation] = []
    for determinant, keys in suspects.items():
        siblings = [other for other in suspects if other.source.table is determinant.source.table]
        found += _explain(what_if, determinant, Rows.at(what_if.facts, False, distinct(joined(keys))), siblings)
    return found


def _trials(what_if: WhatIf, determinant: Determinant, rows: Rows) -> Trials:
    """One for each row. Where positions share something, such as a right, one's MW move the others' lines too."""
    peers = what_if.facts.peers
    touched = [(n, peer) for n, entity in enumerate(rows.entity.tolist()) for peer in peers.get(entity, [entity])]
    row, entity = np.array(touched, np.int64).T
    owner, line_set = what_if.hour_sets(determinant, entity, rows.time[row])
    return Trials.of(determinant, rows.entity, 0, False, row[owner], line_set)


def _explain(
    what_if: WhatIf, determinant: Determinant, rows: Rows, siblings: list[Determinant]
) -> Iterator[Explanation]:
    hours = _trials(what_if, determinant, rows)
    # The formulas bend at 0, and where two of an hour's MW cross. So start once in every stretch between those.
    bends = np.stack([np.zeros(len(rows)), *(rows.value(d).floats()[:, 0] + 0.02 for d in siblings)], axis=1)
    if not determinant.is_floored:
        bends = np.c_[bends, bends.min(axis=1) - 1]
    bends.sort(axis=1)
    row_of, which = np.nonzero(np.diff(bends, prepend=-np.inf) > 0)
    fits = solve(what_if, hours.take(row_of).from_start(bends[row_of, which]))
    if not fits:
        return
    fitted = row_of[[fit.trial for fit in fits]]
    bottoms, tops = bends[fitted, 0], bends[fitted, -1] + 1
    floors = flat_until(what_if, hours.take(fitted), bottoms, tops)
    roofs = flat_until(what_if, hours.take(fitted), tops, bottoms)
    floors[floors <= bottoms + (0 if determinant.is_floored else 0.5)] = -np.inf
    roofs[roofs >= tops - 0.5] = np.inf
    ours, roles = rows.value(determinant), what_if.roles_reading(determinant)
    kept: dict[tuple[int, frozenset[int]], list[Fraction]] = {}
    for fit, n, floor, roof in zip(fits, fitted.tolist(), floors.tolist(), roofs.tolist(), strict=True):
        value, bound = _bounded(fit, floor, roof)
        twins = kept.setdefault((n, fit.line_sets), [])
        if not any(abs(value - other) <= min(fit.high - fit.low, 1) + 0.002 for other in twins):
            twins.append(value)
            start = what_if.calendar.hour_start(rows.time[n])
            mine = Fraction(int(ours.numerators[n, 0]), int(ours.denominators))
            entity = int(rows.entity[n])
            yield Explanation(
                determinant, roles, fit.line_sets, start, start + HOUR, [mine], [value], entity=entity, bound=bound
            )


def _bounded(fit: Fit, floor: float, roof: float) -> tuple[Fraction, str]:
    """Where the rules ignore MW beyond a bound, the bill cannot say how far beyond it they are."""
    if fit.value <= floor + 0.001:
        return Fraction(round(floor * 1000), 1000), AT_MOST
    if fit.value >= roof - 0.001:
        return Fraction(round(roof * 1000), 1000), AT_LEAST
    return fit.value, ""
