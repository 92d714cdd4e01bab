"""One result folder, of any release, read back."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from shadow.common import amounts
from shadow.common.arrays import Array, find
from shadow.common.problems import Problem
from shadow.common.reservations import Concern, Reservation
from shadow.market.grain import Grain
from shadow.model.settings import Settings
from shadow.record.migrations import read_record
from shadow.record.record_file import Damaged, Groups, refusing_damage
from shadow.verdict.snapshot import Found, Line, PositionDay, Snapshot, position_days

FINDINGS, LINES, REPORT = "findings.json", "discrepancies.csv", "report.html"


class StoredLine(NamedTuple):
    """A mismatched line that holds dollars."""

    finding: str
    day: date
    hour: int | None
    entity: str
    code: str
    dollars: int
    is_month: bool

    @property
    def position(self) -> PositionDay:
        return PositionDay(self.entity, self.day, self.is_month)


@dataclass(frozen=True)
class StoredFinding(Found):
    month: str  # of its first line
    edits: list[tuple[str | None, dict[str, Any]]]  # of each explanation, with whose it is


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
    other_lines: list[StoredLine]  # those that differ where no dollars do, each with how far it is out
    families: dict[str, tuple[frozenset[str], Grain]]  # by code: all that are settled with it, and their finest grain
    dollars: dict[PositionDay, int] | None  # of each that the bill has. Folders from before 0.3.0 do not say
    held: frozenset[PositionDay]  # those that the user's data has

    @classmethod
    def read(cls, folder: Path) -> StoredRun:
        with refusing_damage(folder):
            return _read(folder)

    @cached_property
    def periods_billed(self) -> set[tuple[date, bool]]:
        if self.dollars is None:
            return {(self.first + timedelta(n), False) for n in range((self.last - self.first).days + 1)}
        return {position.period for position in self.dollars}

    @cached_property
    def entities(self) -> set[str]:
        return {position.entity for position in (*(self.dollars or ()), *self.held)}

    @property
    def snapshot(self) -> Snapshot:
        return Snapshot(
            dict(self.findings),
            {Line(n.entity, n.day, n.hour, n.code): (n.finding, n.dollars) for n in (*self.lines, *self.other_lines)},
            self.dollars,
            frozenset(day for day, _ in self.periods_billed),
            [(gap.days, gap.entities) for gap in self.gaps],
            self.settings,
            self.bill_hashes,
        )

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


def month_of(day: date) -> str:
    return day.isoformat()[:7]


def _amount(text: str) -> int:
    return amounts.from_decimal(Decimal(text))


def _read(folder: Path) -> StoredRun:
    index, arrays = read_record(folder, lambda group: group in ("account", "positions", "counted", "uncounted"))
    run = index["run"]
    first, last = (date.fromisoformat(run["period"][end]) for end in ("from", "to"))
    findings = {
        f["id"]: StoredFinding(
            f["cause"],
            f["status"],
            _amount(f["difference"]),
            f["sentence"],
            f["first_date"][:7],
            [(e["entity"], e["edit"]) for e in f["explanations"] if "edit" in e],
        )
        for f in run["findings"]
    }
    summary = run["summary"]
    explained = sum(finding.difference for finding in findings.values()) + _amount(summary["within_tolerance"])
    if explained != _amount(summary["difference"]):
        raise Damaged("its findings do not add up to its difference")
    families = [(frozenset(family["codes"]), Grain[family["grain"].upper()]) for family in index["families"]]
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
        {m["month"]: Billed(_amount(m["statement_total"]), _amount(m["not_recomputed"])) for m in run["months"]},
        findings,
        [_gap(entry) for entry in run["unchecked"]],
        frozenset(entry["code"] for entry in run["no_rule"]),
        _lines(index, arrays["counted"]),
        _lines(index, other | {"counts": other["billed"] - other["expected"]})
        if (other := arrays.get("uncounted"))
        else [],
        {code: family for family in families for code in family[0]},
        *(_positions(index, arrays, first) if "account" in arrays else (None, frozenset())),
    )


def _lines(index: dict[str, Any], counted: dict[str, Array]) -> list[StoredLine]:
    ids, names, codes = [finding["id"] for finding in index["run"]["findings"]], index["entities"], index["codes"]
    monthly = set(index.get("monthly", ()))
    columns = (counted[name].tolist() for name in ("finding", "date", "hour", "entity", "code", "counts"))
    return [
        StoredLine(
            ids[n],
            date.fromisoformat(day.decode()),
            None if hour < 0 else hour,
            names[entity],
            codes[code][0],
            dollars,
            codes[code][0] in monthly,
        )
        for n, day, hour, entity, code, dollars in zip(*columns, strict=True)
    ]


def _positions(
    index: dict[str, Any], arrays: Groups, first: date
) -> tuple[dict[PositionDay, int], frozenset[PositionDay]]:
    account, positions, names = arrays["account"], arrays["positions"], index["entities"]
    keys, account_keys = (some["entity"].astype(np.int64) << 16 | some["day"] for some in (positions, account))
    sums = amounts.totals_by(find(keys, account_keys)[0], account["dollars"], len(keys))
    days = (date.fromisoformat(index["run"]["period"]["to"]) - first).days + 1
    every = position_days(names, first, days, positions["entity"].tolist(), positions["day"].tolist())
    dollars = dict(compress(zip(every, sums, strict=True), positions["is_billed"].tolist()))
    return dollars, frozenset(compress(every, positions["is_held"].tolist()))


def reservations_of(run: dict[str, Any]) -> list[Reservation]:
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
