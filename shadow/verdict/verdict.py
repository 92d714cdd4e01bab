"""The one place that decides whether a bill ties, and the exit code."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import counted
from shadow.common.reservations import Concern, Reservation, clauses, exit_code
from shadow.diagnose.finding import Cause, DraftFinding
from shadow.verdict.since import Change, Since
from shadow.verdict.standing import Standing


@dataclass(frozen=True)
class Verdict:
    sentence: str
    exit_code: Exit
    failing: list[DraftFinding]


def decide(
    standing: Standing,
    findings: Sequence[DraftFinding],
    reservations: Sequence[Reservation],
    wholesale: bool,
    strict: bool,
    fail_above: int | None,
    since: Since | None,
) -> Verdict:
    open_findings = [f for f in findings if f.fails_check and (since is None or Change(f.change).is_news)]
    is_forgiven = fail_above is not None and sum(f.short + f.overpaid for f in open_findings) <= fail_above
    failing = [] if is_forgiven else open_findings
    code = exit_code(reservations, strict) if standing.compared else Exit.INCOMPLETE
    if failing:
        code = Exit.DISCREPANCIES

    # Unchecked lines and undeclared codes have a line of their own beside every verdict.
    others = [one for one in reservations if one.kind not in (Concern.UNCHECKED, Concern.UNDECLARED)]
    asides = [aside.clause for aside in standing.beyond.asides[:3]]
    unsaid = ", and ".join([*clauses(others), *asides])
    also = f" Also, {unsaid}." if unsaid else ""
    if failing or (wholesale and not since):
        sentence = _why_it_fails(failing, wholesale, since) + also
    elif standing.compared == 0:
        sentence = "Nothing was compared."
    elif code is Exit.INCOMPLETE:
        sentence = f"The check is incomplete: {', and '.join([*clauses(reservations), *asides])}."
    elif open_findings:
        allowed = amounts.dollars(fail_above or 0)
        sentence = f"The bill does not tie, but its open findings are within the {allowed} allowed.{also}"
    elif since and since.still_open:
        sentence = f"There is no new finding since the last run.{also}"
    else:
        sentence = "There is no new finding since the last run. " * bool(since) + _tie(standing, findings, unsaid)
    if since and since.still_open:
        sentence += f" {since.still_open}"
    return Verdict(sentence, code, failing)


def _why_it_fails(failing: Sequence[DraftFinding], wholesale: bool, since: Since | None) -> str:
    if since:
        return f"Since the last run: {since.news}.{' Most of its lines differ.' * wholesale}"
    if wholesale:
        return "The bill does not tie: most of its lines differ."
    if all(finding.cause is Cause.CONVENTION for finding in failing):
        return "The bill does not tie under your settings: it follows another convention."
    return f"The bill does not tie: {counted(len(failing), 'open finding')}."


def _tie(standing: Standing, findings: Sequence[DraftFinding], reservations: str) -> str:
    """It is a bare "The bill ties." only when every amount is matched, and nothing suggests that there are more."""
    if standing.no_rule:
        sentence = "The recomputed codes tie"
    elif reservations:
        sentence = "The lines that were compared tie"
    else:
        sentence = "The bill ties"
    if kinds := sorted({finding.cause if finding.status == "open" else finding.status for finding in findings}):
        sentence += f", apart from {' and '.join(kinds)} findings"
    return f"{sentence}, but {reservations}." if reservations else f"{sentence}."
