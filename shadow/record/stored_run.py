"""One result folder, of any release, read back."""

from __future__ import annotations

import csv
import json
from collections import Counter
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from shadow.common import amounts
from shadow.common.problems import InputError, Problem
from shadow.common.reservations import Concern, Reservation, of_an_earlier_release
from shadow.model.settings import Settings

FINDINGS, LINES, WORKBOOK, REPORT = "findings.json", "discrepancies.csv", "reconciliation.xlsx", "report.html"
_SCHEMA = 1


class StoredLine(NamedTuple):
    """A mismatched line that holds dollars."""

    finding: str
    day: date
    hour: int | None
    entity: str
    code: str
    dollars: int


@dataclass(frozen=True)
class StoredFinding:
    cause: str
    status: str
    difference: int
    month: str  # of its first line


@dataclass(frozen=True)
class Gap:
    """Lines that went unchecked. What the run did not record is None, and stands for all."""

    days: frozenset[date]
    codes: frozenset[str]
    entities: frozenset[str] | None
    hours: dict[date, list[int]] | None


@dataclass(frozen=True)
class Billed:
    total: int
    not_recomputed: int  # of the total: unchecked, or with no rule


@dataclass(eq=False)
class StoredRun:
    folder: Path
    id: str
    first: date
    last: date
    versions: dict[date, int]
    settings: Settings
    bill_hashes: frozenset[str]
    verdict: str
    reservations: list[Reservation]
    billed: dict[str, Billed]  # by month
    findings: dict[str, StoredFinding]
    gaps: list[Gap]
    unruled_codes: frozenset[str]
    lines: list[StoredLine]

    @classmethod
    def read(cls, folder: Path) -> StoredRun:
        try:
            return _read(folder)
        except (
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            ArithmeticError,
            RecursionError,
            csv.Error,
        ) as error:
            cause = str(error) if isinstance(error, _Damaged) else "its files are not as Shadow wrote them"
        except OSError as error:
            cause = f"{Path(error.filename or FINDINGS).name} cannot be read ({error.strerror or error})"
        remedy = "Restore it, or run `shadow reconcile` again with this folder as --out."
        raise InputError(Problem(f"It is damaged: {cause}.", remedy, str(folder)))

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last

    def versions_in(self, month: str) -> list[int]:
        return sorted({version for day, version in self.versions.items() if month_of(day) == month})

    @cached_property
    def lines_by_month(self) -> dict[str, list[StoredLine]]:
        found: dict[str, list[StoredLine]] = {month: [] for month in self.billed}
        for line in self.lines:
            found[month_of(line.day)].append(line)
        return found

    def differences_in(self, month: str) -> dict[str, int]:
        """By finding. The dollars that a convention or a slip has on no line go to its first month."""
        found = Counter({id: finding.difference for id, finding in self.findings.items() if finding.month == month})
        for line in self.lines if len(self.billed) > 1 else []:
            is_here, starts_here = month_of(line.day) == month, self.findings[line.finding].month == month
            if is_here != starts_here:
                found[line.finding] += line.dollars if is_here else -line.dollars
        return dict(found)


class _Damaged(ValueError):
    pass


def month_of(day: date) -> str:
    return day.isoformat()[:7]


def _amount(text: str) -> int:
    return amounts.from_decimal(Decimal(text))


def _read(folder: Path) -> StoredRun:
    run = json.loads((folder / FINDINGS).read_bytes())
    if run["schema"] > _SCHEMA:
        raise _Damaged("it is from a later version of Shadow")
    first, last = (date.fromisoformat(run["period"][end]) for end in ("from", "to"))
    findings = {
        f["id"]: StoredFinding(
            f["cause"],
            f["status"],
            _amount(f["difference"]),
            min((n["date"] for n in f["lines"]), default=str(first))[:7],
        )
        for f in run["findings"]
    }
    summary = run["summary"]
    if sum(f.difference for f in findings.values()) + _amount(summary["within_tolerance"]) != _amount(
        summary["difference"]
    ):
        raise _Damaged("its findings do not add up to its difference")
    billed, lines = _billed(folder, run, first, last), _lines(folder, run["findings"])
    if any(month_of(line.day) not in billed for line in lines):
        raise _Damaged(f"{LINES} has days outside the period")
    return StoredRun(
        folder,
        run["run"],
        first,
        last,
        {date.fromisoformat(day): int(version) for day, version in run["bill_versions"].items()},
        Settings.model_validate(run["settings"]),
        frozenset(file["sha256"] for file in run["inputs"] if file["role"] == "bill"),
        str(summary["verdict"]),
        reservations_of(run),
        billed,
        findings,
        [_gap(entry) for entry in run["unchecked"]],
        frozenset(entry["code"] for entry in run["no_rule"]),
        lines,
    )


def reservations_of(run: dict[str, Any]) -> list[Reservation]:
    """From the contents of findings.json."""
    if "reservations" not in run:
        kinds = run["summary"].get("reservations")
        if kinds is None:  # 0.1.0
            kinds = ["unchecked"] * bool(run["unchecked"])
            kinds += ["undeclared"] * any(entry["billed"] is None for entry in run["no_rule"])
        return list(map(of_an_earlier_release, kinds))
    return [
        Reservation(
            Concern(entry["kind"]),
            Problem(entry["message"], "", entry["file"], entry["line"]),
            None if entry["dollars"] is None else _amount(entry["dollars"]),
            entry["setting"] or "",
            frozenset(map(date.fromisoformat, entry["dates"])),
        )
        for entry in run["reservations"]
    ]


def _gap(entry: dict[str, Any]) -> Gap:
    return Gap(
        frozenset(map(date.fromisoformat, entry["dates"])),
        frozenset(entry["codes"]),
        frozenset(entry["entities"]) if "entities" in entry else None,
        {date.fromisoformat(day): list(hours) for day, hours in entry["hours"].items()} if "hours" in entry else None,
    )


def _billed(folder: Path, run: dict[str, Any], first: date, last: date) -> dict[str, Billed]:
    summary = run["summary"]
    if month_of(first) == month_of(last):
        apart = _amount(summary["unchecked_billed"]) + _amount(summary["no_rule_billed"])
        return {month_of(first): Billed(_amount(summary["statement_total"]), apart)}
    if "months" in run:
        return {m["month"]: Billed(_amount(m["statement_total"]), _amount(m["not_recomputed"])) for m in run["months"]}
    months = dict.fromkeys(month_of(date.fromordinal(n)) for n in range(first.toordinal(), last.toordinal() + 1))
    billed = dict.fromkeys(months, Billed(0, 0)) | _from_accounting_sheet(folder)
    if abs(sum(month.total for month in billed.values()) - _amount(summary["statement_total"])) >= amounts.CENT:
        raise _Damaged(f"{WORKBOOK} does not agree with {FINDINGS}")
    return billed


def _from_accounting_sheet(folder: Path) -> dict[str, Billed]:
    """0.1.0 kept a long run's months nowhere else."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with (folder / WORKBOOK).open("rb") as stream:
            rows: list[Any] = CalamineWorkbook.from_filelike(stream).get_sheet_by_name("Accounting").to_python()[1:]
    except CalamineError as error:
        raise _Damaged(f"{WORKBOOK} cannot be read") from error
    found: dict[str, Billed] = {}
    for first_day, _, _, total, _, unchecked, *_ in rows:
        so_far = found.get(month := month_of(first_day), Billed(0, 0))
        found[month] = Billed(so_far.total + _amount(str(total)), so_far.not_recomputed + _amount(str(unchecked)))
    return found


def _lines(folder: Path, findings: list[dict[str, Any]]) -> list[StoredLine]:
    with (folder / LINES).open(newline="", encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    keys = {(r["finding"], r["date"], r["hour"], _unquoted(r["entity"]), _unquoted(r["code"])) for r in rows}
    recorded = (
        (f["id"], line["date"], "" if line["hour"] is None else str(line["hour"]), line["entity"], line["code"])
        for f in findings
        for line in f["lines"]
    )
    counts = Counter({f["id"]: f["line_count"] for f in findings})
    if Counter(row["finding"] for row in rows) != counts or not keys.issuperset(recorded):
        raise _Damaged(f"{LINES} does not agree with {FINDINGS}, as when Excel has saved it")
    return [
        StoredLine(
            row["finding"],
            date.fromisoformat(row["date"]),
            int(row["hour"]) if row["hour"] else None,
            _unquoted(row["entity"]),
            _unquoted(row["code"]),
            dollars,
        )
        for row in rows
        if (dollars := _amount(row["counted_dollars"]))
    ]


def _unquoted(text: str) -> str:
    """Without the apostrophe that stops Excel from running it."""
    return text[1:] if text[:1] == "'" and text[1:].lstrip()[:1] in ("=", "+", "-", "@") else text
