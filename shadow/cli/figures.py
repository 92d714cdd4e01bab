"""The commands that work figures out."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shadow.api import request
from shadow.cli.options import (
    Advisory,
    Company,
    Data,
    First,
    Last,
    Month,
    OptionalData,
    Prefer,
    Rules,
    SettingsFile,
    Strict,
)
from shadow.common.exits import Exit
from shadow.common.problems import InputError, Problem
from shadow.common.reservations import exit_code
from shadow.model import arguments

if TYPE_CHECKING:
    from shadow.pipeline import Request
    from shadow.record.run import Run

Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]


def _flags(**values: object) -> list[str]:
    given = (
        (name.replace("_", "-"), value) for name, value in values.items() if value is not None and value is not False
    )
    return [f"--{name}" if value is True else f"--{name}={value}" for name, value in given]


def _plain(dollars: str | None) -> str | None:
    """An amount without its dollar sign, which a shell would take for a variable."""
    return dollars and dollars.replace("$", "")


def reconcile(
    bill: Annotated[Path, typer.Argument(metavar="BILL", help="The advisory bill: a file, folder or zip.")],
    data: OptionalData = None,
    *,
    out: Folder,
    settings: SettingsFile = None,
    rules: Rules = None,
    prefer: Prefer = None,
    month: Month = None,
    first: First = None,
    last: Last = None,
    bill_version: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Check each day's latest version up to N.")
    ] = None,
    advisory: Advisory = False,
    since: Annotated[
        Path | None, typer.Option(metavar="RESULTS", help="An earlier run's folder. Fail only for what is new since.")
    ] = None,
    company: Company = None,
    strict: Strict = True,
    fail_above: Annotated[
        str | None, typer.Option(metavar="DOLLARS", help="Pass if the open findings add up to this much or less.")
    ] = None,
    invoice_total: Annotated[
        str | None, typer.Option(metavar="DOLLARS", help="The invoice's net, negative if you owe it.")
    ] = None,
    archive: Annotated[
        Path | None, typer.Option(metavar="FILE.zip", help="Also save the inputs, command and results in this zip.")
    ] = None,
    notes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The workbench's notes.json, to show owners and notes.")
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep running, and check again whenever an input changes.")
    ] = False,
) -> int:
    """Check a bill against your own data, and write the report."""
    from shadow.cli import terminal

    limit = arguments.dollars("--fail-above", fail_above)
    invoice = arguments.dollars("--invoice-total", invoice_total, signed=True)
    flags = _flags(
        rules=rules, month=month, to=last, bill_version=bill_version, no_strict=not strict, **{"from": first}
    )
    arguments.apart(since, out)
    flags += _flags(
        advisory=advisory, company=company, fail_above=_plain(fail_above), invoice_total=_plain(invoice_total)
    )
    for_explain = _flags(settings=settings and settings.as_posix(), rules=rules, company=company)
    for_explain += [f"--prefer={path.as_posix()}" for path in prefer or []]
    asked = request(
        data, settings, rules, prefer, (month, first, last), strict=strict, advisory=advisory, company=company
    )
    from shadow import pipeline
    from shadow.cli import results_shown
    from shadow.model.notes import Notes

    def run(asked: "Request") -> "Run":
        with terminal.progress() as progress:
            reconciled = pipeline.reconcile(
                bill,
                replace(asked, progress=progress),
                bill_version,
                since,
                notes=Notes.read(notes).notes if notes else (),
                fail_above=limit,
                invoice_total=invoice,
            )
            reconciled.cite(bill, for_explain)
            progress("Writing the results")
            reconciled.write(out, archive, flags)
        return reconciled.run

    if watch:
        from shadow.cli.watching import keep_reconciling

        return keep_reconciling(run, bill, asked, out, archive)
    finished = run(asked)
    results_shown.reconciled(finished, out, archive)
    return finished.verdict.exit_code


def settle(
    data: Data,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A .csv, .csv.gz, .xlsx or .parquet file.")],
    settings: SettingsFile = None,
    rules: Rules = None,
    prefer: Prefer = None,
    month: Month = None,
    first: First = None,
    last: Last = None,
    estimate: Annotated[
        bool, typer.Option("--estimate", help="Take the day-ahead schedule for a missing meter, and carry rates on.")
    ] = False,
    company: Company = None,
    strict: Strict = True,
) -> int:
    """Write the bill that you should get, and show its monthly totals."""
    from shadow.cli import terminal

    arguments.table_file(out)
    with terminal.progress() as progress:
        asked = request(data, settings, rules, prefer, (month, first, last), progress, company=company)
        from shadow import pipeline
        from shadow.cli import results_shown

        settled = pipeline.estimate(asked) if estimate else pipeline.settle(asked)
        settled.write(out)
    results_shown.settled(settled, out)
    return exit_code(settled.reservations, strict)


def explain(
    data: Data,
    entity: Annotated[str, typer.Option(metavar="ID", help="The transaction, TCC, load or owner.")],
    code: Annotated[str, typer.Option(metavar="N", help="The bill code.")],
    date: Annotated[str, typer.Option(metavar="DAY", help="The day.")],
    hour: Annotated[int | None, typer.Option(metavar="H", help="The hour beginning, as the bill numbers it.")] = None,
    settings: SettingsFile = None,
    rules: Rules = None,
    prefer: Prefer = None,
    month: Annotated[str | None, typer.Option("--month", hidden=True)] = None,
    first: Annotated[str | None, typer.Option("--from", hidden=True)] = None,
    last: Annotated[str | None, typer.Option("--to", hidden=True)] = None,
    company: Company = None,
    strict: Strict = True,
) -> int:
    """Show how one line is worked out, down to each input's file and line."""
    from shadow.cli import terminal

    day = arguments.day("--date", date)
    with terminal.progress() as progress:
        asked = request(data, settings, rules, prefer, (month, first, last), progress, company=company)
        if not (asked.first or day) <= day <= (asked.last or day):
            raise InputError(Problem(f"{day} is outside the period.", "Leave the period out: --date is enough."))
        from shadow import pipeline
        from shadow.cli import results_shown, traces

        explained, reservations = pipeline.explain(asked, entity, code, day, hour)
    traces.explained(explained)
    results_shown.reserved(reservations)
    return exit_code(reservations, strict) if explained.is_known else Exit.INCOMPLETE


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The earlier bill, or a result folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The rebill, or a later result folder.")],
    data: OptionalData = None,
    *,
    out: Folder,
    settings: SettingsFile = None,
    rules: Rules = None,
    prefer: Prefer = None,
    month: Month = None,
    first: First = None,
    last: Last = None,
    old_version: Annotated[int | None, typer.Option(metavar="N", min=0, help="Take OLD as of this version.")] = None,
    bill_version: Annotated[int | None, typer.Option(metavar="N", min=0, help="Take NEW as of this version.")] = None,
    company: Company = None,
    strict: Strict = True,
) -> int:
    """Show what a rebill changed and, with your data, why."""
    from shadow.cli import terminal

    if any((path / "evidence.npz").is_file() for path in (old, new)):
        if data or any((settings, rules, prefer, month, first, last, company)) or {old_version, bill_version} != {None}:
            raise InputError(Problem("Result folders are compared as they are.", "Give only OLD, NEW and --out."))
        return _diff_results(old, new, out, strict)
    with terminal.progress() as progress:
        asked = request(data, settings, rules, prefer, (month, first, last), progress, strict, company=company)
        from shadow import pipeline
        from shadow.cli import results_shown

        report = pipeline.diff(old, new, asked, old_version, bill_version, out)
    results_shown.rebilled(report, out)
    return report.exit_code


def _diff_results(old: Path, new: Path, out: Path, strict: bool) -> int:
    from shadow import pipeline
    from shadow.cli import results_shown

    report = pipeline.diff_results(old, new, out, strict)
    results_shown.runs_compared(report, out)
    return report.exit_code


def dispute(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a reconciliation.")],
    findings: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FINDING]...", help="The findings' ids. By default, all open findings."),
    ] = None,
    *,
    out: Annotated[Path, typer.Option("--out", metavar="FILE.zip", help="The packet to write.")],
    strict: Strict = True,
) -> int:
    """Build a challenge packet for some findings of a finished run."""
    from shadow.cli import results_shown, terminal

    with terminal.progress() as progress:
        progress("Writing the packet")
        from shadow import pipeline
        from shadow.report.packet.dispute import beside

        prepared, kept = pipeline.dispute(folder, findings or [], out, strict)
    results_shown.disputing(prepared)
    terminal.section("Notices", kept)
    deadline = "" if prepared.deadline else ", the challenge deadline among them,"
    terminal.say(f"\nPacket: {out}\nFor you alone: {' and '.join(map(str, beside(out)))}")
    terminal.say(f"Fill in the bracketed parts of letter.txt{deadline} before you send it.")
    return exit_code(prepared.reservations, strict)
