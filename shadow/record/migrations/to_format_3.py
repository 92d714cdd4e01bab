"""Formats 1 and 2, of releases 0.1.0 and 0.2.0, kept part of the record in the other result files."""

from __future__ import annotations

import csv
import json
from collections import Counter
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from shadow.account.account import with_every_rule
from shadow.common import amounts
from shadow.common.arrays import Array
from shadow.common.quoting import without_apostrophe
from shadow.common.reservations import of_an_earlier_release
from shadow.model.products import Product
from shadow.model.roles import Input
from shadow.model.settings import Settings
from shadow.nyiso.built_in import built_in
from shadow.record import stored_formula
from shadow.record.record_file import Damaged, Groups, unpacked
from shadow.rules.declared.compiler import with_charges
from shadow.rules.engine.book import RuleBook
from shadow.rules.language.case import Regime

_FINDINGS, _LINES, _WORKBOOK = "findings.json", "discrepancies.csv", "reconciliation.xlsx"
_RENAMED_IN_FORMAT_2 = {
    "block": "line_set",
    "project": "item/id",
    "type": "item/kind",
    "span/kw": "span/rt_sched_mw/value",
    **{f"span/{part}": f"span/rt_sched_mw/{part}" for part in ("row", "start", "end", "origin")},
}


def as_format_3(folder: Path, index: dict[str, Any], with_workings: bool) -> tuple[dict[str, Any], Groups]:
    """It has no account, as those releases kept none."""
    run = json.loads((folder / _FINDINGS).read_bytes())
    if run["run"] != index["run"]:
        raise Damaged("its files are from different runs")
    groups = unpacked(folder, lambda group: True)[1]
    if index["format"] == 1:
        _from_format_1(folder, run, index, groups)
    _from_format_2(folder, run, index, groups, with_workings)
    return index, groups


def _from_format_1(folder: Path, run: dict[str, Any], index: dict[str, Any], groups: Groups) -> None:
    """0.1.0 knew its four roles by name, and kept no reservations, and a long run's months only in its workbook."""
    for group, arrays in groups.items():
        groups[group] = {_RENAMED_IN_FORMAT_2.get(name, name): values for name, values in arrays.items()}
        if "project" in arrays:
            groups[group]["item/title"] = np.array("Project")
    for number, batch in enumerate(index["batches"]):
        kind, category, hub, has_right = batch.pop("kind")
        arrays = groups[str(number)]
        other_role = "load" if "value/dam_load_mw" in arrays else "tcc" if "value/tcc_mw" in arrays else "owner"
        batch["role"] = "transaction" if kind else other_role
        batch["traits"] = {"type": kind.lower(), "category": category, "hub": hub, "has_right": has_right}
        batch["given"] = []
    next_steps = {finding["id"]: finding["next_step"] for finding in run["findings"]}
    for id, finding in index["findings"].items():
        finding["lacks_intervals"] = next_steps[id].startswith("Load interval")
    is_undeclared = any(entry["billed"] is None for entry in run["no_rule"])
    run["summary"]["reservations"] = ["unchecked"] * bool(run["unchecked"]) + ["undeclared"] * is_undeclared
    run["months"], index["headings"], index["ends"] = _months(folder, run), [], {}


def _accounting_rows(folder: Path) -> list[Any]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with (folder / _WORKBOOK).open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
            return book.get_sheet_by_name("Accounting", load_merged_cells=False).to_python()[1:]
    except CalamineError as error:
        raise Damaged(f"{_WORKBOOK} cannot be read") from error


def accounting_sheet(folder: Path, month: str, total: int) -> list[tuple[str, str, int]] | None:
    """Before 0.3.0, only the workbook had dollars by position and code. None if it no longer adds up to `total`."""
    with suppress(ValueError, OSError, ArithmeticError):
        rows = [row for row in _accounting_rows(folder) if str(row[0])[:7] == month]
        found = [(str(id), str(code), amounts.from_decimal(Decimal(str(billed)))) for _, id, code, billed, *_ in rows]
        if sum(dollars for *_, dollars in found) == total:
            return [row for row in found if row[2]]
    return None


def todays_book(settings: Settings) -> RuleBook:
    return with_every_rule(RuleBook(with_charges(built_in(), settings), settings))


def todays_charges(settings: Settings) -> dict[str, tuple[str, Product]]:
    """Each code's title and product, for a record from before 0.4.0, which has no products."""
    book = todays_book(settings)
    others = {code: (about.name, Product.NOT_STATED) for code, about in settings.other_codes.items()}
    return others | {code: (f.columns[n].title, f.product_of(n)) for (code, _), (f, n) in book.codes.items()}


def _months(folder: Path, run: dict[str, Any]) -> list[dict[str, str]]:
    summary, (first, last) = run["summary"], (date.fromisoformat(run["period"][end]) for end in ("from", "to"))
    months = {str(date.fromordinal(n))[:7]: [Decimal(0)] * 2 for n in range(first.toordinal(), last.toordinal() + 1)}
    total = Decimal(summary["statement_total"])
    if len(months) == 1:
        months[str(first)[:7]] = [total, Decimal(summary["unchecked_billed"]) + Decimal(summary["no_rule_billed"])]
    else:
        for first_day, _, _, billed, _, unchecked, *_ in _accounting_rows(folder):
            sums = months[str(first_day)[:7]]
            sums[:] = sums[0] + Decimal(str(billed)), sums[1] + Decimal(str(unchecked))
        if abs(sum(billed for billed, _ in months.values()) - total) >= Decimal("0.01"):
            raise Damaged(f"{_WORKBOOK} does not agree with {_FINDINGS}")
    return [{"month": month, "statement_total": str(a), "not_recomputed": str(b)} for month, (a, b) in months.items()]


def _from_format_2(
    folder: Path, run: dict[str, Any], index: dict[str, Any], groups: Groups, with_workings: bool
) -> None:
    """0.2.0 kept its findings only in findings.json, and named its formulas in place of storing them."""
    if "reservations" not in run:
        earlier = map(of_an_earlier_release, run["summary"]["reservations"])
        blank: dict[str, Any] = {"file": None, "line": None, "dollars": None, "setting": None, "dates": []}
        run["reservations"] = [{"kind": one.kind, "message": one.problem.message, **blank} for one in earlier]
    settings = {name: Settings.model_validate(stored) for name, stored in index["settings"].items()}
    catalogue = with_charges(built_in(), settings["stated"])
    books = {name: RuleBook(catalogue, some) for name, some in settings.items()}
    families = [[code for column in one.columns for code in column.codes if code] for one in books["followed"].families]
    index |= {"run": run, "families": [{"codes": codes} for codes in families]}
    groups["counted"] = _counted_lines(folder, run, index, groups["lines"])
    if with_workings:
        index["formulas"] = [
            _formula(batch, books["stated" if batch["stated"] else "followed"]) for batch in index["batches"]
        ]


def _formula(batch: dict[str, Any], book: RuleBook) -> dict[str, Any]:
    family = next(family for family in book.families if family.title == batch["family"])
    role = next(role for role in book.catalogue.roles if role.name == batch["role"])
    kind = role.kind(batch["traits"], (Input(*given) for given in batch["given"]))
    plan = book.plan(family, role, kind, Regime(batch["book"], date.fromisoformat(batch["day"])))
    if plan is None:
        raise Damaged("a rule that it used is gone")
    return json.loads(json.dumps(stored_formula.as_data(family, plan)))


def _counted_lines(
    folder: Path, run: dict[str, Any], index: dict[str, Any], kept: dict[str, Array]
) -> dict[str, Array]:
    """The record has the lines of each finding that has workings. Any others are only in the CSV file."""
    names = "finding", "date", "hour", "entity", "code", "billed", "expected", "counts", "origin", "line_set"
    counted = {name: kept[name][:0] for name in names}
    others = {f["id"]: (n, f["line_count"]) for n, f in enumerate(run["findings"]) if f["id"] not in index["findings"]}
    if not others:
        return counted
    with (folder / _LINES).open(newline="", encoding="utf-8-sig") as stream:
        rows = [row for row in csv.DictReader(stream) if row["finding"] in others]
    entities = {name: n for n, name in enumerate(index["entities"])}
    codes = {code: n for n, (code, _) in enumerate(index["codes"])}
    is_whole = Counter(row["finding"] for row in rows) == Counter({id: count for id, (_, count) in others.items()})
    if not is_whole or any(
        row["date"][4:5] != "-" or without_apostrophe(row["entity"]) not in entities for row in rows
    ):
        raise Damaged(f"{_LINES} does not agree with {_FINDINGS}, as when Excel has saved it")
    more = [
        (
            others[r["finding"]][0],
            r["date"].encode(),
            int(r["hour"] or -1),
            entities[without_apostrophe(r["entity"])],
            codes[without_apostrophe(r["code"])],
            *(amounts.from_decimal(Decimal(r[side])) for side in ("billed", "expected")),
            dollars,
            0,
            -1 - number,
        )
        for number, r in enumerate(rows)
        if (dollars := amounts.from_decimal(Decimal(r["counted_dollars"])))
    ]
    return {
        name: np.array([row[n] for row in more], "S10" if name == "date" else np.int64) for n, name in enumerate(names)
    }
