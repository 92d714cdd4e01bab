"""`evidence.npz`: the determinants behind each finding, so that a dispute needs only the run's folder.

It is a zip of NumPy arrays with no pickles, and an `index.json` that says which formula each batch belongs to.
"""

from __future__ import annotations

import io
import json
import zipfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from shadow.common.arrays import Array, distinct, find, joined
from shadow.common.problems import Origins
from shadow.compare.comparison import Comparison
from shadow.diagnose.finding import WHOLESALE, Cause, Finding
from shadow.diagnose.solver.what_if import WhatIf
from shadow.diagnose.wording import describe
from shadow.market.grain import Grain
from shadow.model.positions import NOWHERE, Positions, ends_text
from shadow.model.roles import Input
from shadow.model.settings import Settings
from shadow.model.tables import Place
from shadow.record import from_0_1_0
from shadow.rules.declared.compiler import with_charges
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.language.case import HAS, Question, Regime
from shadow.rules.show.workings import Workings, gather
from shadow.verdict.outcome import Outcome

NAME = "evidence.npz"
FORMAT = 2
MOST_HOURS, MOST_HOURS_EACH = 200_000, 20_000


def own_sets(comparison: Comparison, ids: Array) -> Array:
    """Less the days that only follow their hours, and the lines with no position of ours to work out."""
    line_sets = comparison.line_sets(ids)
    return ids[line_sets.ours & ~line_sets.follows_hours]


def workings_of(comparison: Comparison, ids: Array) -> list[Workings]:
    """Each row is tagged with the id of its line set. A day's rows are its hours."""
    found = []
    for family, rows in WhatIf(comparison).rows(ids):
        rows.tag = ids[rows.tag]
        found += gather(comparison.engine, family, rows)
    return found


def render(outcome: Outcome) -> bytes:
    diagnosis, facts = outcome.diagnosis, outcome.facts
    kept: list[Finding] = []
    room = MOST_HOURS
    hours_per_set = 1 if outcome.comparison.scope.has_level[Grain.HOUR].any() else 24
    for finding in outcome.findings:
        size = len(finding.line_sets) * hours_per_set
        if finding.scope != WHOLESALE and size <= min(room, MOST_HOURS_EACH):
            kept.append(finding)
            room -= size
    numbers = {finding.id: n for n, finding in enumerate(outcome.findings)}
    lines = outcome.lines[np.isin(outcome.lines.group, [numbers[f.id] for f in kept]) & diagnosis.is_own_line]
    arrays = {
        "lines/finding": lines.group,
        "lines/line_set": lines.line_set,
        "lines/date": np.array(facts.calendar.iso_dates, "S")[lines.day],
        "lines/hour": np.where(lines.hour < 0, -1, facts.calendar.bill_hour[lines.hour]),
        "lines/entity": lines.entity,
        "lines/code": lines.code,
        **{f"lines/{name}": getattr(lines, name) for name in ("billed", "expected", "counts", "origin")},
    }
    batches: list[dict[str, Any]] = []
    asked = outcome.comparison.engine.book.catalogue.schema.asked
    for comparison, places in diagnosis.by_comparison(kept):
        is_convention = kept[places[0]].cause is Cause.CONVENTION
        ids = joined([kept[n].line_sets for n in places])
        for workings in workings_of(comparison, own_sets(comparison, ids)):
            case = workings.plan.case
            arrays |= {f"{len(batches)}/{name}": values for name, values in workings.arrays.items()}
            batches.append(
                {
                    "family": workings.family.title,
                    "role": workings.plan.rule.role.name,
                    "traits": dict(case.kind.traits),
                    "given": sorted(wanted for wanted in asked if case.answer(Question(HAS, wanted))),
                    "book": case.regime.book,
                    "day": str(case.regime.day),
                    "stated": is_convention,
                }
            )
    index = {
        "format": FORMAT,
        "run": outcome.run_id,
        "settings": {
            "stated": diagnosis.stated.settings.recorded(),
            "followed": diagnosis.followed.settings.recorded(),
        },
        "findings": {
            f.id: {"number": numbers[f.id], "claims": _claims(outcome, f), "lacks_intervals": f.lacks_intervals}
            for f in kept
        },
        "batches": batches,
        "entities": facts.positions.entities,
        "ends": _ends(diagnosis.booked.facts.positions, distinct(lines.entity).tolist()),
        "codes": list(zip(outcome.codes.codes, outcome.codes.units, strict=True)),
        "width": outcome.comparison.width,
        "files": facts.origins.files,
        "headings": facts.origins.headings,
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("index.json", "w") as member:
            member.write(json.dumps(index).encode())
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, values, allow_pickle=False)
    return buffer.getvalue()


def _ends(positions: Positions, entities: list[int]) -> dict[str, str]:
    found = {}
    for role, roster in positions.rosters.items():
        names = [place.name for table in role.own_tables for place in table.columns_of(Place)]
        for entity in (entity for entity in entities if entity in roster.kinds):
            places = {name: int(roster.places[name][entity]) for name in names}
            found[positions.entities[entity]] = ends_text(
                {name: positions.location_text(at) for name, at in places.items() if at != NOWHERE}
            )
    return found


def _claims(outcome: Outcome, finding: Finding) -> list[str]:
    return [describe(explanation, outcome.facts, as_letter=True) for explanation in finding.explanations[:20]]


@dataclass
class Evidence:
    index: dict[str, Any]
    lines: dict[str, Array]
    batches: list[Workings]
    origins: Origins

    @classmethod
    def read(cls, path: Path, run: dict[str, Any], catalogue: Catalogue) -> Evidence:
        """`run` is the `findings.json` beside it."""
        parts: dict[str, dict[str, Array]] = {}
        with zipfile.ZipFile(path) as archive:
            index = json.loads(archive.read("index.json"))
            if index["format"] > FORMAT:
                raise ValueError("it is from a later version of Shadow")
            for name in archive.namelist():
                if name.endswith(".npy"):
                    group, _, key = name.removesuffix(".npy").partition("/")
                    parts.setdefault(group, {})[key] = np.lib.format.read_array(
                        io.BytesIO(archive.read(name)), allow_pickle=False
                    )
        if run["run"] != index["run"]:
            raise ValueError("its files are from different runs")
        if index["format"] == 1:
            from_0_1_0.migrate(index, parts, run)
        catalogue = with_charges(catalogue, Settings.model_validate(index["settings"]["stated"]))
        roles = {role.name: role for role in catalogue.roles}
        books = {
            name: RuleBook(catalogue, Settings.model_validate(settings)) for name, settings in index["settings"].items()
        }
        batches = []
        for number, batch in enumerate(index["batches"]):
            book = books["stated" if batch["stated"] else "followed"]
            family = next(family for family in book.families if family.title == batch["family"])
            role = roles[batch["role"]]
            kind = role.kind(batch["traits"], (Input(*given) for given in batch["given"]))
            plan = book.plan(family, role, kind, Regime(batch["book"], date.fromisoformat(batch["day"])))
            if plan is None:
                raise ValueError("a rule that it used is gone")
            batches.append(Workings(family, plan, parts[str(number)]))
        origins = Origins()
        for file in index["files"][1:]:
            origins.register(file)
        for headings in index.get("headings", ()):
            origins.headed(headings)
        return cls(index, parts["lines"], batches, origins)

    def rows_of(self, line_sets: Array) -> dict[int, list[tuple[Workings, int]]]:
        found: dict[int, list[tuple[Workings, int]]] = {}
        line_sets = distinct(line_sets)
        for workings in self.batches:
            tags = workings.arrays["tag"]
            for row in np.flatnonzero(find(line_sets, tags)[1]).tolist():
                found.setdefault(int(tags[row]), []).append((workings, row))
        return found
