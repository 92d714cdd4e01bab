"""What one run changed in a month's history, and how that is put in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from shadow.common import amounts
from shadow.common.problems import counted, first_few
from shadow.diagnose.finding import Cause
from shadow.market.calendar import days_in_brief, days_text
from shadow.record.bill_days import PositionDay
from shadow.record.finding import Fate, Finding


@dataclass(frozen=True)
class Followed:
    """One finding, from the runs before to this one."""

    id: str  # that which it had when it was first found
    id_in_run: str  # that which it has in this run's own files; blank if the run does not have it
    fate: Fate
    before: int | None  # its difference
    now: int | None  # with the lines that this run did not check, as they were last seen
    cause: str
    state: str
    sentence: str
    open_dollars: int | None  # none unless it is open

    @classmethod
    def of(cls, finding: Finding, id_in_run: str, fate: Fate, before: int | None) -> Followed:
        stands = fate is not Fate.CLOSED
        now, still_open = finding.difference if stands else None, stands and finding.fails_check
        words = finding.cause, finding.state, finding.sentence
        return cls(finding.id, id_in_run, fate, before, now, *words, finding.open_dollars if still_open else None)

    @property
    def fails_check(self) -> bool:
        return self.fate.is_news and self.open_dollars is not None

    @property
    def label(self) -> str:
        return self.id + f" ({self.id_in_run} in the later report)" * (self.id_in_run not in ("", self.id))


@dataclass(frozen=True)
class Restated:
    position: PositionDay
    old: int
    new: int


class Moved(StrEnum):
    """Why an earlier day's dollars may differ. New settings can move them too, as when a code is declared."""

    BY_THE_BILL = "bill"
    BY_THE_SETTINGS = "settings"
    BY_EITHER = "either"


@dataclass
class Changes:
    followed: list[Followed]
    new_days: list[date]
    new_dollars: int | None
    days_lacking: list[date]
    restated: list[Restated] | None  # none where a folder from before 0.3.0 does not say
    moved_by: Moved
    adds_monthly_lines: bool = False
    since: str = ""  # the name of the earlier run's folder
    since_run: str = ""  # and its id

    @property
    def closed(self) -> list[Followed]:
        return [one for one in self.followed if one.fate is Fate.CLOSED]

    @property
    def moved(self) -> list[Followed]:
        """The findings that are not as they were, the news first and the closed ones last."""
        moved = (one for one in self.followed if one.fate is not Fate.SAME)
        return sorted(moved, key=lambda one: (not one.fails_check, list(Fate).index(one.fate)))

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
    def added_text(self) -> str:
        return " and ".join(filter(None, [days_text(self.new_days), "the monthly lines" * self.adds_monthly_lines]))

    @property
    def restated_text(self) -> str:
        positions = [one.position for one in self.restated or ()]
        days = days_in_brief(position.day for position in positions if not position.is_month)
        return ", and ".join(filter(None, [days, "the monthly lines" * any(one.is_month for one in positions)]))

    @property
    def about_the_bill(self) -> str:
        said = ["The bill has no new day."]
        if self.added_text:
            dollars = "" if self.new_dollars is None else f", for {amounts.dollars(self.new_dollars)}"
            said = [f"The bill adds {self.added_text}{dollars}."]
        if self.restated is None:
            said.append("Results from before Shadow 0.3.0 cannot show which days were restated.")
        elif self.restated:
            said.append(self._about_earlier_days())
        else:
            said.append("No earlier day is restated.")
        if closed := len(self.closed):
            said.append(f"{counted(closed, 'finding')} {'is' if closed == 1 else 'are'} closed.")
        return " ".join(said)

    def _about_earlier_days(self) -> str:
        days, net = self.restated_text, sum(one.new - one.old for one in self.restated or ())
        side = "in your favour" if net > 0 else "against you"
        by = f"by {amounts.dollars(abs(net))} {side}" if net else "with no net change"
        if self.moved_by is Moved.BY_THE_BILL:
            return f"It restates {days}, {by}."
        if self.moved_by is Moved.BY_THE_SETTINGS:
            return f"Its files are the same. Under your new settings, its dollars for {days} differ, {by}."
        return f"Its dollars for {days} differ, {by}. Your settings have changed too, so that may not be a restatement."

    @property
    def news(self) -> str:
        """'1 new finding, and 2 that have grown', or blank."""
        return self._in_words(one for one in self.followed if one.fails_check)

    @property
    def all_news(self) -> str:
        """With those that the user has decided on since."""
        return self._in_words(one for one in self.followed if one.fate.is_news and one.cause != Cause.ROUNDING)

    @staticmethod
    def _in_words(news: Iterable[Followed]) -> str:
        counts, said = Counter(one.fate for one in news), list[str]()
        if counts[Fate.NEW]:
            said.append(counted(counts[Fate.NEW], "new finding"))
        for fate in (fate for fate in (Fate.GROWN, Fate.CHANGED) if counts[fate]):
            how_many = f"{counts[fate]:,}" if said else counted(counts[fate], "finding")
            said.append(f"{how_many} that {'has' if counts[fate] == 1 else 'have'} {fate}")
        return ", and ".join(said)

    @property
    def still_open(self) -> str:
        """A sentence on the findings that were open before, or blank."""
        old = [one.open_dollars for one in self.followed if one.open_dollars is not None and not one.fate.is_news]
        if not old:
            return ""
        verb = "is" if len(old) == 1 else "are"
        return f"{counted(len(old), 'earlier finding')} for {amounts.dollars(sum(old))} {verb} still open."
