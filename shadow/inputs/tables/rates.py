"""Dated rates, for the whole market or for one position."""

from __future__ import annotations

from datetime import date
from itertools import pairwise
from typing import Any

from shadow.common.reservations import Concern
from shadow.inputs.log import Log, quoted
from shadow.inputs.tables.numbering import Numbering
from shadow.inputs.tables.reader import Frames, records
from shadow.market.calendar import Calendar
from shadow.model.positions import Positions
from shadow.model.schema import Schema
from shadow.model.series import WHOLE_MARKET, Rate


def build_rates(schema: Schema, frames: Frames, entities: Numbering, log: Log) -> list[Rate]:
    name = schema.rates_table.name
    if name not in frames:
        return []
    rates: list[Rate] = []
    first_seen: dict[tuple[Any, ...], int] = {}
    for row in records(frames[name]):
        use, origin = schema.rates[row["name"]], row["origin"]
        entity = entities.number.get(row["entity"], WHOLE_MARKET)
        stated = row["name"], entity, row["start_date"], row["end_date"], row["value"]
        if use.is_owned and entity == WHOLE_MARKET:
            cause = f"{row['name']} belongs to one {use.roles[0].noun}."
            log.refuse.rows("rate owner", [origin], cause, "Put its id in entity.")
        elif log.origins.file_number(first_seen.setdefault(stated, origin)) != log.origins.file_number(origin):
            log.notice.rows("rates overlap", [origin], "The same rate is in another file. It counts once.")
        else:
            rates.append(Rate(*stated, origin))
    rates.sort(key=lambda rate: (rate.name, rate.entity, rate.first_day, rate.origin))
    for one, other in pairwise(rates):
        if (one.name, one.entity) == (other.name, other.entity) and other.first_day <= one.last_day:
            cause = (
                f"{other.name} overlaps {log.origins.describe(one.origin)} from {date.fromordinal(other.first_day)}."
            )
            remedy = "End one before the other starts. End dates are inclusive."
            log.refuse.rows("rates clash", [other.origin], cause, remedy)
    return rates


def reserve_idle_rates(schema: Schema, rates: list[Rate], positions: Positions, period: Calendar, log: Log) -> None:
    """A mistyped id leaves its position with the market's rate, or with none."""
    for rate in (r for r in rates if r.first_day <= period.last.toordinal() and r.last_day >= period.first.toordinal()):
        roles = schema.rates[rate.name].roles
        if rate.entity != WHOLE_MARKET and not any(rate.entity in positions.rosters[role].kinds for role in roles):
            tables = " or ".join(role.tables[0].name for role in roles)
            cause = f"{rate.name} is for {quoted(positions.entities[rate.entity])}, which is not in the {tables} table."
            remedy = "Correct the id, or end the rate before the period. Leave entity blank for the market-wide rate."
            log.reserve(Concern.ASSUMED, [rate.origin], cause, remedy)
