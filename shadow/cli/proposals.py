"""What `shadow layout` prints. All of it is TOML, so that it can be added to shadow.toml as it is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from shadow.cli import terminal
from shadow.common.problems import counted, first_few
from shadow.inputs.layout_help import LayoutHelp
from shadow.inputs.log import quoted
from shadow.inputs.settings.settings_file import add_to_settings


def show(helps: Sequence[LayoutHelp], add_to: Path | None) -> None:
    lines = [terminal.printable(line) for some in helps for line in (*_lines(some, add_to), "")]
    if add_to and (drafts := [draft for some in helps for draft in some.drafts]):
        # Without the first rows: the settings are shared more widely than the data.
        entries = (terminal.printable(line) for draft in drafts for line in ("", *draft.lines()))
        add_to_settings(add_to, "\n".join([*entries, ""]))
    terminal.write("\n".join(["", *lines]).encode())


def _lines(some: LayoutHelp, added_to: Path | None) -> Iterator[str]:
    unfinished = sum(bool(draft.questions) for draft in some.drafts)
    if some.drafts:
        how = f"This was added to {added_to}." if added_to else "Add this to shadow.toml, or give that as --add-to."
        yield f"# For {some.file}. {how}"
    elif some.doubtful:
        yield f"# It is not clear which table {some.file} gives, so nothing is proposed yet."
    elif some.previews and not some.problems:
        yield f"# {some.file} needs nothing more."
    elif not some.problems:
        yield f"# {some.file} is like none of Shadow's tables. Name the one that it gives with --table."
    for sheet in some.doubtful:
        yield f"# Which table has the columns {first_few(map(quoted, sheet.columns), most=12)}?"
        yield f"# The likeliest are {', '.join(sheet.tables)}. Name one with --table, and Shadow drafts its layout."
    if unfinished:
        yield f"# Answer the questions first: {counted(unfinished, 'layout')} will be refused until then."
    for draft in some.drafts:
        yield from ("", *draft.lines())
    if any(draft.table != "bill" for draft in some.drafts):
        yield from ("", '# Where the bill has other ids than yours, list them under [ids], as "yours" = "the bill\'s".')
    for preview in some.previews:
        yield from ("", f"# Read as {preview.table}" + (":" if preview.rows else "."))
        yield from (f"# {line}" for line in terminal.table_lines(preview.header, preview.rows) if line)
        if preview.totals:
            header, *rows = preview.totals
            yield "# Its first totals" + (", which your answers may change:" if unfinished else ":")
            yield from (f"# {line}" for line in terminal.table_lines(header, rows, range(2, len(header))))
    problems = [] if unfinished or some.doubtful else some.problems
    for title, found in (("It would be refused", problems), ("Notices", some.notices if some.previews else [])):
        if found:
            yield from ("", f"# {title}:", *(f"#   {problem}" for problem in found[:10]))
