"""Findings: the list, and on each its traces, its settings, its owner and its note."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from pathlib import Path

from flask import Blueprint, Response, request

from shadow import pipeline
from shadow.common import amounts
from shadow.common.problems import InputError, Problem
from shadow.diagnose.finding import CAUSES
from shadow.history.entries_to_accept import EntriesToAccept
from shadow.history.notes import lines_to_note, notes_by_finding
from shadow.model.notes import Note, Notes
from shadow.record.finding import Finding
from shadow.record.record_file import refusing_damage
from shadow.record.run import Run
from shadow.report.packet.claim import claims_of
from shadow.report.packet.dispute import beside
from shadow.rules.show.trace import trace
from shadow.workbench.desk import Month, free_path, now
from shadow.workbench.jobs import RUN
from shadow.workbench.month_state import MonthState
from shadow.workbench.replies import ask, bench, field, go, month_called, page, review, state_of
from shadow.workbench.shown_results import results_in
from shadow.workbench.toml_edits import merge

routes = Blueprint("findings", __name__)
PER_PAGE, _MOST_LINES, _MOST_TRACES = 50, 12, 3


@lru_cache(maxsize=4)
def _search_texts(results: Run) -> dict[str, str]:
    """Each finding's words, with its ids, codes, days and amount in the ways that people type them."""
    texts = {}
    for finding in results.findings:
        lines = results.lines_of(finding)
        days = (
            f"{day} {day.month}/{day.day}/{day.year} {day:%m/%d/%Y}"
            for day in map(date.fromordinal, set(lines.day.tolist()))
        )
        codes = {lines.codes[code].code for code in set(lines.code.tolist())}
        words = [finding.id, finding.sentence, amounts.text(finding.difference), *days, *lines.names, *codes]
        texts[finding.id] = _plain(" ".join([*words, *map(results.settings.name_of, lines.names)]))
    return texts


def _plain(text: str) -> str:
    return text.casefold().replace(",", "").replace("$", "")


@routes.get("/<name>/findings")
def findings(name: str) -> str:
    month = month_called(name)
    state, standing = state_of(month), MonthState(month, bench().store)
    results, search, status = standing.results, request.args.get("search", ""), request.args.get("status", "")
    noted = _noted(results, standing.notes.notes) if results else {}
    shown = [finding for finding in results.findings if status in ("", finding.status)] if results else []
    if results and (words := _plain(search).split()):
        texts = dict(_search_texts(results))
        for id, notes in noted.items():
            texts[id] += _plain("".join(f" {note.owner} {note.text}" for note in notes))
        shown = [finding for finding in shown if all(word in texts[finding.id] for word in words)]
    pages = max(-(-len(shown) // PER_PAGE), 1)
    number = min(max(request.args.get("page", 1, type=int), 1), pages)
    with_notes: list[str | Path] = ["--notes", month.notes_path] if month.notes_path.exists() else []
    return page(
        "findings",
        month,
        state,
        found=shown[(number - 1) * PER_PAGE : number * PER_PAGE],
        count=len(shown),
        number=number,
        pages=pages,
        search=search,
        status=status,
        noted=noted,
        causes=CAUSES,
        last_run=bench().jobs.latest(name, RUN),
        packets=sorted(path.name for path in (month.folder / "packets").glob("*.zip")),
        command=""
        if standing.problems
        else month.command(
            "reconcile", month.path_of(pipeline.BILL), *month.data, *month.flags, *with_notes, "--out", month.results
        ),
    )


def _noted(results: Run, notes: Sequence[Note]) -> dict[str, list[Note]]:
    return notes_by_finding(notes, results.findings, results.lines)


def _finding(month: Month, id: str, with_workings: bool = False) -> tuple[Run, Finding]:
    results = results_in(month.results, with_workings)
    found = next((finding for finding in results.findings if finding.id == id), None) if results else None
    if results is None or found is None:
        raise InputError(
            Problem(f"The last results have no finding {id}.", "It may be closed. See the list of findings.")
        )
    return results, found


@routes.get("/<name>/findings/<id>")
def finding(name: str, id: str) -> str:
    month = month_called(name)
    try:
        results, found = _finding(month, id, with_workings=True)
    except InputError as refusal:
        return page("failed", month, problems=refusal.problems)
    lines, traces = [], []
    if found.claims is not None:
        with refusing_damage(results.folder):
            lines = claims_of(results, [found])[0].lines
            largest = sorted(lines, key=lambda line: -abs(line.counts))
            rows = {
                (line.entity, line.date, line.hour, line.rows[0][0].family.title): line.rows[0]
                for line in largest
                if line.rows
            }
            traces = [trace(*row, results.origins) for row in list(rows.values())[:_MOST_TRACES]]
    return page(
        "finding",
        month,
        f=found,
        lines=lines[:_MOST_LINES],
        line_count=len(lines),
        traces=traces,
        origins=results.origins,
        causes=CAUSES,
        notes=_noted(results, month.notes.notes).get(id, []),
        name_of=results.settings.name_of,
        has_lasting_cause=bool(EntriesToAccept(results).for_its_cause(found)),
    )


@routes.post("/<name>/findings/<id>/advised")
def apply_advice(name: str, id: str) -> Response:
    month = month_called(name)
    advised = _finding(month, id)[1].advice
    then = "" if field("stay") else f"/{name}/findings"
    return review("Apply the advised setting", lambda values: merge(values, advised), then, month)


@routes.post("/<name>/findings/<id>/accept")
def accept(name: str, id: str) -> Response:
    month, is_disputed = month_called(name), field("status") == "disputed"
    results, found = _finding(month, id)
    offered = EntriesToAccept(results)
    offer = offered.for_its_cause if field("cause") else offered.for_its_lines
    about = {"reason": field("reason", "a reason")} | {key: text for key in ("by", "ticket") if (text := field(key))}
    about |= {"status": "disputed"} if is_disputed else {}
    entries = [entry | about for entry in offer(found) if found.fails_check]
    what = f"{'Dispute' if is_disputed else 'Accept'} finding {id}"
    return review(
        what, lambda values: merge(values, {"accepted": entries} if entries else {}), f"/{name}/findings", month
    )


@routes.post("/<name>/findings/<id>/note")
def note(name: str, id: str) -> Response:
    month = month_called(name)
    results, found = _finding(month, id)
    if len(field("owner")) > 100 or len(field("text")) > 5_000:
        raise InputError(Problem("An owner may have 100 characters, and a note 5,000."))
    new = Note(
        finding=id,
        lines=lines_to_note(results.lines_of(found)),
        owner=field("owner"),
        text=field("text"),
        written=now(),
    )

    def change(notes: Notes) -> dict[str, object]:
        latest = _noted(results, notes.notes).get(id, [])[:1]
        if [(one.owner, one.text.split()) for one in latest if one.owner or one.text] != _note_seen():
            cause = "This note has been changed in another tab, so yours was not saved."
            raise InputError(Problem(cause, "Copy your text, and reload the page to see the other."))
        # One that other findings share stays theirs.
        shared = sum(latest[0] in some for some in _noted(results, latest).values()) > 1 if latest else False
        return {"notes": (*(one for one in notes.notes if shared or one not in latest), new)}

    month.change_notes(change)
    return go()


def _note_seen() -> list[tuple[str, list[str]]]:
    return [(field("owner_seen"), field("text_seen").split())] if field("owner_seen") or field("text_seen") else []


@routes.post("/<name>/packet")
def packet(name: str) -> Response:
    """Of one finding, or else of those that are disputed, or else of all that are open."""
    month = month_called(name)
    results = results_in(month.results)
    disputed = [one.id for one in results.findings if one.status == "disputed"] if results else []
    out, chosen = free_path(month.folder / "packets" / "challenge.zip"), request.form.getlist("finding") or disputed
    prepared, _ = bench().jobs.wait_for(lambda: pipeline.dispute(month.results, chosen, out, strict=True))
    return ask("packet", month=month, packet=prepared, name=out.name, checklist=beside(out)[0].name)
