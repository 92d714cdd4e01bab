"""The part of an expected bill that rests on estimates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from shadow.account.account import Account
from shadow.account.shares import withdrawals
from shadow.common.arrays import Ints, Mask, find
from shadow.common.units import MWH
from shadow.market.grain import Codes, Grain
from shadow.model.bill import WITHDRAWN, Bill, BilledCode
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.expected import ExpectedBill, ExpectedCode
from shadow.rules.engine.family import Column


def estimated_part(bill: Bill, book: RuleBook) -> Account:
    """The marked lines at their finest grain, since a day that has one estimated hour is marked too."""
    families = {code: book.codes[code][0] for code in bill.codes if code in book.codes}
    finest = {
        family: min(grain for (_, grain), own in families.items() if own is family) for family in families.values()
    }
    marked = {
        code: lines.only(np.isin(lines.origin, bill.estimated))
        for code, lines in bill.codes.items()
        if code not in families or code[1] is finest[families[code]]
    }
    return Account(replace(bill, codes={code: lines for code, lines in marked.items() if len(lines.keys)}), book)


class Estimates:
    """A line is estimated if it is not the same without the rows that stand in."""

    def __init__(self, estimated: ExpectedBill, firm: ExpectedBill, sentences: list[str]) -> None:
        self.sentences, self._calendar = sentences, estimated.facts.calendar
        known = {(family.title, grain): lines for (family, grain), lines in firm.ledger.items()}
        self._keys: dict[tuple[Column, Grain], Ints] = {}
        for (family, grain), lines in estimated.ledger.items():
            is_estimate = np.ones(len(lines.keys), bool)
            if (
                (before := known.get((family.title, grain)))
                and len(before.keys)
                and len(before.amounts) == len(lines.amounts)
            ):
                at, found = find(before.keys, lines.keys)
                is_same = (before.amounts[:, at] == lines.amounts) & ((before.gaps[:, at] == 0) == (lines.gaps == 0))
                is_estimate = ~(found & is_same.all(axis=0))
            self._keys |= {(column, grain): lines.keys[is_estimate] for column in family.columns}
        codes = {}
        for code in estimated.codes():
            lines_of_code = BilledCode(code.keys, code.amounts, self.marks(code).astype(np.int64), code.keys[:0])
            codes[str(code.column.codes.at(code.grain)), code.grain] = lines_of_code
        # Its origins are 1 where a line is marked.
        bill = Bill(self._calendar, codes, np.ones(2 * self._calendar.days, bool), estimated=np.ones(1, np.int64))
        self.total = estimated_part(bill, estimated.engine.book).total
        self.line_count = sum(int(lines.origin.sum()) for lines in codes.values())
        self.withdrawn = (
            self._withdrawn(estimated) if self.line_count and estimated.engine.book.settings.billed_to else None
        )

    def _withdrawn(self, estimated: ExpectedBill) -> ExpectedCode:
        """The file keeps them, so that a company's charges are reversed from the groups that got them."""
        lines = withdrawals(estimated.engine)
        is_known = ~np.isin(
            self._calendar.day_of(lines.keys, Grain.DAY),
            self._calendar.day_of(lines.keys[lines.gaps[0] != 0], Grain.DAY),
        )
        codes = Codes(daily=WITHDRAWN)
        column = Column(codes, codes, frozenset(), "", "MWh withdrawn", MWH, sign=1, has_users_codes=False)
        self._keys[column, Grain.DAY] = lines.keys[:0]
        return ExpectedCode(column, Grain.DAY, lines.keys[is_known], lines.amounts[0][is_known])

    def marks(self, code: ExpectedCode) -> Mask:
        return find(self._keys[code.column, code.grain], code.keys)[1]
