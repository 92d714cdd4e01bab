"""One bill stands. An advisory is the whole month to date, so the latest replaces the earlier ones, and they never fill
its gaps. A statement replaces advisories, whatever their version numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from shadow.common.arrays import BLANK, Ints, distinct, groups, joined, less
from shadow.common.origins import Origins
from shadow.common.problems import Problem, first_few
from shadow.common.reservations import Concern, Reservation
from shadow.inputs.bill.bill_file import MONTHLY, BillRows
from shadow.inputs.bill.issue_dates import ADVISORY, REBILL, STATEMENT, UNDATED, called, dates_in, days_of_issue
from shadow.market.calendar import days_text, month_of

_UNIX_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(eq=False)
class Issue:
    """The rows of one month and version that came out together."""

    month_end: int  # days are ordinals
    version: int  # 0 if it states none
    day: int  # of its issue, or UNDATED
    called: str
    rows: list[tuple[int, Ints]] = field(default_factory=list)  # by the place of their part
    files: set[str] = field(default_factory=set)
    days: set[int] = field(default_factory=set)
    entities: set[str] = field(default_factory=set)
    codes: set[str] = field(default_factory=set)

    @property
    def is_called_an_advisory(self) -> bool:
        return self.called == ADVISORY

    @property
    def last(self) -> int:
        return max(self.days, default=0)


class Issues:
    """One bill's issues, of the versions up to `most`, and which of them stand."""

    def __init__(
        self, parts: Sequence[BillRows], most: int | None, as_advisory: bool, origins: Origins, date_order: str | None
    ) -> None:
        """`as_advisory` is whether the user has said that the bill is the month to date."""
        self._parts, self._as_advisory, self.most = list(parts), as_advisory, most
        files = [origins.locate(part.origin[0])[0] if len(part.origin) else "" for part in parts]
        found: dict[object, Issue] = {}
        may_have_dates = len(set(files)) > 1 and any(map(dates_in, set(files)))
        if as_advisory or may_have_dates or ADVISORY in map(called, set(files)):
            last_lines: dict[str, int] = {}
            for part, file in zip(parts, files, strict=True):
                last_lines[file] = int(part.day.max(initial=last_lines.get(file, 0)))
            for number, issued in enumerate(days_of_issue(parts, files, date_order)):
                _sort_rows(number, parts[number], files[number], issued, last_lines[files[number]], found)
        self._has_versions = any(issue.version for issue in found.values())
        months: dict[int, list[Issue]] = {}
        for issue in (issue for issue in found.values() if most is None or issue.version <= most):
            months.setdefault(issue.month_end, []).append(issue)
        choose = _replaced_month_to_date if as_advisory else _replaced_by_name
        self._replaced = [issue for issues in months.values() for issue in choose(issues)]
        self._standing = [issue for issues in months.values() for issue in issues if issue not in self._replaced]

    def rows(self) -> list[BillRows]:
        """Those that stand."""
        parts, gone = list(self._parts), dict[int, list[Ints]]()
        for number, rows in (pair for issue in self._replaced for pair in issue.rows):
            gone.setdefault(number, []).append(rows)
        for number, some in gone.items():
            part = parts[number]
            kept = part.take(less(np.arange(len(part.day)), joined(some)), part.amounts)
            parts[number] = replace(kept, entity=kept.entity.remove_unused_categories())
        versions = {issue.version for issue in self._standing}
        if self._as_advisory and self._has_versions and 0 in versions and (len(versions) > 1 or self.most is not None):
            parts = [replace(part, version=np.maximum(part.version, 0)) for part in parts]  # before version 1
        return parts

    @property
    def is_month_to_date(self) -> bool:
        """Not if a statement has come, and has replaced the files that call themselves advisories."""
        had_advisory = any(issue.is_called_an_advisory for issue in self._replaced)
        has_advisory = any(issue.is_called_an_advisory for issue in self._standing)
        return self._as_advisory and not (had_advisory and not has_advisory and _statements(self._standing))

    @property
    def kind(self) -> tuple[bool, bool, bool]:
        """Whether what stands is an advisory, is the month to date, and is called an advisory."""
        is_called_so = bool(self._standing) and all(issue.is_called_an_advisory for issue in self._standing)
        is_dated = all(issue.day > UNDATED for issue in self._standing)
        return self.is_month_to_date or (is_called_so and is_dated), self.is_month_to_date, is_called_so

    def notices(self) -> Iterator[Problem]:
        standing = sorted({file for issue in self._standing for file in issue.files})
        if gone := sorted({file for issue in self._replaced for file in issue.files}.difference(standing)):
            yield Problem(f"The bill is {first_few(standing, most=3)}, which replaces {first_few(gone, most=3)}.")

    def reservations(self, first: date | None, last: date | None) -> Iterator[Reservation]:
        had, has = ({day for issue in some for day in issue.days} for some in (self._replaced, self._standing))
        lacking = [day for day in map(date.fromordinal, sorted(had - has)) if (first or day) <= day <= (last or day)]
        if lacking and self.is_month_to_date:
            cause = f"The latest advisory has no lines for {days_text(lacking)}, which an earlier one had."
            problem = Problem(cause, "Check that it is whole, and that the date in its name is right.")
            yield Reservation(Concern.DAYS_UNBILLED, problem, days=frozenset(lacking))
        advisories = [issue for issue in self._standing if issue.is_called_an_advisory]
        for statement in (issue for issue in (*self._standing, *self._replaced) if issue.called == STATEMENT):
            if longer := [
                one for one in advisories if one.last > statement.last and _takes_the_place_of(statement, [one])
            ]:
                cause = f"This statement stops short of {min(longer[0].files)}, so it is not clear which stands."
                problem = Problem(cause, "Pass the whole statement, or the advisory alone.", min(statement.files))
                yield Reservation(Concern.NOT_RESTATED, problem)
        for rebill in (issue for issue in (*self._standing, *self._replaced) if issue.called == REBILL):
            if any(one.version > rebill.version > 0 and one.days & rebill.days for one in advisories):
                cause = "This rebill has a lower version than the advisory, so it does not count."
                problem = Problem(cause, "Add the statement that it restates.", min(rebill.files))
                yield Reservation(Concern.NOT_RESTATED, problem)


def _is_an_advisory(issue: Issue, issues: list[Issue]) -> bool:
    """No statement is issued before its month is over. But the date in a name may be that of the days which it has."""
    if issue.called in (ADVISORY, REBILL) or (issue.called == STATEMENT and issue.last == issue.month_end):
        return issue.is_called_an_advisory
    first = min((min(one.days) for one in issues if one.days), default=0)
    is_dated = UNDATED < issue.day <= issue.month_end and all(len(dates_in(file)) < 2 for file in issue.files)
    return is_dated and min(issue.days, default=first) == first


def _statements(issues: list[Issue]) -> list[Issue]:
    return [issue for issue in issues if not _is_an_advisory(issue, issues) and issue.last == issue.month_end]


def _replaced_month_to_date(issues: list[Issue]) -> Iterator[Issue]:
    """The bill is the first version of the statement with its rebills, or else the latest advisory."""
    statements = _statements(issues)
    issues = [one for one in issues if one.called != REBILL or one in statements] or issues  # no advisory replaces one
    version = min(one.version for one in statements) if statements else max(one.version for one in issues)
    rivals = [one for one in issues if not (statements and _is_an_advisory(one, issues))]
    alike = [one for one in statements or rivals if one.version == version]
    latest = max(one.day for one in alike)
    for issue in issues:
        is_earlier = issue.version < version or (issue in alike and UNDATED < issue.day < latest)
        # With no day of issue to go by, the longer is the later. Two of one length stay, and other values are refused.
        longer = (one for one in alike if one.last > issue.last and UNDATED in (one.day, issue.day))
        is_shorter = not statements and issue.days and any(_takes_the_place_of(issue, [one]) for one in longer)
        if issue not in rivals or is_earlier or is_shorter:
            yield issue


def _replaced_by_name(issues: list[Issue]) -> Iterator[Issue]:
    """With no --advisory, a file that calls itself one may be a part of the bill, such as a week or a role."""
    # The date of one that is not called so must be none of its own days, since a rebill may be named for those.
    advisories = [
        one for one in issues if _is_an_advisory(one, issues) and (one.is_called_an_advisory or one.day > one.last)
    ]
    others = [issue for issue in issues if issue not in advisories]
    statement = [issue for issue in others if issue.version == min(one.version for one in others)]
    for advisory in (issue for issue in advisories if issue.days):
        is_dated = advisory.day > UNDATED and advisory.is_called_an_advisory
        later = (one for one in issues if one.is_called_an_advisory and is_dated and one.day > advisory.day)
        if any(_takes_the_place_of(advisory, some) for some in (statement, *([one] for one in later))):
            yield advisory


def _takes_the_place_of(advisory: Issue, issues: list[Issue]) -> bool:
    """Whether they run from its first day to its last, and have lines like its own."""
    days = {day for issue in issues for day in issue.days}
    entities = {entity for issue in issues for entity in issue.entities} & advisory.entities
    shares_a_code = any(advisory.codes & issue.codes for issue in issues)
    spans_it = bool(days) and min(days) <= min(advisory.days) and max(days) >= advisory.last
    return spans_it and shares_a_code and 2 * len(entities) >= len(advisory.entities)


def _sort_rows(
    number: int, part: BillRows, file: str, issued: Ints, last_line: int, found: dict[object, Issue]
) -> None:
    """Files with no day of issue go together if they end on the same day."""
    dated = np.flatnonzero(part.day != BLANK)
    months = (part.day[dated] - _UNIX_EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    version = np.maximum(part.version[dated], 0)
    for _, at in groups((months << 16 | version) << 22 | issued[dated]):
        rows = dated[at]
        month_end = month_of(date.fromordinal(part.day[rows[0]]))[1].toordinal()
        key = month_end, int(version[at[0]]), int(issued[rows[0]]), called(file)
        issue = found.setdefault((key, last_line if key[2] == UNDATED else 0), Issue(*key))
        issue.rows.append((number, rows))
        issue.files.add(file)
        issue.days.update(distinct(part.day[rows[part.hour[rows] != MONTHLY]]).tolist() * (not part.is_uncoded))
        issue.entities.update(part.entity.categories[code] for code in distinct(part.entity.codes[rows]) if code >= 0)
        issue.codes.update(part.amounts)


def last_day_billed(parts: Sequence[BillRows], first: date | None, last: date | None) -> date | None:
    """Within these days. A monthly line does not count."""
    days = joined([distinct(part.day[part.hour != MONTHLY]) for part in parts if not part.is_uncoded])
    days = days[(days >= (first or date.min).toordinal()) & (days <= (last or date.max).toordinal())]
    return date.fromordinal(int(days.max())) if len(days) else None
