"""The columns of a bill's block that are neither its keys nor headed by a code. They may hold amounts all the same."""

from __future__ import annotations

from dataclasses import dataclass, field

from xlsxwriter.utility import xl_col_to_name

from shadow.inputs.recognise.blocks import Block
from shadow.inputs.recognise.row_kinds import looks_dated
from shadow.inputs.text.money_text import UNCALCULATED, column_has_amounts


@dataclass
class SpareColumns:
    amounts: dict[str, int] = field(default_factory=dict)  # by title: those that belong to the block's own rows
    uncalculated: list[int] = field(default_factory=list)  # those with a formula that has no saved value
    second_table: list[int] = field(default_factory=list)  # all the columns of a table beside the first


@dataclass(frozen=True)
class _Column:
    at: int
    title: str
    is_code: bool = False
    is_empty: bool = False
    has_amounts: bool = False
    has_dates: bool = False
    has_bare_formulas: bool = False


def spare_columns(block: Block) -> SpareColumns:
    keys = set(block.header.columns.values())
    columns = [_look_at(block, at) for at in range(block.width) if at not in keys]
    spare = SpareColumns()
    left = [column for column in columns if column.at < min(keys)]
    right = [column for column in columns if column.at > max(keys)]
    for side in (left[::-1], right):
        spare.second_table += sorted(column.at for column in _second_table(side, has_codes=bool(block.header.codes)))
    for column in columns:
        if column.at in spare.second_table:
            continue
        if column.has_bare_formulas:
            spare.uncalculated.append(column.at)
        elif column.has_amounts and not column.is_code:
            is_distinct = column.title and column.title not in spare.amounts and not column.title.isdigit()
            spare.amounts[column.title if is_distinct else title_of(block, column.at)] = column.at
    return spare


def title_of(block: Block, at: int) -> str:
    """'Column M', with its header if it has one."""
    header = block.header.cells[at] if at < len(block.header.cells) else ""
    return f"Column {xl_col_to_name(at)}" + (f" ({header})" if header else "")


def _look_at(block: Block, at: int) -> _Column:
    title = block.header.cells[at] if at < len(block.header.cells) else ""
    if at in block.header.codes.values():
        return _Column(at, title, is_code=True, has_amounts=True)
    cells = [text for cell in block.column(at).unique().to_pylist() if (text := cell.strip())]
    counts_rows = not title and len(cells) == len(block) > 1 and cells[:2] in (["0", "1"], ["1", "2"])
    return _Column(
        at,
        title,
        is_empty=not title and not cells,
        has_amounts=not counts_rows and column_has_amounts(title, cells),
        has_dates=any(map(looks_dated, cells[:20])),
        has_bare_formulas=UNCALCULATED in cells,
    )


def _second_table(side: list[_Column], has_codes: bool) -> list[_Column]:
    """`side` runs away from the keys. Another table begins after an empty column, or with dates of its own."""
    amounts_seen = not has_codes
    for n, column in enumerate(side):
        beyond = [other for other in side[n:] if not other.is_empty]
        if any(other.has_amounts for other in beyond):
            has_dates = any(other.has_dates for other in beyond)
            has_labels = any(not other.has_amounts or not other.title for other in beyond)
            is_uncoded = not any(other.is_code for other in beyond)
            if (column.is_empty and (has_dates or (has_labels and is_uncoded))) or (column.has_dates and amounts_seen):
                return beyond
        amounts_seen |= column.is_code
    return []
