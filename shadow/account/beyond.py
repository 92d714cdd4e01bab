"""What lies beyond a bill's lines, for every command that takes a bill."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from shadow.account.account import Account
from shadow.common import amounts
from shadow.common.arrays import Array, Mask
from shadow.common.origins import Origins
from shadow.common.problems import Problem, counted, first_few
from shadow.common.reservations import Concern, Reservation
from shadow.market.calendar import Calendar, days_text
from shadow.model.bill import Bill, BilledCode, LeftOut
from shadow.rules.engine.book import RuleBook


@dataclass(frozen=True)
class Aside:
    """Dollars that the user's period or settings leave out. That is an answer, so they are only shown."""

    problem: Problem
    clause: str  # for the verdict's sentence
    net: int
    gross: int | None  # each amount without its sign, if all are known


class Beyond:
    def __init__(self, bill: Bill, book: RuleBook, origins: Origins) -> None:
        self._bill, self._book, self._origins = bill, book, origins
        self._strays: list[Reservation] = []
        self.other_days: list[Aside] = []
        self.left_out = [aside for aside in map(self._left_out, bill.left_out) if aside.gross != 0]
        self.outside_lines = self.outside_dollars = 0
        if outside := bill.outside:
            self._sort_other_days(outside)

    @property
    def asides(self) -> list[Aside]:
        return [*self.left_out, *self.other_days]

    def reservations(self, statement_total: int) -> Iterator[Reservation]:
        yield from self._bill.reservations
        for total in self._bill.odd_totals:
            if total.amount != statement_total:
                yield Reservation(Concern.TOTALS, total.problem, clause="a row of totals is not the sum of its lines")
        yield from self._strays

    def _sort_other_days(self, outside: Bill) -> None:
        """A stray day is in another month, and has less than half of a usual day's lines."""
        lines, within = _lines_by_day(outside), _lines_by_day(self._bill)
        usual = np.median(within[within > 0] if within.any() else lines[lines > 0])
        months = {day[:7] for day in self._bill.calendar.iso_dates}
        is_stray = (2 * lines < usual) & np.array([day[:7] not in months for day in outside.calendar.iso_dates] * 2)
        is_stray[outside.calendar.days :] &= ~outside.has_day[outside.calendar.month_start]
        for is_reserved in (True, False):
            if not (days := (is_stray == is_reserved) & (lines > 0)).any():
                continue
            some = _on_days(outside, days)
            net, gross, in_words = self._sums(some)
            count, when = counted(some.line_count, "line"), _periods_text(outside.calendar, days)
            cause = f"The bill has {count} outside the period ({when}), which were left out. They come to {in_words}."
            place = self._origins.locate(min(int(code.origin.min()) for code in some.codes.values()))
            clause = f"{count} outside the period went unchecked"
            if is_reserved:
                remedy = "Correct their dates, or move an earlier month's adjustment to the invoice_items table."
                problem = Problem(cause, remedy, *place)
                self._strays.append(Reservation(Concern.OUTSIDE, problem, net, clause=clause))
            else:
                self.other_days.append(Aside(Problem(cause, "", *place), clause, net, gross))
            self.outside_lines += some.line_count
            self.outside_dollars += net

    def _left_out(self, part: LeftOut) -> Aside:
        net, gross = sum(part.dollars), sum(map(abs, part.dollars)) if part.dollars else None
        in_words = f"a net {amounts.dollars(net)}" if part.dollars else "an amount that Shadow cannot work out"
        if part.bill:
            net, gross, in_words = self._sums(part.bill)
        cause = f"Your settings leave out amounts from here on. They come to {in_words}."
        remedy = 'If they repeat another part of the bill, say "repeat" under [files], or `repeats` in the layout.'
        clause = f"your settings leave out {'amounts' if gross is None else amounts.dollars(net)} in {part.file}"
        return Aside(Problem(cause, remedy, part.file, part.line), clause, net, gross)

    def _sums(self, bill: Bill) -> tuple[int, int | None, str]:
        book = self._book
        account = Account(bill, book)
        net, gross = account.total, account.gross
        unknown = [
            f"{amounts.figure(amounts.total(lines.amounts))} under {code}"
            for (code, grain), lines in bill.codes.items()
            if (code, grain) not in book.codes and not is_declared(code, book)
        ]
        besides = f", besides codes that are not declared: {first_few(unknown)}" if unknown else ""
        return net, None if unknown else gross, f"a net {amounts.dollars(net)}{besides}"


def is_declared(code: str, book: RuleBook) -> bool:
    return code in book.settings.other_codes and book.settings.other_codes[code].is_answered


def undeclared(lines: Mapping[str, BilledCode], book: RuleBook, origins: Origins) -> Iterator[Reservation]:
    """`lines` are those of each code that is not declared in full."""
    named = [code for code in lines if code in book.settings.other_codes]
    unknown = (
        "Shadow has no rule for {}, and it is not declared. It might be a charge, a subtotal or MWh.",
        "Give each a name, a unit and adds_to_total under [other_codes], or its formula under [[charges]].",
    )
    unanswered = (
        "[other_codes] does not say whether the dollars of {} count.",
        "Give each adds_to_total = true if it is a charge or payment of its own, and false if it is a subtotal.",
    )
    for codes, (cause, remedy) in (([code for code in lines if code not in named], unknown), (named, unanswered)):
        if codes:
            place = origins.locate(int(lines[codes[0]].origin.min()))
            problem = Problem(cause.format(f"code {first_few(codes, most=12)}"), remedy, *place)
            dollars = sum(amounts.total(lines[code].amounts) for code in codes) if codes is named else None
            clause = f"no rule or declaration covers {first_few(lines)}"
            yield Reservation(Concern.UNDECLARED, problem, dollars, "other_codes", clause=clause)


def days_lacking(days: Sequence[date], why: str, remedy: str) -> Iterator[Reservation]:
    """`why` follows the days: 'which your data has'."""
    if days:
        when = days_text(days)
        problem = Problem(f"The bill has no lines for {when}, {why}.", remedy)
        yield Reservation(Concern.DAYS_UNBILLED, problem, days=frozenset(days), clause=f"the bill lacks {when}, {why}")


def _lines_by_day(bill: Bill) -> Array:
    calendar = bill.calendar
    days = (calendar.unkey(calendar.position_periods(lines.keys, code[1]))[1] for code, lines in bill.codes.items())
    return sum((np.bincount(some, minlength=2 * calendar.days) for some in days), np.zeros(2 * calendar.days, np.int64))


def _periods_text(calendar: Calendar, periods: Mask) -> str:
    days, months = (np.array(calendar.dates)[some] for some in periods.reshape(2, -1))
    return ", ".join(filter(None, (days_text(days), *(f"monthly lines of {first:%B %Y}" for first in months))))


def _on_days(bill: Bill, days: Mask) -> Bill:
    return bill.where(lambda keys: days[bill.calendar.unkey(keys)[1]])


def at_odds(account: Account, origins: Origins) -> Iterator[Reservation]:
    """Reservations for days that are not the sum of their hours, and for repeated lines."""
    see = "`shadow reconcile` shows which."
    if account.unfooted:
        cause = f"Some days' lines come to {amounts.dollars(account.unfooted)} more than their hours. The days count."
        yield Reservation(Concern.TOTALS, Problem(cause, see), account.unfooted)
    if twice := [
        (code, lines) for (code, _), lines in account.bill.codes.items() if np.isin(lines.repeated, lines.keys).any()
    ]:
        code, lines = twice[0]
        place = origins.locate(int(lines.origin[np.isin(lines.keys, lines.repeated)][0]))
        problem = Problem(f"A line of code {code} is on the bill twice, and may count twice.", see, *place)
        yield Reservation(Concern.TOTALS, problem, clause="a line stands twice")
