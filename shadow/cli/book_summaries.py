"""What `status` and `journal` leave on the screen."""

from __future__ import annotations

from pathlib import Path

from shadow.cli import terminal
from shadow.cli.terminal import say, section
from shadow.common.amounts import dollars, figure
from shadow.common.problems import Problem, first_few
from shadow.common.reservations import problems_of
from shadow.history.journal import Journal
from shadow.history.months import Version
from shadow.history.status import Status
from shadow.history.summary import Summary
from shadow.report.status_files import PAGE
from shadow.report.summary.words import span_of_months, why_it_moved

_MOST_FINDINGS = 20


def status(found: Status, folder: Path | None) -> None:
    say(", ".join(filter(None, (found.participant, f"as of {found.as_of}"))), "bold")
    say(f"{found.headline}\n")
    header = ["Month", "Version", "Billed", "Change", "Open", "Disputed", "Accepted", "Unchecked", "State", "Folder"]
    terminal.table(header, map(_version_row, found.versions), right=range(2, 8))
    if found.findings:
        say()
        listed = (
            (
                one.id,
                f"{month.name} {terminal.printable(month.company)}".strip(),
                one.fate,
                "" if one.now is None else figure(one.now),
                "" if one.now is None else one.state,
            )
            for month, one, _ in found.findings[:_MOST_FINDINGS]
        )
        terminal.table(["Finding", "Month", "In the last run", "Difference", "Status"], listed, right=[3])
        if len(found.findings) > _MOST_FINDINGS:
            say(f"  and {len(found.findings) - _MOST_FINDINGS:,} more.")
    if found.disputes:
        say()
        rows = (
            (
                terminal.printable(d.ticket or "(none)"),
                f"{d.month} {terminal.printable(d.company)}".strip(),
                terminal.printable(first_few(d.entities, most=2)),
                *map(figure, (d.claimed, d.remaining, d.recovered)),
                d.state,
                str(found.deadline_of(d.month) or ""),
            )
            for d in found.disputes
        )
        header = ["Ticket", "Month", "Entity", "Claimed", "Remaining", "Recovered", "State", "Deadline"]
        terminal.table(header, rows, right=range(3, 6))
    section("Warning", found.warnings, "bold yellow", most=60)
    section("Incomplete", problems_of(found.reservations), "bold yellow", most=60)
    section("Not counted", found.not_counted, "bold yellow", most=1_000)
    notes = [Problem(f"{d.ticket or d.reason}, {d.month}: {d.note}") for d in found.disputes if d.note]
    section("Notices", notes + found.notices)
    say(
        f"\nStatus: {folder / PAGE}"
        if folder
        else f"\nAdd --out DIR for {PAGE}, months.csv, findings.csv and disputes.csv."
    )


def _version_row(v: Version) -> list[str]:
    month = ", ".join(filter(None, (v.month, v.days, terminal.printable(v.company))))
    amounts = v.billed, v.change, v.findings.open, v.findings.disputed, v.findings.accepted, v.unchecked
    figures = ("" if amount is None else figure(amount) for amount in amounts)
    return [month, v.number, *figures, v.state, terminal.printable(str(v.run.folder))]


def summary(found: Summary, folder: Path) -> None:
    say(", ".join(filter(None, (found.participant, span_of_months(found.months)))), "bold")
    for sentence in why_it_moved(found):
        say(sentence)
    say()
    months, totals = found.months[-6:], found.totals(lambda row: row.product)
    rows = [[name.capitalize(), *(figure(totals[month][name]) for month in months)] for name in found.products]
    rows.append(["Net", *(figure(totals[month].total()) for month in months)])
    terminal.table(["Product", *months], rows, right=range(1, len(months) + 1))
    section("Incomplete", problems_of(found.reservations), "bold yellow", most=60)
    section("Not counted", found.not_counted, "bold yellow", most=1_000)
    section("Notices", found.notices, most=60)
    say(f"\nSummary: {folder / 'summary.html'}")


def journal(entry: Journal, out: Path, is_written: bool) -> None:
    if entry.posted:
        files = first_few(dict.fromkeys(one.file for one in entry.posted))
        say(f"Already posted: a net {dollars(entry.net_posted)}, in {files}.\n")
    rows = [
        (
            str(one.day),
            p.account,
            figure(p.debit) * (p.debit > 0),
            figure(-p.debit) * (p.debit < 0),
            ", ".join([str(p.memo), *(group for _, group in p.groups)]),
        )
        for one in entry.entries
        for p in one.postings
    ]
    if rows:
        terminal.table(["Date", "Account", "Debit", "Credit", "Memo"], rows, right=[2, 3])
        say(f"\n{entry.net_in_words}", "bold")
    else:
        say("There is nothing to post.", "bold")
    section("Incomplete", problems_of(entry.reservations), "bold yellow", most=20)
    section("Notices", entry.notices, most=20)
    say(f"\nJournal: {out}" if is_written else f"\n{out} is as it was.")
