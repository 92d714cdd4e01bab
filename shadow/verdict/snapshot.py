"""All that one run is compared with another by. It is the same whether the run is in memory or was stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from shadow.account.account import Account
from shadow.common.amounts import totals_by
from shadow.common.arrays import Mask, distinct, find, joined
from shadow.compare.added_up import Unchecked
from shadow.diagnose.diagnosis import Diagnosis
from shadow.model.notes import Note
from shadow.model.settings import Settings


class PositionDay(NamedTuple):
    """What a version restates: a position's day, or its monthly lines."""

    entity: str
    day: date
    is_month: bool = False

    @property
    def period(self) -> tuple[date, bool]:
        return self.day, self.is_month


class Line(NamedTuple):
    entity: str
    day: date
    hour: int | None
    code: str


@dataclass(frozen=True)
class Found:
    cause: str
    status: str
    difference: int
    sentence: str


@dataclass
class Snapshot:
    findings: dict[str, Found]  # by id
    lines: dict[Line, tuple[str, int]]  # each with its finding, and how far it is out: in dollars, or else in its unit
    dollars: dict[PositionDay, int] | None  # of each that the bill has. Folders from before 0.3.0 do not say
    days: frozenset[date]  # those that the bill has
    unchecked: list[tuple[frozenset[date], frozenset[str] | None]]  # the days and ids of each gap; None for all ids
    settings: Settings
    bill_hashes: frozenset[str]

    def noted(self, notes: Sequence[Note]) -> dict[str, list[Note]]:
        """By finding, the latest first."""
        found: dict[str, list[Note]] = {}
        for note in reversed(notes):
            ids = {self.lines[line][0] for some in note.lines if (line := Line(*some)) in self.lines}
            for id in ids or {note.finding} & self.findings.keys():
                found.setdefault(id, []).append(note)
        return found

    def has_checked(self, line: Line) -> bool:
        gaps = (line.day in days and (ids is None or line.entity in ids) for days, ids in self.unchecked)
        return line.day in self.days and not any(gaps)


def with_no_dollars(diagnosis: Diagnosis) -> Mask:
    """The lines that differ where no dollars do, such as MWh alone."""
    lines = diagnosis.lines
    return diagnosis.is_own_line & ~find(distinct(lines.line_set[lines.counts != 0]), lines.line_set)[1]


def snapshot_of(
    diagnosis: Diagnosis, account: Account, unchecked: list[Unchecked], bill_hashes: frozenset[str]
) -> Snapshot:
    calendar, names, codes = (
        account.calendar,
        diagnosis.with_bill_conventions.facts.positions.entities,
        diagnosis.codes.codes,
    )
    lines, ids = (
        diagnosis.lines[(diagnosis.lines.counts != 0) | with_no_dollars(diagnosis)],
        [f.id for f in diagnosis.findings],
    )
    hours = np.where(lines.hour < 0, -1, calendar.bill_hour[lines.hour])
    sizes = np.where(lines.counts != 0, lines.counts, lines.billed - lines.expected)
    rows = zip(
        *(some.tolist() for some in (lines.entity, lines.day, hours, lines.code, lines.group, sizes)), strict=True
    )
    keys, entries = account.bill.position_days, account.entries
    at = find(keys, joined([some.periods(calendar) for some in entries]))[0]
    sums = totals_by(at, joined([some.dollars for some in entries]), len(keys))
    positions = position_days(names, calendar.first, calendar.days, *(some.tolist() for some in calendar.unkey(keys)))
    return Snapshot(
        {f.id: Found(str(f.cause), f.status, f.difference, f.sentence) for f in diagnosis.findings},
        {
            Line(names[entity], calendar.dates[day], None if hour < 0 else hour, codes[code]): (ids[number], size)
            for entity, day, hour, code, number, size in rows
        },
        dict(zip(positions, sums, strict=True)),
        frozenset(position.day for position in positions),
        [
            (frozenset(calendar.dates[day] for day in gap.days), frozenset(names[entity] for entity in gap.entities))
            for gap in unchecked
        ],
        diagnosis.with_user_settings.settings,
        bill_hashes,
    )


def position_days(
    names: list[str], first: date, days: int, entities: list[int], periods: list[int]
) -> list[PositionDay]:
    """`periods` count the days from `first`, and then once more for the monthly lines."""
    dates = [first + timedelta(day) for day in range(days)]
    return [PositionDay(names[entity], dates[n % days], n >= days) for entity, n in zip(entities, periods, strict=True)]
