"""The one record of a run. Every report, screen and later command reads this, whether it is in memory or was stored."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property
from itertools import compress
from pathlib import Path

import numpy as np

from shadow.account.beyond import Aside
from shadow.account.invoices import Compared
from shadow.common import amounts
from shadow.common.arrays import find
from shadow.common.exits import Exit
from shadow.common.origins import Origins
from shadow.common.problems import Problem
from shadow.common.reservations import Concern, Reservation, problems_of
from shadow.compare.added_up import CodeTotal
from shadow.diagnose.suggestions import Suggestion
from shadow.market.calendar import iso_month, period_text
from shadow.market.grain import Grain
from shadow.model.bill import InvoiceItem
from shadow.model.settings import Accepted, Settings
from shadow.record.bill_days import BilledDay, MonthlyAmount, PositionDay, RecordedAccount, RecordedCharge
from shadow.record.changes import Changes
from shadow.record.exhibits import Exhibits
from shadow.record.finding import Finding
from shadow.record.lines import LineCode, Lines
from shadow.rules.show.workings import Workings


@dataclass(frozen=True)
class InputFile:
    name: str
    role: str
    sha256: str


@dataclass(frozen=True)
class Verdict:
    sentence: str
    exit_code: Exit
    failing: list[str]  # the ids of the findings that fail the check


@dataclass
class Totals:
    """In our sign. findings.schema.json describes those that it has too."""

    billed: int
    expected: int
    within_tolerance: int
    short: int
    overpaid: int
    accepted: int
    disputed: int
    matched_billed: int
    unchecked_billed: int
    no_rule_billed: int
    statement_total: int
    invoice_total: int | None
    outside_billed: int
    outside_lines: int
    compared_lines: int  # the bill's own that are matched or mismatched
    lines: dict[str, int]  # by status

    @property
    def difference(self) -> int:
        return self.billed - self.expected

    @property
    def unfooted_billed(self) -> int:
        """Findings count a wrong hour even if its day's line is right, and the statement goes by that line."""
        return self.statement_total - self.billed - self.unchecked_billed - self.no_rule_billed


@dataclass(frozen=True)
class Coverage:
    """The share of the billed dollars that was recomputed. None where it is not known."""

    share: Fraction | None = None
    by_role: dict[str, Fraction | None] = field(default_factory=dict)
    sentence: str = ""
    is_total_known: bool = True

    @property
    def in_words(self) -> str:
        shares = (f"{role} {'unknown' if share is None else percent(share)}" for role, share in self.by_role.items())
        return f"{self.sentence} By role: {', '.join(shares)}." if self.by_role else self.sentence


def percent(share: Fraction) -> str:
    """Rounded down, so that only all of it reads as 100%."""
    return amounts.ratio_text(int(share * 1000), 10, 0, 1) + "%"


@dataclass(frozen=True)
class MonthTotal:
    statement_total: int
    not_recomputed: int  # of that total: unchecked, or with no rule


@dataclass(frozen=True)
class Gap:
    """The lines that one missing input leaves unchecked. What an old record lacks is None, and stands for all."""

    problem: Problem
    lines: int
    billed: int
    days: list[date]
    codes: list[str]
    entities: list[str] | None
    hours: dict[str, list[int]] | None  # by day
    whole_days: list[date]  # those of its daily lines
    is_due: bool = True  # false within data_lag_days of an advisory's end


@dataclass(frozen=True)
class UnruledCode:
    """A billed code that is not recomputed."""

    code: str
    grain: Grain
    title: str
    unit: str
    lines: int
    amount: int | None  # none for a code that we know nothing about
    sum: int  # of its lines, whatever they mean
    reason: str
    is_declared: bool
    suggestion: Suggestion | None


@dataclass(frozen=True)
class AppliedEntry:
    entry: Accepted
    matches: int  # dollars
    state: str


@dataclass(eq=False)
class RunIndex:
    """All of the record but its arrays. It is the index.json of evidence.npz."""

    id: str  # equal for equal inputs and options
    first: date
    last: date
    versions: dict[str, int]  # by day
    settings: Settings
    inputs: list[InputFile]
    verdict: Verdict
    totals: Totals
    coverage: Coverage
    months: dict[str, MonthTotal]
    findings: list[Finding]
    reservations: list[Reservation]
    notices: list[Problem]
    gaps: list[Gap]
    unruled: list[UnruledCode]
    by_code: list[CodeTotal]
    entities: list[str]
    line_codes: list[LineCode]
    charges: list[RecordedCharge]
    invoices: list[Compared] = field(default_factory=list)
    invoice_items: list[InvoiceItem] = field(default_factory=list)
    left_out: list[Aside] = field(default_factory=list)  # by the settings
    other_days: list[Aside] = field(default_factory=list)
    monthly_outside: list[MonthlyAmount] = field(default_factory=list)
    months_unsettled: list[str] = field(default_factory=list)  # those in part, for which the data has monthly lines
    asked: tuple[date, date] = (date.min, date.max)  # the period as the user gave it
    days_unbilled: list[date] = field(default_factory=list)
    entries: list[AppliedEntry] = field(default_factory=list)
    is_advisory: bool = False  # a later bill replaces it whole. Records from before 0.5.0 do not say
    is_month_to_date: bool = False  # as under --advisory
    as_advisory: bool | None = None  # whether --advisory was given, if the record says
    is_wholesale: bool = False  # whether most of the bill differs
    strict: bool = True
    fail_above: int | None = None
    since: Changes | None = None
    carried: list[Finding] = field(default_factory=list)  # earlier findings, as far as this run did not check them
    ends: dict[str, str] = field(default_factory=dict)  # where each position with workings is priced
    first_format: int = 0  # that of the release which wrote it, if that was an earlier one

    @property
    def period(self) -> str:
        return period_text(self.first, self.last)

    @property
    def versions_text(self) -> str:
        """'2', or '1 (2024-11-01 to 2024-11-07), 2 (2024-11-08 to 2024-11-30)'."""
        runs: list[tuple[int, str, str]] = []
        for day, version in sorted(self.versions.items()):
            first = runs.pop()[1] if runs and runs[-1][0] == version else day
            runs.append((version, first, day))
        return str(runs[0][0]) if len(runs) == 1 else ", ".join(f"{v} ({first} to {last})" for v, first, last in runs)

    def versions_in(self, month: str) -> list[int]:
        return sorted({version for day, version in self.versions.items() if day.startswith(month)})

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last

    def was_asked_for(self, day: date) -> bool:
        return self.asked[0] <= day <= self.asked[1] and iso_month(day) in self.months

    @property
    def bill_hashes(self) -> set[str]:
        return {file.sha256 for file in self.inputs if file.role == "bill"}

    @property
    def has_unread_bill(self) -> bool:
        return any(reservation.kind is Concern.UNREAD for reservation in self.reservations)

    @property
    def asides(self) -> list[Aside]:
        return [*self.left_out, *self.other_days]

    @property
    def not_covered(self) -> list[Problem]:
        return [*problems_of(self.reservations), *(aside.problem for aside in self.asides)]

    @property
    def tone(self) -> Exit:
        """The colour of the verdict. A tie that is qualified is not shown in green."""
        is_qualified = self.not_covered or self.gaps or (self.since and self.since.still_open)
        return Exit.INCOMPLETE if self.verdict.exit_code is Exit.TIES and is_qualified else self.verdict.exit_code

    @property
    def open_findings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.fails_check]

    @property
    def invoice_items_total(self) -> int:
        return sum(item.amount for item in self.invoice_items)

    @property
    def invoice_remainder(self) -> int | None:
        invoiced = self.totals.invoice_total
        return None if invoiced is None else invoiced - self.totals.statement_total - self.invoice_items_total

    @property
    def remainder_title(self) -> str:
        return "Invoice less statement" + " and items" * bool(self.invoice_items)

    @property
    def codes(self) -> frozenset[str]:
        """Those that were compared, and the billed ones that have no rule."""
        return frozenset(total.code for total in self.by_code) | {one.code for one in self.unruled}

    @cached_property
    def codes_with_gaps(self) -> set[str]:
        return {code for gap in self.gaps for code in gap.codes}


@dataclass(kw_only=True, eq=False)
class Run(RunIndex):
    lines: Lines  # in order of finding
    origins: Origins
    account: RecordedAccount | None  # none from before 0.3.0
    carried_lines: Lines = field(default_factory=Lines.none)
    workings: list[Workings] = field(default_factory=list)  # each row is tagged with its line set
    exhibits: Exhibits | None = None  # these are not stored
    folder: Path = field(default_factory=Path)

    @cached_property
    def _rows(self) -> dict[str, slice]:
        edges = np.searchsorted(self.lines.finding, np.arange(len(self.findings) + 1)).tolist()
        return {finding.id: slice(edges[n], edges[n + 1]) for n, finding in enumerate(self.findings)}

    def lines_of(self, finding: Finding) -> Lines:
        return self.lines[self._rows[finding.id]]

    def names_in(self, finding: Finding) -> str:
        """'301001 is New York City load.', for those of its positions that the user has named."""
        ids = self.lines_of(finding).names[:4] if self.settings.names else []
        return " ".join(f"{id} is {name}." for id in ids if (name := self.settings.name_of(id)))

    @cached_property
    def dates(self) -> list[date]:
        return [self.first + timedelta(n) for n in range((self.last - self.first).days + 1)]

    @cached_property
    def _position_days(self) -> list[PositionDay]:
        rows, days = self.account.positions if self.account else None, len(self.dates)
        pairs = zip(rows.entity.tolist(), rows.day.tolist(), strict=True) if rows else ()
        return [PositionDay(self.entities[entity], self.dates[day % days], day >= days) for entity, day in pairs]

    @cached_property
    def billed(self) -> dict[PositionDay, BilledDay]:
        """A record from before 0.3.0 has only its days, each for all positions at once and with no dollars."""
        if self.account is None:
            return {PositionDay("", day): BilledDay(0, 0, 0) for day in self.dates}
        positions, rows = self.account.positions, self.account.rows
        keys, of_rows = (some.entity.astype(np.int64) << 16 | some.day for some in (positions, rows))
        dollars = amounts.totals_by(find(keys, of_rows)[0], rows.dollars, len(keys))
        figures: Iterator[BilledDay] = map(
            BilledDay, dollars, positions.hourly_digest.tolist(), positions.daily_digest.tolist()
        )
        return dict(compress(zip(self._position_days, figures, strict=True), positions.is_billed.tolist()))

    def dollars_by_code(self, positions: Set[PositionDay]) -> Counter[RecordedCharge]:
        """What the bill has on these positions' days."""
        found, days = Counter[RecordedCharge](), len(self.dates)
        if rows := self.account.rows if self.account else None:
            columns = (some.tolist() for some in (rows.entity, rows.day, rows.charge, rows.dollars))
            for entity, day, charge, dollars in zip(*columns, strict=True):
                if (self.entities[entity], self.dates[day % days], day >= days) in positions:
                    found[self.charges[charge]] += dollars
        return found

    @cached_property
    def held(self) -> set[PositionDay]:
        """Those that the user's data has."""
        return set(compress(self._position_days, self.account.positions.is_held.tolist())) if self.account else set()

    @cached_property
    def held_positions(self) -> set[str]:
        return {position.entity for position in self.held}

    @cached_property
    def periods_billed(self) -> set[tuple[date, bool]]:
        return {position.period for position in self.billed}

    @cached_property
    def positions(self) -> set[str]:
        """The ids that the bill or the data has in the period. A record from before 0.3.0 does not say."""
        return {position.entity for position in self._position_days}
