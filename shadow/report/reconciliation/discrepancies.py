"""`discrepancies.csv`: every mismatched line, with its finding."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from shadow.common.origins import Origins
from shadow.common.units import DOLLARS
from shadow.record.lines import NO_HOUR
from shadow.record.run import Run
from shadow.report.formats import csv_text


def render(run: Run) -> bytes:
    lines, codes, findings = run.lines, run.lines.codes, run.findings
    is_mwh, file = lines.where_code([code.unit != DOLLARS for code in codes]), Origins.file_number(lines.origin)
    grain = {"grain": csv_text.texts([str(code.grain) for code in codes], lines.code)} if lines.is_month.any() else {}
    return csv_text.table(
        {
            "finding": csv_text.texts([finding.id for finding in findings], lines.finding),
            "date": csv_text.texts(list(map(str, run.dates)), lines.day - run.first.toordinal()),
            "hour": pa.array(lines.hour, pa.int8(), mask=lines.hour == NO_HOUR),
            "entity": csv_text.texts(lines.entities, lines.entity),
            "code": csv_text.texts([code.code for code in codes], lines.code),
            "billed": csv_text.amounts(lines.billed, is_mwh),
            "expected": csv_text.amounts(lines.expected, is_mwh),
            "difference": csv_text.amounts(lines.billed - lines.expected, is_mwh),
            "unit": csv_text.texts([code.unit for code in codes], lines.code),
            "counted_dollars": csv_text.amounts(lines.counts, np.zeros(len(lines), bool)),
            "cause": csv_text.texts([finding.cause for finding in findings], lines.finding),
            "certainty": csv_text.texts([finding.certainty for finding in findings], lines.finding),
            "status": csv_text.texts([finding.status for finding in findings], lines.finding),
            "file": csv_text.texts(run.origins.files, file),
            "line": pa.array(run.origins.lines(lines.origin), mask=file == 0),
        }
        | grain
    )
