"""What `shadow layout` prints. All of it is TOML, so that it can be added to shadow.toml as it is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from shadow.cli import terminal
from shadow.inputs.layout_help import LayoutHelp
from shadow.model.problems import counted


def show(helps: Sequence[LayoutHelp]) -> None:
    lines = [terminal.printable(line) for some in helps for line in (*_lines(some), "")]
    terminal.write("\n".join(["", *lines]).encode())


def _lines(some: LayoutHelp) -> Iterator[str]:
    unfinished = sum(not draft.is_complete for draft in some.drafts)
    if some.drafts:
        yield f"# For {some.file}. Add this to the end of shadow.toml."
    elif some.previews and not some.problems:
        yield f"# {some.file} needs nothing more."
    elif not some.problems:
        yield f"# {some.file} is like none of Shadow's tables. Name the one that it gives with --table."
    if unfinished:
        yield f"# Answer the questions first: {counted(unfinished, 'layout')} will be refused until then."
    for draft in some.drafts:
        yield from ("", *draft.lines())
    if any(draft.table != "bill" for draft in some.drafts):
        yield from ("", '# Where the bill has other ids than yours, list them under [ids], as "yours" = "the bill\'s".')
    for preview in some.previews:
        yield from ("", f"# Read as {preview.table}" + (":" if preview.rows else "."))
        yield from (f"# {line}" for line in terminal.table_lines(preview.header, preview.rows) if line)
    problems = [] if unfinished else some.problems
    for title, found in (("It would be refused", problems), ("Notices", some.notices if some.previews else [])):
        if found:
            yield from ("", f"# {title}:", *(f"#   {problem}" for problem in found[:10]))
