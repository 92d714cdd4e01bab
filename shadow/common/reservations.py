"""A reservation is anything that could make a figure wrong, and that the user has not answered."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from shadow.common.exits import Exit
from shadow.common.problems import Problem, first_few


class Concern(StrEnum):
    """The kinds of reservation, in the order in which they are told."""

    UNREAD = "unread"
    DATA_UNREAD = "data_unread"
    INCOMPLETE = "incomplete"
    OTHER_COMPANY = "other_company"
    NO_COMPANY = "no_company"
    CUT_SHORT = "cut_short"
    CONTRADICTED = "contradicted"
    ASSUMED = "assumed"
    NOT_RESTATED = "not_restated"
    UNCHECKED = "unchecked"
    UNDECLARED = "undeclared"
    TOTALS = "totals"
    DAYS_UNBILLED = "days_unbilled"
    INVOICE = "invoice"
    OUTSIDE = "outside"
    TOLERANCE = "tolerance"


_CLAUSES = {
    Concern.UNREAD: "part of the bill could not be read",
    Concern.DATA_UNREAD: "a table among your data was not read",
    Concern.INCOMPLETE: "the expected bill is incomplete",
    Concern.OTHER_COMPANY: "the bill has another company's positions",
    Concern.NO_COMPANY: "it is not known which company some positions or items belong to",
    Concern.CUT_SHORT: "a file seems cut short",
    Concern.CONTRADICTED: "NYISO's prices contradict each other",
    Concern.ASSUMED: "a figure in your data had to be assumed",
    Concern.NOT_RESTATED: "the later version lacks a position that the earlier one has",
    Concern.UNCHECKED: "some lines could not be worked out",
    Concern.UNDECLARED: "some billed codes are not declared",
    Concern.TOTALS: "a total is not the sum of its lines",
    Concern.DAYS_UNBILLED: "the bill lacks some days",
    Concern.INVOICE: "the invoice does not agree with the statement",
    Concern.OUTSIDE: "the bill has stray lines for another month",
    Concern.TOLERANCE: "differences pass only under your wide tolerance",
}
_WAIVED_BY_NO_STRICT = {Concern.UNDECLARED, Concern.TOTALS, Concern.DAYS_UNBILLED, Concern.INVOICE, Concern.OUTSIDE}
_DOUBTS_EVERY_LINE = {
    Concern.UNREAD,
    Concern.DATA_UNREAD,
    Concern.INCOMPLETE,
    Concern.CUT_SHORT,
    Concern.CONTRADICTED,
    Concern.ASSUMED,
    Concern.NOT_RESTATED,
}
# A line that the bill seems to lack may stand under another code, on another day or in a part that was lost.
_DOUBTS_ABSENT_LINES = {Concern.UNDECLARED, Concern.TOTALS, Concern.INVOICE, Concern.OUTSIDE}
MONTHLY_LEFT_OUT = "the monthly lines are left out"


@dataclass(frozen=True)
class Reservation:
    kind: Concern
    problem: Problem
    dollars: int | None = None
    setting: str = ""  # what answers it in shadow.toml; blank where only other data can
    days: frozenset[date] = frozenset()  # those that it bears on; none for all
    clause: str = ""  # for a verdict's sentence, where its kind's own is too vague

    def fails(self, strict: bool) -> bool:
        return strict or self.kind not in _WAIVED_BY_NO_STRICT

    def doubts(self, day: date, is_on_the_bill: bool) -> bool:
        """Whether a mismatched line could be right after all."""
        applies = self.kind in _DOUBTS_EVERY_LINE or (self.kind in _DOUBTS_ABSENT_LINES and not is_on_the_bill)
        return applies and (not self.days or day in self.days)


def in_order(reservations: Iterable[Reservation]) -> list[Reservation]:
    """Sort them and drop repeats, so that the order does not depend on the threads."""
    kinds = list(Concern)
    return sorted(dict.fromkeys(reservations), key=lambda one: (kinds.index(one.kind), one.problem.file or ""))


def problems_of(reservations: Iterable[Reservation]) -> list[Problem]:
    return [reservation.problem for reservation in reservations]


def exit_code(reservations: Iterable[Reservation], strict: bool) -> Exit:
    """The exit code of a command that found no discrepancy."""
    return Exit.INCOMPLETE if any(reservation.fails(strict) for reservation in reservations) else Exit.TIES


def clauses(reservations: Sequence[Reservation]) -> list[str]:
    """One clause of the verdict for each kind of reservation."""
    found: list[str] = []
    for kind in dict.fromkeys(reservation.kind for reservation in reservations):
        alike = [reservation for reservation in reservations if reservation.kind is kind]
        if own := dict.fromkeys(filter(None, (reservation.clause for reservation in alike))):
            found += own
        else:
            files = first_few(dict.fromkeys(filter(None, (one.problem.file for one in alike))), most=3)
            found.append(_CLAUSES[kind] + (f" ({files})" if files else ""))
    return found


def of_an_earlier_release(kind: str) -> Reservation:
    """Before 0.3.0, results kept only the kinds."""
    clause = _CLAUSES[Concern(kind)]
    return Reservation(Concern(kind), Problem(f"{clause[0].upper()}{clause[1:]}.", "Its report has the details."))
