"""A balanced entry for the ledger. It is what stands, less what was posted."""

from __future__ import annotations

import hashlib
from collections import Counter
from dataclasses import replace

from shadow.account.versions import Versions
from shadow.common import amounts
from shadow.common.reservations import exit_code, in_order
from shadow.history import journal_doubts
from shadow.history.both_sides import BothSides, JournalRequest
from shadow.history.ledger_lines import LedgerLine
from shadow.history.posted import NUMBER_DIGITS, refuse_what_excel_changed
from shadow.model import arguments
from shadow.model.bill import Bill
from shadow.model.postings import NET, JournalEntry, Memo, Posting
from shadow.rules.engine.engine import Engine


class Journal:
    def __init__(self, bill: Bill, less: Bill | None, engine: Engine, versions: Versions, request: JournalRequest):
        """`less` is a bill that is taken to have been posted."""
        journal_doubts.refuse_what_is_unknown(bill, less, engine)
        self._sides = sides = BothSides(bill, less, engine, versions, request)
        self.settings, self.by, self.posted = sides.settings, request.by, sides.posted
        refuse_what_excel_changed(sides.posted, sides.stands)
        journal_doubts.refuse_a_step_back(sides)
        self.reservations = in_order(journal_doubts.reservations(sides))
        self.exit_code = exit_code(self.reservations, request.strict)
        self.entries = [entry for memo in sides.memos.values() if (entry := self._entry(memo))]
        self.notices = list(journal_doubts.notices(sides))

    @property
    def net(self) -> int:
        """What the entries add to the amount that is due to the participant."""
        return sum(entry.net for entry in self.entries)

    @property
    def net_in_words(self) -> str:
        if not self.net:
            return "What is due to or from NYISO does not change."
        return f"Net {'due to you' if self.net > 0 else 'that you owe'}: {amounts.dollars(abs(self.net))}"

    @property
    def net_posted(self) -> int:
        return sum(entry.net for entry in self.posted)

    def _entry(self, memo: Memo) -> JournalEntry | None:
        sides = self._sides
        left = Counter({line: debit for line, debit in sides.stands.items() if line.month == memo.month})
        before = {line: debit for line, debit in sides.before.items() if line.month == memo.month and debit}
        left.subtract(before)
        memo = replace(memo, is_change=bool(before) or sides.less is not None, is_incomplete=bool(self.exit_code))
        postings = []
        for line in sorted((line for line, debit in left.items() if debit), key=_place_in_entry):
            own_memo = replace(memo, label=line.label, is_estimate=line.is_estimate)
            postings.append(Posting(line.account, left[line], own_memo, line.groups))
        if not postings:
            return None
        day = sides.request.day or arguments.month(memo.month)[1]
        # The same entry always has the same number, so that a ledger can refuse to take it twice. One that has the
        # same lines at another point of the month, as after a rebill is taken back, has another.
        content = [(str(posting.memo), posting.account, posting.debit, posting.groups) for posting in postings]
        earlier = sorted(entry.number for entry in self.posted if entry.memo.month == memo.month)
        balances = sorted((*line, debit) for line, debit in before.items())
        seed = repr((str(day), content, earlier, balances, sorted(set(sides.bill.versions.values()))))
        digits = hashlib.sha256(seed.encode()).hexdigest()[:NUMBER_DIGITS].upper()
        return JournalEntry(f"NYISO-{memo.month}-{digits}", tuple(postings), day)


def _place_in_entry(line: LedgerLine) -> tuple[object, ...]:
    """The counterparty's line, and then the codes by their numbers."""
    title = line.label.removeprefix(line.code)
    return line.label != NET, not line.code.isdigit(), line.code.zfill(8), title, *line[3:], line.account
