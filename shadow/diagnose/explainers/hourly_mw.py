"""One hourly MW: a schedule, a profile or a load."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from shadow.diagnose.finding import AT_LEAST, AT_MOST, Explanation
from shadow.diagnose.solver.solve import Fit, flat_until, solve
from shadow.diagnose.solver.trials import Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.model.arrays import Array, distinct, joined
from shadow.model.calendar import HOUR
from shadow.model.determinants import MW, Determinant, Grain, Section
from shadow.model.rows import Rows
from shadow.model.tables import KW_PER_MW


def explain(what_if: WhatIf, ids: Array) -> list[Explanation]:
    cells: dict[tuple[Determinant, Section], list[Array]] = {}
    for determinant, rows, _ in what_if.readers(ids):
        if determinant.unit == MW and determinant.grain is Grain.HOUR:
            cells.setdefault((determinant, rows.section), []).append(rows.keys)
    found: list[Explanation] = []
    for (determinant, section), keys in cells.items():
        rows = Rows.at(what_if.facts, section, False, distinct(joined(keys)))
        found += _explain(what_if, determinant, rows, [other for other, where in cells if where is section])
    return found


def _explain(
    what_if: WhatIf, determinant: Determinant, rows: Rows, siblings: list[Determinant]
) -> Iterator[Explanation]:
    # Under a grandfathered right, one transaction's MW move the relief of the others.
    others = [
        (n, peer) for n, e in enumerate(rows.entity.tolist()) for peer in what_if.facts.peers.get(e, ()) if peer != e
    ]
    cell, entity = np.c_[[np.arange(len(rows)), rows.entity], np.array(others, np.int64).reshape(-1, 2).T]
    owner, line_set = what_if.hour_sets(determinant.name, rows.section, entity, rows.time[cell])
    hours = Trials.of(determinant, rows.entity, 0, False, cell[owner], line_set)
    # The formulas bend where two of an hour's MW cross, so start once in every stretch between them.
    bends = np.stack([np.zeros(len(rows)), *(rows.value(d).floats()[:, 0] + 0.02 for d in siblings)], axis=1)
    bends.sort(axis=1)
    of, which = np.nonzero(np.diff(bends, prepend=-1) > 0)
    trials = hours.take(of).from_start(bends[of, which])
    fits = solve(what_if, trials)
    if not fits:
        return
    fitted = hours.take(of[[fit.trial for fit in fits]])
    ceiling = bends[of[[fit.trial for fit in fits]], -1] + 1
    floors = flat_until(what_if, fitted, 0 * ceiling, ceiling)
    roofs = flat_until(what_if, fitted, ceiling, 0 * ceiling)
    ours = rows.value(determinant).numerators[:, 0]
    kept: dict[tuple[int, frozenset[int]], list[Fraction]] = {}
    for fit, floor, roof, top in zip(fits, floors.tolist(), roofs.tolist(), ceiling.tolist(), strict=True):
        n, (value, bound) = int(of[fit.trial]), _bounded(fit, floor, roof if roof < top - 0.5 else None)
        twins = kept.setdefault((n, fit.line_sets), [])
        if not any(abs(value - other) <= min(fit.high - fit.low, 1) + 0.002 for other in twins):
            twins.append(value)
            start, mine = what_if.calendar.hour_start(rows.time[n]), Fraction(int(ours[n]), KW_PER_MW)
            yield Explanation(
                determinant,
                rows.section,
                fit.line_sets,
                start,
                start + HOUR,
                [mine],
                [value],
                entity=int(rows.entity[n]),
                bound=bound,
            )


def _bounded(fit: Fit, floor: float, roof: float | None) -> tuple[Fraction, str]:
    """Where the rules ignore MW beyond a bound, the bill cannot say how far beyond it they are."""
    if floor > 0 and fit.value <= floor + 0.001:
        return Fraction(round(floor * KW_PER_MW), KW_PER_MW), AT_MOST
    if roof is not None and fit.value >= roof - 0.001:
        return Fraction(round(roof * KW_PER_MW), KW_PER_MW), AT_LEAST
    return fit.value, ""
