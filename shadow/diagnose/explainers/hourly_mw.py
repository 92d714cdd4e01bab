"""One of a position's hourly MW or MWh: in one hour, or at one level over a run of hours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice, pairwise

import numpy as np

from shadow.common.arrays import Ints, distinct, groups, joined, spread
from shadow.common.units import MW, MWH
from shadow.diagnose.finding import AT_LEAST, AT_MOST, Explanation
from shadow.diagnose.solver.chains import Link, Stop, longest_chains
from shadow.diagnose.solver.solve import Fit, flat_until, solve
from shadow.diagnose.solver.trials import Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.model.sources.entities import HourlyValue

_QUIET_HOURS = 6  # that a run may pass through, where it changes nothing


@dataclass(frozen=True)
class _Hour:
    """A value that fits one entity-hour."""

    key: int
    fit: Fit
    value: Fraction
    bound: str

    def link(self, number: int) -> Link:
        low = -np.inf if self.bound == AT_MOST else self.fit.low
        high = np.inf if self.bound == AT_LEAST else self.fit.high
        return Link(number, low, float(self.value) + 0.001 if self.bound == AT_MOST else high)


def explain(what_if: WhatIf, ids: Ints) -> list[Explanation]:
    suspects: dict[Determinant, list[Ints]] = {}
    for determinant, rows in what_if.readers(ids):
        if isinstance(determinant.source, HourlyValue) and determinant.unit in (MW, MWH):
            suspects.setdefault(determinant, []).append(rows.keys)
    found: list[Explanation] = []
    for determinant, keys in suspects.items():
        siblings = [other for other in suspects if other.source.table is determinant.source.table]
        found += explain_hours(what_if, determinant, distinct(joined(keys)), siblings)
    return found


def hour_trials(what_if: WhatIf, determinant: Determinant, rows: Rows) -> Trials:
    """One for each row. Where positions share something, such as a right, one's MW move the others' lines too."""
    peers = what_if.facts.peers
    touched = [(n, peer) for n, entity in enumerate(rows.entity.tolist()) for peer in peers.get(entity, [entity])]
    row, entity = np.array(touched, np.int64).T
    owner, line_set = what_if.hour_sets(determinant, entity, rows.time[row])
    return Trials.of(determinant, rows.entity, 0, False, row[owner], line_set)


def explain_hours(
    what_if: WhatIf, determinant: Determinant, keys: Ints, siblings: Sequence[Determinant]
) -> list[Explanation]:
    """The formulas may bend where it crosses one of its `siblings`."""
    hours = list(_fitting_hours(what_if, determinant, Rows.at(what_if.facts, Grain.HOUR, keys), siblings))
    singles: list[Run] = [([hour.key], hour.fit, hour.value, hour.bound) for hour in hours]
    return describe_hours(what_if, determinant, [*singles, *_runs(what_if, determinant, hours)])


def _fitting_hours(
    what_if: WhatIf, determinant: Determinant, rows: Rows, siblings: Sequence[Determinant]
) -> Iterator[_Hour]:
    hours = hour_trials(what_if, determinant, rows)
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
    kept: dict[tuple[int, frozenset[int]], list[Fraction]] = {}
    for fit, key, floor, roof in zip(fits, rows.keys[fitted].tolist(), floors.tolist(), roofs.tolist(), strict=True):
        value, bound = bounded(fit, floor, roof)
        twins = kept.setdefault((key, fit.line_sets), [])
        if not any(abs(value - other) <= min(fit.high - fit.low, 1) + 0.002 for other in twins):
            twins.append(value)
            yield _Hour(key, fit, value, bound)


def bounded(fit: Fit, floor: float, roof: float) -> tuple[Fraction, str]:
    """Where the rules ignore MW beyond a bound, the bill cannot say how far beyond it they are."""
    if fit.value <= floor + 0.001:
        return Fraction(round(floor * 1000), 1000), AT_MOST
    if fit.value >= roof - 0.001:
        return Fraction(round(roof * 1000), 1000), AT_LEAST
    return fit.value, ""


# Entity-hours, their fit, its value or values, and its bound.
Run = tuple[list[int], Fit, Fraction | list[Fraction], str]


def whole_hours(what_if: WhatIf, keys: Sequence[int], covers: Sequence[frozenset[int]]) -> list[bool]:
    """Whether each cover leaves nothing of its position's hour. Only such hours may be gathered into one finding."""
    hourly = what_if.pending[what_if.ids.grain(what_if.pending) == Grain.HOUR]
    pending = {key: frozenset(hourly[rows].tolist()) for key, rows in groups(what_if.ids.keys(hourly))}
    return [pending.get(key, frozenset()) <= cover for key, cover in zip(keys, covers, strict=True)]


def _runs(what_if: WhatIf, determinant: Determinant, hours: list[_Hour]) -> Iterator[Run]:
    """Neighbouring hours whose windows share a value are solved again together, with the hours between them."""
    calendar = what_if.calendar
    is_whole = whole_hours(what_if, [hour.key for hour in hours], [hour.fit.line_sets for hour in hours])
    links: dict[int, list[Link]] = {}
    for number, hour in enumerate(hours):
        if is_whole[number]:
            links.setdefault(hour.key, []).append(hour.link(number))
    keys = np.array(sorted(links), np.int64)
    apart = (np.diff(keys) > _QUIET_HOURS + 1) | (np.diff(calendar.entity_of(keys)) != 0)
    stretches = [some.tolist() for some in np.split(keys, np.flatnonzero(apart) + 1) if len(some) > 1]
    chains = [
        [hours[link.trial] for link in chain]
        for stretch in stretches
        for chain in longest_chains([Stop(links[key][:2], False) for key in stretch])
    ]
    # Hours in between that the level would spoil part a run.
    runs = [run for chain in chains for run in _parted(what_if, determinant, chain)]
    if not runs:
        return
    first = np.array([run[0].key for run in runs])
    run_of, every = spread(first, np.array([run[-1].key for run in runs]) - first + 1)
    each = hour_trials(what_if, determinant, Rows.at(what_if.facts, Grain.HOUR, every))
    start = [float(_likeliest(run).value) for run in runs]
    together = Trials.of(determinant, calendar.entity_of(first), start, False, run_of[each.trial], each.line_set)
    for fit in solve(what_if, together):
        run, likeliest = runs[fit.trial], _likeliest(runs[fit.trial])
        yield [hour.key for hour in run], fit, likeliest.value if likeliest.bound else fit.value, likeliest.bound


def _likeliest(run: list[_Hour]) -> _Hour:
    """One that gives the value itself, or else the tightest bound."""
    return min(run, key=lambda hour: (bool(hour.bound), hour.value * (-1 if hour.bound == AT_LEAST else 1)))


def _parted(what_if: WhatIf, determinant: Determinant, chain: list[_Hour]) -> list[list[_Hour]]:
    keys = np.array([hour.key for hour in chain])
    after, between = spread(keys[:-1] + 1, np.diff(keys) - 1)
    if not len(between):
        return [chain]
    rows = Rows.at(what_if.facts, Grain.HOUR, between)
    trials = hour_trials(what_if, determinant, rows)
    value = np.full(len(rows), round(_likeliest(chain).value * 10 ** trials.places[1]))
    line_sets = what_if.comparison.line_sets(trials.line_set)
    is_quiet = np.bincount(trials.trial, minlength=len(rows)) > 0
    is_quiet |= rows.value(determinant.first_part).floats()[:, 0] == _likeliest(chain).value
    is_quiet[trials.trial[~what_if.fits(line_sets, trials.settle(what_if, value))]] = False
    cuts = [0, *(distinct(after[~is_quiet]) + 1).tolist(), len(chain)]
    return [chain[first:stop] for first, stop in pairwise(cuts) if stop - first > 1]


def describe_hours(what_if: WhatIf, determinant: Determinant, runs: Sequence[Run]) -> list[Explanation]:
    if not runs:
        return []
    calendar, roles, found = what_if.calendar, what_if.roles_reading(determinant), []
    rows = Rows.at(what_if.facts, Grain.HOUR, joined([np.array(keys) for keys, *_ in runs]))
    value = rows.value(determinant.first_part)
    ours = (Fraction(numerator, int(value.denominators)) for numerator in value.numerators[:, 0].tolist())
    for keys, fit, theirs, bound in runs:
        entity, hours = keys[0] // calendar.hours, [key % calendar.hours for key in keys]
        found.append(
            Explanation(
                determinant,
                roles,
                fit.line_sets,
                calendar.hour_start(hours[0]),
                calendar.hour_start(hours[-1]) + HOUR,
                list(islice(ours, len(keys))),
                theirs if isinstance(theirs, list) else [theirs] * len(keys),
                entity=entity,
                bound=bound,
                hours=hours if len(hours) > 1 else [],
                fit=fit.closeness,
            )
        )
    return found
