"""Which of the entries that were posted an entry has to take off, and whether the bill can answer for them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal

from shadow.common.problems import InputError, Problem, first_few
from shadow.history.ledger_lines import Debits, LedgerLine
from shadow.market.calendar import days_text, month_of
from shadow.model import arguments
from shadow.model.postings import NET, JournalEntry, Memo
from shadow.model.settings import Settings

ALL_VERSIONS = "Put the statement and its rebills in one folder, and pass that as the bill."
NUMBER_DIGITS = 8  # before 0.5.0 an entry's number had six, and its memos did not give its days
_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_EXCELS_OWN = re.compile(rf"\d(\.\d+)?E\+\d+|\d\d?-{_MONTH}|{_MONTH}-\d\d|\d\d?/\d\d?/\d{{4}}")


def entries_to_take_off(entries: Sequence[JournalEntry], new: Memo, settings: Settings) -> list[JournalEntry]:
    """`new` is the memo of the entry that is being written."""
    found = []
    for entry in (entry for entry in entries if entry.memo.month == new.month and _is_ours(entry, settings)):
        days, ours = set(days_of(entry.memo)), set(days_of(new))
        # An entry with no period has the month's items and monthly lines, which an accrual of some days has not.
        is_part = entry.memo.is_for_those_days_only or (entry.memo.is_accrual and entry.memo.days is not None)
        if not new.is_for_those_days_only or (is_part and days <= ours):
            found.append(entry)
        elif not is_part or days & ours:
            covers = days_text(days) if is_part else f"the whole of {new.month}"
            cause = f"It is for {covers}, so its part for {days_text(ours)} is not known."
            remedy = f"Leave --from and --to out. {ALL_VERSIONS} If that is the month to date, add --advisory."
            raise InputError(Problem(cause, remedy, entry.file))
    return found


def _is_ours(entry: JournalEntry, settings: Settings) -> bool:
    company, companies = entry.memo.company, settings.companies
    if company in companies:
        return settings.company in (None, company)
    if len(companies) > 1:
        whose = f"is for '{company}', which is none of your companies" if company else "does not name its company"
        remedy = f"Put the company's name after the month in each of its memos: {first_few(companies)}."
        remedy += " If it is for several, reverse it in your ledger, and delete it from the folder."
        raise InputError(Problem(f"It {whose}.", remedy, entry.file))
    if company and not companies:
        remedy = "Pass the settings that it was written with, and --company."
        raise InputError(Problem(f"It is for '{company}', and your settings have no companies.", remedy, entry.file))
    return True


def days_of(memo: Memo) -> list[date]:
    first, last = arguments.month(memo.month)
    start, end = memo.days or (1, last.day)
    return [first.replace(day=day) for day in range(max(start, 1), min(end, last.day) + 1)]


def memo_days(days: Collection[date], is_always_given: bool) -> tuple[int, int] | None:
    """The days of one month, as a memo gives them."""
    if not days or (not is_always_given and (min(days), max(days)) == month_of(min(days))):
        return None
    return min(days).day, max(days).day


def debits_of(entries: Sequence[JournalEntry]) -> Debits:
    sums: Debits = Counter()
    for posting in (posting for entry in entries for posting in entry.postings):
        sums[LedgerLine.of(posting)] += posting.debit
    return sums


def days_it_would_reverse(
    entries: Sequence[JournalEntry], lacking: Collection[date], stands: Debits
) -> Iterator[tuple[JournalEntry, list[date]]]:
    """Each entry that has some of the days which the bill lacks, with those days."""
    # An older entry may as well be for the bill's own days. Only its size can tell.
    is_far_smaller = 2 * gross(stands) < gross(debits_of(entries))
    for entry in entries:
        if (gives_its_days(entry) or is_far_smaller) and (
            days := [day for day in days_of(entry.memo) if day in lacking]
        ):
            yield entry, days


def gives_its_days(entry: JournalEntry) -> bool:
    return len(entry.number.rpartition("-")[2]) == NUMBER_DIGITS


def gross(debits: Debits) -> int:
    return sum(abs(debit) for line, debit in debits.items() if line.label != NET)


def refuse_what_excel_changed(entries: Sequence[JournalEntry], stands: Debits) -> None:
    """Excel saves 0120 as 120, and 12-10 as 10-Dec. The dollars would move from an account that does not exist."""
    ours = {pair for line in stands for pair in (("", line.account), *line.groups)}
    by_number = {(kind, _as_a_number(name)): name for kind, name in ours}
    for entry in entries:
        names = {pair for posting in entry.postings for pair in (("", posting.account), *posting.groups)}
        for kind, name in sorted(names - ours):
            if twin := by_number.get((kind, _as_a_number(name))):
                cause = f"It has {name}, and your settings have {twin}. Excel changes what looks like a number."
            elif _EXCELS_OWN.fullmatch(name):
                cause = f"It has {name} for an account or a group. Excel changes what looks like a date or a number."
            else:
                continue
            raise InputError(Problem(cause, "Put it back, in a column that is formatted as text.", entry.file))


def _as_a_number(name: str) -> Decimal | str:
    digits = re.sub(r"[,\s](?=\d{3})", "", name)
    return Decimal(digits) if re.fullmatch(r"\d+(\.\d+)?([eE]\d\d?)?", digits) else name
