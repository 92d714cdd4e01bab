"""Write the record of a run: its account, its findings, and the inputs and formulas behind them."""

from __future__ import annotations

from typing import Any

import numpy as np

from shadow.account.shares import shares_of
from shadow.common.arrays import Array, distinct, find, joined
from shadow.compare.comparison import Comparison
from shadow.compare.lines import LineTable
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.explanation_words import describe
from shadow.diagnose.finding import WHOLESALE, DraftFinding
from shadow.market.grain import Grain
from shadow.model.positions import NOWHERE, Positions, ends_text
from shadow.model.tables import Place
from shadow.record import stored_formula
from shadow.record.record_file import Groups, packed
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.engine import Engine
from shadow.rules.show.workings import Workings, gather
from shadow.verdict.outcome import Outcome
from shadow.verdict.snapshot import with_no_dollars

MOST_HOURS, MOST_HOURS_EACH = 200_000, 20_000


def own_sets(comparison: Comparison, ids: Array) -> Array:
    """Less the days that only follow their hours, and the lines with no position of ours to work out."""
    line_sets = comparison.line_sets(ids)
    return ids[line_sets.ours & ~line_sets.follows_hours]


def workings_of(comparison: Comparison, ids: Array, engine: Engine | None = None) -> list[Workings]:
    """Each row is tagged with the id of its line set. A day's rows are its hours."""
    found = []
    engine = engine or comparison.engine
    for family, rows in WhatIf(comparison).under(engine).rows(ids):
        rows.tag = ids[rows.tag]
        found += gather(engine, family, rows)
    return found


def hours_in_a_set(comparison: Comparison) -> Array:
    """By tie-out: about how many hours of workings one line set has."""
    usual = 1 if comparison.scope.has_level[Grain.HOUR].any() else 24
    plans = (comparison.engine.plans_in_use(tieout.family) for tieout in comparison.tieouts)
    return np.array([max([usual, *(plan.values_in_a_row // 12 for plan in some)]) for some in plans])


def render(outcome: Outcome, run: dict[str, Any]) -> bytes:
    """`run` is what findings.json holds, less the lines of its findings."""
    diagnosis, facts = outcome.diagnosis, outcome.facts
    kept: list[DraftFinding] = []
    room = MOST_HOURS
    hours_per_set = hours_in_a_set(outcome.comparison)
    for finding in outcome.findings:
        size = int(hours_per_set[outcome.comparison.ids.tieout(finding.line_sets)].sum())
        if finding.scope != WHOLESALE and size <= min(room, MOST_HOURS_EACH):
            kept.append(finding)
            room -= size
    numbers = {finding.id: n for n, finding in enumerate(outcome.findings)}
    lines = outcome.lines[np.isin(outcome.lines.group, [numbers[f.id] for f in kept]) & diagnosis.is_own_line]
    index, groups = _account(outcome)
    groups |= {"lines": _lines(outcome, lines), "counted": _lines(outcome, outcome.lines[outcome.lines.counts != 0])}
    groups["uncounted"] = _lines(outcome, outcome.lines[with_no_dollars(diagnosis)])
    formulas: list[dict[str, Any]] = []
    for comparison, places in diagnosis.by_comparison(kept):
        ids = joined([kept[n].line_sets for n in places])
        for workings in workings_of(comparison, own_sets(comparison, ids)):
            groups[str(len(formulas))] = workings.arrays
            formulas.append(stored_formula.as_data(workings.family, workings.plan))
    index |= {
        "run": run,
        "findings": {
            f.id: {"number": numbers[f.id], "claims": _claims(outcome, f), "lacks_intervals": f.lacks_intervals}
            for f in kept
        },
        "formulas": formulas,
        "families": families_of(outcome.comparison.engine.book),
        "entities": facts.positions.entities,
        "ends": _ends(diagnosis.with_bill_conventions.facts.positions, distinct(lines.entity).tolist()),
        "codes": list(zip(outcome.codes.codes, outcome.codes.units, strict=True)),
        "monthly": [
            code for code, grain in zip(outcome.codes.codes, outcome.codes.grains, strict=True) if grain is Grain.MONTH
        ],
        "width": outcome.comparison.width,
        **facts.origins.as_data(
            values for group in groups.values() for name, values in group.items() if "origin" in name.split("/")
        ),
    }
    return packed(index, groups)


def _lines(outcome: Outcome, lines: LineTable) -> dict[str, Array]:
    return {
        "finding": lines.group,
        "date": np.array(outcome.calendar.iso_dates, "S")[lines.day],
        "hour": np.where(lines.hour < 0, -1, outcome.calendar.bill_hour[lines.hour]),
        **{
            name: getattr(lines, name)
            for name in ("line_set", "entity", "code", "billed", "expected", "counts", "origin")
        },
    }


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


def _claims(outcome: Outcome, finding: DraftFinding) -> list[str]:
    return [describe(explanation, outcome.facts, as_letter=True) for explanation in finding.explanations[:20]]


def _account(outcome: Outcome) -> tuple[dict[str, Any], Groups]:
    account, calendar = outcome.standing.account, outcome.calendar
    entries, bill = account.entries, account.bill
    entity, day = calendar.unkey(joined([some.periods(calendar) for some in entries]))
    held = outcome.comparison.engine.position_days
    positions = distinct(np.r_[bill.position_days, held])
    charges = [
        {"code": c.code, "title": c.title, "line": c.line.code, "line_title": c.line.title, "product": c.product}
        for c in (some.charge for some in entries)
    ]
    shares = shares_of(account, outcome.comparison.engine)
    first_rows = np.cumsum([0, *(len(some.keys) for some in entries)])
    return {"charges": charges}, {
        "shares": {
            "row": joined([first_rows[number] + some.row for number, some in shares.items()]),
            **{
                name: joined([getattr(some, name) for some in shares.values()])
                for name in ("entity", "dollars", "withdrawn")
            },
        },
        "account": {
            "entity": entity.astype(np.int32),
            "day": day.astype(np.int16),
            "charge": np.repeat(np.arange(len(entries), dtype=np.int16), [len(some.keys) for some in entries]),
            "dollars": joined([some.dollars for some in entries]),
            "mwh": joined([some.mwh for some in entries]),
        },
        "positions": {
            **dict(zip(("entity", "day"), calendar.unkey(positions), strict=True)),
            "is_billed": find(bill.position_days, positions)[1],
            "is_held": find(held, positions)[1],
            "version": bill.version_of(positions),
        },
    }


def families_of(book: RuleBook) -> list[dict[str, Any]]:
    """The codes that are settled together."""
    return [
        {"codes": [code for column in family.columns for code, _ in column.codes.items()], "grain": str(family.grain)}
        for family in book.families
    ]
