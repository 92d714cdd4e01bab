"""The expected bill: every line of every settlement, by the hour and by the day, in our sign."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from shadow.model.arrays import Array, starts
from shadow.rules.engine.book import Family
from shadow.rules.engine.engine import Engine, refuse_if_absurd


@dataclass
class Lines:
    """One family at one level. Amounts and gaps are columns by rows."""

    keys: Array
    amounts: Array
    gaps: Array


Ledger = dict[tuple[Family, bool], Lines]  # by family, and whether the lines are daily


def settle_period(engine: Engine) -> Ledger:
    # NumPy lets go of the interpreter lock, so a second thread is a real gain.
    with ThreadPoolExecutor(2) as pool:
        settled = list(pool.map(lambda family: settle_family(engine, family), engine.book.families))
    return {key: lines for part in settled for key, lines in part.items()}


def settle_family(engine: Engine, family: Family) -> Ledger:
    keys = engine.facts.held(family.section, family.is_daily, family.needs)
    if not any(regime.book in rule.books for regime in engine.regimes for rule in family.rules):
        keys = keys[:0]
    amounts, gaps, settled = engine.settle(family, engine.rows(family, keys))
    if not settled.all():
        keys, amounts, gaps = keys[settled], amounts[:, settled], gaps[:, settled]
    refuse_if_absurd(family, amounts)
    own = Lines(keys, amounts, gaps)
    if family.is_daily:
        return {(family, True): own}
    return {(family, False): own, (family, True): _days(engine, family, own)}


def _days(engine: Engine, family: Family, hours: Lines) -> Lines:
    """A day is the sum of its rounded hours, and is unknown if one of them is."""
    facts = engine.facts
    keys = facts.calendar.day_keys(hours.keys)
    first = starts(keys)
    if not len(first):
        return hours
    keys = keys[first]
    gaps = np.maximum.reduceat(hours.gaps, first, axis=1)
    if family.section == "transaction" and len(facts.stranded_spans):
        gaps[:, np.isin(keys, facts.calendar.day_keys(facts.stranded_spans))] = facts.stranded_span_gap
    return Lines(keys, np.add.reduceat(hours.amounts, first, axis=1) * (gaps == 0), gaps)
