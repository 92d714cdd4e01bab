"""Revised meter data: each hour has its own MWh, and all of one position's hours are one explanation."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

import numpy as np

from shadow.common.arrays import Array, Ints, distinct, find, groups, joined
from shadow.common.exact import Exact
from shadow.diagnose.explainers.hourly_mw import Run, describe_hours, hour_trials, whole_hours
from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.solve import Fit, solve
from shadow.diagnose.solver.trials import Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows


def explain(what_if: WhatIf, ids: Ints) -> list[Explanation]:
    suspects: dict[Determinant, list[Ints]] = {}
    for determinant, rows in what_if.readers(ids[what_if.ids.grain(ids) == Grain.HOUR]):
        if determinant.source.quantity and determinant.source.quantity.is_trued_up:
            suspects.setdefault(determinant, []).append(rows.keys)
    return [e for determinant, keys in suspects.items() for e in _explain(what_if, determinant, distinct(joined(keys)))]


def _explain(what_if: WhatIf, determinant: Determinant, keys: Ints) -> list[Explanation]:
    calendar = what_if.calendar
    rows = Rows.at(what_if.facts, Grain.HOUR, keys)
    every = hour_trials(what_if, determinant, rows)
    # A company's line has several loads in it, so it is tried only once all of them have their values.
    is_own = what_if.ids.entity(every.line_set) == rows.entity[every.trial]
    start = rows.value(determinant).floats()[:, 0]
    fits = solve(
        what_if, Trials.of(determinant, rows.entity, start, False, every.trial[is_own], every.line_set[is_own])
    )
    is_whole = whole_hours(what_if, [int(keys[fit.trial]) for fit in fits], [fit.line_sets for fit in fits])
    fits = [fit for fit, whole in zip(fits, is_whole, strict=True) if whole]
    if not fits:
        return []
    trial, line_set, follows = _company_sets(what_if, determinant, every, is_own, keys, fits)
    is_pending = what_if.is_pending(line_set)
    # Where the company's line ties as it is, and would not then, something else has changed, such as a bilateral.
    contradicted = set(trial[~is_pending & ~follows].tolist())
    fits = [fit for fit in fits if fit.trial not in contradicted]
    ids, first = np.unique(line_set[is_pending & follows], return_index=True)
    of_companies = {number: ids[rows].tolist() for number, rows in groups(trial[is_pending & follows][first])}
    runs: list[Run] = []
    for _, grouped in groupby(fits, lambda fit: keys[fit.trial] // calendar.hours):
        own = list(grouped)
        line_sets = frozenset().union(
            *(fit.line_sets for fit in own), *(of_companies.get(fit.trial, ()) for fit in own)
        )
        whole = replace(own[0], line_sets=line_sets, inexact=sum(fit.inexact for fit in own))
        runs.append(([int(keys[fit.trial]) for fit in own], whole, [fit.value for fit in own], ""))
    return describe_hours(what_if, determinant, [run for run in runs if len(run[0]) > 1])


def _company_sets(
    what_if: WhatIf, determinant: Determinant, every: Trials, is_own: Array, keys: Ints, fits: list[Fit]
) -> tuple[Array, Ints, Array]:
    """Each trial with each company's line set that it is in, and whether that follows from all the revised MWh."""
    fitted, unit = np.array([fit.trial for fit in fits]), 10 ** every.places[1]
    values = np.array([int(fit.value * unit) for fit in fits])
    shared = np.flatnonzero(~is_own & np.isin(every.trial, fitted))
    ids, which = np.unique(every.line_set[shared], return_inverse=True)

    def read(rows: Rows, other: Determinant) -> Exact:
        if not determinant.is_same(other):
            return rows.value(other)
        at, is_revised = find(keys[fitted], rows.keys)
        return Exact.of(is_revised[:, None]).choose(Exact.of(values[at, None], unit), rows.value(other))

    follows = what_if.fits(what_if.comparison.line_sets(ids), what_if.settle(ids, read))
    return every.trial[shared], every.line_set[shared], follows[which]
