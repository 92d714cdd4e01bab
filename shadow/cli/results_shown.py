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
from shadow.diagnose.advised_settings import toml_of
from shadow.model.settings import BILLED_TO, CODES
from shadow.pipeline import Checked, Settled
from shadow.report.diff_files import RebillReport
from shadow.report.packet.dispute import Dispute
from shadow.report.runs_compared import RunsCompared
from shadow.verdict.outcome import Outcome
from shadow.verdict.since import Since

_FINDINGS_SHOWN, _MOVEMENTS_SHOWN = 5, 8
_STYLES = {Exit.TIES: "bold green", Exit.DISCREPANCIES: "bold red", Exit.INCOMPLETE: "bold yellow"}


def _to_copy(toml: str) -> None:
    for line in toml.splitlines():
        say(f"      {line}".rstrip())


def verdict(outcome: Outcome) -> None:
    say(outcome.verdict, _STYLES[outcome.tone])


def reconciled(outcome: Outcome, folder: Path, archive: Path | None) -> None:
    version = outcome.versions and f"bill version {outcome.versions}"
    say(", ".join(filter(None, (outcome.settings.customer, outcome.period, version))))
    verdict(outcome)
    if outcome.since:
        say(outcome.since.about_the_bill)
    say()
    _totals(outcome)
    _invoices(outcome)
    counts = ", ".join(f"{count:,} {name}" for name, count in outcome.line_counts.items())
    say(f"Lines: {counts.replace('no_rule', 'with no rule')}.")
    say(f"{outcome.coverage} {outcome.coverage_by_role}".strip())
    section("Fix first", outcome.not_covered, "bold yellow", rest=" in the report")
    _findings(outcome)
    if outcome.since:
        _closed(outcome.since)
    _not_recomputed(outcome)
    section("Notices", outcome.notices, rest=" in the report")
    say(f"\nReport: {folder / 'report.html'}" + (f"\nArchive: {archive}" if archive else ""))


def _totals(outcome: Outcome) -> None:
    rows = [
        ("Billed", outcome.billed),
        ("Expected", outcome.expected),
        ("Against you", outcome.short),
        ("In your favour", outcome.overpaid),
        ("Net difference", outcome.difference),
    ]
    unless_zero = [
        ("Disputed, still open", outcome.dollars_with_status("disputed")),
        ("Accepted", outcome.dollars_with_status("accepted")),
        ("Billed but unchecked", outcome.unchecked_billed),
        ("Billed with no rule", outcome.no_rule_billed),
    ]
    rows += [(name, amount) for name, amount in unless_zero if amount]
    if outcome.invoice_total is not None:
        rows.append(("Statement total", outcome.statement_total))
        if outcome.standing.invoice_items:
            rows.append(("Invoice items", outcome.invoice_items_total))
        rows += [("Invoice total", outcome.invoice_total), (outcome.remainder_title, outcome.invoice_remainder or 0)]
    terminal.table(["", ""], ((name, amounts.dollars(amount)) for name, amount in rows), right=[1])
    say()


def _invoices(outcome: Outcome) -> None:
    if invoices := outcome.standing.invoices:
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


def _findings(outcome: Outcome) -> None:
    failing = {finding.id for finding in outcome.failing}
    shown = sorted(outcome.findings, key=lambda f: (f.id not in failing, not f.fails_check))[:_FINDINGS_SHOWN]
    if shown:
        say(
            f"\nThe {len(shown)} largest of {len(outcome.findings):,} findings:"
            if len(outcome.findings) > len(shown)
            else "\nFindings:",
            "bold",
        )
    rests_on = list(dict.fromkeys(item for finding in shown for item in finding.rests_on))
    for finding in shown:
        kind = finding.standing if finding.explanations else finding.cause.replace("_", " ")
        state = ", ".join(filter(None, (kind, finding.status, finding.change)))
        say(f"  {finding.id}  {amounts.dollars(finding.difference)}  {state}", "bold")
        say(f"    {finding.sentence} {outcome.names_in(finding)}".rstrip())
        notes = ", ".join(f"[{rests_on.index(item) + 1}]" for item in finding.rests_on)
        say(f"    Next: {finding.next_step}{notes and ' Rests on ' + notes + '.'}", "dim")
        if {CODES, BILLED_TO} & finding.settings.keys() or finding.slip:
            _to_copy(toml_of(finding))
    for number, item in enumerate(rests_on, 1):
        say(f"  [{number}] {item}", "dim")


def _not_recomputed(outcome: Outcome) -> None:
    unruled = []
    for entry in outcome.unruled:
        name, amount = f"{entry.code} {entry.title}".strip(), entry.amount
        size = counted(len(entry.lines.keys), "line") + (
            "" if amount is None else f", {amounts.figure(amount, entry.unit)}"
        )
        unruled.append(Problem(f"{name}: {size}. {entry.reason}."))
    section("Billed, but not recomputed", unruled, rest=" in the report")
    for (code, _), suggestion in outcome.suggestions.items():
        if suggestion.toml:
            say(f"\nSuggestion for code {code}:", "bold")
            say(f"  {suggestion.sentence}")
            _to_copy(suggestion.toml)


def _closed(since: Since) -> None:
    closed = (Problem(f"{id}  {amounts.dollars(f.difference)}  {f.sentence}") for id, f in since.closed.items())
    section("Closed", list(closed), rest=" in the report")


def runs_compared(report: RunsCompared, folder: Path) -> None:
    say(", ".join(filter(None, (report.later.settings.customer, report.period))))
    say(report.verdict, _STYLES[report.exit_code])
    say(report.since.about_the_bill)
    moved = (
        f"{m.id}  {amounts.dollars(m.found.difference)}, {m.change}  {m.found.sentence}" for m in report.since.moved
    )
    section("Findings that changed", list(map(Problem, moved)), rest=" in the report")
    _closed(report.since)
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
    if report.movements:
        kinds = Counter(movement.kind for movement in report.movements.all)
        say(
            f"\nFindings: {kinds['closed']} closed, {kinds['opened']} opened, {kinds['changed']} changed, "
            f"{report.movements.unchanged} as before."
        )
        for movement in report.movements.all[:_MOVEMENTS_SHOWN]:
            sizes = " to ".join(amounts.dollars(size) for size in (movement.before, movement.after) if size is not None)
            say(f"  {movement.kind} {movement.finding.id} ({sizes}): {movement.finding.sentence}")
    reserved(report.reservations)
    section("Notices", report.notices)
    say(f"\nReport: {folder / 'diff.html'}")


def disputing(dispute: Dispute) -> None:
    say(f"{counted(len(dispute.claims), 'finding')}, for a net {amounts.dollars(dispute.total)}:", "bold")
    terminal.table(
        ["", "", ""],
        ((c.id, amounts.dollars(c.difference), c.finding["sentence"]) for c in dispute.claims[:20]),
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
