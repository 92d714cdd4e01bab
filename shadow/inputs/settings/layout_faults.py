"""Check a layout against the table that it names, before any file is read with it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable, Iterator

from shadow.inputs.log import quoted
from shadow.inputs.recognise.headers import table_of
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.recognise.spellings import BILL, Spellings, squeezed
from shadow.market.constants import PRICE_SETS
from shadow.model.layout import Layout
from shadow.model.tables import Quantity, Time

Fault = tuple[str, str, str]  # the key, the cause and the remedy


def layout_faults(layout: Layout, spellings: Spellings, codes: Collection[str]) -> Iterator[Fault]:
    table = table_of(layout)
    if table not in spellings.tables:
        known = [*spellings.tables, *PRICE_SETS]
        yield "table", f"names {quoted(table)}, which is no table.", _nearest(table, known)
        return
    names, declared = spellings.names_in(table), spellings.declared.get(table)
    mapped = [name for some in layout.columns.values() for name in some if name != IGNORE]
    for key, stated in (("columns", mapped), ("constants", layout.constants)):
        for name in stated:
            is_code = table == BILL and key == "columns" and (re.fullmatch(r"\d{3,4}", name) or name in codes)
            if name not in names and not is_code:
                yield key, f"names {quoted(name)}, which is no column of the {table} table.", _nearest(name, names)
    for name in layout.constants.keys() & mapped:
        yield "constants", f"gives {name} both a column and a constant.", "Keep one."
    for name in layout.words:
        if name not in names and squeezed(name) not in map(squeezed, layout.columns):
            yield (
                "words",
                f"has words for {quoted(name)}, which is no column of the {table} table.",
                _nearest(name, names),
            )
    quantities = [quantity.header for quantity in declared.columns_of(Quantity)] if declared else []
    holds = quantities if declared and declared.time is Time.HOURS else ["value"] if table == BILL else []
    for name in layout.across or ():
        if name not in holds:
            remedy = f"Use one of: {', '.join(holds)}." if holds else "Only a table of hours can have them across."
            yield "across", f"has {quoted(name)} across, which the {table} table cannot hold.", remedy
    for key in ("unit", "unsigned"):
        if getattr(layout, key) and declared is None:
            yield key, f"has {key}, which is only for your own MW.", "Leave it out."


def _nearest(name: str, known: Iterable[str]) -> str:
    return f"The nearest is {difflib.get_close_matches(name, sorted(known), 1, 0)[0]}."
