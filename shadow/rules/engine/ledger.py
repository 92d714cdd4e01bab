"""The expected bill: every line of every settlement, by the hour and by the day, in our sign."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from shadow.common.arrays import Amounts, GapNumbers, Indexes, Keys, starts
from shadow.rules.engine.engine import Engine, refuse_if_absurd
from shadow.rules.engine.family import Family


@dataclass
class Lines:
    """One family at one level. Amounts and gaps are columns by rows."""

    keys: Keys
    amounts: Amounts
    gaps: GapNumbers


Ledger = dict[tuple[Family, bool], Lines]  # by family, and whether the lines are daily


def settle_period(engine: Engine) -> Ledger:
    # NumPy lets go of the interpreter lock, so a second thread is a real gain.
    with ThreadPoolExecutor(2) as pool:
        settled = list(pool.map(lambda family: settle_family(engine, family), engine.book.families))
    return {key: lines for part in settled for key, lines in part.items()}


def settle_family(engine: Engine, family: Family) -> Ledger:
    keys = engine.held(family, family.is_daily)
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
    if family.is_daily:
        return {(family, True): _with_doubts(engine, family, own) if family.sums_hours else own}
    return {(family, False): own, (family, True): _days(engine, family, own)}


def _added(keys: Keys, lines: Lines, first: Indexes) -> Lines:
    """The sum of each stretch of lines that begins at one of `first`. It is unknown if one of them is."""
    gaps = np.maximum.reduceat(lines.gaps, first, axis=1)
    return Lines(keys, np.add.reduceat(lines.amounts, first, axis=1) * (gaps == 0), gaps)


def _days(engine: Engine, family: Family, hours: Lines) -> Lines:
    """A day is the sum of its rounded hours."""
    keys = engine.facts.calendar.day_keys(hours.keys)
    first = starts(keys)
    return _with_doubts(engine, family, _added(keys[first], hours, first)) if len(first) else hours


def _with_doubts(engine: Engine, family: Family, days: Lines) -> Lines:
    for _, presence in engine.presences(family):
        doubted, gap = presence.doubted_days(engine.facts)
        if len(doubted):
            among = np.isin(days.keys, engine.billed_keys(family, doubted))
            days.gaps[:, among] = gap
            days.amounts[:, among] = 0
    return days
