"""The one place that decides whether a bill ties, and the exit code."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shadow.diagnose.finding import Cause, Finding
from shadow.model import amounts
from shadow.model.calendar import days_text
from shadow.model.exits import Exit
from shadow.model.problems import Problem, counted, first_few
from shadow.verdict.account import Account


@dataclass(frozen=True)
class Reservation:
    """Something that keeps the check from covering the whole bill."""

    kind: str
    clause: str  # for the verdict's sentence
    fails: bool  # whether it makes the check incomplete, and does not merely qualify it
    problems: Sequence[Problem] = ()  # what to tell the user, unless the results list it elsewhere


@dataclass(frozen=True)
class Verdict:
    sentence: str
    exit_code: Exit
    failing: list[Finding]
    reservations: list[Reservation]


def decide(
    account: Account, findings: Sequence[Finding], wholesale: bool, strict: bool, fail_above: int | None
) -> Verdict:
    open_findings = [finding for finding in findings if finding.fails_check]
    is_forgiven = fail_above is not None and sum(f.short + f.overpaid for f in open_findings) <= fail_above
    failing = [] if is_forgiven else open_findings
    reservations = list(_reservations(account, strict))
    if failing:
        code = Exit.DISCREPANCIES
    elif account.compared == 0 or any(reservation.fails for reservation in reservations):
        code = Exit.INCOMPLETE
    else:
        code = Exit.TIES

    # Unchecked lines and undeclared codes have a line of their own beside every verdict.
    unsaid = _joined([reservation for reservation in reservations if reservation.problems])
    also = f" Also, {unsaid}." if unsaid else ""
    if wholesale:
        sentence = f"The bill does not tie: the mismatch is wholesale.{also}"
    elif failing and all(finding.cause is Cause.CONVENTION for finding in failing):
        sentence = f"The bill does not tie under your settings: it follows another convention.{also}"
    elif failing:
        sentence = f"The bill does not tie: {counted(len(failing), 'open finding')}.{also}"
    elif account.compared == 0:
        sentence = "Nothing was compared."
    elif code is Exit.INCOMPLETE:
        sentence = f"The check is incomplete: {_joined([r for r in reservations if r.fails or r.problems])}."
    elif open_findings:
        allowed = amounts.dollars(fail_above or 0)
        sentence = f"The bill does not tie, but its open findings are within the {allowed} allowed.{also}"
    else:
        sentence = _tie(account, findings, unsaid)
    return Verdict(sentence, code, failing, reservations)


def _tie(account: Account, findings: Sequence[Finding], reservations: str) -> str:
    """It is a bare "The bill ties." only when every amount is matched, and nothing suggests that there are more."""
    if account.no_rule:
        sentence = "The recomputed codes tie"
    elif reservations:
        sentence = "The lines that were compared tie"
    else:
        sentence = "The bill ties"
    if kinds := sorted({finding.cause if finding.status == "open" else finding.status for finding in findings}):
        sentence += f", apart from {' and '.join(kinds)} findings"
    return f"{sentence}, but {reservations}." if reservations else f"{sentence}."


def _joined(reservations: Sequence[Reservation]) -> str:
    return ", and ".join(reservation.clause for reservation in reservations)


def _reservations(account: Account, strict: bool) -> Iterator[Reservation]:
    if account.unread:
        files = first_few(dict.fromkeys(problem.file for problem in account.unread), most=3)
        yield Reservation("unread", f"part of the bill could not be read ({files})", True, account.unread)
    if account.unchecked:
        yield Reservation("unchecked", f"{counted(account.unchecked, 'line')} could not be checked", True)
    if account.undeclared:
        yield Reservation("undeclared", f"no rule or declaration covers {first_few(account.undeclared)}", strict)
    if account.odd_totals:
        yield Reservation("totals", "a row of totals is not the sum of its lines", strict, account.odd_totals)
    if account.days_unbilled:
        days = days_text(account.days_unbilled)
        problem = Problem(
            f"Your schedules have {days}, and the bill has no lines then.",
            "Add the rest of the statement. For a weekly bill, give its days with --from and --to.",
        )
        yield Reservation("days_unbilled", f"the bill lacks {days}, which your schedules have", strict, [problem])
    if account.invoice_remainder is not None and 2 * abs(account.invoice_remainder) > amounts.CENT:
        side = "below" if account.invoice_remainder < 0 else "above"
        clause = f"the invoice is {amounts.dollars(abs(account.invoice_remainder))} {side} the statement"
        clause += " and its invoice items" if account.invoice_items else ""
        problem = Problem(
            f"{clause[0].upper()}{clause[1:]}.",
            "Look for a part of the statement that is missing, or a code that is not declared. "
            "List payments and earlier months' adjustments in the invoice_items table.",
        )
        yield Reservation("invoice", clause, strict, [problem])
    if account.outside:
        clause = f"{counted(account.outside.lines, 'line')} outside the period went unchecked"
        yield Reservation("outside", clause, False, [account.outside.notice])
