"""The options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shadow.model import options

if TYPE_CHECKING:
    from shadow.pipeline import Request

_DATA_HELP = "Your tables, NYISO's prices and shadow.toml: files, folders or zips."
Data = Annotated[list[Path], typer.Argument(metavar="DATA...", help=_DATA_HELP, show_default=False)]
OptionalData = Annotated[list[Path] | None, typer.Argument(metavar="[DATA]...", help=_DATA_HELP, show_default=False)]
SettingsFile = Annotated[
    Path | None,
    typer.Option("--settings", metavar="FILE", help="Settings, in place of a shadow.toml in the data."),
]
Rules = Annotated[
    str | None,
    typer.Option("--rules", metavar="BOOK", help="rtd, scd or bme-proposal. By default the day decides."),
]
Prefer = Annotated[
    list[Path] | None,
    typer.Option("--prefer", metavar="PATH", help="Prices that win over the others, such as corrections."),
]
Month = Annotated[str | None, typer.Option("--month", metavar="YYYY-MM", help="The period, as a month.")]
First = Annotated[str | None, typer.Option("--from", metavar="DAY", help="The period's first day.")]
Last = Annotated[str | None, typer.Option("--to", metavar="DAY", help="The period's last day.")]


def request(
    data: list[Path] | None,
    settings: Path | None,
    rules: str | None,
    prefer: list[Path] | None,
    period: tuple[str | None, str | None, str | None],
    progress: Callable[[str], None],
) -> Request:
    """This also starts the quality checks' subprocess, so that it imports while we do."""
    from shadow.inputs.quality import start_worker

    book, days = options.book(rules), options.period(*period)
    start_worker()
    from shadow.pipeline import Request

    return Request(data or [], settings, book, prefer or [], *days, progress)
