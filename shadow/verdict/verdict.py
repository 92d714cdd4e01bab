"""The one place that decides whether a bill ties, and the exit code."""

from __future__ import annotations

from collections.abc import Sequence

from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import counted
from shadow.common.reservations import Concern, clauses, exit_code
from shadow.diagnose.finding import Cause
from shadow.record.finding import OPEN, Finding
from shadow.record.run import Run, Verdict


def decide(run: Run) -> Verdict:
    open_findings = [f for f in run.open_findings if f.change is None or f.change.is_news]
    at_stake = sum(_at_stake(run, finding) for finding in open_findings)
    failing = [] if run.fail_above is not None and at_stake <= run.fail_above else open_findings
    code = exit_code(run.reservations, run.strict) if run.totals.compared_lines else Exit.INCOMPLETE
    code = Exit.DISCREPANCIES if failing else code
    sentence = _sentence(run, code, failing, has_open_findings=bool(open_findings))
    if run.since and run.since.still_open:
        sentence += f" {run.since.still_open}"
    return Verdict(sentence, code, [finding.id for finding in failing])


def _at_stake(run: Run, finding: Finding) -> int:
    if finding.added is not None:
        return finding.added
    if finding.cause is Cause.FOOTING:  # its dollars count as 0, as its hours are right, but the invoice goes by it
        lines = run.lines_of(finding)
        lines = lines[lines.is_own & lines.where_code([code.unit == "$" for code in lines.codes])]
        return max(amounts.total(abs(lines.billed - lines.expected)), finding.short + finding.overpaid)
    return finding.short + finding.overpaid


def _sentence(run: Run, code: Exit, failing: Sequence[Finding], has_open_findings: bool) -> str:
    asides = [aside.clause for aside in run.asides[:3]]
    if awaited := sum(gap.lines for gap in run.gaps if not gap.is_due):
        asides.append(f"your data for {counted(awaited, 'line')} is not yet due")
    # Unchecked lines and undeclared codes have a line of their own beside every verdict.
    others = [one for one in run.reservations if one.kind not in (Concern.UNCHECKED, Concern.UNDECLARED)]
    unsaid = ", and ".join([*clauses(others), *asides])
    also = f" Also, {unsaid}." if unsaid else ""
    if failing or (run.is_wholesale and not run.since):
        return _why_it_fails(run, failing) + also
    if run.totals.compared_lines == 0:
        return "Nothing was compared."
    if code is Exit.INCOMPLETE:
        return f"The check is incomplete: {', and '.join([*clauses(run.reservations), *asides])}."
    if has_open_findings:
        allowed = amounts.dollars(run.fail_above or 0)
        return f"The bill does not tie, but its open findings are within the {allowed} allowed.{also}"
    if run.since and run.since.still_open:
        return f"There is no new finding since the last run.{also}"
    return "There is no new finding since the last run. " * bool(run.since) + _tie(run, unsaid)


def _why_it_fails(run: Run, failing: Sequence[Finding]) -> str:
    if run.since:
        return f"Since the last run: {run.since.news}.{' Most of its lines differ.' * run.is_wholesale}"
    if run.is_wholesale:
        return "The bill does not tie: most of its lines differ."
    if all(finding.cause is Cause.CONVENTION for finding in failing):
        return "The bill does not tie under your settings: it follows another convention."
    worse = sum(finding.added is not None for finding in failing)
    said = [counted(len(failing) - worse, "open finding")] * (len(failing) > worse)
    said += [f"{counted(worse, 'disputed finding')} that {'has' if worse == 1 else 'have'} got worse"] * bool(worse)
    return f"The bill does not tie: {', and '.join(said)}."


def _tie(run: Run, reservations: str) -> str:
    """It is a bare "The bill ties." only when every amount is matched, and nothing suggests that there are more."""
    if run.unruled:
        sentence = "The recomputed codes tie"
    elif reservations:
        sentence = "The lines that were compared tie"
    else:
        sentence = "The bill ties"
    if kinds := sorted({finding.cause if finding.status == OPEN else finding.status for finding in run.findings}):
        sentence += f", apart from {' and '.join(kinds)} findings"
    return f"{sentence}, but {reservations}." if reservations else f"{sentence}."
