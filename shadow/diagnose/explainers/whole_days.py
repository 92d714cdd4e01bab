"""A TCC's MW, a rate or a market total, for whole days. An hourly market total is tried by the hour too."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby

import numpy as np

from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.chains import Link, Stop, longest_chains
from shadow.diagnose.solver.solve import solve, windows
from shadow.diagnose.solver.trials import Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.model.arrays import Array, distinct, joined, spread
from shadow.model.calendar import HOUR
from shadow.model.determinants import Determinant, Grain, Section
from shadow.model.rows import Rows

_TABLES = ("tccs", "rates", "market_hourly", "market_daily")
# A wrong value may last through this many days on which it shows nothing, such as unchecked ones.
_QUIET_DAYS = 3


def explain(what_if: WhatIf, ids: Array) -> list[Explanation]:
    suspects: dict[tuple[Determinant, Section], list[Rows]] = {}
    for determinant, rows, _ in what_if.readers(ids):
        if determinant.table in _TABLES:
            suspects.setdefault((determinant, rows.section), []).append(rows)
    found: list[Explanation] = []
    for (determinant, section), some in suspects.items():
        found += _by_day(what_if, determinant, section, some)
        if determinant.grain is Grain.HOUR:
            found += _by_hour(what_if, determinant, some)
    return found


def _values(rows: Rows, determinant: Determinant) -> list[Fraction]:
    numerators, denominators = rows.value(determinant).ratios(len(rows))
    return [Fraction(num[0], den[0]) for num, den in zip(numerators, denominators, strict=True)]


def _by_day(what_if: WhatIf, determinant: Determinant, section: Section, suspects: list[Rows]) -> Iterator[Explanation]:
    calendar = what_if.calendar
    keys = joined([calendar.key(rows.subject(determinant) + 1, rows.day) for rows in suspects])
    keys, sample = np.unique(keys, return_index=True)
    subject, day = calendar.unkey(keys)
    subject -= 1
    entity = joined([rows.entity for rows in suspects])[sample]
    # An hourly total has no one value for the day, so it moves by one amount.
    relative = determinant.grain is Grain.HOUR
    ours = _values(Rows.at(what_if.facts, section, False, calendar.key(entity, calendar.first_hour[day])), determinant)
    start = np.array([0 if relative else float(value) for value in ours])
    days = Trials.of(determinant, subject, start, relative, *_sets_on(what_if, determinant, section, subject, day))
    index, _, low, high = windows(what_if, days)
    links = {n: Link(n, a, b) for n, a, b in zip(index.tolist(), low.tolist(), high.tolist(), strict=True)}
    paths = [[n] for n in links]
    stretch = np.cumsum(np.r_[0, (np.diff(subject) != 0) | (np.diff(day) > _QUIET_DAYS + 1)]).tolist()
    for _, run in groupby(range(len(keys)), lambda n: (stretch[n], 0 if relative else ours[n])) if links else ():
        stops = [Stop([links[n]] if n in links else [], False) for n in run]
        paths += [[link.trial for link in chain] for chain in longest_chains(stops)]
    if not paths:
        return
    of, rows = days.rows_of(np.concatenate(paths))
    leading, trial = [path[0] for path in paths], np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    for fit in solve(
        what_if, Trials.of(determinant, subject[leading], start[leading], relative, trial[of], days.line_set[rows])
    ):
        first, last = paths[fit.trial][0], paths[fit.trial][-1]
        begins = calendar.hour_start(calendar.first_hour[day[first]])
        ends = calendar.hour_start(calendar.hours_of(day[last]).stop)
        theirs, whose = fit.value + (ours[first] if relative else 0), int(subject[first])
        yield Explanation(
            determinant,
            section,
            fit.line_sets,
            begins,
            ends,
            [ours[first]],
            [theirs],
            entity=whose if whose >= 0 else None,
        )


def _sets_on(
    what_if: WhatIf, determinant: Determinant, section: Section, subject: Array, day: Array
) -> tuple[Array, Array]:
    """For each subject and day, the line sets that read its value: hours where the bill has them, else days."""
    calendar, comparison, owners, ids = what_if.calendar, what_if.comparison, [], []
    for tieout in what_if.tieouts_reading(determinant.name, section):
        holders = distinct(tieout.keys // calendar.hours)
        trial, at = spread(np.zeros(len(subject), np.int64), np.where(subject < 0, len(holders), 1))
        entity = np.where(subject[trial] < 0, holders[at], subject[trial])
        time = day[trial]
        if not tieout.daily:
            of, time = spread(calendar.first_hour[time], calendar.day_length[time])
            trial, entity = trial[of], entity[of]
        keys = calendar.key(entity, time)
        use = what_if.usable(tieout, keys)
        if tieout.daily and not tieout.family.is_daily:
            use &= comparison.line_sets(comparison.ids(tieout.number, keys)).counted.any(axis=1)
        owners.append(trial[use])
        ids.append(comparison.ids(tieout.number, keys[use]))
    return joined(owners), joined(ids)


def _by_hour(what_if: WhatIf, determinant: Determinant, suspects: list[Rows]) -> Iterator[Explanation]:
    section = suspects[0].section
    hours = distinct(joined([rows.time for rows in suspects]))
    holders = distinct(
        joined([tieout.keys for tieout in what_if.tieouts_reading(determinant.name, section)]) // what_if.calendar.hours
    )
    trial, entity = np.repeat(np.arange(len(hours)), len(holders)), np.tile(holders, len(hours))
    owner, line_set = what_if.hour_sets(determinant.name, section, entity, hours[trial])
    ours = _values(Rows.at(what_if.facts, section, False, hours), determinant)
    for fit in solve(what_if, Trials.of(determinant, np.full(len(hours), -1), 0, True, trial[owner], line_set)):
        start, mine = what_if.calendar.hour_start(hours[fit.trial]), ours[fit.trial]
        yield Explanation(determinant, section, fit.line_sets, start, start + HOUR, [mine], [mine + fit.value])
