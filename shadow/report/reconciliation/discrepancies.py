"""`discrepancies.csv`: every mismatched line, with its finding."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from shadow.common.origins import Origins
from shadow.common.units import DOLLARS
from shadow.compare.lines import bill_hours
from shadow.market.grain import Grain
from shadow.report.formats import csv_text
from shadow.verdict.outcome import Outcome


def render(outcome: Outcome) -> bytes:
    lines, codes, facts, findings = outcome.lines, outcome.codes, outcome.facts, outcome.findings
    is_mwh, file = np.array([unit != DOLLARS for unit in codes.units])[lines.code], Origins.file_number(lines.origin)
    has_months = any(codes.grains[code] is Grain.MONTH for code in np.unique(lines.code).tolist())
    return csv_text.table(
        {
            "finding": csv_text.texts([finding.id for finding in findings], lines.group),
            "date": csv_text.texts(facts.calendar.iso_dates, lines.day),
            "hour": bill_hours(facts, lines.hour),
            "entity": csv_text.texts(facts.positions.entities, lines.entity),
            "code": csv_text.texts(codes.codes, lines.code),
            "billed": csv_text.amounts(lines.billed, is_mwh),
            "expected": csv_text.amounts(lines.expected, is_mwh),
            "difference": csv_text.amounts(lines.billed - lines.expected, is_mwh),
            "unit": csv_text.texts(codes.units, lines.code),
            "counted_dollars": csv_text.amounts(lines.counts, np.zeros(len(lines), bool)),
            "cause": csv_text.texts([finding.cause for finding in findings], lines.group),
            "certainty": csv_text.texts([finding.certainty for finding in findings], lines.group),
            "status": csv_text.texts([finding.status for finding in findings], lines.group),
            "file": csv_text.texts(facts.origins.files, file),
            "line": pa.array(facts.origins.lines(lines.origin), mask=file == 0),
        }
        | ({"grain": csv_text.texts(list(map(str, codes.grains)), lines.code)} if has_months else {})
    )
