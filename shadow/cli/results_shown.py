"""What each command leaves on the screen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from shadow.cli import terminal
from shadow.cli.terminal import say, section
from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import Problem, counted
from shadow.common.reservations import Reservation, problems_of
from shadow.model.advice import Advice, as_toml
from shadow.model.settings import BILLED_TO, CODES
from shadow.pipeline import Checked, Settled
from shadow.record.changes import Changes, Followed
from shadow.record.finding import Fate
from shadow.record.run import Run
from shadow.report.diff_files import RebillReport
from shadow.report.packet.dispute import Dispute
from shadow.report.runs_compared import RunsCompared

_FINDINGS_SHOWN = 5
_STYLES = {Exit.TIES: "bold green", Exit.DISCREPANCIES: "bold red", Exit.INCOMPLETE: "bold yellow"}


def _to_copy(advice: Advice) -> None:
    for line in as_toml(advice).splitlines():
        say(f"      {line}".rstrip())


def verdict(run: Run) -> None:
    say(run.verdict.sentence, _STYLES[run.tone])


def reconciled(run: Run, folder: Path, archive: Path | None) -> None:
    version = run.versions_text and f"bill version {run.versions_text}"
    say(", ".join(filter(None, (run.settings.customer, run.period, version))))
    verdict(run)
    if run.since:
        say(run.since.about_the_bill)
    say()
    _totals(run)
    _invoices(run)
    counts = ", ".join(f"{count:,} {name}" for name, count in run.totals.lines.items())
    say(f"Lines: {counts.replace('no_rule', 'with no rule')}.")
    say(run.coverage.in_words)
    section("Fix first", run.not_covered, "bold yellow", rest=" in the report")
    _findings(run)
    if run.since:
        _followed("Closed", run.since.closed)
        unchecked = (one for one in run.since.followed if not one.id_in_run and one.fate is not Fate.CLOSED)
        _followed("Not checked again, and as last seen", list(unchecked))
    _not_recomputed(run)
    section("Notices", run.notices, rest=" in the report")
    say(f"\nReport: {folder / 'report.html'}" + (f"\nArchive: {archive}" if archive else ""))


def _totals(run: Run) -> None:
    rows = [
        ("Billed", run.totals.billed),
        ("Expected", run.totals.expected),
        ("Against you", run.totals.short),
        ("In your favour", run.totals.overpaid),
        ("Net difference", run.totals.difference),
    ]
    unless_zero = [
        ("Disputed, still open", run.totals.disputed),
        ("Accepted", run.totals.accepted),
        ("Billed but unchecked", run.totals.unchecked_billed),
        ("Billed with no rule", run.totals.no_rule_billed),
    ]
    rows += [(name, amount) for name, amount in unless_zero if amount]
    if run.totals.invoice_total is not None:
        rows.append(("Statement total", run.totals.statement_total))
        if run.invoice_items:
            rows.append(("Invoice items", run.invoice_items_total))
        rows += [("Invoice total", run.totals.invoice_total), (run.remainder_title, run.invoice_remainder or 0)]
    terminal.table(["", ""], ((name, amounts.dollars(amount)) for name, amount in rows), right=[1])
    say()


def _invoices(run: Run) -> None:
    if invoices := run.invoices:
        figures = (
            (
                one.invoice.id,
                one.days,
                amounts.figure(one.invoice.amount),
                "not compared" if one.statement is None else amounts.figure(one.statement),
            )
            for one in invoices
        )
        terminal.table(["Invoice", "Days", "Invoiced", "Statement"], figures, right=[2, 3])
        say()


def _findings(run: Run) -> None:
    failing = set(run.verdict.failing)
    shown = sorted(run.findings, key=lambda f: (f.id not in failing, not f.fails_check))[:_FINDINGS_SHOWN]
    if shown:
        say(
            f"\nThe {len(shown)} largest of {len(run.findings):,} findings:"
            if len(run.findings) > len(shown)
            else "\nFindings:",
            "bold",
        )
    rests_on = list(dict.fromkeys(item for finding in shown for item in finding.rests_on))
    for finding in shown:
        kind = finding.standing if finding.explanations else finding.cause.replace("_", " ")
        state = ", ".join(filter(None, (kind, finding.state, finding.change)))
        say(f"  {finding.id}  {amounts.dollars(finding.difference)}  {state}", "bold")
        say(f"    {finding.sentence} {run.names_in(finding)}".rstrip())
        notes = ", ".join(f"[{rests_on.index(item) + 1}]" for item in finding.rests_on)
        say(f"    Next: {finding.next_step}{notes and ' Rests on ' + notes + '.'}", "dim")
        if {CODES, BILLED_TO} & finding.advice.keys() or finding.is_slip:
            _to_copy(finding.advice)
    for number, item in enumerate(rests_on, 1):
        say(f"  [{number}] {item}", "dim")


def _not_recomputed(run: Run) -> None:
    unruled = []
    for entry in run.unruled:
        name, amount = f"{entry.code} {entry.title}".strip(), entry.amount
        size = counted(entry.lines, "line") + ("" if amount is None else f", {amounts.figure(amount, entry.unit)}")
        unruled.append(Problem(f"{name}: {size}. {entry.reason}."))
    section("Billed, but not recomputed", unruled, rest=" in the report")
    for entry in run.unruled:
        if entry.suggestion and entry.suggestion.advice:
            say(f"\nSuggestion for code {entry.code}:", "bold")
            say(f"  {entry.suggestion.sentence}")
            _to_copy(entry.suggestion.advice)


def _followed(title: str, findings: Sequence[Followed]) -> None:
    def listed(one: Followed) -> Problem:
        sizes = dict.fromkeys(amounts.dollars(size) for size in (one.before, one.now) if size is not None)
        state = f", {one.state}" * (one.state != "open" and one.fate is not Fate.CLOSED)
        return Problem(f"{one.label}  {' to '.join(sizes)}, {one.fate}{state}  {one.sentence}")

    section(title, list(map(listed, findings)), rest=" in the report")


def findings_moved(changes: Changes) -> None:
    """The same words under --watch and for both kinds of diff."""
    counts = Counter(one.fate for one in changes.followed)
    tally = (f"{counts[fate]:,} {'as before' if fate is Fate.SAME else fate}" for fate in Fate if counts[fate])
    say(f"\nFindings: {', '.join(tally) or 'none'}.")
    _followed("Findings that changed", [one for one in changes.moved if one.fate is not Fate.CLOSED])
    _followed("Closed", changes.closed)


def runs_compared(report: RunsCompared, folder: Path) -> None:
    say(", ".join(filter(None, (report.later.settings.customer, report.period))))
    say(report.verdict, _STYLES[report.exit_code])
    say(report.since.about_the_bill)
    findings_moved(report.since)
    reserved(report.reservations)
    section("Notices", report.notices)
    say(f"\nReport: {folder / 'diff.html'}")


def reserved(reservations: Sequence[Reservation], title: str = "Incomplete") -> None:
    section(title, problems_of(reservations), "bold yellow", most=20)


def settled(result: Settled, out: Path) -> None:
    for month, totals in groupby(result.expected.totals(), lambda total: total.month):
        say(f"Expected totals for {month}", "bold")
        rows = (
            (t.code, t.title, amounts.figure(t.amount, t.unit), t.unit, "" if t.complete else "incomplete")
            for t in totals
        )
        terminal.table(["Code", "Total", "Amount", "Unit", ""], rows, right=[2])
    if estimates := result.estimates:
        lines = counted(estimates.line_count, "line")
        say(f"\nEstimated: a net {amounts.dollars(estimates.total)}, on {lines}, which the file marks.", "bold")
        for sentence in estimates.sentences:
            say(f"  {sentence}")
    reserved(result.reservations)
    section("Notices", result.notices, most=20)
    count = sum(len(code.keys) for code in result.expected.codes())
    say(f"\n{counted(count, 'line')}{', marked incomplete' * bool(result.reservations)}: {out}")


def rebilled(report: RebillReport, folder: Path) -> None:
    say(", ".join(filter(None, (report.settings.customer, report.period))))
    say(f"From {report.names[0]} to {report.names[1]}")
    say(report.verdict, _STYLES[report.exit_code])
    if changes := report.rebill.by_month():
        say(f"Net change: {amounts.dollars(report.rebill.net)}. {report.about_the_net}".strip() + "\n")
        rows = (
            (
                c.month,
                c.code.code,
                c.code.title,
                f"{c.lines:,}",
                amounts.figure(c.new - c.old, c.code.unit),
                c.code.unit,
            )
            for c in changes
        )
        terminal.table(["Month", "Code", "Name", "Lines", "Change", "Unit"], rows, right=[3, 4])
    if report.findings:
        findings_moved(report.findings.changes)
    reserved(report.reservations)
    section("Notices", report.notices)
    say(f"\nReport: {folder / 'diff.html'}")


def disputing(dispute: Dispute) -> None:
    say(f"{counted(len(dispute.claims), 'finding')}, for a net {amounts.dollars(dispute.total)}:", "bold")
    terminal.table(
        ["", "", ""],
        ((c.id, amounts.dollars(c.difference), c.finding.sentence) for c in dispute.claims[:20]),
        right=[1],
    )
    if len(dispute.claims) > 20:
        say(f"  and {len(dispute.claims) - 20:,} more.")
    section(
        "The claim rests on",
        [
            Problem(item)
            for item in dispute.rests_on()
            or ["No unconfirmed code or decision, and no open setting that could move it by much."]
        ],
        most=50,
    )
    section("Warning", [Problem(item) for item in dispute.warnings()], "bold yellow")
    reserved(dispute.reservations, "The run is incomplete")


def checked(result: Checked) -> None:
    rows = []
    # An archive's daily files make one row.
    for (name, table), grouped in groupby(
        result.taken,
        lambda taken: (
            taken.file.partition(".zip/")[0] if taken.table.endswith("prices") else taken.file,
            taken.table,
        ),
    ):
        some = list(grouped)
        days = [day for taken in some for day in (taken.first, taken.last) if day]
        file = some[0].file if len({taken.file for taken in some}) == 1 else f"{name}.zip ({len(some)} files)"
        rows.append(
            (file, table, f"{sum(taken.rows for taken in some):,}", f"{min(days)} to {max(days)}" if days else "")
        )
    if rows:
        terminal.table(["File", "Taken for", "Rows", "Period"], rows, right=[2], indent=0)
    section("What would leave a run incomplete", result.gaps, "bold yellow", most=60)
    section("Notices", result.notices, most=200)
    say()
    if not result.problems:
        say(
            "The files can be read, but there are gaps." if result.gaps else "No problem found.",
            "bold yellow" if result.gaps else "bold green",
        )
