"""An `[[accepted]]` entry with an edit covers the findings that this edit explains, however long they go on."""

from __future__ import annotations

from datetime import date
from difflib import get_close_matches

import numpy as np

from shadow.common.arrays import Ints, distinct, joined
from shadow.common.quoting import toml_value
from shadow.diagnose.diagnosis import Diagnosis
from shadow.diagnose.edit_fields import OTHER_COLUMNS, edit_fields
from shadow.diagnose.finding import DraftFinding, Explanation
from shadow.model.settings import Accepted, BadDeclaration, Settings
from shadow.model.tables import Place, Trait
from shadow.rules.engine.catalogue import Catalogue

PLACEHOLDER = "Say why"


def lines_explained(diagnosis: Diagnosis, entry: Accepted) -> Ints:
    """The rows of every finding that has this entry's edit, as far as they are within its days."""
    lines, found = diagnosis.lines, []
    for finding in diagnosis.findings:
        same = (e for e in finding.explanations if entry.edit and entry.edit.is_same(edit_fields(e)))
        # The ISO's detail may report several determinants, and then they all differ.
        if finding.certainty == "proven" and len(finding.explanations) > 1:
            continue
        if any(entry.entity is None or set(_whose(diagnosis, finding, e)) <= set(entry.entity) for e in same):
            found.append(np.arange(finding.lines.start, finding.lines.stop))
    rows, first = joined(found), diagnosis.with_bill_conventions.calendar.first
    days = lines.day[rows]
    return rows[(days >= ((entry.first or date.min) - first).days) & (days <= ((entry.last or date.max) - first).days)]


def _whose(diagnosis: Diagnosis, finding: DraftFinding, explanation: Explanation) -> list[str]:
    entities = (
        distinct(diagnosis.lines.entity[finding.lines]).tolist() if explanation.entity is None else [explanation.entity]
    )
    return [diagnosis.with_bill_conventions.facts.positions.entities[entity] for entity in entities]


def cause_to_paste(diagnosis: Diagnosis, finding: DraftFinding) -> str:
    """The entry for a cause that may go on, or blank."""
    if finding.certainty not in ("inferred", "proven") or len(finding.explanations) > 1:
        return ""
    explanation = finding.explanations[0]
    edit, whose = edit_fields(explanation), _whose(diagnosis, finding, explanation)
    is_brief = explanation.end - explanation.start <= 3600
    if is_brief or edit["operator"] == "values" or (explanation.location is not None and not explanation.slip):
        return ""
    entry = [
        "[[accepted]]",
        f'reason = "{PLACEHOLDER}"',
        f"entity = {toml_value(whose[0] if len(whose) == 1 else whose)}",
        f"from = {diagnosis.with_bill_conventions.calendar.iso_dates[diagnosis.lines.day[finding.lines].min()]}",
        f"edit = {toml_value(edit)}",
    ]
    return "\n".join(entry) + "\n"


def refuse_unknown_columns(catalogue: Catalogue, settings: Settings) -> None:
    if not (edits := {number: entry.edit for number, entry in enumerate(settings.accepted) if entry.edit}):
        return
    known = {determinant.name for rule in catalogue.rules for determinant in catalogue.determinants_of(rule)}
    known |= {place.header for table in catalogue.schema.tables.values() for place in table.columns_of(Place)}
    known |= {
        *OTHER_COLUMNS,
        *(trait.header for role in catalogue.roles for trait in role.traits.values() if isinstance(trait, Trait)),
    }
    for number, edit in edits.items():
        for column in (column for column in edit.columns if column not in known):
            remedy = (
                f"The nearest is {get_close_matches(column, sorted(known), 1, 0)[0]}. Copy the entry from the report."
            )
            raise BadDeclaration(("accepted", number, "edit"), f"No rule reads a column called '{column}'.", remedy)
