"""What the page shows of each finding beyond its record: a few lines, and the words that it is searched by."""

from __future__ import annotations

import json
from dataclasses import dataclass
from datetime import date

import numpy as np

from shadow.common import amounts
from shadow.common.problems import runs_of
from shadow.history.entries_to_accept import EntriesToAccept
from shadow.market.grain import Grain
from shadow.model.advice import Advice, as_toml
from shadow.record.exhibits import LINES_EACH, MOST_TRACES, Traced
from shadow.record.finding import Finding, StatedExplanation
from shadow.record.lines import NO_HOUR, Line, Lines
from shadow.record.run import Run

LINES_EACH_UNTRACED = 3
CANDIDATES_EACH, CANDIDATES_UNTRACED = 20, 3


@dataclass
class FindingOnPage:
    finding: Finding
    traced: Traced
    is_open: bool
    date: str
    entity: str
    search: str
    days: str  # as ranges: "2024-11-02..2024-11-05"
    shares: str  # JSON: each entity's dollars, where it has several
    explanations: list[StatedExplanation]
    lines: list[tuple[str, ...]]
    paste: str
    paste_cause: str
    toml: str


def findings_on_page(run: Run, traced: list[Traced]) -> list[FindingOnPage]:
    offered = EntriesToAccept(run)
    return [_on_page(run, rank, some, offered) for rank, some in enumerate(traced)]


def _on_page(run: Run, rank: int, traced: Traced, offered: EntriesToAccept) -> FindingOnPage:
    finding, in_full = run.findings[rank], rank < MOST_TRACES
    lines = run.lines_of(finding)
    shown = _lines_shown(lines, LINES_EACH if in_full else LINES_EACH_UNTRACED)
    entities, whose = np.unique(lines.entity, return_inverse=True)
    names = [lines.entities[entity] for entity in entities.tolist()]
    shares = dict(zip(names, map(str, amounts.totals_by(whose, lines.counts, len(names))), strict=True))
    days = [(date.fromordinal(some[0]), date.fromordinal(some[-1])) for some in runs_of(lines.day.tolist())]
    listed = finding.explanations if len(finding.explanations) > 1 or finding.certainty == "proven" else []
    words = [
        *{amounts.text(abs(dollars)): 0 for dollars in shown.counts.tolist() if dollars},
        *(lines.codes[code].code for code in sorted(set(lines.code.tolist()))),
        *{explanation.determinant: 0 for explanation in finding.explanations},
    ]
    return FindingOnPage(
        finding=finding,
        traced=traced,
        is_open=rank == 0 and finding.fails_check and not run.since,
        date=f"{days[0][0]} {25 if lines.hour[0] == NO_HOUR else lines.hour[0]:02d}",
        entity=names[0],
        search=" ".join(words),
        days=" ".join(f"{first}..{last}" for first, last in days),
        shares=json.dumps(shares, separators=(",", ":")) if len(names) > 1 else "",
        explanations=listed[: CANDIDATES_EACH if in_full else CANDIDATES_UNTRACED],
        lines=[_cells(run, line) for line in shown],
        paste=_to_paste(offered.for_its_lines(finding)) if finding.fails_check else "",
        paste_cause=_to_paste(offered.for_its_cause(finding)) if finding.fails_check else "",
        toml=as_toml(finding.advice),
    )


def _to_paste(entries: list[Advice]) -> str:
    return as_toml({"accepted": entries}) if entries else ""


def _lines_shown(lines: Lines, most: int) -> Lines:
    """A long finding shows the lines that hold its dollars. Its traces have their parts."""
    rows = np.flatnonzero((lines.hour != NO_HOUR) | (lines.counts != 0) | (lines.hour[0] == NO_HOUR))
    with_dollars = rows[lines.counts[rows] != 0]
    return lines[(with_dollars if len(rows) > most and len(with_dollars) else rows)[:most]]


def _cells(run: Run, line: Line) -> tuple[str, ...]:
    code = line.code
    return (
        line.day.isoformat()[: 7 if code.grain is Grain.MONTH else None],
        str(code.grain if line.hour is None else line.hour),
        line.entity,
        f"{code.code} {code.title}",
        *(amounts.figure(value, code.unit) for value in (line.billed, line.expected, line.billed - line.expected)),
        run.origins.describe(line.origin, "value") if line.origin else "not on the bill",
    )
