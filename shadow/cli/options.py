"""The options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

_DATA_HELP = "Your tables, NYISO's prices and shadow.toml: files, folders or zips."
Data = Annotated[list[Path], typer.Argument(metavar="DATA...", help=_DATA_HELP, show_default=False)]
OptionalData = Annotated[list[Path] | None, typer.Argument(metavar="[DATA]...", help=_DATA_HELP, show_default=False)]
SettingsFile = Annotated[
    Path | None,
    typer.Option("--settings", metavar="FILE", help="The settings file, if it is not a shadow.toml among the data."),
]
Rules = Annotated[
    str | None,
    typer.Option(
        "--rules",
        metavar="BOOK",
        help="The market rules to use: rtd, scd or bme-proposal. By default, those in force each day.",
    ),
]
Prefer = Annotated[
    list[Path] | None,
    typer.Option("--prefer", metavar="PATH", help="Prices that win over the others, such as corrections."),
]
Month = Annotated[str | None, typer.Option("--month", metavar="YYYY-MM", help="The period, as a month.")]
First = Annotated[str | None, typer.Option("--from", metavar="DAY", help="The period's first day.")]
Last = Annotated[str | None, typer.Option("--to", metavar="DAY", help="The period's last day.")]
Advisory = Annotated[
    bool, typer.Option("--advisory", help="The bill is the month to date: later days are not yet billed.")
]
Company = Annotated[
    str | None, typer.Option("--company", metavar="NAME", help="One of the [companies] in your settings.")
]
Strict = Annotated[
    bool,
    typer.Option(
        "--strict/--no-strict",
        help="--no-strict passes undeclared codes, odd totals, days not billed, stray lines and the invoice.",
    ),
]
