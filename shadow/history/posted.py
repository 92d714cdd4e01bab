"""Which of the entries that were posted an entry has to take off, and whether the bill can answer for them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date

from shadow.common.problems import InputError, Problem, first_few
from shadow.history.ledger_lines import Debits, LedgerLine
from shadow.market.calendar import days_text, month_of
from shadow.model import arguments
from shadow.model.postings import NET, JournalEntry, Memo
from shadow.model.settings import Settings

ALL_VERSIONS = "Put the statement and its rebills in one folder, and pass that as the bill."
NUMBER_DIGITS = 8  # before 0.5.0 an entry's number had six, and its memos did not give its days


def entries_to_take_off(entries: Sequence[JournalEntry], new: Memo, settings: Settings) -> list[JournalEntry]:
    """`new` is the memo of the entry that is being written."""
    found = []
    for entry in (entry for entry in entries if entry.memo.month == new.month and _is_ours(entry, settings)):
        days, ours = set(days_of(entry.memo)), set(days_of(new))
        if not new.is_for_those_days_only or (entry.memo.is_for_those_days_only and days <= ours):
            found.append(entry)
        elif not entry.memo.is_for_those_days_only or days & ours:
            covers = days_text(days) if entry.memo.is_for_those_days_only else f"the whole of {new.month}"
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
    is_far_smaller = 2 * _gross(stands) < _gross(debits_of(entries))
    for entry in entries:
        gives_its_days = len(entry.number.rpartition("-")[2]) == NUMBER_DIGITS
        if (gives_its_days or is_far_smaller) and (days := [day for day in days_of(entry.memo) if day in lacking]):
            yield entry, days


def _gross(debits: Debits) -> int:
    return sum(abs(debit) for line, debit in debits.items() if line.label != NET)


def refuse_lookalike_accounts(entries: Sequence[JournalEntry], stands: Debits) -> None:
    """Excel turns 0120 into 120. Taken at its word, the dollars would move from an account that does not exist."""
    ours = {line.account for line in stands}
    by_digits = {account.lstrip("0"): account for account in ours}
    for entry in entries:
        for account in {posting.account for posting in entry.postings} - ours:
            if twin := by_digits.get(account):
                cause = f"It has account {account}, and your settings have {twin}. Excel drops leading zeros."
                raise InputError(
                    Problem(cause, "Put the zeros back, in a column that is formatted as text.", entry.file)
                )
