"""`docs/bill-codes.md`, and the list of tables in `docs/files.md`, made from the declarations."""

from __future__ import annotations

from shadow.market.constants import NAMED_TOTALS
from shadow.market.grain import LINE_GRAINS
from shadow.model.schema import Schema
from shadow.model.tables import Table, Word
from shadow.report.formats.templating import render_text
from shadow.rules.engine.book import RuleBook
from shadow.rules.show.cards import cards, code_status


def render(book: RuleBook) -> str:
    return render_text(
        "bill-codes.md.j2",
        book=book,
        entries=cards(book),
        status=code_status,
        grains=LINE_GRAINS,
        totals=NAMED_TOTALS,
    ).decode()


def table_rows(schema: Schema) -> str:
    """One row of Markdown for each input table."""
    rows = []
    for name, table in schema.tables.items():
        optional = {column.header for column in table.columns if column.optional}
        columns = ", ".join(f"[`{header}`]" if header in optional else f"`{header}`" for header in table.header)
        rows.append(f"| `{name}` | {columns} | {'. '.join(_notes(table, schema))} |\n")
    return "".join(rows)


def _notes(table: Table, schema: Schema) -> list[str]:
    notes = [table.notes] if table.notes else []
    for column in table.columns_of(Word):
        if column is not table.named_by:
            notes.append(f"`{column.header}` is {', '.join(column.words[:-1])} or {column.words[-1]}")
    if table.named_by:
        for is_owned, lead in (
            (False, "With a blank entity, or a position's id to override it"),
            (True, "With an owner's id"),
        ):
            names = (f"`{name}`" for name, use in sorted(schema.rates.items()) if use.is_owned == is_owned)
            notes.append(f"{lead}: {', '.join(names)}")
    return notes
