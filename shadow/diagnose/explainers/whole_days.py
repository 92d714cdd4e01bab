"""A contract's or a right's MW, a project's recovery, a rate or a market total, for whole days.

An hourly total is tried by the hour too.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby

import numpy as np

from shadow.common.arrays import Array, distinct, joined, spread
from shadow.diagnose.explainers.hourly_mw import bounded
from shadow.diagnose.finding import Explanation
from shadow.diagnose.solver.chains import Link, Stop, longest_chains
from shadow.diagnose.solver.solve import flat_until, solve
from shadow.diagnose.solver.trials import ALL_SLOTS, Trials
from shadow.diagnose.solver.what_if import WhatIf
from shadow.diagnose.solver.windows import windows
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.rows import Rows
from shadow.model.sources.entities import HeldValue, ItemValue
from shadow.model.sources.market_wide import DatedRate, MarketTotal

# A wrong value may last through this many days on which it shows nothing, such as unchecked ones.
_QUIET_DAYS = 3
_SCREENED_ON = 100  # line sets a day, besides those that differ


def explain(what_if: WhatIf, ids: Array) -> list[Explanation]:
    suspects: dict[Determinant, list[Rows]] = {}
    for determinant, rows in what_if.readers(ids):
        if isinstance(determinant.source, HeldValue | DatedRate | MarketTotal | ItemValue):
            suspects.setdefault(determinant, []).append(rows)
    found: list[Explanation] = []
    for determinant, some in suspects.items():
        if isinstance(source := determinant.source, ItemValue):
            slots = max(source.items(rows)[1].shape[1] for rows in some)
            found += [e for slot in range(slots) for e in _by_day(what_if, determinant, some, slot)]
        else:
            found += _by_day(what_if, determinant, some)
        if determinant.grain is Grain.HOUR:
            found += _by_hour(what_if, determinant, some)
    return found


def _values(rows: Rows, determinant: Determinant, slot: int = 0) -> list[Fraction]:
    numerators, denominators = rows.value(determinant).ratios(len(rows))
    return [Fraction(num[slot], den[slot]) for num, den in zip(numerators, denominators, strict=True)]


def _by_day(what_if: WhatIf, determinant: Determinant, suspects: list[Rows], slot: int = 0) -> Iterator[Explanation]:
    """`slot` is which of a day's items, where it has several."""
    calendar, source = what_if.calendar, determinant.source
    if isinstance(source, ItemValue):
        suspects = [rows.take(np.flatnonzero(source.items(rows)[1].sum(axis=1) > slot)) for rows in suspects]
    keys = joined([calendar.key(rows.subject(determinant) + 1, rows.day) for rows in suspects])
    keys, sample = np.unique(keys, return_index=True)
    subject, day = calendar.unkey(keys)
    subject -= 1
    entity = joined([rows.entity for rows in suspects])[sample]
    # An hourly total has no one value for the day, so it moves by one amount.
    relative = determinant.grain is Grain.HOUR
    has_items = isinstance(source, ItemValue)
    own_rows = Rows.at(
        what_if.facts,
        Grain.DAY if has_items else Grain.HOUR,
        calendar.key(entity, day if has_items else calendar.first_hour[day]),
    )
    ours = _values(own_rows, determinant, slot)
    # What positions share may cap them all, and above that it has no slope to follow.
    is_shared = isinstance(source, HeldValue) and source.is_shared(what_if.facts)
    start = np.array([0 if relative or is_shared else float(value) for value in ours])
    slots = (slot, slot) if has_items else (0, ALL_SLOTS)
    trial, line_set = _sets_on(what_if, determinant, subject, day)
    days = Trials.of(determinant, subject, start, relative, trial, line_set, *slots)
    if len(trial) > _SCREENED_ON * len(subject):
        # A market's value is read by every position in every hour. A few of those rule nearly all days out.
        few = what_if.is_pending(line_set) | (
            np.arange(len(trial)) % (len(trial) // (_SCREENED_ON * len(subject)) | 1) == 0
        )
        screen = windows(what_if, Trials.of(determinant, subject, start, relative, trial[few], line_set[few], *slots))
        keep = np.isin(trial, screen.trial)
        if not keep.any():
            return
        days = Trials.of(determinant, subject, start, relative, trial[keep], line_set[keep], *slots)
    possible = windows(what_if, days)
    links = {
        n: Link(n, low, high) for n, low, high in zip(possible.trial.tolist(), possible.low, possible.high, strict=True)
    }
    if not links:
        return
    paths = [[n] for n in links]
    quiet_days = calendar.days if is_shared else _QUIET_DAYS  # it shows only where it binds
    stretch = np.cumsum(np.r_[0, (np.diff(subject) != 0) | (np.diff(day) > quiet_days + 1)]).tolist()
    for _, run in groupby(range(len(keys)), lambda n: (stretch[n], 0 if relative else ours[n])):
        stops = [Stop([links[n]] if n in links else [], False) for n in run]
        paths += [[link.trial for link in chain] for chain in longest_chains(stops)]
    of, rows = days.rows_of(np.concatenate(paths))
    leading, trial = [path[0] for path in paths], np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    trials = Trials.of(determinant, subject[leading], start[leading], relative, trial[of], days.line_set[rows], *slots)
    for fit in solve(what_if, trials):
        first, last = paths[fit.trial][0], paths[fit.trial][-1]
        begins = calendar.hour_start(calendar.first_hour[day[first]])
        ends = calendar.hour_start(calendar.hours_of(day[last]).stop)
        theirs, whose = fit.value + (ours[first] if relative else 0), int(subject[first])
        bound = ""
        if is_shared:
            top = np.array([4.0 * fit.value + 1000])
            roof = flat_until(what_if, trials.take(np.array([fit.trial])), top, top * 0)[0]
            theirs, bound = bounded(fit, -np.inf, roof if roof < top[0] - 1 else np.inf)
        yield Explanation(
            determinant,
            what_if.roles_reading(determinant),
            fit.line_sets,
            begins,
            ends,
            [ours[first]],
            [theirs],
            entity=whose if whose >= 0 else None,
            bound=bound,
            item=source.name_of(own_rows.take(np.array([first])), slot) if isinstance(source, ItemValue) else "",
            fit=fit.closeness,
        )


def _sets_on(what_if: WhatIf, determinant: Determinant, subject: Array, day: Array) -> tuple[Array, Array]:
    """For each subject and day, the line sets that read its value: hours where the bill has them, else days."""
    calendar, comparison, owners, ids = what_if.calendar, what_if.comparison, [], []
    source, trial_of = determinant.source, np.arange(len(subject))
    if isinstance(source, HeldValue) and source.is_shared(what_if.facts):
        peers = [what_if.facts.peers[entity] for entity in subject.tolist()]
        trial_of = np.repeat(trial_of, [len(group) for group in peers])
        subject, day = np.concatenate(peers), day[trial_of]
    for tieout in what_if.tieouts_reading(determinant):
        holders = distinct(tieout.keys // calendar.hours)
        trial, at = spread(np.zeros(len(subject), np.int64), np.where(subject < 0, len(holders), 1))
        entity = np.where(subject[trial] < 0, holders[at], subject[trial])
        time = day[trial]
        if tieout.grain is Grain.HOUR:
            of, time = spread(calendar.first_hour[time], calendar.day_length[time])
            trial, entity = trial[of], entity[of]
        keys = what_if.engine.billed_keys(tieout.family, calendar.key(entity, time))
        use = what_if.usable(tieout, keys)
        if tieout.grain > tieout.family.grain:
            use &= comparison.line_sets(comparison.ids.of(tieout.number, keys)).counted.any(axis=1)
        owners.append(trial_of[trial[use]])
        ids.append(comparison.ids.of(tieout.number, keys[use]))
    return joined(owners), joined(ids)


def _by_hour(what_if: WhatIf, determinant: Determinant, suspects: list[Rows]) -> Iterator[Explanation]:
    hours = distinct(joined([rows.time for rows in suspects]))
    holders = distinct(
        joined([tieout.keys for tieout in what_if.tieouts_reading(determinant)]) // what_if.calendar.hours
    )
    trial, entity = np.repeat(np.arange(len(hours)), len(holders)), np.tile(holders, len(hours))
    owner, line_set = what_if.hour_sets(determinant, entity, hours[trial])
    ours = _values(Rows.at(what_if.facts, Grain.HOUR, hours), determinant)
    for fit in solve(what_if, Trials.of(determinant, np.full(len(hours), -1), 0, True, trial[owner], line_set)):
        start, mine = what_if.calendar.hour_start(hours[fit.trial]), ours[fit.trial]
        yield Explanation(
            determinant,
            what_if.roles_reading(determinant),
            fit.line_sets,
            start,
            start + HOUR,
            [mine],
            [mine + fit.value],
            fit=fit.closeness,
        )
