"""`shadow reconcile --watch`: run again after each change, and say what moved."""

from __future__ import annotations

import gc
from collections.abc import Callable
from dataclasses import dataclass, replace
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
from shadow.inputs.files.containers import DATA
from shadow.inputs.kept import Kept
from shadow.inputs.watch import Watcher
from shadow.pipeline import BILL, Request
from shadow.report.reconciliation.results import result_files
from shadow.verdict.outcome import Outcome

WAITING = "Watching for changes. Ctrl-C stops."


@dataclass(frozen=True)
class _Standing:
    """All that is remembered of a run."""

    findings: dict[str, tuple[int, str, str]]  # by id: the difference, status and sentence
    net: int
    notices: frozenset[Problem]

    @classmethod
    def of(cls, outcome: Outcome) -> _Standing:
        findings = {f.id: (f.difference, f.status, f.sentence) for f in outcome.findings}
        return cls(findings, outcome.difference, frozenset(outcome.notices))


def keep_reconciling(
    run: Callable[[Request], Outcome], bill: Path, asked: Request, folder: Path, archive: Path | None
) -> int:
    others: list[Any] = [*asked.data, *asked.prefer, *filter(None, [asked.settings])]
    watcher = Watcher(
        [(bill, BILL), *((path, DATA) for path in others)], [*result_files(folder), *filter(None, [archive])]
    )
    asked = replace(asked, kept=Kept())
    last: _Standing | None = None
    changed: list[Path] = []

    def once() -> int:
        nonlocal last
        if emptied := [path for path in changed if path.is_file() and not path.stat().st_size]:
            raise InputError(*(Problem("It is empty.", "Save it again, or delete it.", str(path)) for path in emptied))
        outcome = run(asked)
        now = _Standing.of(outcome)
        if last is None:
            results_shown.reconciled(outcome, folder, archive)
        else:
            _say_what_moved(last, now, outcome)
        last = now
        return outcome.exit_code

    while (code := exit_code_of(once)) != Exit.INTERRUPTED:
        if code in (Exit.REFUSED, Exit.BUG) and last is not None:
            say("The last results are unchanged.", "bold yellow")
        gc.collect()  # the command runs with the collector off
        pa.default_memory_pool().release_unused()
        say(f"\n{WAITING}", "dim")
        changed = watcher.wait()
        say(f"\n{datetime.now():%H:%M:%S}  {first_few(path.name for path in changed)} changed.", "bold")
    return code


def _say_what_moved(last: _Standing, now: _Standing, outcome: Outcome) -> None:
    before, after = last.findings, now.findings
    results_shown.verdict(outcome)
    was = "as before" if outcome.difference == last.net else f"from {dollars(last.net)}"
    say(f"Net difference: {dollars(outcome.difference)}, {was}.")

    def listed(id: str, difference: int, status: str, sentence: str) -> Problem:
        earlier = before.get(id, (difference, status))
        change = f" (was {dollars(earlier[0])}, {earlier[1]})" * (earlier[:2] != (difference, status))
        return Problem(f"{id}  {dollars(difference)}, {status}{change}  {sentence}")

    moved = {
        "Closed": [
            Problem(f"{id}  {dollars(about[0])}  {about[2]}") for id, about in before.items() if id not in after
        ],
        "Opened": [listed(id, *about) for id, about in after.items() if id not in before],
        "Changed": [listed(id, *about) for id, about in after.items() if before.get(id, about) != about],
    }
    if not any(moved.values()):
        say("The findings are as before.")
    for title, findings in moved.items():
        section(f"{title} ({len(findings):,})", findings)
    section("Fix first", outcome.not_covered, "bold yellow", rest=" in the report")
    section("New notices", [notice for notice in outcome.notices if notice not in last.notices], rest=" in the report")
