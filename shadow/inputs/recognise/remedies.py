"""What to tell a user whose header is nearly right. A line for `[columns]` is given only if the proposer is sure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from shadow.common.problems import Problem, first_few
from shadow.common.quoting import toml_value
from shadow.inputs.log import quoted
from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.headers import EAST_AND_WEST, Header, Headers
from shadow.inputs.recognise.proposer import Proposer, Seen, seen_columns, time_options
from shadow.inputs.recognise.strays import Strays

_ROWS_SEEN = 5_000
_LAYOUT = "run `shadow layout` on the file, which proposes the lines for shadow.toml"


def _to_ask_for(lacking: Sequence[str], header: Header, proposer: Proposer) -> list[str]:
    """If the time is among what is lacking, ask for it in a form that the sheet's columns can give."""
    lacks = [name for name in lacking if name != "another value"]
    options = time_options(header)
    times = {name for option in options for name in option}
    for option in options:
        absent = [name for name in option if name not in header.columns]
        if times.intersection(lacks) and absent and all(map(proposer.sure, absent)):
            lacks = [name for name in lacks if name not in times or name == "date"] + absent
            break
    return list(dict.fromkeys(lacks))


def near_miss(strays: Strays, headers: Headers) -> Problem:
    assert strays.near_miss is not None
    near, heading = strays.near_miss
    if near.table == EAST_AND_WEST:
        cause = "These are NYISO's older East and West ancillary prices, which Shadow does not read."
        return Problem(cause, "Give the prices by zone, in today's layout.", strays.sheet, heading.line)
    below = (row for row in strays.each_row() if row.line > heading.line and not (row.is_total or row.is_like_a_footer))
    columns = seen_columns(heading.cells, [row.cells for row in islice(below, _ROWS_SEEN)])
    header = headers.as_table(near.table, heading.cells)
    proposer = Proposer(headers.spellings, header, columns)
    lacks = _to_ask_for(near.lacks, header, proposer)
    sure = {name: seen for name in lacks if (seen := proposer.sure(name))}
    shown = [
        name.replace("hour_beginning", "the hour (hour_beginning or hour_ending)") if name not in sure else name
        for name in lacks
    ]
    cause = f"This looks like the {near.table} table, but it has no column for {' or '.join(shown)}."
    if headers.layout:
        cause = f"Its layout for the {near.table} table has no column for {' or '.join(shown)}."
        remedy = "Name yours in the layout's columns, or give a constant."
    elif len(sure) == len(lacks) == len(set(sure.values())) and not _needs_a_layout(columns):
        remedy = f"Add this to shadow.toml under [columns]: {_entries(sure)}."
    else:
        remedy = f"Add the column, or name yours in shadow.toml under [columns]. If in doubt, {_LAYOUT}."
    return Problem(cause, remedy, strays.sheet, heading.line, needs_layout=True)


def unused_columns(block: Block, headers: Headers) -> Iterator[Problem]:
    """Point out unused columns that may be an optional column which the table lacks."""
    for name, seen in _optional_columns(block, headers).items():
        remedy = f"If it is {name}, add this under [columns] in shadow.toml: {_entries({name: seen})}"
        yield Problem(f"The column {quoted(seen.header)} is not used.", remedy, block.sheet.name, block.header_line)


def absent_values(block: Block, headers: Headers) -> dict[str, Problem]:
    """For each required column that this part of a table lacks but may have under another header, the refusal."""
    header, found = block.header, {}
    if header.declared is None or block.headed is not None or header.layout or not header.unused:
        return {}
    absent = [c.header for c in header.declared.values if not c.optional and c.header not in header.columns]
    proposer = _proposer(block, headers) if absent else None
    for name in absent:
        if proposer and (possible := proposer.possible(name)):
            unused = first_few(quoted(seen.header) for seen in possible)
            cause = f"This looks like the {header.table} table, but it has no column for {name}, and no other file has."
            remedy = f"Add the column, or {_LAYOUT}. It has figures under {unused}."
            if (seen := proposer.sure(name)) and not _needs_a_layout(proposer.spare):
                remedy = f"Add this to shadow.toml under [columns]: {_entries({name: seen})}."
            found[name] = Problem(cause, remedy, block.sheet.name, block.header_line, needs_layout=True)
    return found


def _optional_columns(block: Block, headers: Headers) -> dict[str, Seen]:
    header = block.header
    if header.declared is None or not header.unused or header.layout:
        return {}
    absent = [c.header for c in header.declared.columns if c.optional and c.header not in header.columns]
    proposer = _proposer(block, headers) if absent else None
    return {name: seen for name in absent if proposer and (seen := proposer.sure(name))}


def _proposer(block: Block, headers: Headers) -> Proposer:
    columns = [
        Seen(cell, [text.strip() for text in block.column(at)[:_ROWS_SEEN].to_pylist()])
        for at, cell in enumerate(block.header.cells)
    ]
    return Proposer(headers.spellings, block.header, columns)


def _needs_a_layout(columns: list[Seen]) -> bool:
    """Whether some column picks rows or gives their unit or zone, which `[columns]` cannot say."""
    return any(seen.is_status or seen.is_market or seen.is_unit or seen.is_other_zone for seen in columns)


def _entries(sure: Mapping[str, Seen]) -> str:
    return "; ".join(f"{toml_value(seen.header)} = {toml_value(name)}" for name, seen in sure.items())
