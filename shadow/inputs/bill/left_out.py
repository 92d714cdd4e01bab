"""What the settings leave out of a bill's file: read it again with nothing left out, and take the difference."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from shadow.common.arrays import Array, joined
from shadow.common.origins import Origins
from shadow.inputs.bill.bill_file import BillRows, BillSheet
from shadow.inputs.bill.bill_lines import to_add_up
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.recognise.spellings import BILL
from shadow.inputs.tables.numbering import Numbering
from shadow.inputs.text.money_text import may_be_money
from shadow.model.bill import LeftOut
from shadow.model.settings import Settings


@dataclass(frozen=True)
class LeftOutRows:
    file: str
    line: int | None
    rows: list[BillRows] = field(default_factory=list)
    dollars: tuple[int, ...] = ()


def leaving_nothing_out(settings: Settings) -> Settings:
    """What the settings declare to repeat another part stays out."""
    layouts = []
    picks: dict[tuple[str, ...], object] = {}
    for layout in (layout for layout in settings.layouts if layout.table == BILL):
        # Layouts that each pick their own rows of a file would now each read all of them.
        if picks.setdefault((*layout.files, layout.section or ""), layout.only) == layout.only:
            columns = {theirs: ours for theirs, ours in layout.columns.items() if not _hides_money(theirs, ours[0])}
            layouts.append(layout.model_copy(update={"only": {}, "columns": columns, "add_up": ()}))
    return settings.changed(
        files={pattern: kind for pattern, kind in settings.files.items() if kind != IGNORE},
        columns={theirs: ours for theirs, ours in settings.columns.items() if not _hides_money(theirs, ours)},
        layouts=(*layouts, *(layout for layout in settings.layouts if layout.table not in (BILL, IGNORE))),
    )


def _hides_money(theirs: str, ours: str) -> bool:
    return ours == IGNORE and may_be_money(theirs)


def difference(read: BillSheet, whole: BillSheet, origins: Origins, is_sound: bool) -> Iterator[LeftOutRows]:
    """`is_sound` is whether the whole could be read with no refusal."""
    codes = {code for part in read.rows for code in part.amounts}
    lines: dict[str, list[Array]] = {}
    for part in (part for part in read.rows if len(part.origin)):
        lines.setdefault(origins.locate(part.origin[0])[0], []).append(origins.all_lines(part.origin))
    were_read = {sheet: np.unique(joined(some)) for sheet, some in lines.items()}
    by_sheet: dict[str, list[BillRows]] = {}
    for part in (part for part in whole.rows if len(part.origin)):
        sheet = origins.locate(part.origin[0])[0]
        was_read = np.isin(origins.lines(part.origin), were_read.get(sheet, []))
        other_columns = {code: values for code, values in part.amounts.items() if code not in codes}
        for rows, amounts in ((~was_read, part.amounts), (was_read, other_columns)):
            if rows.any() and amounts:
                by_sheet.setdefault(sheet, []).append(part.take(np.flatnonzero(rows), amounts))
    for sheet, parts in by_sheet.items():
        yield LeftOutRows(
            sheet, min(int(origins.lines(part.origin).min()) for part in parts), parts if is_sound else []
        )
    for rest in whole.passed_over:
        if rest.may_hold_amounts and not rest.is_empty and rest not in read.passed_over:
            yield LeftOutRows(rest.file, rest.line, dollars=rest.dollars)


def added_up(rest: LeftOutRows, most: int | None, origins: Origins) -> LeftOut:
    entities = Numbering(sorted({text for part in rest.rows for text in part.entity.categories}))
    return LeftOut(rest.file, rest.line, to_add_up(rest.rows, entities, most, origins), rest.dollars)
