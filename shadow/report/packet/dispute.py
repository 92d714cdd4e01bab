"""The dispute packet. It leaves the company, so it holds the chosen findings and nothing else."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from shadow.common import amounts
from shadow.common.amounts import ONE
from shadow.common.arrays import BLANK
from shadow.common.origins import Note, Origins
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import Reservation, problems_of
from shadow.disk.manifest import Kind
from shadow.disk.publish import Result, publish
from shadow.history.deadlines import deadline
from shadow.market.calendar import HOUR, iso_time, month_of
from shadow.market.grain import Grain
from shadow.record.finding import ACCEPTED, Finding
from shadow.record.record_file import Damaged, refusing_damage
from shadow.record.run import Run
from shadow.record.stored import read_run
from shadow.report.formats import csv_text
from shadow.report.formats.templating import render_text
from shadow.report.packet import calculation
from shadow.report.packet.claim import Claim, claims_of, sides
from shadow.rules.show.workings import Workings

MOST_HOURS_WORKED = 1_000
_WITHOUT_FORMULAS = 1, 2  # formats whose inputs go through today's rules
_SOURCE_COLUMNS = (
    "finding",
    "file",
    "line",
    "entity",
    "determinant",
    "location",
    "from",
    "to",
    "value",
    "unit",
    "column",
    "text",
)
_DETAIL_COLUMNS = ("finding", "file", "line", "entity", "interval_end", "determinant", "value")
_Cell = tuple[int, str, tuple[str, ...]]  # its origin, our name for its column, and all from the entity to the unit


class _Sources(Origins):
    """Files as "Source 1" and "Source 2", since their names may tell of other business."""

    def __init__(self, origins: Origins) -> None:
        vars(self).update(vars(origins))
        self._names = {"": ""}

    def locate(self, origin: int) -> tuple[str, int]:
        file, line = super().locate(origin)
        return self._names.setdefault(file, f"Source {len(self._names)}"), line

    def key(self) -> list[tuple[str, str]]:
        return [(name, file) for file, name in self._names.items() if file]


def beside(packet: Path) -> tuple[Path, Path]:
    """Its checklist, and the key to its sources."""
    return packet.with_name(f"{packet.stem}-checklist.txt"), packet.with_name(f"{packet.stem}-sources.csv")


@dataclass
class Dispute:
    run: Run
    claims: list[Claim]
    reservations: list[Reservation]
    doubted: list[str]  # the findings that were left out because of them

    @classmethod
    def prepare(cls, folder: Path, chosen: Sequence[str], strict: bool = True) -> Dispute:
        """With nothing chosen, it takes every open or disputed finding but rounding and a convention."""
        run = read_run(folder, with_workings=True)
        with refusing_damage(folder):
            claims = claims_of(run, _choose(run, chosen))
            reservations = [reservation for reservation in run.reservations if reservation.fails(strict)]
            _choose_lines_to_work(claims)
            worked = (line for claim in claims for line in claim.lines if line.is_worked and line.rows)
            if run.first_format in _WITHOUT_FORMULAS and any(line.recomputed != line.expected for line in worked):
                raise Damaged("today's rules give other figures than the run did")
        doubts = {claim.id: found for claim in claims if (found := _doubts(claim, reservations))}
        if doubts and (chosen or len(doubts) == len(claims)):
            cause = f"The run is incomplete, so the lines of {first_few(doubts)} may be right after all."
            because = problems_of(dict.fromkeys(chain(*doubts.values())))
            raise InputError(Problem(cause, "Resolve the problems below, and reconcile again.", str(folder)), *because)
        return cls(run, [claim for claim in claims if claim.id not in doubts], reservations, list(doubts))

    @property
    def total(self) -> int:
        return sum(claim.difference for claim in self.claims)

    @property
    def deadline(self) -> date | None:
        """The challenge deadline of the earliest month claimed."""
        months = self.run.settings.challenge_months
        first = min(line.date for claim in self.claims for line in claim.lines)
        return deadline(date.fromisoformat(first), months) if months else None

    def rests_on(self) -> list[str]:
        return list(dict.fromkeys(item for claim in self.claims for item in claim.finding.rests_on))

    def warnings(self) -> list[str]:
        tests: dict[str, Callable[[Finding], bool]] = {
            "is in your favour, so a correction would cost you money": lambda f: f.difference > 0,
            "has several candidate explanations, so the letter does not claim any one": lambda f: (
                f.certainty == "candidates"
            ),
            "is unexplained, so the letter can only ask how it was worked out": lambda f: f.cause == "unexplained",
            "may be your own data: load interval schedules first": lambda f: f.lacks_intervals,
            "is about signs, rounding or code numbers, and not about a quantity or a price": lambda f: (
                f.cause in ("convention", "rounding")
            ),
            "rests on weak evidence: confirm it before you send the letter": lambda f: f.evidence == "weak",
            "may be a mistake in your own books: check them before you send the letter": lambda f: f.is_slip,
            "is already accepted": lambda f: f.status == "accepted",
        }
        flagged = {text: [claim.id for claim in self.claims if test(claim.finding)] for text, test in tests.items()}
        is_late = self.deadline is not None and self.deadline < date.today()
        left_out = (
            f"Left out, as the run is incomplete and their lines may be right: {first_few(self.doubted, most=8)}."
        )
        return (
            [left_out] * bool(self.doubted)
            + [f"By your challenge_months, the deadline passed on {self.deadline}."] * is_late
            + [
                f"{'Each of ' if len(ids) > 1 else ''}{first_few(ids, most=8)} {text}."
                for text, ids in flagged.items()
                if ids
            ]
        )

    def write(self, out: Path) -> list[Problem]:
        """The packet can be sent as it is, so what is for the user alone goes beside it."""
        checklist, key = beside(out)
        about = self._about()
        plans = dict.fromkeys(workings.plan for claim in self.claims for workings, _ in claim.all_rows)
        attach = sorted({item for plan in plans for d in plan.all_determinants for item in d.source.attach})
        files = {
            out: self._packet(about),
            checklist: render_text("dispute/checklist.txt.j2", attach=attach, key=key.name, **about),
            key: csv_text.rows(("source", "file"), self._sources.key(), ()),
        }
        return publish([Result(Kind.PACKET, files)], [])

    @cached_property
    def _sources(self) -> _Sources:
        return _Sources(self.run.origins)

    def _about(self) -> dict[str, Any]:
        lines = [line for claim in self.claims for line in claim.lines]
        month_ends = (str(month_of(date.fromisoformat(line.date))[1]) for line in lines if line.is_month)
        days = sorted({*(line.date for line in lines), *month_ends})
        versions = sorted({self.run.versions[day] for day in days if day in self.run.versions})
        return {
            "participant": self.run.settings.customer,
            "sides": sides(self.claims),
            "total": self.total,
            "deadline": self.deadline,
            "days": days,
            "versions": versions,
            "is_sample": not all(line.is_worked for claim in self.claims for line in claim.lines),
            "notes": {claim.id: _by_title(self._notes(claim)) for claim in self.claims},
            "has_detail": any(self._detail_rows()),
        }

    def _packet(self, about: dict[str, Any]) -> bytes:
        days, versions, detail = about["days"], about["versions"], list(dict.fromkeys(self._detail_rows()))
        period = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
        version = versions and f"bill version {', '.join(map(str, versions))}"
        heading = ", ".join(filter(None, (self.run.settings.customer, period, version or "")))
        files = {
            "letter.txt": render_text("dispute/letter.txt.j2", **about),
            "calculation.xlsx": calculation.render(heading, sides(self.claims), self._sources),
            "source-rows.csv": csv_text.rows(_SOURCE_COLUMNS, dict.fromkeys(self._source_rows()), ("line", "value")),
            "iso-detail.csv": csv_text.rows(_DETAIL_COLUMNS, detail, ("line", "value")) if detail else None,
        }
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                if content is not None:
                    archive.writestr(name, content)
        return buffer.getvalue()

    def _place(self, origin: int) -> tuple[str, str]:
        file, line = self._sources.locate(origin)
        return file, str(line)

    def _source_rows(self) -> Iterator[tuple[str, ...]]:
        """Only the cells that were used: the user's other columns may hold notes."""
        for claim in self.claims:
            cells = chain(_bill_cells(claim), *(_input_cells(*row) for row in claim.worked_rows))
            for origin, column, about in cells:
                parts = self._sources.cells(origin, column or "value")
                share = f" (one of {len(parts)} cells in this value)" * (len(parts) > 1)
                for cell in parts:
                    heading = self._sources.heading(cell, column or "value") or column
                    yield claim.id, *self._place(cell), *about, heading + share, ""
            for note, entity in self._notes(claim).items():
                yield (
                    claim.id,
                    *self._place(note.origin),
                    entity,
                    "our record",
                    "",
                    "",
                    "",
                    "",
                    "",
                    note.title,
                    note.text,
                )

    def _notes(self, claim: Claim) -> dict[Note, str]:
        """The user's own evidence, each note with its position."""
        rows = claim.worked_rows
        return {note: str(some.arrays["entity"][row]) for some, row in rows for note in some.notes(self._sources, row)}

    def _detail_rows(self) -> Iterator[tuple[str, ...]]:
        for claim in self.claims:
            for workings, row in claim.worked_rows:
                arrays = workings.arrays
                if "iso/origin" not in arrays:
                    continue
                for slot in np.flatnonzero(arrays["iso/origin"][row]).tolist():
                    lead = claim.id, *self._place(arrays["iso/origin"][row, slot]), str(arrays["entity"][row])
                    for about in workings.plan.determinants:
                        if (key := f"iso/{about.key}") in arrays and (value := int(arrays[key][row, slot])) != BLANK:
                            yield (
                                *lead,
                                iso_time(int(arrays["iso/end"][row, slot])),
                                about.key,
                                amounts.ratio_text(value, ONE),
                            )


def _by_title(notes: Iterable[Note]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for title, text in dict.fromkeys((note.title, " ".join(note.text.split())) for note in notes):
        found.setdefault(title, []).append(text)
    return found


def _doubts(claim: Claim, reservations: Sequence[Reservation]) -> list[Reservation]:
    lines = {(date.fromisoformat(line.date), bool(line.origin)) for line in claim.lines}
    return [reservation for reservation in reservations if any(reservation.doubts(*line) for line in lines)]


def _bill_cells(claim: Claim) -> Iterator[_Cell]:
    for line in claim.lines:
        if line.origin:
            when = (
                line.date[:7] if line.is_month else line.date if line.hour is None else f"{line.date} hour {line.hour}"
            )
            value = amounts.text(line.billed, line.unit)
            yield line.origin, "", (line.entity, f"bill code {line.code}", "", when, "", value, line.unit)


def _input_cells(workings: Workings, row: int) -> Iterator[_Cell]:
    entity = str(workings.arrays["entity"][row])
    cited = set()
    for about in workings.plan.determinants:
        for span in workings.spans(about, row):
            cited.add(span.origin)
            cell = iso_time(span.start), iso_time(span.end), amounts.fraction_text(span.value), about.unit
            yield span.origin, workings.column(about, row), (entity, about.name, "", *cell)
    for leaf in workings.plan.leaves:
        about, place = leaf.detail, workings.text("place", leaf.detail, row)
        values = zip(workings.origins(about, row), workings.ratios(leaf, row), strict=True)
        for slot, (origins, pair) in enumerate(values):
            if pair and len(origins) == 1 and origins[0] not in cited:
                cell = *_times(workings, row, about.grain, slot), amounts.ratio_text(*pair, 0, 20), about.unit
                yield origins[0], workings.column(about, row), (entity, about.name, place, *cell)


def _times(workings: Workings, row: int, grain: Grain, slot: int) -> tuple[str, str]:
    start = int(workings.arrays["start"][row])
    if grain is Grain.INTERVAL:
        edges = [start, *workings.arrays["end"][row].tolist()]
        return iso_time(edges[slot]), iso_time(edges[slot + 1])
    if grain is Grain.HOUR:
        return iso_time(start), iso_time(start + HOUR)
    return str(workings.arrays["date"][row]), ""


def _choose(run: Run, chosen: Sequence[str]) -> list[Finding]:
    findings = {finding.id: finding for finding in run.findings}
    ids = list(dict.fromkeys(id.lower() for id in chosen))
    if unknown := [id for id in ids if id not in findings]:
        raise InputError(Problem(f"The run has no finding {first_few(unknown)}.", "Copy the ids from its report."))
    ids = ids or [
        id for id, f in findings.items() if f.status != ACCEPTED and f.cause not in ("rounding", "convention")
    ]
    if not ids:
        raise InputError(
            Problem("The run has no open finding to dispute.", "Name a finding to dispute it all the same.")
        )
    if too_wide := [id for id in ids if findings[id].claims is None]:
        cause = f"The run kept no workings for {first_few(too_wide)}: too much of the bill differs."
        raise InputError(Problem(cause, "Check the inputs, or reconcile a shorter period, or name other findings."))
    return [findings[id] for id in ids]


def _choose_lines_to_work(claims: Sequence[Claim]) -> None:
    """Nobody can read the workings of thousands of hours. Each item keeps its share, and its largest hours first."""
    hours_of = {claim.id: sum({id(n.rows): n.hours_worked for n in claim.lines}.values()) for claim in claims}
    sizes = sorted(hours_of.values())
    room = share = MOST_HOURS_WORKED
    for number, size in enumerate(sizes):
        share = room // (len(sizes) - number)
        if size > share:
            break
        room -= size
    for claim in (claim for claim in claims if hours_of[claim.id] > share):
        worked: set[int] = set()
        hours = 0
        for line in sorted(claim.lines, key=lambda line: -abs(line.counts)):
            if id(line.rows) not in worked and (not worked or hours + line.hours_worked <= share):
                worked.add(id(line.rows))
                hours += line.hours_worked
            line.is_worked = id(line.rows) in worked or not line.rows
