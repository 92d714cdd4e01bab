"""Check a layout against the table that it names, before any file is read with it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain

from shadow.inputs.log import quoted
from shadow.inputs.recognise.headers import table_of
from shadow.inputs.recognise.passed_over import IGNORE, REPEAT
from shadow.inputs.recognise.spellings import BILL, SPAN_COLUMNS, Spellings, squeezed
from shadow.inputs.reshape.work_out import formula_of, is_text
from shadow.market.constants import PRICE_SETS
from shadow.model.layout import INTO_HOURS, OTHER_COLUMNS, Layout, names_in
from shadow.model.tables import Quantity, Table, Time
from shadow.rules.declared.formula_text import BadFormula

Fault = tuple[str, str, str]  # the key, the cause and the remedy


def layout_faults(layout: Layout, spellings: Spellings, codes: Collection[str]) -> Iterator[Fault]:
    table = table_of(layout)
    if table in (IGNORE, REPEAT):
        if not layout.section:
            yield "table", f"has table = {quoted(table)}, and no section.", "For a whole file, say it under [files]."
        return
    if table not in spellings.tables:
        known = [*spellings.tables, *PRICE_SETS]
        yield "table", f"names {quoted(table)}, which is no table.", _nearest(table, known)
        return
    declared = spellings.declared.get(table)
    yield from _column_faults(layout, table, spellings.names_in(table), codes)
    yield from _across_faults(layout, table, declared)
    for key in ("unit", "unsigned"):
        if getattr(layout, key) and declared is None:
            yield key, f"has {key}, which is only for your own MW.", "Leave it out."
    yield from _step_faults(layout, declared)


def _column_faults(layout: Layout, table: str, names: set[str], codes: Collection[str]) -> Iterator[Fault]:
    """Each column that the layout gives must be one of the table's."""
    mapped = [name for some in layout.columns.values() for name in some if name != IGNORE]
    if INTO_HOURS in layout.add_up:
        names = names | set(SPAN_COLUMNS.values())
    made: dict[str, Collection[str]] = {
        "constants": layout.constants,
        "take": layout.take,
        "work_out": layout.work_out,
        "to_rows": layout.to_rows.into if layout.to_rows else (),
        "to_columns": set(layout.to_columns.columns.values()) - {IGNORE} if layout.to_columns else (),
    }
    for key, stated in {"columns": mapped, **made}.items():
        for name in (name for name in stated if key == "columns" or name not in layout.operands):
            is_code = (
                table == BILL and key in ("columns", "work_out") and (re.fullmatch(r"\d{3,4}", name) or name in codes)
            )
            if name not in names and not is_code:
                yield key, f"names {quoted(name)}, which is no column of the {table} table.", _nearest(name, names)
    for name in layout.constants.keys() & mapped:
        yield "constants", f"gives {name} both a column and a constant.", "Keep one."
    for name in layout.words:
        if name not in names and squeezed(name) not in map(squeezed, (*layout.columns, *layout.operands)):
            yield (
                "words",
                f"has words for {quoted(name)}, which is no column of the {table} table.",
                _nearest(name, names),
            )


def _across_faults(layout: Layout, table: str, declared: Table | None) -> Iterator[Fault]:
    quantities = [quantity.header for quantity in declared.columns_of(Quantity)] if declared else []
    holds = (
        quantities if declared and declared.time in (Time.HOURS, Time.INTERVALS) else ["value"] if table == BILL else []
    )
    for name in layout.across or ():
        if name not in (*holds, *layout.operands):
            remedy = f"Use one of: {', '.join(holds)}." if holds else "Only a table of hours can have them across."
            yield "across", f"has {quoted(name)} across, which the {table} table cannot hold.", remedy


def _step_faults(layout: Layout, table: Table | None) -> Iterator[Fault]:
    if layout.columns.get(OTHER_COLUMNS, (IGNORE,)) != (IGNORE,):
        yield "columns", f'maps "{OTHER_COLUMNS}", which stands for all other columns.', f'It can only be "{IGNORE}".'
    if layout.operands and table is None and layout.table != BILL:
        yield "table", "has steps, which prices cannot have.", "Declare a table for them under [[tables]]."
    time = table.time if table else Time.HOURS
    if INTO_HOURS in layout.add_up and time is not Time.HOURS:
        yield "add_up", f"adds up hours, which the {layout.table} table does not have.", f'Take "{INTO_HOURS}" out.'
    if layout.differences and time not in (Time.HOURS, Time.INTERVALS):
        yield "differences", "takes differences, but its rows are not hours or spans.", "Leave the step out."
    to_come = set(layout.work_out) - {*layout.take, *layout.constants, *chain(*layout.columns.values())}
    for name, text in layout.work_out.items():
        to_come.discard(name)
        if early := to_come.intersection(names_in(text)):
            yield "work_out", f"works {name} out from {min(early)}, which comes after it.", "Put that first."
        try:
            if not is_text(text):
                formula_of(text)
        except BadFormula as error:
            yield "work_out", f"cannot work {name} out: {error.cause}.", error.remedy


def _nearest(name: str, known: Iterable[str]) -> str:
    return f"The nearest is {difflib.get_close_matches(name, sorted(known), 1, 0)[0]}."
