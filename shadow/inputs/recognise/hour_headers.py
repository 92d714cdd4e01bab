"""Tell a header whose columns are the hours of a day."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from shadow.inputs.text.stamps import clock_seconds
from shadow.market.calendar import HOUR

REPEATED = 25  # as an hour beginning: the second 01:00 of the long day

AGAIN = r"[ _]?(?:\*|[xb']|dst|\(2\))"  # marks the hour that comes twice, as in 02X
_HOUR = re.compile(
    rf"""(?:(?P<ending>he|h(?:ou)?r[ _]?end(?:ing)?)|(?P<beginning>hb|h(?:ou)?r[ _]?beg(?:in(?:ning)?)?)|h|hr|hour)?
        [ _.-]?(?P<number>\d{{1,2}})(?:\.0|:00(?::00)?)?(?P<again>{AGAIN}|\.1)?""",
    re.I | re.X,
)
_PERIOD = re.compile(r"(?:p|q|i|int|period|interval|hh)?[ _.-]?(\d{1,3})(?:\.0)?", re.I)
_FEWEST_BARE = 23


@dataclass(frozen=True)
class HoursAcross:
    name: str  # hour_beginning or hour_ending
    numbers: dict[int, int]  # each column's hour, by its place
    step: int = HOUR  # where the columns are shorter periods, `numbers` counts those, from 0
    is_by_clock: bool = False  # whether such periods are headed by times of day

    @property
    def follows_clock(self) -> bool:
        """Whether the repeated hour has a column of its own."""
        return self.step == HOUR and self.name == "hour_beginning" and REPEATED in self.numbers.values()


def hours_across(cells: Sequence[str]) -> HoursAcross | None:
    return _periods_across(cells) or _whole_hours_across(cells)


def _periods_across(cells: Sequence[str]) -> HoursAcross | None:
    """A day of half hours, quarter hours or five minutes, numbered from 1 or headed by the clock."""
    if len(cells) < 48:
        return None
    clocks = {
        at: second for at, cell in enumerate(cells) if ":" in cell and (second := clock_seconds(cell)) is not None
    }
    numbers = {at: int(match[1]) for at, cell in enumerate(cells) if (match := _PERIOD.fullmatch(cell))}
    for step in (1800, 900, 300):
        count, seconds = 24 * HOUR // step, list(clocks.values())
        ends = list(range(step, 24 * HOUR, step))
        if seconds in ([0, *ends], [*ends, 0], [*ends, 24 * HOUR]):
            return HoursAcross("hour_beginning", {at: n for n, at in enumerate(clocks)}, step, is_by_clock=True)
        if list(numbers.values()) in (list(range(1, count + 1)), list(range(1, count + HOUR // step + 1))):
            return HoursAcross("hour_beginning", {at: n for n, at in enumerate(numbers)}, step)
    return None


def _whole_hours_across(cells: Sequence[str]) -> HoursAcross | None:
    found = {at: match for at, cell in enumerate(cells) if (match := _HOUR.fullmatch(cell))}
    numbers = {at: int(match["number"]) for at, match in found.items()}
    kinds = {"ending" if match["ending"] else "beginning" if match["beginning"] else "" for match in found.values()}
    if len(found) < 2 or len(kinds) > 1 or max(numbers.values()) > REPEATED:
        return None
    if list(numbers.values())[-2:] == [23, 0]:
        numbers[max(numbers)] = 24
    first = min(numbers.values())
    if kinds == {""} and (first > 1 or len(set(numbers.values())) < _FEWEST_BARE):
        return None
    is_ending = kinds == {"ending"} or (kinds == {""} and first == 1)
    ones = [at for at, number in numbers.items() if number - is_ending == 1]
    if len(ones) == 2:
        numbers = {at: REPEATED if at == ones[1] else number - is_ending for at, number in numbers.items()}
        is_ending = False
    if len(set(numbers.values())) < len(numbers):
        return None
    return HoursAcross("hour_ending" if is_ending else "hour_beginning", numbers)
