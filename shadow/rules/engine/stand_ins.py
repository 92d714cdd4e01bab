"""The rows that stand in for readings and rates that have not come. They are then read as any table is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import Ints, Mask, distinct
from shadow.common.problems import Problem, first_few
from shadow.common.reservations import Concern, Reservation
from shadow.market.calendar import days_text, iso_time, period_text
from shadow.market.grain import Grain
from shadow.model.roles import Input
from shadow.model.rows import Rows
from shadow.model.series import WHOLE_MARKET, Rate
from shadow.model.sources.entities import ColumnSource
from shadow.rules.engine.engine import Engine
from shadow.rules.language.estimate import Estimate

Columns = dict[str, list[str]]


@dataclass
class StandIns:
    tables: dict[str, Columns] = field(default_factory=dict)  # by what each is called
    sentences: list[str] = field(default_factory=list)
    reservations: list[Reservation] = field(default_factory=list)


def stand_ins(engine: Engine, estimates: Sequence[Estimate]) -> StandIns:
    found = StandIns()
    done: dict[str, Mask] = {}  # by column: the positions that an estimate has dealt with
    for estimate in estimates:
        source = estimate.missing.detail.source
        assert isinstance(source, ColumnSource)
        has_column = engine.facts.has(Input(source.table.name, source.quantity.name))
        if source.quantity.is_required or Input(source.table.name, source.quantity.name) not in engine.facts.given:
            has_column = engine.facts.has(Input(source.table.name))
        earlier = done.get(source.quantity.name, np.zeros(len(has_column), bool))
        is_wanted = (has_column | (not estimate.only_if_given)) & ~earlier
        if estimate.unless:
            is_wanted &= ~engine.facts.has(Input(estimate.unless.name))
        done[source.quantity.name] = earlier | is_wanted
        has_basis = engine.facts.has(Input(estimate.basis.name))
        days = _fill(engine, estimate, source, np.flatnonzero(is_wanted & has_basis), found)
        found.reservations += _unfilled(engine, estimate, np.flatnonzero(is_wanted & has_column & ~has_basis), days)
    if rates := list(_rates_carried_on(engine)):
        names, rows = engine.facts.positions.entities, []
        for rate, first, last in rates:
            whose = "" if rate.entity == WHOLE_MARKET else names[rate.entity]
            value = amounts.ratio_text(rate.value.numerator, rate.value.denominator, most=20)
            rows.append((rate.name, whose, str(first), str(last), value))
            found.sentences.append(
                f"{rate.name}{whose and ' for '}{whose} is taken to stay {value} for {period_text(first, last)}."
            )
        header = "name", "entity", "start_date", "end_date", "value"
        found.tables["estimated rates"] = dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))
    return found


def _missing(engine: Engine, estimate: Estimate, entities: Ints) -> tuple[Rows, Mask]:
    """Every hour of these positions, and which of their values are missing."""
    hours = engine.facts.calendar.hours
    entity, hour = np.repeat(entities, hours), np.tile(np.arange(hours), len(entities))
    rows = Rows(engine.facts, Grain.HOUR, entity, hour, np.arange(len(hour)))
    value = rows.value(estimate.missing.detail)
    is_missing = np.broadcast_to(False if value.gap is None else value.gap != 0, value.numerators.shape)
    return rows, is_missing & rows.live if estimate.missing.detail.grain is Grain.INTERVAL else is_missing


def _fill(engine: Engine, estimate: Estimate, source: ColumnSource, entities: Ints, found: StandIns) -> Ints:
    """Returns the days for which it has added rows."""
    if not len(entities):
        return entities
    facts, (rows, is_missing) = engine.facts, _missing(engine, estimate, entities)
    value = engine.evaluation(engine.book.families[0], rows)(estimate.value).rounded(source.quantity.places)
    if value.gap is not None:
        is_missing = is_missing & (value.gap == 0)
    if source.grain is Grain.INTERVAL:  # with no RTD prices, an hour's intervals are not known
        is_missing = is_missing & (facts.intervals.gap[rows.time] == 0)[:, None]
    row, slot = np.nonzero(is_missing)
    if not len(row):
        return row
    assert source.table.entity is not None
    ids = [facts.positions.entities[entity] for entity in rows.entity[row].tolist()]
    when, instants = ("hour_beginning", rows.start[row])
    if source.grain is Grain.INTERVAL:
        when, instants = "interval_end", facts.intervals.ends[rows.interval[row, slot]]
    stamps = {instant: iso_time(instant) for instant in distinct(instants).tolist()}
    figures = np.broadcast_to(value.numerators, is_missing.shape)[row, slot].tolist()
    texts = {figure: amounts.ratio_text(figure, source.quantity.scale) for figure in set(figures)}
    found.tables[f"estimated {source.quantity.name} {len(found.tables) + 1}"] = {
        source.table.entity.header: ids,
        when: [stamps[instant] for instant in instants.tolist()],
        source.quantity.header: [texts[figure] for figure in figures],
    }
    days = distinct(rows.day[row])
    found.sentences.append(
        f"{source.quantity.name} follows the day-ahead schedule for {first_few(dict.fromkeys(ids))}, "
        f"where it is missing on {days_text(facts.calendar.dates[day] for day in days.tolist())}."
    )
    return days


def _unfilled(engine: Engine, estimate: Estimate, entities: Ints, days: Ints) -> Iterator[Reservation]:
    """Once others have rows on these days, nothing else would show that these positions have none."""
    if len(entities) and len(days):
        rows, is_missing = _missing(engine, estimate, entities)
        lacking = distinct(rows.entity[is_missing.any(axis=1) & np.isin(rows.day, days)]).tolist()
        if lacking:
            who = first_few(engine.facts.positions.entities[entity] for entity in lacking)
            cause = f"{who} lacks {estimate.missing.detail.name}, and has no day-ahead schedule to estimate it from."
            yield Reservation(Concern.UNCHECKED, Problem(cause, "Add rows with your own estimate."))


def _rates_carried_on(engine: Engine) -> Iterator[tuple[Rate, date, date]]:
    """Each rate, with the days of the period after it that no later one covers."""
    calendar = engine.facts.calendar
    shared = {rate.name for rate in engine.facts.rates if rate.entity == WHOLE_MARKET}
    for (name, entity), alike in groupby(engine.facts.rates, lambda rate: (rate.name, rate.entity)):
        if entity == WHOLE_MARKET or name not in shared:  # a position's own rate gives way to the market's
            rates = list(alike)
            for rate, stop in zip(rates, [*(rate.first_day for rate in rates[1:]), date.max.toordinal()], strict=True):
                first, last = (
                    max(rate.last_day + 1, calendar.first.toordinal()),
                    min(stop - 1, calendar.last.toordinal()),
                )
                if first <= last:
                    yield rate, date.fromordinal(first), date.fromordinal(last)
