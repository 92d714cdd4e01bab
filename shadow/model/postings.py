"""A line of a journal. Its memo has a fixed form, since that is how Shadow knows later what the line was for."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

NET = "net"  # the label of the counterparty's line
Groups = tuple[tuple[str, str], ...]  # each kind of group, with the line's group of that kind
_FORM = (
    r"NYISO (?P<month>\d{{4}}-\d\d)(?: (?P<company>{companies}))??"
    r"(?: days? (?P<first>\d\d?)(?: to (?P<last>\d\d?))?(?P<only> only)?)?"
    r"(?P<accrual> accrual)?(?P<advisory> advisory)?(?P<change> change)?"
    r"(?P<incomplete> \(INCOMPLETE\))?(?P<estimate> \(ESTIMATE\))?"
    r": (?P<label>.*)"
)


@dataclass(frozen=True)
class Memo:
    """'NYISO 2024-11 Hudson Power days 1 to 7 only change: 701 LSE DAM energy'."""

    month: str
    company: str = ""
    days: tuple[int, int] | None = None  # the first and last that its bill has, unless those are the month's
    is_for_those_days_only: bool = False  # as with --from and --to. Otherwise it is the entry of the whole month
    is_accrual: bool = False
    is_change: bool = False
    is_incomplete: bool = False
    is_estimate: bool = False
    is_advisory: bool = False
    label: str = ""  # a code with its title, an invoice item's description, or NET

    def __str__(self) -> str:
        words = ["NYISO", self.month, self.company]
        if self.days:
            first, last = self.days
            words += [f"day {first}" if first == last else f"days {first} to {last}"]
        marks = {
            "only": self.is_for_those_days_only,
            "accrual": self.is_accrual,
            "advisory": self.is_advisory,
            "change": self.is_change,
            "(INCOMPLETE)": self.is_incomplete,
            "(ESTIMATE)": self.is_estimate,
        }
        words += [mark for mark, has_it in marks.items() if has_it]
        return f"{' '.join(filter(None, words))}: {self.label}"

    @classmethod
    def read(cls, text: str, companies: Iterable[str]) -> Memo | None:
        """A company's name may hold anything, so the known names are tried first."""
        known = "|".join(map(re.escape, sorted(companies, key=len, reverse=True)))
        readings = (re.fullmatch(_FORM.format(companies=names), text, re.DOTALL) for names in (known, ".+?") if names)
        if (found := next(filter(None, readings), None)) is None:
            return None
        days = (int(found["first"]), int(found["last"] or found["first"])) if found["first"] else None
        marks = (bool(found[name]) for name in ("only", "accrual", "change", "incomplete", "estimate", "advisory"))
        return cls(found["month"], found["company"] or "", days, *marks, label=found["label"])  # type: ignore[misc,arg-type]


@dataclass(frozen=True)
class Posting:
    account: str
    debit: int  # negative for a credit
    memo: Memo
    groups: Groups = ()


@dataclass(frozen=True)
class JournalEntry:
    """Its postings balance, and are for one month and company."""

    number: str  # blank in a journal of 0.2.0
    postings: tuple[Posting, ...]
    day: date | None = None  # not read back, as it plays no part in what is left to post
    file: str = ""  # where it was read from

    @property
    def memo(self) -> Memo:
        return self.postings[0].memo

    @property
    def net(self) -> int:
        """What it adds to the amount that is due to the participant."""
        return sum(posting.debit for posting in self.postings if posting.memo.label == NET)

    def has_the_lines_of(self, other: JournalEntry) -> bool:
        """In any order, since a spreadsheet may have been sorted."""
        return sorted(map(repr, self.postings)) == sorted(map(repr, other.postings))
