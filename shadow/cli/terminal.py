"""Printing. Users' text is never read as markup, and never as a terminal's control codes."""

from __future__ import annotations

import errno
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

import typer
from rich.console import Console
from rich.text import Text

from shadow.common.problems import Problem, counted

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_MOST_PROBLEMS = 60
_QUIET_SECONDS = 2


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # Rich would exit with 1, which here means discrepancies.
        self.quiet = True
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


_out, _err = _Console(soft_wrap=True), _Console(soft_wrap=True, stderr=True)


@contextmanager
def _reader_may_leave(console: _Console) -> Iterator[None]:
    """As `head` does. Windows reports the closed pipe as an invalid argument."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise
        console.on_broken_pipe()


def printable(line: str) -> str:
    return _CONTROL.sub("?", line).replace("\n", "?")


def say(text: str = "", style: str = "", error: bool = False) -> None:
    console = _err if error else _out
    safe = _CONTROL.sub("?", text).encode(console.encoding, "replace").decode(console.encoding)
    with _reader_may_leave(console):
        console.print(Text(safe, style))


def write(content: bytes) -> None:
    """A file's bytes, for the user to redirect."""
    with _reader_may_leave(_out):
        typer.echo(content if hasattr(sys.stdout, "buffer") else content.decode(), nl=False)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[int] = (), indent: int = 2) -> None:
    body = list(rows)
    lines = table_lines(header, body, right, indent)
    for line in lines[: len(lines) - len(body)]:
        say(line, "dim")
    if body:
        say("\n".join(lines[-len(body) :]))


def table_lines(
    header: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[int] = (), indent: int = 2
) -> list[str]:
    """Plain columns that never wrap or shorten a figure, however narrow the window is."""
    body, aligned = [list(row) for row in rows], set(right)
    titles = [title.split("\n") for title in header]
    depth = max(map(len, titles), default=0)
    head = [[([""] * (depth - len(parts)) + parts)[n] for parts in titles] for n in range(depth)] if any(header) else []
    widths = [max(len(row[n]) for row in (*head, *body, [""] * len(header))) for n in range(len(header))]

    def line(row: Sequence[str]) -> str:
        cells = (cell.rjust(widths[n]) if n in aligned else cell.ljust(widths[n]) for n, cell in enumerate(row))
        return (" " * indent + "  ".join(cells)).rstrip()

    return [line(row) for row in (*head, *body)]


def problems(
    title: str,
    found: Sequence[Problem],
    style: str,
    most: int = _MOST_PROBLEMS,
    error: bool = False,
    rest: str = "",
) -> None:
    if found:
        say(f"{title}:", style, error)
        for problem in found[:most]:
            say(f"  {problem.place}: {problem.cause}" if problem.place else f"  {problem.cause}", error=error)
            if problem.remedy:
                say(f"    {problem.remedy}", "dim", error)
        if len(found) > most:
            say(f"  and {len(found) - most:,} more{rest}.", error=error)


def section(title: str, found: Sequence[Problem], style: str = "bold", most: int = 8, rest: str = "") -> None:
    if found:
        say()
        problems(title, found, style, most, rest=rest)


def refusal(found: Sequence[Problem]) -> None:
    problems(f"Shadow stopped at {counted(len(found), 'problem')}", found, "bold red", error=True)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal. In a log, a line for each stage, once the work has gone on for a while."""
    if _err.is_terminal and sys.stderr.isatty():
        with _err.status("Starting") as status:
            yield lambda stage: status.update(Text(stage))
        return
    started, said = time.monotonic(), set()

    def report(stage: str) -> None:
        name = stage.partition(" (")[0]
        if name not in said and time.monotonic() - started > _QUIET_SECONDS:
            said.add(name)
            say(f"{name}...", error=True)

    yield report
