"""What is new since an earlier run: days, restated dollars and findings. Findings are matched by their lines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from shadow.account.beyond import days_lacking
from shadow.common import amounts
from shadow.common.problems import counted, first_few
from shadow.common.reservations import Reservation
from shadow.market.calendar import days_text
from shadow.verdict.snapshot import Found, Line, PositionDay, Snapshot


class Change(StrEnum):
    NEW = "new"
    GROWN = "grown"
    SHRUNK = "shrunk"
    SAME = "same"

    @property
    def is_news(self) -> bool:
        return self in (Change.NEW, Change.GROWN)


@dataclass(frozen=True)
class Followed:
    """One of the later run's findings."""

    id: str  # that of the earlier finding which it continues, or else its own
    change: Change
    found: Found
    before: int | None  # the earlier finding's difference

    @property
    def fails_check(self) -> bool:
        return self.change.is_news and self.found.status == "open" and self.found.cause != "rounding"


@dataclass(frozen=True)
class Restated:
    position: PositionDay
    old: int
    new: int


@dataclass(frozen=True)
class Earlier:
    """The run that another is held against."""

    snapshot: Snapshot
    name: str
    period: tuple[date, date]  # the days that the later run was asked for


class Since:
    def __init__(self, earlier: Earlier, new: Snapshot) -> None:
        old, period = earlier.snapshot, earlier.period
        self.name, self._old, self._new = earlier.name, old, new
        self.new_days = sorted(new.days - old.days)
        self.days_lacking = sorted(day for day in old.days - new.days if period[0] <= day <= period[1])
        self.restated = self._restated()  # None where either run does not say
        is_new = set(self.new_days)
        self.new_dollars = sum(dollars for one, dollars in (new.dollars or {}).items() if one.day in is_new)
        self._old_lines, self._new_lines = _by_finding(old), _by_finding(new)
        self._taken = self._matches()
        self.findings = {id: self._follow(id) for id in new.findings}  # by the id that each would have alone
        continued = {*self._taken.values(), *(old.lines[line][0] for line in new.lines.keys() & old.lines.keys())}
        self.closed = {
            id: found
            for id, found in old.findings.items()
            if id not in continued and all(map(new.has_checked, self._old_lines[id]))
        }

    def _restated(self) -> list[Restated] | None:
        old, new, days = self._old.dollars, self._new.dollars, self._old.days & self._new.days
        if old is None or new is None:
            return None
        both = (Restated(one, old.get(one, 0), new.get(one, 0)) for one in old.keys() | new.keys() if one.day in days)
        return sorted((one for one in both if one.old != one.new), key=lambda one: (one.position.day, one.position))

    def _matches(self) -> dict[str, str]:
        """Each earlier id goes to one finding at most: that which has it anyway, or else most of its lines."""
        old, new = self._old, self._new
        matches = {id: id for id in new.findings.keys() & old.findings.keys()}
        shared = Counter((id, old.lines[line][0]) for line, (id, _) in new.lines.items() if line in old.lines)
        taken = set(matches)
        for (id, earlier), _ in shared.most_common():
            if id not in matches and earlier not in taken:
                matches[id] = earlier
                taken.add(earlier)
        return matches

    def _follow(self, id: str) -> Followed:
        found, earlier, lines = self._new.findings[id], self._taken.get(id), self._new_lines[id]
        before = {line: self._old.lines[line] for line in lines if line in self._old.lines}
        # What passed as rounding was never reported, so it is news once it is more than that.
        was_quiet = found.cause != "rounding" and any(
            self._old.findings[n].cause == "rounding" for n, _ in before.values()
        )
        has_more = was_quiet or any(
            line not in before or abs(size) > abs(before[line][1]) or size * before[line][1] < 0
            for line, size in lines.items()
        )
        if earlier is None:  # a part of an earlier finding may now stand alone
            return Followed(id, Change.SAME if lines and not has_more else Change.NEW, found, None)
        has_less = any(
            abs(self._new.lines.get(line, ("", 0))[1]) < abs(size) and self._new.has_checked(line)
            for line, size in self._old_lines[earlier].items()
        )
        change = Change.GROWN if has_more else Change.SHRUNK if has_less else Change.SAME
        return Followed(earlier, change, found, self._old.findings[earlier].difference)

    @property
    def moved(self) -> list[Followed]:
        """The findings that are not as they were, the news first."""
        moved = (one for one in self.findings.values() if one.change is not Change.SAME)
        return sorted(moved, key=lambda one: (not one.fails_check, list(Change).index(one.change)))

    @property
    def restated_by_day(self) -> list[tuple[date, str, int]]:
        """Each day with the positions that were restated, and the net change."""
        days: dict[date, list[Restated]] = {}
        for one in self.restated or ():
            days.setdefault(one.position.day, []).append(one)
        return [
            (day, first_few(dict.fromkeys(one.position.entity for one in some)), sum(one.new - one.old for one in some))
            for day, some in days.items()
        ]

    @property
    def about_the_bill(self) -> str:
        said = ["The bill has no new day."]
        if self.new_days:
            dollars = "" if self._new.dollars is None else f", for {amounts.dollars(self.new_dollars)}"
            said = [f"The bill adds {days_text(self.new_days)}{dollars}."]
        if self.restated is None:
            said.append("Results from before Shadow 0.3.0 cannot show which days were restated.")
        elif self.restated:
            said.append(self._about_earlier_days())
        else:
            said.append("No earlier day is restated.")
        if self.closed:
            said.append(f"{counted(len(self.closed), 'finding')} {'is' if len(self.closed) == 1 else 'are'} closed.")
        return " ".join(said)

    def _about_earlier_days(self) -> str:
        """New settings can move the bill's dollars too, as when a code is declared, and that is no restatement."""
        by_day = self.restated_by_day
        days, net = days_text(day for day, *_ in by_day), sum(change for *_, change in by_day)
        side = "in your favour" if net > 0 else "against you"
        by = f"by {amounts.dollars(abs(net))} {side}" if net else "with no net change"
        if self._old.settings.for_reading() == self._new.settings.for_reading():
            return f"It restates {days}, {by}."
        if self._old.bill_hashes == self._new.bill_hashes:
            return f"Its files are the same. Under your new settings, its dollars for {days} differ, {by}."
        return f"Its dollars for {days} differ, {by}. Your settings have changed too, so that may not be a restatement."

    @property
    def news(self) -> str:
        """'1 new finding, and 2 that have grown', or blank."""
        counts = Counter(one.change for one in self.findings.values() if one.fails_check)
        new, grown = counts[Change.NEW], counts[Change.GROWN]
        have_grown = f"that {'has' if grown == 1 else 'have'} grown"
        if new and grown:
            return f"{counted(new, 'new finding')}, and {grown:,} {have_grown}"
        return counted(new, "new finding") if new else f"{counted(grown, 'finding')} {have_grown}" if grown else ""

    @property
    def still_open(self) -> str:
        """A sentence on the findings that were open before, or blank."""
        old = [one.found for one in self.findings.values() if not one.change.is_news]
        if not (old := [found for found in old if found.status == "open" and found.cause != "rounding"]):
            return ""
        dollars = amounts.dollars(sum(abs(found.difference) for found in old))
        return f"{counted(len(old), 'earlier finding')} for {dollars} {'is' if len(old) == 1 else 'are'} still open."


def _by_finding(snapshot: Snapshot) -> dict[str, dict[Line, int]]:
    found: dict[str, dict[Line, int]] = {id: {} for id in snapshot.findings}
    for line, (id, size) in snapshot.lines.items():
        found[id][line] = size
    return found


def days_lost(since: Since) -> Iterator[Reservation]:
    remedy = "Check that this is the latest advisory, and that it is whole."
    return days_lacking(since.days_lacking, "which the earlier run's bill had", remedy)
