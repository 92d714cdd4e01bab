"""What a further bill is to a month that has one: an advisory, the statement, a rebill or another part."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from shadow.common.problems import InputError, Problem
from shadow.market.calendar import day_text, days_text, month_of
from shadow.record.bill_days import PositionDay
from shadow.record.run import Run

_IF_IT_IS_FINAL = "If the present bill is the statement, go to Files, and untick that it is an advisory."


class Kind(StrEnum):
    ADVISORY = "a later advisory"
    STATEMENT = "the statement"
    WHOLE = "a rebill of the whole month"
    PARTIAL = "a partial rebill"
    PART = "a further part of the bill"


@dataclass(frozen=True)
class Outline:
    """A bill, as far as it falls in one month."""

    positions: frozenset[PositionDay]
    codes: frozenset[str]
    versions: dict[str, int]  # by day
    is_called_an_advisory: bool
    is_called_a_statement: bool

    @property
    def days(self) -> set[date]:
        return {position.day for position in self.positions if not position.is_month}


def kinds_of(new: Outline, old: Run, is_advisory: bool) -> list[Kind]:
    """What it may be, the likelier first. `is_advisory` is about the old bill. One that cannot follow it is refused."""
    had, has = {position.day for position in old.billed if not position.is_month}, new.days
    end, last = month_of(old.first)[1], max(had, default=old.first)
    if new.positions.isdisjoint(old.billed) or (new.codes.isdisjoint(old.codes) and not is_a_later_version(new, old)):
        return [Kind.PART]
    is_month_to_date = bool(has) and min(has) <= min(had, default=end)
    is_statement = not new.is_called_an_advisory and (end in has or new.is_called_a_statement)
    if is_advisory and not is_month_to_date:
        cause = (
            f"It has only {days_text(has) or 'monthly lines'}, and an advisory is replaced by the whole month to date."
        )
        raise InputError(Problem(cause, _IF_IT_IS_FINAL))
    if is_advisory and max(has) < last:
        cause = f"It ends on {day_text(max(has))}, and the present advisory runs to {day_text(last)}."
        raise InputError(Problem(cause, f"Drop the latest advisory. {_IF_IT_IS_FINAL}"))
    if is_advisory or (is_month_to_date and max(has) > last and had <= has):
        return [Kind.STATEMENT if is_statement else Kind.ADVISORY]
    if new.is_called_an_advisory and not (old.is_advisory and had <= has):
        remedy = "If it is a rebill, take the word 'advisory' out of its name."
        raise InputError(Problem("It is an advisory, and the month has its statement.", remedy))
    if older := [day for day, version in new.versions.items() if version < old.versions.get(day, 0)]:
        cause = (
            f"It is version {new.versions[older[0]]}, and {older[0]} is at version {old.versions[older[0]]} already."
        )
        raise InputError(
            Problem(cause, "If it was skipped, take back the later bill on Close, and file them in order.")
        )
    if new.positions >= {position for position, day in old.billed.items() if day.dollars}:
        return [Kind.WHOLE]
    ours, theirs = ({position.entity for position in some} for some in (old.billed, new.positions))
    # With every day and most positions, it may be the whole bill, less what was withdrawn.
    may_be_whole = had <= has and 2 * len(ours & theirs) >= len(ours)
    return [Kind.PARTIAL, *[Kind.WHOLE] * may_be_whole]


def is_a_later_version(new: Outline, old: Run) -> bool:
    return any(day in old.versions and version > old.versions[day] for day, version in new.versions.items())
