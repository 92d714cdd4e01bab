"""The `shadow` command. Each command imports what it needs when it runs, which keeps `--help` quick."""

from __future__ import annotations

import ctypes
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from shadow.cli import bookkeeping, figures, setup
from shadow.cli.errors import guarded
from shadow.common.exits import Exit
from shadow.common.version import VERSION

app = typer.Typer(
    name="shadow",
    help="Recompute a NYISO bill from your own schedules and prices, and trace every mismatch.",
    epilog="Exit codes: 0 ties, 1 discrepancies, 2 bad usage or input, 3 incomplete, 70 a bug in Shadow.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command("open")(guarded(setup.open_workbench))
for command in (
    figures.reconcile,
    figures.settle,
    figures.explain,
    figures.diff,
    figures.dispute,
    bookkeeping.status,
    bookkeeping.summary,
    bookkeeping.journal,
):
    app.command()(guarded(command))
for helper in (setup.check, setup.layout, setup.fetch_prices, setup.rules, setup.init, setup.demo):
    app.command()(guarded(helper))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"shadow {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def run(arguments: Sequence[str] | None = None) -> int:
    try:
        app(args=arguments, prog_name="shadow")
    except SystemExit as stop:
        return int(stop.code or 0)
    except OSError:  # not even the refusal could be printed, as on a full disk
        return int(Exit.REFUSED)
    return 0


def main() -> NoReturn:
    # A run makes few cycles and many objects, so collecting them, and freeing them at exit, is time lost.
    gc.disable()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Arrow's allocator would hand pages back after every chunk of a file, only to fault them in again.
    os.environ.setdefault("MIMALLOC_PURGE_DELAY", "5000")
    if sys.platform == "linux":
        # glibc gives each thread a heap of its own, so what one stage frees the next cannot use. -8 is M_ARENA_MAX.
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(-8, 1)
    code = run()
    if quality := sys.modules.get("shadow.inputs.quality.gate"):
        quality.stop_worker()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    os._exit(code)
