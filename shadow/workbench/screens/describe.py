"""Describe a file: choose what it holds and what each column means, and see its rows as they would be read."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from flask import Blueprint, Response, jsonify, request

from shadow.common.problems import InputError, Problem
from shadow.inputs.layout_help import Preview
from shadow.inputs.recognise.doubts import Question
from shadow.inputs.recognise.draft import Draft, propose_for
from shadow.inputs.recognise.headers import Header, Headers
from shadow.inputs.recognise.passed_over import IGNORE, REPEAT
from shadow.inputs.recognise.sheets import matches
from shadow.inputs.recognise.spellings import BILL, squeezed
from shadow.market.constants import PRICE_SETS
from shadow.model.layout import Layout
from shadow.model.tables import Quantity, Word
from shadow.workbench import examine
from shadow.workbench.desk import DeskFile, Month
from shadow.workbench.examine import Part
from shadow.workbench.layout_form import OWN, ColumnRow, Row, entry_from, listed, rows_stated, rows_typed, under_header
from shadow.workbench.open_questions import open_questions
from shadow.workbench.replies import bench, file_called, fragment, month_called, page, review
from shadow.workbench.settings_store import checked, schema_of
from shadow.workbench.toml_edits import Values, changed

routes = Blueprint("describe", __name__)
_MOST_WORDS = 12
_ON_THIS_SCREEN = "Choose it under “It means”, or give it under “A value that the rows do not have”."


@dataclass
class Tried:
    previews: list[Preview]
    problems: list[Problem]
    questions: list[Question]


class Description:
    """One layout of one file, while it is being made or changed."""

    def __init__(self, month: Month) -> None:
        """The file and layout that the request names."""
        self.month, self.file = month, file_called(month, request.values.get("file", ""))
        self.parts = examine.parts_of(self.file.path)
        if not self.parts:
            remedy = "Shadow reads CSV files, workbooks and Parquet files that have a header above their rows."
            raise InputError(Problem("No table was found in it.", remedy, self.file.name))
        self.settings, stated = bench().store.settings, bench().store.values.get("layouts", [])
        self.schema = schema_of(self.settings)
        self.headers = examine.headers_under(self.settings, self.schema)
        self.stated = {
            n: stated[n] for n, layout in enumerate(self.settings.layouts) if _is_for(layout, self.file, self.parts)
        }
        self.number = request.values.get("layout", type=int)  # none for a new one
        self.entry: Values = self.stated.get(self.number, {}) if self.number is not None else {}
        self.part_number = request.values.get("part", self._likeliest_part(), type=int) % len(self.parts)
        self.part, self.own_columns, self.likeliest = self.parts[self.part_number], dict[str, str](), list[str]()
        if (
            request.method == "POST"
            and request.form.get("drafted") == f"{self.part_number} {request.form.get('table')}"
        ):
            self.entry, self.own_columns = entry_from(request.form)
            self.rows = rows_typed(request.form)
        else:
            if request.method == "POST" or not self.entry:
                self.entry = self._draft(request.values.get("table", ""))
            self.rows = rows_stated(self.entry)
        self.table = self.entry.get("table", "")

    def _likeliest_part(self) -> int:
        """That of the layout that is being changed, or the one that a message has pointed at."""
        sheet, line = request.values.get("sheet", ""), request.values.get("line", 0, type=int)
        for number, part in enumerate(self.parts):
            if self.entry and _is_about(self.settings.layouts[self.number or 0], part):
                return number
            if not self.entry and sheet.endswith(part.name) and line in part.lines:
                return number
        return 0

    @property
    def others(self) -> list[Layout]:
        return [self.settings.layouts[n] for n in self.stated if n != self.number]

    def _drafts(self, table: str) -> list[Draft]:
        if table and table != BILL and table not in self.schema.readable:
            return []
        proposal = propose_for(self.part.name, self.part.columns, self.headers, table)
        self.likeliest = proposal.tables
        return proposal.drafts

    def _draft(self, table: str) -> Values:
        """The first proposed layout that the file does not have yet."""
        drafts = self._drafts(table or BILL * (self.file.part == BILL))
        taken = [(layout.table, layout.only) for layout in self.others]
        drafts.sort(key=lambda draft: (draft.table, draft.layout.only) in taken)
        entry = drafts[0].entry if drafts else {"table": table}
        return entry | {"files": self.part.pattern} | ({"section": self.part.section} if self.part.section else {})

    def change(self, values: Values) -> None:
        if self.table == IGNORE and not self.entry.get("section"):
            values.setdefault("files", {}).update(dict.fromkeys(listed(self.entry.get("files")), IGNORE))
            return
        if self.number is None:
            values.setdefault("layouts", []).append(self.entry)
        else:
            values["layouts"][self.number] = self.entry
        if self.own_columns:
            tables = values.setdefault("tables", [])
            if not any(table["name"] == self.table for table in tables):
                tables.append({"name": self.table, "columns": {}})
            next(table for table in tables if table["name"] == self.table)["columns"] |= self.own_columns

    def tried(self) -> Tried:
        if not self.table or self.table in (IGNORE, REPEAT):
            return Tried([], [], [])
        previews, layouts, layout = list[Preview](), self.others, None
        try:
            settings = checked(changed(bench().store.text, self.change))
            layouts.append(layout := settings.layouts[-1 if self.number is None else self.number])
            alone = settings if self.table == BILL else settings.changed(layouts=(layout,))
            previews, problems = examine.as_read(self.file.path, self.part, alone, schema_of(settings))
        except InputError as refusal:
            problems = [Problem(problem.cause, problem.remedy) for problem in refusal.problems]
        problems = list(
            dict.fromkeys(Problem(one.cause, _ON_THIS_SCREEN) if one.needs_layout else one for one in problems)
        )
        asked = [question for draft in self._drafts(self.table) for question in draft.questions]
        header = self._header_under(self.headers.under(layout) if layout else self.headers)
        questions = open_questions(asked, self.entry, layouts, header, self.part.columns) if header else []
        return Tried(previews[:3], problems[:6], questions)

    def _header_under(self, headers: Headers) -> Header | None:
        is_ours = self.table == BILL or self.table in self.schema.readable
        return headers.as_table(self.table, [column.header for column in self.part.columns]) if is_ours else None

    @property
    def header(self) -> Header | None:
        """As it is read with no layout."""
        return self._header_under(self.headers)

    def columns(self, questions: list[Question]) -> Iterator[ColumnRow]:
        header, stated = self.header, self.entry.get("columns", {})
        known = {at: name for name, at in (*header.columns.items(), *header.codes.items())} if header else {}
        across = set(header.across.numbers) if header and header.across else set()
        for at, seen in enumerate(self.part.columns):
            if seen.header and at not in across:
                means, only = (under_header(some, seen.header) for some in (stated, self.entry.get("only", {})))
                is_few = 1 < len(seen.texts) <= _MOST_WORDS and not (seen.figures or seen.stamps)
                yield ColumnRow(
                    seen.header,
                    list(dict.fromkeys([*(seen.texts if is_few else ()), *only])),
                    ", ".join(seen.texts[:3]),
                    [OWN if name in self.own_columns else name for name in means],
                    only,
                    known.get(at, ""),
                    [question.text for question in questions if question.column == seen.header],
                )
        shown = {squeezed(seen.header) for seen in self.part.columns}
        for other in (
            name for name in dict.fromkeys((*stated, *self.entry.get("only", ()))) if squeezed(name) not in shown
        ):
            only = under_header(self.entry.get("only", {}), other)
            yield ColumnRow(other, only, "", listed(stated.get(other)), only, "", [])

    @property
    def meanings(self) -> dict[str, str]:
        """Our columns of its table, each with what a list shows for it."""
        prices = PRICE_SETS.get(self.table)
        names = self.headers.spellings.columns.get(prices.format.name if prices else self.table, {}).values()
        table = self.schema.readable.get(self.table)
        labels = {column.header: column.label for column in table.columns_of(Quantity)} if table else {}
        found = {name: f"{name}: {labels[name]}" if labels.get(name) else name for name in names}
        if self.table == BILL:
            found |= {code: f"{code} (an amount)" for code in sorted(self.schema.codes) if not code.isdigit()}
        return found

    @property
    def words(self) -> list[Row]:
        """Those given, and a row to fill in for each word that one of our columns would not know."""
        rows = list(self.rows["words"])
        given = {row[:2] for row in rows}
        table, only = self.schema.readable.get(self.table), self.entry.get("only", {})
        for column in table.columns_of(Word) if table else ():
            for seen in self.part.columns:
                if column.header in under_header(self.entry.get("columns", {}), seen.header):
                    known = set(map(squeezed, (*column.words, *column.synonyms)))
                    for text in (under_header(only, seen.header) or seen.texts)[:_MOST_WORDS]:
                        if squeezed(text) not in known and given.isdisjoint(
                            {(seen.header, text), (column.header, text)}
                        ):
                            rows.append((column.header, text, ""))
        return rows

    def view(self) -> dict[str, Any]:
        tried, table = self.tried(), self.schema.readable.get(self.table)
        by = self.entry.get("to_columns", {}).get("by")
        roles = {
            role.noun: list(dict.fromkeys(table.name for table in (*role.tables, *self.schema.tables_of(role))))
            for role in self.schema.roles
        }
        owned = {name for names in roles.values() for name in names}
        return {
            "d": self,
            "entry": self.entry,
            "tried": tried,
            "columns": list(self.columns(tried.questions)),
            "meanings": self.meanings,
            "our_words": [word for column in table.columns_of(Word) for word in column.words] if table else [],
            "turned_words": next((seen.texts[:40] for seen in self.part.columns if seen.header == by), []),
            "tables": roles
            | {
                "market and invoice": [name for name in self.schema.readable if name not in owned],
                "price": list(PRICE_SETS),
            },
            "into": self.entry.get("to_rows", {}).get("into")
            or ([table.named_by.header, "value"] if table and table.named_by else ["", ""]),
            "listed": listed,
        }


def _is_for(layout: Layout, file: DeskFile, parts: list[Part]) -> bool:
    return any(
        matches(pattern, name) for pattern in layout.files for name in (file.name, *(part.name for part in parts))
    )


def _is_about(layout: Layout, part: Part) -> bool:
    return any(matches(pattern, part.name) for pattern in layout.files) and squeezed(layout.section or "") in squeezed(
        part.section
    )


@routes.get("/<name>/describe")
def describe(name: str) -> str:
    month = month_called(name)
    try:
        return page("describe", month, **Description(month).view())
    except InputError as refusal:
        return page("failed", month, problems=refusal.problems)


@routes.post("/<name>/describe/try")
def try_it(name: str) -> Response:
    view = Description(month_called(name)).view()
    return jsonify(fields=fragment("describe-fields", **view), result=fragment("describe-result", **view))


@routes.post("/<name>/describe")
def save(name: str) -> Response:
    description = Description(month_called(name))
    file, then = description.file.path.name, f"/{name}/files"
    if "remove" in request.form:
        return review(
            f"Stop reading {file} as {description.table}",
            lambda values: values["layouts"].pop(description.number),
            then,
        )
    tried = description.tried()
    if not description.table:
        raise InputError(Problem("Choose what the file holds."))
    if tried.problems or tried.questions:
        raise InputError(
            *tried.problems, *(Problem(question.text, "Answer that first.") for question in tried.questions)
        )
    return review(f"Read {file} as {description.table.replace('_', ' ')}", description.change, then)
