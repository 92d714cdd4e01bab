"""The expected bill: every line of every settlement, at each of its grains, in our sign."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from shadow.common.arrays import Ints, starts
from shadow.market.grain import Grain
from shadow.rules.engine.engine import Engine, refuse_if_absurd
from shadow.rules.engine.family import Family


@dataclass
class Lines:
    """One family at one level. Amounts and gaps are columns by rows."""

    keys: Ints
    amounts: Ints
    gaps: Ints


Ledger = dict[tuple[Family, Grain], Lines]


def settle_period(engine: Engine) -> Ledger:
    # NumPy lets go of the interpreter lock, so a second thread is a real gain.
    with ThreadPoolExecutor(2) as pool:
        settled = list(pool.map(lambda family: settle_family(engine, family), engine.book.families))
    return {key: lines for part in settled for key, lines in part.items()}


def settle_family(engine: Engine, family: Family) -> Ledger:
    keys = engine.held(family, family.grain)
    rows = engine.rows(family, keys)
    settled = engine.settle(family, rows)
    own, has_lines = Lines(keys, settled.amounts, settled.gaps), settled.has_lines
    if family.has_shares and len(rows):
        first = starts(rows.tag)
        own = _added(keys[rows.tag[first]], own, first)
        has_lines = np.logical_or.reduceat(has_lines, first)
    if not has_lines.all():
        own = Lines(own.keys[has_lines], own.amounts[:, has_lines], own.gaps[:, has_lines])
    refuse_if_absurd(family, own.amounts)
    fine, coarse = family.grains
    if family.grain is coarse:
        return {(family, coarse): _with_doubts(engine, family, own) if family.sums_hours else own}
    return {(family, fine): own, (family, coarse): _summed(engine, family, own)}


def _added(keys: Ints, lines: Lines, first: Ints) -> Lines:
    """The sum of each stretch of lines that begins at one of `first`. It is unknown if one of them is."""
    gaps = np.maximum.reduceat(lines.gaps, first, axis=1)
    return Lines(keys, np.add.reduceat(lines.amounts, first, axis=1) * (gaps == 0), gaps)


def _summed(engine: Engine, family: Family, hours: Lines) -> Lines:
    """A coarser line is the sum of its rounded finer ones."""
    calendar = engine.facts.calendar
    if family.grains[1] is Grain.MONTH:
        kept = calendar.in_whole_month[calendar.day_of(hours.keys, family.grain)]
        hours = Lines(hours.keys[kept], hours.amounts[:, kept], hours.gaps[:, kept])
    keys = calendar.coarser(hours.keys, *family.grains)
    first = starts(keys)
    return _with_doubts(engine, family, _added(keys[first], hours, first)) if len(first) else hours


def _with_doubts(engine: Engine, family: Family, days: Lines) -> Lines:
    for _, presence in engine.presences(family):
        doubted, gap = presence.doubted_days(engine.facts)
        if len(doubted):
            among = np.isin(
                days.keys,
                engine.billed_keys(family, engine.facts.calendar.coarser(doubted, Grain.DAY, family.grains[1])),
            )
            days.gaps[:, among] = gap
            days.amounts[:, among] = 0
    return days
