"""The commands that keep the books: they derive everything from bills, result folders and the settings."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from shadow.api import request
from shadow.cli.options import Advisory, Company, First, Last, Month, SettingsFile, Strict
from shadow.common.problems import InputError, Problem
from shadow.model import arguments


def status(
    results: Annotated[
        list[Path],
        typer.Argument(metavar="RESULTS...", help="Result folders, or folders of them.", show_default=False),
    ],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Also write status.html and its CSV files there.")
    ] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DAY", help="The day from which deadlines are counted. By default, today.")
    ] = None,
    settings: SettingsFile = None,
    strict: Strict = True,
) -> int:
    """Show where each month and each dispute stands."""
    day = date.today() if as_of is None else arguments.day("--as-of", as_of)
    from shadow import pipeline
    from shadow.cli import book_summaries

    found = pipeline.status(results, settings, day, out, strict)
    book_summaries.status(found, out)
    return found.exit_code


def summary(
    results: Annotated[
        list[Path],
        typer.Argument(metavar="RESULTS...", help="Result folders, or folders of them.", show_default=False),
    ],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the page, workbook and CSV files.")],
    settings: SettingsFile = None,
    strict: Strict = True,
) -> int:
    """Show what each position and group made, and why each month differs from the last."""
    from shadow import pipeline
    from shadow.cli import book_summaries

    found = pipeline.summary(results, settings, out, strict)
    book_summaries.summary(found, out)
    return found.exit_code


def journal(
    bill: Annotated[Path, typer.Argument(metavar="BILL", help="A bill, or what `shadow settle` wrote.")],
    data: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DATA]...", help="Your shadow.toml and, if needed, your tables.", show_default=False),
    ] = None,
    *,
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A .csv or .xlsx file.")],
    posted: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="The journals that you have posted, or their folder. It writes the rest."),
    ] = None,
    less: Annotated[
        Path | None, typer.Option(metavar="EARLIER", help="In place of --posted: a bill or accrual that was posted.")
    ] = None,
    settings: SettingsFile = None,
    posted_on: Annotated[
        str | None, typer.Option("--date", metavar="DAY", help="By default, the service month's last day.")
    ] = None,
    month: Month = None,
    first: First = None,
    last: Last = None,
    old_version: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Take EARLIER as of this version.")
    ] = None,
    bill_version: Annotated[int | None, typer.Option(metavar="N", min=0, help="Take BILL as of this version.")] = None,
    by: Annotated[
        str | None, typer.Option(metavar="KIND", help="Split the lines by these [groups], such as zone.")
    ] = None,
    advisory: Advisory = False,
    company: Company = None,
    strict: Strict = True,
) -> int:
    """Write a balanced entry for the ledger: an accrual, an actual or a true-up."""
    from shadow.cli import terminal

    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(
            Problem("Shadow does not write a journal in this format.", "End its name in .csv or .xlsx.", str(out))
        )
    if old_version is not None and less is None:
        raise InputError(
            Problem("--old-version is for the earlier bill.", "Give that as --less. It may be BILL again.")
        )
    if posted and less is not None:
        raise InputError(Problem("--posted and --less both say what was posted.", "Give only --posted."))
    day = None if posted_on is None else arguments.day("--date", posted_on)
    with terminal.progress() as progress:
        asked = request(data, settings, None, None, (month, first, last), progress, strict, advisory, company)
        from shadow import pipeline
        from shadow.cli import book_summaries

        entry = pipeline.journal(bill, pipeline.Posted(posted or (), less, old_version), asked, bill_version, day, by)
        is_written = pipeline.write_journal(entry, out)
    book_summaries.journal(entry, out, is_written)
    return entry.exit_code
