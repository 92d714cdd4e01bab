"""Sort every row of a sheet into a block, or among the strays. No row is dropped without a record."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby

import numpy as np
import pyarrow.compute as pc

from shadow.common.arrays import Array
from shadow.common.problems import Problem, first_few
from shadow.inputs.files.chunks import Chunk
from shadow.inputs.log import Log, quoted
from shadow.inputs.recognise import remedies
from shadow.inputs.recognise.blocks import CUT_SHORT, Block, Sheet, TotalRow
from shadow.inputs.recognise.captions import Caption, captions_in
from shadow.inputs.recognise.headers import Header, Headers, is_code_row
from shadow.inputs.recognise.passed_over import ADAPT, NOT_WANTED, PassedOver, how_to_ignore
from shadow.inputs.recognise.row_kinds import Row, dated_rows, filled_rows
from shadow.inputs.recognise.spellings import BILL
from shadow.inputs.recognise.strays import Strays, unrecognised_sheet

_ROWS_TRIED_AS_HEADERS = 50
_TITLE_ROWS = 30


class BlockFinder:
    """Rows with a date are data, and pass in bulk. The rows between them are looked at one by one."""

    def __init__(
        self,
        sheet: Sheet,
        headers: Headers,
        log: Log,
        stated_table: str = "",
        is_ignored: Callable[[str], bool] = lambda name: False,
    ) -> None:
        self._sheet = sheet
        self._headers = headers
        self._log = log
        self._stated_table = stated_table
        self._is_ignored = is_ignored
        self.blocks: list[Block] = []
        self.passed_over: list[PassedOver] = []
        self._open_block: Block | None = None  # none above the first header, or under one that is not known
        self._undated: list[Row] = []  # since the last dated row
        self._strays: list[Strays] = []
        self._above: list[Row] = []  # the titles and strays since the last header
        self._totals: list[tuple[Block, Row]] = []

    def read(self, chunks: Iterable[Chunk]) -> list[Block]:
        for chunk in chunks:
            dated = dated_rows(chunk)
            start = 0
            for row in filled_rows(chunk, np.flatnonzero(~dated)):
                self._take_dated(chunk, dated, start, row.at)
                self._undated.append(row)
                start = row.at + 1
            self._take_dated(chunk, dated, start, len(chunk))
        self._take_undated()
        self._take_totals()
        self._report_strays()
        for block in self.blocks:
            _check_shape(block, self._log)
            self._log.notice.add(*remedies.unused_columns(block, self._headers))
        return self.blocks

    def _take_dated(self, chunk: Chunk, dated: Array, start: int, stop: int) -> None:
        among = dated[start:stop]
        if not among.any():
            return
        self._take_undated()
        rows = slice(start, stop) if among.all() else start + np.flatnonzero(among)
        last_line = int(chunk.lines[rows][-1])
        if self._open_block is not None:
            self._open_block.pieces.append((chunk, rows))
        else:
            strays = self._current_strays(continues=True)
            strays.dated.append((chunk, np.arange(len(chunk))[rows]))
            strays.last_line = last_line
        self._sheet.last_line = last_line

    def _take_undated(self) -> None:
        rows, self._undated = self._undated, []
        headers = self._find_headers(rows)
        titles = self._find_titles(rows, headers)
        data: list[tuple[Block, Row]] = []
        for n, row in enumerate(rows):
            if n in headers:
                if header := headers[n]:
                    self._open(header, row)
            elif n in titles:
                self._above.append(row)
                self._pass_over(row)
            elif self._open_block is None:
                code_row = next((r.cells for r in rows[max(n - 1, 0) : n + 2] if is_code_row(r.cells)), None)
                self._above.append(row)
                self._take_stray(row, code_row)
            elif self._is_data(row, self._open_block, follows_data=bool(data)):
                data.append((self._open_block, row))
            self._sheet.last_line = row.line
        for _, together in groupby(data, lambda pair: (id(pair[0]), id(pair[1].chunk))):
            blocks, some = zip(*together, strict=True)
            blocks[0].pieces.append((some[0].chunk, np.array([row.at for row in some])))

    def _take_totals(self) -> None:
        """The total of something that its block does not have, such as an invoice's, is an amount of its own."""
        subjects: dict[int, set[str]] = {}
        for block, row in self._totals:
            if row.totalled and id(block) not in subjects:
                keys = (
                    block.column(at).unique().to_pylist()
                    for at in range(block.width)
                    if at not in block.header.codes.values()
                )
                subjects[id(block)] = {text.strip().casefold() for texts in keys for text in texts}
            if row.totalled and row.totalled.casefold() not in subjects[id(block)]:
                self._pass_over_text(row)
            else:
                block.totals.append(TotalRow(row.line, row.cells))
                self._log.notice.rows("total rows", [self._sheet.origin + row.line], "A row of totals was skipped.")

    def _find_headers(self, rows: list[Row]) -> dict[int, Header | None]:
        """Each header by its place in `rows`. Its row of code numbers is there too, as None."""
        found: dict[int, Header | None] = {}
        for n, row in enumerate(rows):
            has_numbered_keys = any(cell[:1].isdigit() and " " in cell for cell in row.cells[:3])
            is_named = self._headers.layout is not None and not (row.has_date or self._headers.absent(row.cells))
            if self._headers.known(row.cells) < 2 and not has_numbered_keys and not is_named:
                continue
            neighbours = (m for m in (n - 1, n + 1) if 0 <= m < len(rows) and m not in found)
            codes_at = next((m for m in neighbours if is_code_row(rows[m].cells)), None)
            if codes_at is not None and (header := self._headers.recognise(row.cells, rows[codes_at].cells, BILL)):
                found[codes_at] = None
                found[n] = header
            elif header := self._headers.recognise(row.cells, only=self._stated_table):
                found[n] = header
        return found

    def _find_titles(self, rows: list[Row], headers: dict[int, Header | None]) -> set[int]:
        """The rows without figures that stand just before a header."""
        titles = set()
        for at in headers:
            n = at - 1
            while n >= 0 and n not in headers and self._may_be_title(rows[n]):
                titles.add(n)
                n -= 1
        return titles

    def _may_be_title(self, row: Row) -> bool:
        """A row of an undated table, such as the transactions, may have no figure either."""
        in_dated_table = not self.blocks or self.blocks[-1].header.is_dated
        return not row.has_number_or_date and (in_dated_table or len(row.filled) <= 2)

    def _captions_for(self, header: Header) -> list[Caption]:
        """What stood above an earlier header holds on, for the same table again or if it speaks of all."""
        rows, self._above = self._above[-_TITLE_ROWS:], []
        own = [caption for row in rows for caption in self._captions_in(row, False)]
        if own or not self.blocks:
            return own
        earlier = self.blocks[-1].header
        return [one for one in earlier.captions if earlier.cells == header.cells or one.is_for_all_tables]

    def _captions_in(self, row: Row, is_under_the_header: bool) -> list[Caption]:
        found = captions_in(row, self._sheet.name, is_under_the_header)
        return [caption for caption in found if not self._is_ignored(caption.name)]

    def _open(self, header: Header, row: Row) -> None:
        header.captions = self._captions_for(header)
        if self._open_block is not None and self._open_block.header.reads_like(header):
            return
        self._open_block = Block(self._sheet, header, row.line)
        self.blocks.append(self._open_block)
        place = self._sheet.name, row.line
        if header.twice:
            cause = f"Two columns stand for {first_few(dict.fromkeys(header.twice))}."
            remedy = "Delete or rename one of them. If two tables stand side by side, put one below the other."
            self._log.refuse.add(Problem(cause, remedy, *place))

    def _is_data(self, row: Row, block: Block, follows_data: bool) -> bool:
        """For a row with no date where the others have theirs. What is not data is put where it belongs."""
        known_names = self._headers.known(row.cells)
        is_bill = block.header.table == BILL
        if row.is_total and (block.header.is_dated or len(row.filled) < len(block.header.columns) - 2):
            self._totals.append((block, row))
        elif row.is_comment:
            if is_bill or len(row.filled) == 1:  # the rest are the examples of `shadow init`
                self._pass_over(row)
        elif known_names >= 2 and (near := self._headers.near_miss(row.cells)):
            self._close_at(row, None).near_miss = near, row
        elif not block.pieces and not follows_data and self._may_be_title(row) and not row.has_digit:
            block.header.captions += self._captions_in(row, True)
            self._pass_over(row)  # units or titles under the header
        elif is_bill and len(row.filled) >= 3 and row.is_like_a_header:
            self._close_at(row, None)
        elif _is_footer(row, block):
            self._pass_over_text(row)
        elif not self._may_be_title(row) or self._may_be_cut_short(row, block):
            return True
        elif len(row.filled) < 3:
            self._pass_over_text(row)
        elif row.has_digit and known_names < 2:
            return True
        else:
            self._close_at(
                row, Problem("This row is neither data nor a header that Shadow knows.", ADAPT, needs_layout=True)
            )
        return False

    def _may_be_cut_short(self, row: Row, block: Block) -> bool:
        is_last = not self._sheet.ends_in_newline and row.at == len(row.chunk) - 1
        is_last &= (
            bool(row.chunk.cell_counts[row.at] < max(at for at, cell in enumerate(block.header.cells) if cell) + 1)
            or len(row.filled) > 2
        )
        return " " not in row.filled[0] and (is_last or (len(row.filled) == 1 and row.has_digit))

    def _current_strays(self, continues: bool) -> Strays:
        if not (continues and self._strays and self._strays[-1].last_line == self._sheet.last_line):
            self._strays.append(Strays(self._sheet.name))
        return self._strays[-1]

    def _pass_over(self, row: Row) -> Strays:
        """A blank line parts two sets of strays, unless a table goes on after it."""
        strays = self._current_strays(continues=row.line == self._sheet.last_line + 1 or row.has_date)
        strays.rows.append(row)
        strays.last_line = row.line
        return strays

    def _pass_over_text(self, row: Row) -> None:
        strays = self._pass_over(row)
        cause = f"A row of text was skipped: {quoted(' '.join(row.filled))}."
        strays.remark = strays.remark or PassedOver(cause, "", self._sheet.name, row.line)

    def _close_at(self, row: Row, refusal: Problem | None) -> Strays:
        """The row heads a table that is not known, so what follows is not the open block's."""
        self._open_block = None
        strays = self._pass_over(row)
        strays.refusal = refusal and replace(refusal, file=self._sheet.name, line=row.line)
        strays.remark = PassedOver("The rows from here were not recognised.", ADAPT, self._sheet.name, row.line)
        return strays

    def _take_stray(self, row: Row, code_row: list[str] | None) -> None:
        strays = self._pass_over(row)
        if len(row.filled) > 2:
            cause = "A row was skipped, because it is under no header that Shadow knows."
            strays.remark = strays.remark or PassedOver(cause, ADAPT, self._sheet.name, row.line)
        is_early = len(self._strays) + len(strays.rows) <= _ROWS_TRIED_AS_HEADERS
        if len(row.filled) >= 2 and is_early and not (strays.refusal or strays.near_miss):
            stated = self._stated_table if len(row.filled) > 2 else ""
            if near := self._headers.near_miss(row.cells, code_row, stated):
                strays.near_miss = near, row

    def _report_strays(self) -> None:
        strays = []
        for some in self._strays:
            if self._is_ignored(some.name):
                self._log.notice.add(Problem(NOT_WANTED, "", some.name))
            else:
                strays.append(some)
        if refused := next((some for some in strays if some.refusal or some.near_miss), None):
            refusal = refused.refusal or remedies.near_miss(refused, self._headers)
            ignoring = how_to_ignore(refused.name if self.blocks else self._sheet.name)
            self._log.refuse.add(replace(refusal, remedy=f"{refusal.remedy} {ignoring}"))
        elif self.blocks:
            self.passed_over += filter(None, (some.passed_over() for some in strays))
        elif strays or not self._strays:
            self.passed_over.append(unrecognised_sheet(self._sheet.name, strays))


def _is_footer(row: Row, block: Block) -> bool:
    """In a bill it may have an amount, which is then accounted for among the strays."""
    if block.header.table == BILL and row.is_label_and_value and not row.has_date:
        return True
    return row.is_like_a_footer and block.header.is_dated and not _begins_an_id(row, block)


def _begins_an_id(row: Row, block: Block) -> bool:
    """Whether other rows have its first cell too, or one that begins so. Then it is a row that was cut short."""
    column = block.column(row.cells.index(row.filled[0]))
    return bool(pc.any(pc.starts_with(pc.utf8_trim_whitespace(column), row.filled[0])).as_py())


def _check_shape(block: Block, log: Log) -> None:
    """A row with too many cells has shifted columns, and a short one at the very end was cut off."""
    sheet, header = block.sheet, block.header
    named = 1 + max(at for at, cell in enumerate(header.cells) if cell or at in header.codes.values())
    if sheet.separator:
        for chunk, rows in block.pieces:
            for column in chunk.columns[named:]:
                filled = pc.binary_length(pc.utf8_trim_whitespace(column)).to_numpy()[rows] > 0
                cause = "The row has more cells than the header."
                remedy = "Put quotes around a number or name that holds the separator, or give the column a header."
                log.refuse.rows("wide rows", chunk.lines[rows][filled] + sheet.origin, cause, remedy)
    if sheet.separator == "," and block.pieces:
        _refuse_split_numbers(block, named, log)
    if block.pieces and not sheet.ends_in_newline and block.origin[-1] == sheet.origin + sheet.last_line:
        short = np.concatenate([chunk.cell_counts[rows] for chunk, rows in block.pieces]) < named
        if short[-1] and not short[:-1].any():
            log.refuse.add(Problem("The file ends in the middle of this row.", CUT_SHORT, sheet.name, sheet.last_line))


def _refuse_split_numbers(block: Block, named: int, log: Log) -> None:
    """1,050 with no quotes is two cells. If the row ends in a blank, only its count of cells shows that."""
    counts = np.concatenate([chunk.cell_counts[rows] for chunk, rows in block.pieces])
    least, header = int(counts.min()), block.header
    if counts.max() <= min(least, named):
        return
    used = {*header.columns.values(), *header.codes.values(), *(header.across.numbers if header.across else ())}
    for at in sorted(used):
        is_long = counts > (max(least, named) if at + 1 in used else min(least, named))
        if len(rows := np.flatnonzero(is_long)):
            pairs = pc.binary_join_element_wise(block.column(at).take(rows), block.column(at + 1).take(rows), ",")
            is_split = pc.match_substring_regex(pairs, r"^\s*[-($]*[1-9]\d{0,2},\d{3}(\.\d+)?\)?\s*$")
            if pc.any(is_split).as_py():
                cause = f"{quoted(pairs.filter(is_split)[0])} has no quotes, so its comma may separate two cells."
                origins = block.origin[rows[is_split.to_numpy(zero_copy_only=False)]]
                log.refuse.rows("split number", origins, cause, "Put the number in quotes, or drop its comma.")
