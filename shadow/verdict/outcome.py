"""A finished reconciliation: the figures that every result shows, and the verdict."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from shadow.common.amounts import total
from shadow.common.exits import Exit
from shadow.common.problems import Problem, first_few
from shadow.common.reservations import Reservation, in_order, problems_of
from shadow.common.version import VERSION
from shadow.compare.accounting import Row, accounting_rows
from shadow.compare.added_up import Summaries, Unchecked, as_reservations, unchecked_lines
from shadow.diagnose.diagnosis import Diagnosis
from shadow.diagnose.finding import Cause, DraftFinding
from shadow.diagnose.suggestions import Suggestion, suggest
from shadow.market.calendar import period_text
from shadow.market.grain import Code
from shadow.model.notes import Note
from shadow.model.products import Product
from shadow.verdict.acceptance import apply_acceptances, lines_to_paste
from shadow.verdict.accepted_causes import cause_to_paste
from shadow.verdict.coverage import percent, shares_by_role
from shadow.verdict.since import Earlier, Since, days_lost
from shadow.verdict.snapshot import Snapshot, snapshot_of
from shadow.verdict.standing import take_stock
from shadow.verdict.verdict import decide


@dataclass(frozen=True)
class InputFile:
    name: str
    role: str
    sha256: str


@dataclass
class Outcome:
    diagnosis: Diagnosis
    input_reservations: Sequence[Reservation] = ()
    strict: bool = True
    fail_above: int | None = None
    invoice_total: int | None = None
    earlier: Earlier | None = None
    notes: Sequence[Note] = ()
    data_arguments: str = "DATA..."  # what `shadow explain` needs, to see the same data
    inputs: list[InputFile] = field(default_factory=list)
    input_notices: list[Problem] = field(default_factory=list)

    def __post_init__(self) -> None:
        diagnosis = self.diagnosis
        self.comparison, self.findings, self.lines = diagnosis.with_bill_codes, diagnosis.findings, diagnosis.lines
        self.facts = diagnosis.with_bill_conventions.facts
        self.calendar = self.comparison.calendar
        self.settings = diagnosis.with_user_settings.settings
        self.codes = diagnosis.codes
        self._entries: dict[str, tuple[str, str]] = {}
        self.unruled = self.comparison.scope.unruled
        self.acceptances, self._acceptance_notices, self._partly_accepted = apply_acceptances(diagnosis)
        self.unchecked: list[Unchecked] = unchecked_lines(self.comparison)
        dollars = self.comparison.dollars
        self.billed = dollars.billed
        self.expected = dollars.expected
        self.within_tolerance = diagnosis.within_tolerance
        self.difference = self.billed - self.expected
        self.short = sum(finding.short for finding in self.findings)
        self.overpaid = sum(finding.overpaid for finding in self.findings)
        self.matched_billed, self.mismatched_billed = dollars.matched, dollars.billed - dollars.matched
        self.standing = take_stock(self.comparison, self.invoice_total)
        self.statement_total, self.invoice_remainder = self.standing.account.total, self.standing.invoice_remainder
        self.unchecked_billed = dollars.unchecked
        self.no_rule_billed = sum(total(entries.dollars) for entries in self.standing.not_recomputed)
        # Findings count a wrong hour even if its day's line is right, and the statement goes by that line.
        self.unfooted_billed = self.statement_total - self.billed - self.unchecked_billed - self.no_rule_billed
        self.beyond, self.unread = self.standing.beyond, self.comparison.bill.unread
        if self.notes:
            self._attach_notes()
        self.since = self._follow(self.earlier) if self.earlier else None
        self.reservations = in_order(
            [
                *self.input_reservations,
                *self.standing.reservations,
                *as_reservations(self.unchecked, self.comparison),
                *(days_lost(self.since) if self.since else ()),
            ]
        )
        verdict = decide(
            self.standing,
            self.findings,
            self.reservations,
            diagnosis.wholesale,
            self.strict,
            self.fail_above,
            self.since,
        )
        self.verdict, self.exit_code, self.failing = verdict.sentence, verdict.exit_code, verdict.failing

    def _snapshot(self) -> Snapshot:
        hashes = frozenset(file.sha256 for file in self.inputs if file.role == "bill")
        return snapshot_of(self.diagnosis, self.standing.account, self.unchecked, hashes)

    def _attach_notes(self) -> None:
        noted = self._snapshot().noted(self.notes)
        for finding in (finding for finding in self.findings if finding.id in noted):
            finding.owner = next(filter(None, (note.owner for note in noted[finding.id])), "")
            finding.note = " ".join(note.text for note in noted[finding.id]).strip()

    def entries_to_accept(self, finding: DraftFinding) -> tuple[str, str]:
        """The lines for shadow.toml that accept an open finding, and those that accept its cause."""
        if finding.id not in self._entries:
            each = lines_to_paste, cause_to_paste
            first, second = (paste(self.diagnosis, finding) if finding.fails_check else "" for paste in each)
            self._entries[finding.id] = first, second
        return self._entries[finding.id]

    def _follow(self, earlier: Earlier) -> Since:
        """A finding takes the id of the earlier one that it continues."""
        since = Since(earlier, self._snapshot())
        for finding in self.findings:
            finding.id, finding.change = since.findings[finding.id].id, since.findings[finding.id].change
        return since

    @cached_property
    def summaries(self) -> Summaries:
        return Summaries(self.comparison)

    @cached_property
    def accounting(self) -> list[Row]:
        disputed = np.array([finding.status == "disputed" for finding in self.findings], bool)
        return list(
            accounting_rows(
                self.comparison,
                self.summaries,
                self.standing.account,
                self.standing.not_recomputed,
                self.lines[disputed[self.lines.group]],
            )
        )

    @cached_property
    def suggestions(self) -> dict[Code, Suggestion]:
        return suggest(self.comparison)

    @cached_property
    def line_counts(self) -> dict[str, int]:
        is_renumbered = self.comparison.settings.codes != self.settings.codes
        counts = dict((self.comparison if is_renumbered else self.diagnosis.with_user_settings).line_counts)
        counts["matched"] = max(counts["matched"] + counts["mismatched"] - len(self.lines), 0)
        counts["mismatched"] = len(self.lines)
        return counts

    @property
    def tone(self) -> Exit:
        """The colour of the verdict. A tie that is qualified is not shown in green."""
        is_qualified = self.not_covered or (self.since and self.since.still_open)
        return Exit.INCOMPLETE if self.exit_code is Exit.TIES and is_qualified else self.exit_code

    @property
    def not_covered(self) -> list[Problem]:
        return [*problems_of(self.reservations), *(aside.problem for aside in self.beyond.asides)]

    @cached_property
    def notices(self) -> list[Problem]:
        return [
            *self.diagnosis.notices,
            *self.comparison.notices(),
            *self._acceptance_notices,
            *(
                Problem(f"[[accepted]] covers only some lines of finding {finding.id}, which stays open.")
                for finding in self._partly_accepted
            ),
            *self.standing.notices,
            *self.input_notices,
        ]

    @property
    def invoice_items_total(self) -> int:
        return sum(item.amount for item in self.standing.invoice_items)

    @property
    def remainder_title(self) -> str:
        return "Invoice less statement" + " and items" * bool(self.standing.invoice_items)

    @cached_property
    def products(self) -> dict[str, Product]:
        """By code. A total has that of its settlement, although its losses and congestion are products of their own."""
        others = {code: about.product or Product.NOT_STATED for code, about in self.settings.other_codes.items()}
        return others | {code: f.product_of(n) for (code, _), (f, n) in self.comparison.engine.book.codes.items()}

    def names_in(self, finding: DraftFinding) -> str:
        """'301001 is New York City load.', for those of its positions that the user has named."""
        entities = np.unique(self.lines.entity[finding.lines])[:4].tolist() if self.settings.names else []
        named = ((id, self.settings.name_of(id)) for id in (self.facts.positions.entities[n] for n in entities))
        return " ".join(f"{id} is {name}." for id, name in named if name)

    def dollars_with_status(self, status: str) -> int:
        return sum(abs(f.difference) for f in self.findings if f.status == status and f.cause is not Cause.ROUNDING)

    @property
    def recomputed_share(self) -> Fraction | None:
        """Of the billed dollars, each taken without its sign."""
        dollars = self.comparison.dollars
        no_rule = sum(total(np.abs(entries.dollars)) for entries in self.standing.not_recomputed)
        whole = dollars.gross_checked + dollars.gross_unchecked + no_rule + self._gross_left_out
        is_known = self.comparison.scope.is_total_known and not self._has_unknown_dollars
        return Fraction(dollars.gross_checked, whole) if is_known and whole else None

    @property
    def _gross_left_out(self) -> int:
        return sum(aside.gross or 0 for aside in self.beyond.left_out)

    @property
    def _has_unknown_dollars(self) -> bool:
        return bool(self.unread) or any(aside.gross is None for aside in self.beyond.left_out)

    @property
    def coverage(self) -> str:
        if self._has_unknown_dollars:
            return "The share of billed dollars that was recomputed is unknown, because part of the bill was not read."
        if not self.comparison.scope.is_total_known:
            codes = first_few(dict.fromkeys(e.code for e in self.unruled if not e.unit or not e.is_declared))
            return f"The share of billed dollars that was recomputed is unknown, because of undeclared codes: {codes}."
        if (share := self.recomputed_share) is None:
            return "The bill has no dollars to recompute."
        if self.beyond.outside_lines or self.comparison.bill.days_unbilled:
            return f"{percent(share)} of the dollars billed for {self.period} were recomputed."
        return f"{percent(share)} of the billed dollars were recomputed."

    @cached_property
    def shares_by_role(self) -> dict[str, Fraction | None]:
        shares = shares_by_role(self.comparison, self.standing.not_recomputed, self._gross_left_out)
        return dict.fromkeys(shares) if self._has_unknown_dollars else shares

    @property
    def coverage_by_role(self) -> str:
        shares = (
            f"{role} {'unknown' if share is None else percent(share)}" for role, share in self.shares_by_role.items()
        )
        return f"By role: {', '.join(shares)}." if self.shares_by_role else ""

    @property
    def period(self) -> str:
        return period_text(self.calendar.first, self.calendar.last)

    @property
    def versions(self) -> str:
        """'2', or '1 (2024-11-01 to 2024-11-07), 2 (2024-11-08 to 2024-11-30)'."""
        runs: list[list[int]] = []
        for day, version in sorted(self.comparison.bill.versions_by_day.items()):
            if not runs or runs[-1][0] != version:
                runs.append([version, day, day])
            runs[-1][2] = day
        days = self.calendar.iso_dates
        return str(runs[0][0]) if len(runs) == 1 else ", ".join(f"{v} ({days[a]} to {days[b]})" for v, a, b in runs)

    @property
    def run_id(self) -> str:
        """Equal for equal inputs and options. It shows whether two files in a folder are from one run."""
        about = [[file.sha256 for file in self.inputs], self.settings.recorded(), self.period, self.versions, VERSION]
        about += [[f.change for f in self.findings]] * bool(self.since)
        return hashlib.sha256(json.dumps(about).encode()).hexdigest()[:16]

    @property
    def slips(self) -> list[DraftFinding]:
        return [finding for finding in self.findings if finding.slip and finding.fails_check]

    @property
    def needs_interval_schedules(self) -> list[DraftFinding]:
        return [finding for finding in self.findings if finding.lacks_intervals]
