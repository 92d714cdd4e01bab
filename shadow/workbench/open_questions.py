"""What could still change a figure, in a layout that is being described."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from shadow.inputs.recognise.doubts import Question, about_unused
from shadow.inputs.recognise.headers import Header
from shadow.inputs.recognise.proposer import Seen
from shadow.inputs.recognise.spellings import squeezed
from shadow.inputs.text import header_text
from shadow.model.layout import Layout, names_in
from shadow.model.tables import Quantity
from shadow.workbench.toml_edits import Values

_ANSWERED_BY_A_KEY = {"unit", "unsigned", "differences", "time_zone", "across", "to_rows"}


def open_questions(
    asked: Iterable[Question], entry: Values, layouts: Sequence[Layout], header: Header, columns: Sequence[Seen]
) -> list[Question]:
    """`asked` are the proposer's. `layouts` are all of the file's, and `header` is as this one reads it."""
    names = (name for one in layouts for name in (*one.columns, *one.only, *one.repeats, *one.words, *one.operands))
    named = set(map(squeezed, (*names, *entry.get("columns", ()), *entry.get("only", ()))))
    table, has = header.declared, {name: columns[at] for name, at in header.columns.items()}
    figures = [has[one.header] for one in table.power_columns if one.header in has] if table else []
    answered = {*entry, *["unit"] * any(header_text.unit(seen.header) for seen in figures)}
    own_id = table.entity.header if table and table.entity else "entity"
    absent = [one for one in table.columns_of(Quantity) if one.header not in has] if table else []
    by_header, found = {seen.header: seen for seen in columns}, {}
    for question in asked:
        keys = {answer.key for answer in question.answers} & _ANSWERED_BY_A_KEY
        is_unnamed = bool(question.column) and squeezed(question.column) not in named
        if question.is_about_unused:  # the proposer may not have known which column is the id
            ids = has.get(own_id) or _joined(entry.get("work_out", {}).get(own_id, ""), by_header)
            if is_unnamed and (again := about_unused(by_header[question.column], ids, table, absent)):
                found[again.text] = again
        elif keys.isdisjoint(answered) if keys else is_unnamed:
            found[question.text] = question
    return list(found.values())


def _joined(formula: str, columns: dict[str, Seen]) -> Seen | None:
    """The columns that make an id, as one."""
    parts = [columns[name].cells for name in names_in(formula) if name in columns]
    return Seen("", [" ".join(cells) for cells in zip(*parts, strict=True)]) if parts else None
