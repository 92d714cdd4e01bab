"""What stops a journal entry, what leaves it incomplete, and what its reader should know."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import compress

import numpy as np

from shadow.account.account import with_every_rule
from shadow.account.beyond import at_odds, days_lacking, is_declared, undeclared
from shadow.common import amounts
from shadow.common.arrays import distinct, find, less
from shadow.common.problems import InputError, Problem, counted, first_few
from shadow.common.reservations import Concern, Reservation, problems_of
from shadow.history.both_sides import BothSides
from shadow.history.posted import ALL_VERSIONS, days_it_would_reverse, days_of, gives_its_days, gross
from shadow.market.calendar import day_text, days_text, iso_month
from shadow.model.bill import Bill
from shadow.model.postings import NET
from shadow.rules.engine.engine import Engine
from shadow.rules.show.cards import is_doubted

_UNSOUND = Concern.UNREAD, Concern.INCOMPLETE, Concern.OTHER_COMPANY
_MAY_HIDE_ITEMS = Concern.DATA_UNREAD, Concern.NO_COMPANY
_ITS_OWN_DAYS = "Give this accrual's days with --from and --to."


def refuse_what_is_unknown(bill: Bill, earlier: Bill | None, engine: Engine) -> None:
    bills, book, settings = [bill, *filter(None, [earlier])], with_every_rule(engine.book), engine.book.settings
    problems = [one.problem for some in bills for one in some.reservations if one.kind in _UNSOUND]
    unknown = {
        code: lines
        for some in reversed(bills)
        for (code, grain), lines in some.codes.items()
        if (code, grain) not in book.codes and code not in settings.other_codes
    }
    problems += problems_of(undeclared(unknown, book, engine.facts.origins))
    if len(settings.companies) > 1 and settings.company is None:
        remedy = f"Choose one with --company: {first_few(settings.companies)}."
        problems.append(Problem("An entry is for one company, and your settings have several.", remedy))
    if not bill.has_period.any():
        problems.append(Problem("The bill has no lines in the period.", "Check the period and the bill."))
    elif earlier is not None and not (earlier.has_period & bill.has_period).any():
        problems.append(Problem("The two bills have no day in common.", "Give --less a bill of the same days."))
    if problems and settings.accounts:  # otherwise the lack of accounts is the first thing to say
        raise InputError(*problems)


def refuse_a_step_back(sides: BothSides) -> None:
    """A statement replaces advisories and accruals, and never the other way round."""
    bill, request = sides.bill, sides.request
    if not request.strict or request.is_the_standing_bill:
        return
    last = bill.calendar.last
    for entry in (entry for entry in sides.posted if not (entry.memo.is_accrual or entry.memo.is_incomplete)):
        end = days_of(entry.memo)[-1]
        is_known = any(end in reservation.days for reservation in bill.reservations)
        is_of_the_statement = gives_its_days(entry) and not (entry.memo.is_advisory or entry.memo.days)
        is_later = (bill.is_month_to_date and end > last and not is_known) or (
            bill.is_called_an_advisory and is_of_the_statement
        )
        if end >= last if bill.is_expected else is_later:
            what = "accrual" if bill.is_expected else "advisory"
            cause = f"It has posted a bill that runs to {day_text(end)}, which this {what} would undo."
            remedy = "Pass the latest bill. If that one has been taken back, add --no-strict."
            raise InputError(Problem(cause, remedy, entry.file))


def reservations(sides: BothSides) -> Iterator[Reservation]:
    book, origins = sides.book, sides.engine.facts.origins
    if not sides.bill.is_expected:
        yield from (one for one in sides.request.reservations if one.kind in _MAY_HIDE_ITEMS)
    for account, beyond in zip(sides.accounts, sides.beyond, strict=True):
        yield from (*beyond.reservations(account.total), *at_odds(account, origins))
        others = {code[0]: lines for code, lines in account.bill.codes.items() if code not in book.codes}
        unanswered = {code: lines for code, lines in others.items() if not is_declared(code, book)}
        yield from undeclared(unanswered, book, origins)
    yield from (*_days_in_doubt(sides), *sides.ledger.reservations(), *_rebill_by_itself(sides))
    yield from _items_left_out(sides)
    if sides.is_rebill:
        yield from (*_posted_in_full(sides), *_items_in_doubt(sides))


def _days_in_doubt(sides: BothSides) -> Iterator[Reservation]:
    """Those that the bill lacks, although the user has positions on them, or may have."""
    bill, dates, may_have = sides.bill, sides.bill.calendar.dates, sides.engine.days_held()
    if sides.less and sides.is_rebill:
        may_have = may_have | sides.less.has_day
    lacking = {*compress(dates, ~bill.has_day & may_have), *bill.days_unbilled}
    doubted = set(lacking)
    if not len(sides.engine.position_days) and not bill.is_month_to_date:
        doubted |= {day for entry in sides.posted for day in days_of(entry.memo)}.difference(dates)
    for entry, days in days_it_would_reverse(sides.posted, doubted, sides.stands):
        is_replaced = entry.memo.is_accrual and not bill.is_expected
        is_provisional = is_replaced or entry.memo.is_incomplete or bill.is_month_to_date
        if sides.request.strict and not (is_provisional or sides.request.is_the_standing_bill):
            cause = f"It has posted {days_text(days)}. The bill has no lines for those days, so they would be reversed."
            remedy = _ITS_OWN_DAYS if bill.is_expected else ALL_VERSIONS
            remedy += " If those days no longer stand, add --no-strict."
            raise InputError(Problem(cause, remedy, entry.file))
        lacking.update(days)
    remedy = (
        "Add the rest of the statement, or give its days with --from and --to. "
        "If you had no position on those days, pass your data too."
    )
    yield from days_lacking(sorted(lacking), "so nothing is posted for them", remedy)


def _posted_in_full(sides: BothSides) -> Iterator[Reservation]:
    """Lines that the bill under --less lacks, and that a still earlier one may have posted."""
    bill, earlier, dates = sides.bill, sides.less, np.array(sides.bill.calendar.dates)
    if earlier is None or earlier.is_advisory:
        return
    new = bill.days_with_amounts[~find(earlier.position_days, bill.days_with_amounts)[1]]
    periods = distinct(bill.calendar.unkey(new)[1])
    # Only a rebill may leave out a position that has been posted.
    is_new = ~earlier.has_period[periods] & (periods < len(dates))
    if len(days := periods[is_new | (max(earlier.versions.values(), default=0) > 1)] % len(dates)):
        cause = f"The earlier bill lacks lines of {days_text(dates[days])}, so they are posted in full."
        remedy = "If a still earlier version has posted them, give your journals as --posted, in place of --less."
        yield Reservation(Concern.DAYS_UNBILLED, Problem(cause, remedy), days=frozenset(dates[days]))


def _items_posted(sides: BothSides) -> str:
    return first_few(line.label for line, debit in sides.items_posted.items() if debit and line.label != NET)


def _items_left_out(sides: BothSides) -> Iterator[Reservation]:
    labels = _items_posted(sides)
    if labels and sides.knows_the_items and not (sides.bill.invoice_items or sides.request.is_the_standing_bill):
        cause = f"Your data has no invoice item, so those that were posted are reversed: {labels}."
        remedy = "Pass the file that lists them. If they were withdrawn, list them with an amount of 0."
        yield Reservation(Concern.INVOICE, Problem(cause, remedy))


def _items_in_doubt(sides: BothSides) -> Iterator[Reservation]:
    if items := sides.items:
        dollars = sum(item.amount for item in items)
        cause = (
            f"This entry leaves out {counted(len(items), 'invoice item')} for {amounts.dollars(dollars)}, "
            "as --less cannot show which were posted."
        )
        remedy = "Give the journals that you posted as --posted, in place of --less."
        place = sides.engine.facts.origins.locate(items[0].origin)
        yield Reservation(Concern.INVOICE, Problem(cause, remedy, *place), dollars)


def _rebill_by_itself(sides: BothSides) -> Iterator[Reservation]:
    """A rebill may restate only some positions or codes. Without its statement, it would reverse the others."""
    bill, engine, versions = sides.bill, sides.engine, set(sides.bill.versions.values())
    held = distinct(bill.calendar.entity_of(engine.position_days))
    unbilled = less(held, bill.calendar.entity_of(bill.position_days))
    # With no version to show it, a rebill is known by lacking both a position and dollars that were posted.
    is_a_rebill = min(versions) > 1 if versions else len(unbilled) and gross(sides.stands) < gross(sides.before)
    is_by_itself = is_a_rebill and bill.position_versions is None and not bill.is_advisory
    if not is_by_itself or sides.settings.absent_from_rebill == "withdrawn":
        return
    if all(entry.memo.is_accrual for entry in sides.posted):
        if versions and sides.less is None and 2 * len(unbilled) >= len(held) > 0:
            cause = (
                f"This rebill lacks {len(unbilled)} of your {len(held)} positions, so it may be only part of the bill."
            )
            yield Reservation(Concern.NOT_RESTATED, Problem(cause, ALL_VERSIONS))
        return
    lacking = [engine.facts.positions.entities[entity] for entity in unbilled.tolist()]
    by_code = Counter[str]()
    for line, debit in sides.before.items():
        by_code[line.code] += debit
    billed = {charge.code for entries in sides.accounts[0].entries for charge in (entries.charge, entries.charge.line)}
    absent = {code for code, _ in sides.book.codes}.union(sides.settings.other_codes) - billed
    absent -= {code for code, _ in bill.codes}
    if lacking := lacking + [f"code {code}" for code, debit in by_code.items() if debit and code in absent]:
        cause = f"The rebill has no lines for {first_few(lacking)}, so whatever was posted for them is reversed."
        remedy = f'{ALL_VERSIONS} If they were withdrawn, set absent_from_rebill = "withdrawn".'
        yield Reservation(Concern.NOT_RESTATED, Problem(cause, remedy), setting="absent_from_rebill")


def notices(sides: BothSides) -> Iterator[Problem]:
    yield from (aside.problem for beyond in sides.beyond for aside in beyond.asides)
    yield from _about_what_was_posted(sides)
    book, accounts = sides.book, sides.settings.accounts
    ruled = ((code, grain, *book.codes[code, grain]) for code, grain in sides.bill.codes if (code, grain) in book.codes)
    if doubted := {code for code, grain, family, n in ruled if is_doubted(family.columns[n], grain)}:
        codes = first_few(sorted(doubted), most=12)
        yield Problem(f"These codes' meanings are our decision, which no NYISO document confirms: {codes}.")
    known = {code for code, _ in book.codes} | sides.settings.other_codes.keys()
    if unknown := [code for code in (accounts.codes if accounts else ()) if code not in known]:
        yield Problem(f"[accounts] names {first_few(unknown)}, which is no known code.", "Check the number.")


def _about_what_was_posted(sides: BothSides) -> Iterator[Problem]:
    if sides.posted and all(entry.memo.is_change for entry in sides.posted) and not sides.request.is_the_standing_bill:
        cause = "Each entry under --posted is a change to an earlier one, so the month's first entry seems absent."
        yield Problem(cause, "If it was posted, add it, and do not post this one.")
    kinds = {kind for line, debit in sides.before.items() if debit for kind, _ in line.groups} - {sides.request.by}
    if kinds := kinds & sides.settings.groups.keys():
        cause = f"What was posted is split by {first_few(sorted(kinds))}, and this entry takes it out of those groups."
        yield Problem(cause, f"To keep it there, add --by {min(kinds)}.")
    labels = _items_posted(sides)
    if labels and not sides.knows_the_items and not sides.bill.is_expected:
        yield Problem(f"No data was passed, so the invoice items that were posted stand: {labels}.")
    in_part = {month for month, memo in sides.memos.items() if memo.is_for_those_days_only}
    items = [item for item in sides.bill.invoice_items if item.month in in_part and iso_month(item.day) != item.month]
    if items and not sides.bill.is_expected:
        cause = f"No entry with --from and --to has the {counted(len(items), 'invoice item')} dated in another month."
        yield Problem(cause, "End the month with an entry that has --posted and no period.")
