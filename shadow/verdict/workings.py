"""The inputs and formulas behind a run's findings, which a packet is built from."""

from __future__ import annotations

import numpy as np

from shadow.common.arrays import Array, distinct, joined
from shadow.compare.comparison import Comparison
from shadow.diagnose.diagnosis import Diagnosis
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.explanation_words import describe
from shadow.diagnose.finding import WHOLESALE, DraftFinding
from shadow.market.grain import Grain
from shadow.model.positions import NOWHERE, Positions, ends_text
from shadow.model.tables import Place
from shadow.record.run import Run
from shadow.rules.engine.engine import Engine
from shadow.rules.show.workings import Workings, gather

MOST_HOURS, MOST_HOURS_EACH = 200_000, 20_000
_MOST_CLAIMS = 20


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


def add_workings(run: Run, diagnosis: Diagnosis) -> None:
    """For as many findings as there is room for, the largest first."""
    comparison, facts = diagnosis.with_bill_codes, diagnosis.with_bill_conventions.facts
    hours_per_set, room = hours_in_a_set(comparison), MOST_HOURS
    kept: list[DraftFinding] = []
    for finding, draft in zip(run.findings, diagnosis.findings, strict=True):
        size = int(hours_per_set[comparison.ids.tieout(draft.line_sets)].sum())
        if draft.scope != WHOLESALE and size <= min(room, MOST_HOURS_EACH):
            finding.claims = [describe(one, facts, as_letter=True) for one in draft.explanations[:_MOST_CLAIMS]]
            kept.append(draft)
            room -= size
    for own, places in diagnosis.by_comparison(kept):
        run.workings += workings_of(own, own_sets(own, joined([kept[n].line_sets for n in places])))
    run.ends = _ends(facts.positions, distinct(run.lines.entity).tolist())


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
