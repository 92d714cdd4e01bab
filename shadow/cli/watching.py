"""`shadow reconcile --watch`: run again after each change, and say what moved."""

from __future__ import annotations

import gc
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from shadow.cli import results_shown
from shadow.cli.errors import exit_code_of
from shadow.cli.terminal import say, section
from shadow.common.amounts import dollars
from shadow.common.exits import Exit
from shadow.common.problems import InputError, Problem, first_few
from shadow.history.history import continuing, held_against
from shadow.inputs.files.containers import DATA
from shadow.inputs.kept import Kept
from shadow.inputs.watch import Watcher
from shadow.pipeline import BILL, Request
from shadow.record.changes import Changes
from shadow.record.run import Run
from shadow.report.reconciliation.results import result_files

WAITING = "Watching for changes. Ctrl-C stops."


def keep_reconciling(
    reconcile: Callable[[Request], Run], bill: Path, asked: Request, folder: Path, archive: Path | None
) -> int:
    others: list[Any] = [*asked.data, *asked.prefer, *filter(None, [asked.settings])]
    watcher = Watcher(
        [(bill, BILL), *((path, DATA) for path in others)], [*result_files(folder), *filter(None, [archive])]
    )
    asked = replace(asked, kept=Kept())
    last: Run | None = None
    changed: list[Path] = []

    def once() -> int:
        nonlocal last
        if emptied := [path for path in changed if path.is_file() and not path.stat().st_size]:
            raise InputError(*(Problem("It is empty.", "Save it again, or delete it.", str(path)) for path in emptied))
        run = reconcile(asked)
        run.workings, run.exhibits = [], None  # the next comparison needs neither
        if last is None:
            results_shown.reconciled(run, folder, archive)
            last = run
        else:
            step = held_against(last, run)
            _say_what_moved(last, run, step.changes)
            last = continuing(step)
        return run.verdict.exit_code

    while (code := exit_code_of(once)) != Exit.INTERRUPTED:
        if code in (Exit.REFUSED, Exit.BUG) and last is not None:
            say("The last results are unchanged.", "bold yellow")
        gc.collect()  # the command runs with the collector off
        pa.default_memory_pool().release_unused()
        say(f"\n{WAITING}", "dim")
        changed = watcher.wait()
        say(f"\n{datetime.now():%H:%M:%S}  {first_few(path.name for path in changed)} changed.", "bold")
    return code


def _say_what_moved(last: Run, run: Run, changes: Changes) -> None:
    results_shown.verdict(run)
    before, net = last.totals.difference, run.totals.difference
    say(f"Net difference: {dollars(net)}, {'as before' if net == before else f'from {dollars(before)}'}.")
    results_shown.findings_moved(changes)
    section("Fix first", run.not_covered, "bold yellow", rest=" in the report")
    section("New notices", [notice for notice in run.notices if notice not in last.notices], rest=" in the report")
